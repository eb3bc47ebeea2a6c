"""Structs and constants read from the kernels' headers, so that they are declared only once."""

import ctypes
import re
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from seria_gpu.shipped import shipped_folder

if TYPE_CHECKING:
    from seria_gpu.backends.structs import Constants

KERNELS = shipped_folder("kernels")
_HEADERS = [
    header
    for folder in ("common", "agents", "equations")
    for header in sorted((KERNELS / folder).rglob("*.h"))
]
_DECLARATIONS = re.sub(r"//.*", "", "".join(header.read_text() for header in _HEADERS))
_SCALARS: dict[str, Any] = {
    "u8": ctypes.c_uint8, "u16": ctypes.c_uint16, "u32": ctypes.c_uint32, "u64": ctypes.c_uint64,
    "i32": ctypes.c_int32, "float": ctypes.c_float, "double": ctypes.c_double,
}  # fmt: skip

CONSTANTS = {
    name: int(value, 0)
    for name, value in re.findall(r"^constexpr u32 (\w+) = (\w+?)u?;", _DECLARATIONS, re.M)
}
C = cast("Constants", SimpleNamespace(**CONSTANTS))


def declared_fields(name: str) -> list[tuple[str, str]]:
    """A struct's fields and their types. A pointer is a plain address."""
    body = re.search(rf"^struct {name} {{(.*?)^}};", _DECLARATIONS, re.M | re.S)
    if not body:
        raise AttributeError(f"kernels/ declares no struct {name}")
    return [
        (field, "u64" if star else kind)
        for kind, star, field in re.findall(r"(\w+)(\*?) (\w+);", body[1])
    ]


@cache
def struct(name: str) -> type[ctypes.Structure]:
    """A ctypes class with the layout of a C++ struct. `structs` has the same, with types."""
    fields = [(field, _SCALARS.get(kind) or struct(kind)) for field, kind in declared_fields(name)]
    # Empty slots make a misspelt field an error instead of a new attribute.
    return type(name, (ctypes.Structure,), {"_fields_": fields, "__slots__": ()})


@cache
def dtype(name: str) -> np.dtype[Any]:
    return np.dtype(struct(name))


@cache
def cuda_kernels() -> dict[str, str]:
    """The model of each CUDA kernel. A model's entry points are in cuda/MODEL.cu."""
    return {
        kernel: path.stem
        for path in sorted((KERNELS / "cuda").glob("*.cu"))
        for kernel in re.findall(r"^KERNEL\((\w+)", path.read_text(), re.M)
    }


def cuda_source(model: str = "agents") -> str:
    """One translation unit: CuPy's cache would miss a change to an included header."""
    seen: set[Path] = set()

    def inlined(path: Path) -> str:
        if path.resolve() in seen:
            return ""
        seen.add(path.resolve())
        text = path.read_text().replace("#pragma once", "")
        return re.sub(r'#include "(.+)"', lambda match: inlined(path.parent / match[1]), text)

    return inlined(KERNELS / "cuda" / f"{model}.cu")
