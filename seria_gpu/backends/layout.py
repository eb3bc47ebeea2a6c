"""Structs and constants read from the kernels' headers, so that they are declared only once."""

import ctypes
import re
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from seria_gpu.shipped import shipped_folder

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

C = SimpleNamespace(
    **{
        name: int(value, 0)
        for name, value in re.findall(r"^constexpr u32 (\w+) = (\w+?)u?;", _DECLARATIONS, re.M)
    }
)


@cache
def struct(name: str) -> Any:
    """A ctypes class with the layout of a C++ struct. Pointers are plain addresses."""
    body = re.findall(rf"^struct {name} {{(.*?)^}};", _DECLARATIONS, re.M | re.S)[0]
    fields = [
        (field, ctypes.c_uint64 if star else _SCALARS[kind])
        for kind, star, field in re.findall(r"(\w+)(\*?) (\w+);", body)
    ]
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
