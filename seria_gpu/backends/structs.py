"""The kernels' argument structs, by name. `stub` gives structs.pyi, for mypy."""

from seria_gpu.backends.layout import CONSTANTS, declared_fields, struct

_ARGUMENTS = ("World", "Seating", "Ledger", "Wards", "Reactions", "School", "Draws")


def __getattr__(name: str) -> type:
    return struct(name)


def _class_stub(name: str, stubs: dict[str, str]) -> None:
    lines = ["@dataclass", f"class {name}(Structure):"]
    for field, kind in declared_fields(name):
        if kind[0].isupper():
            _class_stub(kind, stubs)
        else:
            kind = "float" if kind in ("float", "double") else "int"
        lines.append(f"    {field}: {kind} = ...")
    stubs[name] = "\n".join(lines)


def stub() -> str:
    stubs = {
        "": "# Generated from kernels/ by `make generated`.\n"
        "from ctypes import Structure\nfrom dataclasses import dataclass",
        "Constants": "\n    ".join(["class Constants:", *(f"{name}: int" for name in CONSTANTS)]),
    }
    for name in _ARGUMENTS:
        _class_stub(name, stubs)
    return "\n\n".join(stubs.values()) + "\n"
