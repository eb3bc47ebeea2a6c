"""The infection table, kept in memory or streamed to a file."""

from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np

from seria_gpu.backends.layout import C
from seria_gpu.results.contents import Group, Variable

SETTINGS = ("initial", "social", "home", "imported")
# Name, type, units and the kernel's field. Signed types turn the kernels' "nobody" into -1.
COLUMNS = (
    ("agent", "i4", "", "agent"),
    ("age", "i1", "years", "age"),
    ("household", "i4", "", "household"),
    ("region", "u1", "", "region"),
    ("hour", "i4", "hours", "hour"),
    ("setting", "u1", "", "setting"),
    ("infector", "i4", "", "infector"),
    ("infector_row", "i4", "", "infector_row"),
    ("infector_age", "i1", "years", "infector_age"),
    ("latency_hours", "u2", "hours", "latency"),
    ("infectious_hours", "u2", "hours", "duration"),
    ("symptomatic", "u1", "", "flags"),
    ("fatal", "u1", "", "flags"),
)
_FLAGS = {"symptomatic": C.SYMPTOMATIC, "fatal": C.FATAL}
Columns = dict[str, np.ndarray]


def columns_of(rows: np.ndarray, with_variant: bool = False) -> Columns:
    """Views of the kernel's rows, where possible."""
    columns = {
        name: ((rows[field] & _FLAGS[name]) != 0 if name in _FLAGS else rows[field]).view(kind)
        for name, kind, _, field in COLUMNS
    }
    return columns | {"variant": rows["flags"] >> C.VARIANT_SHIFT} if with_variant else columns


def as_group(
    columns: dict[str, Any],
    regions: tuple[str, ...],
    variants: tuple[str, ...] = (),
    places: tuple[str, ...] = (),
) -> Group:
    labels = {"setting": SETTINGS + places, "region": regions, "variant": variants}
    units = {name: units for name, _, units, _ in COLUMNS}
    return Group(
        {
            name: Variable(("infection",), column, units.get(name, ""), labels.get(name, ()))
            for name, column in columns.items()
        }
    )


class InfectionTable(Protocol):
    def add_column(self, name: str, kind: str) -> None:
        """Before the first rows."""

    def append(self, columns: Columns) -> None:
        """Copies the values, so the caller may reuse their memory."""

    def columns(self) -> dict[str, Any]:
        """Everything so far, as things that slice like arrays."""


class MemoryTable:
    def __init__(self) -> None:
        self._parts = {name: [np.empty(0, kind)] for name, kind, _, _ in COLUMNS}

    def add_column(self, name: str, kind: str) -> None:
        self._parts[name] = [np.empty(0, kind)]

    def append(self, columns: Columns) -> None:
        for name, parts in self._parts.items():
            parts.append(columns[name].copy())

    def columns(self) -> dict[str, Any]:
        for parts in self._parts.values():
            parts[:] = [np.concatenate(parts)]
        return {name: parts[0] for name, parts in self._parts.items()}


def blocks_of(columns: dict[str, Any], rows: int = 1 << 18) -> Iterator[Columns]:
    for start in range(0, len(columns["agent"]), rows):
        yield {name: column[start : start + rows] for name, column in columns.items()}
