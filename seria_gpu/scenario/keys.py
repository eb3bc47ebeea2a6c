"""Dotted keys over nested tables, and the schema as a list of them."""

import re
import typing
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from seria_gpu.errors import InputError
from seria_gpu.scenario.fields import Section
from seria_gpu.tables.options import TableSource

ANY_NAME = "NAME"
# Tables in which a user's own name, such as a parameter called "file", says nothing of the form.
_OF_NAMES = re.compile(
    r"([^.]*\.)?|burn_in\.parameters\.|calibrate\.(fit|target)\.|vaccination\.later_doses\."
)
_BY_STRATUM = ("parameters.", "compartments.", "burn_in.parameters.")
_SHAPE_KEYS = {
    "lognormal": ("days", "width", "shortest", "longest", "log_centre", "spread", "floor", "rate"),
    "fixed": ("days", "value"),
    "exponential": ("days",),
    "gamma": ("mean", "sd"),
    "table": ("table",),
}


def with_value(tree: Any, path: list[str], value: Any, whole_key: str) -> Any:
    """A copy of the tree with one value replaced. None restores the default."""
    if not path:
        return value
    head, rest = path[0], path[1:]
    if isinstance(tree, list) and head.isdecimal() and int(head) < len(tree):
        at = int(head)
        return [*tree[:at], with_value(tree[at], rest, value, whole_key), *tree[at + 1 :]]
    if isinstance(tree, str) and head in TableSource.model_fields:
        tree = {"file": tree}
    if not isinstance(tree, dict | None):
        raise InputError(f"{whole_key} cannot be set, because {tree!r} has no part {head!r}.")
    changed = dict(tree or {})
    changed[head] = with_value(changed.get(head), rest, value, whole_key)
    if changed[head] is None:
        del changed[head]
    return changed


def flattened(tree: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat = {}
    for name, value in tree.items():
        if isinstance(value, dict) and value:
            flat.update(flattened(value, f"{prefix}{name}."))
        else:
            flat[prefix + name] = value
    return flat


def nested(values: Mapping[str, Any]) -> dict[str, Any]:
    """Dotted keys as tables within tables."""
    tree: dict[str, Any] = {}
    for key, value in flattened(values).items():
        tree = with_value(tree, key.split("."), value, key)
    return tree


def laid_over(base: Any, top: Any, key: str = "") -> Any:
    """Tables are merged key by key. Whatever is one value is replaced whole: a list, a file with
    its options, a distribution, and values by age or by day."""
    options = TableSource.model_fields.keys() - {"file"}
    are_options = isinstance(top, dict) and top and top.keys() <= options
    if are_options and isinstance(base, str) and not key.startswith(_BY_STRATUM):
        base = {"file": base}
    if not (isinstance(base, dict) and isinstance(top, dict)):
        return top
    if not _OF_NAMES.fullmatch(key):
        names = {*base, *top}
        if are_options and "file" in base:
            return base | top
        if "distribution" in base and top.keys() <= base.keys() - {"distribution"}:
            return base | top
        if names & {"file", "distribution"}:
            return top
        if not key.startswith(_BY_STRATUM):
            if not all(name[:1].isalpha() for name in names):
                return top
            base = _of_use(base, top)
    return base | {name: laid_over(base.get(name), top[name], f"{key}{name}.") for name in top}


def _shape_of(table: dict[str, Any]) -> str | None:
    unsaid = "table" if "table" in table else "gamma" if "sd" in table else None
    return str(table["shape"]) if "shape" in table else unsaid


def _of_use(base: dict[str, Any], top: dict[str, Any]) -> dict[str, Any]:
    """Of a period or a profile, the keys that still apply: the old shape must not hide the new."""
    old, new = _shape_of(base), _shape_of(top)
    if new and new != old:
        return {name: base[name] for name in base if name in _SHAPE_KEYS.get(new, ())}
    if old and not new and not top.keys() <= {*_SHAPE_KEYS.get(old, ())}:
        return {}
    return base


def _section_of(annotation: Any) -> type[Section] | None:
    is_class = isinstance(annotation, type) and typing.get_origin(annotation) is None
    is_table = is_class and issubclass(annotation, Section) and not annotation.inline
    return annotation if is_table else None


def sections(schema: type[BaseModel], prefix: str = "") -> Iterator[tuple[str, type[BaseModel]]]:
    """Each table of the schema with its dotted prefix, parents first."""
    yield prefix, schema
    for name, field in schema.model_fields.items():
        if section := _section_of(field.annotation):
            yield from sections(section, f"{prefix}{name}.")
        elif section := _section_of((None, *typing.get_args(field.annotation))[-1]):
            yield from sections(section, f"{prefix}{name}.{ANY_NAME}.")


def own_keys(section: type[BaseModel]) -> dict[str, FieldInfo]:
    """The keys of a table that are not tables of the schema themselves."""
    tables = {prefix.split(".")[0] for prefix, _ in sections(section)}
    return {name: field for name, field in section.model_fields.items() if name not in tables}


@cache
def all_keys(schema: type[BaseModel]) -> dict[str, FieldInfo]:
    return {
        prefix + name: field
        for prefix, section in sections(schema)
        for name, field in own_keys(section).items()
    }


def bounds(field: FieldInfo) -> tuple[float, float] | None:
    low = [rule.ge for rule in field.metadata if hasattr(rule, "ge")]
    high = [rule.le for rule in field.metadata if hasattr(rule, "le")]
    return (low[0], high[0]) if low and high else None


def range_text(field: FieldInfo) -> str:
    ends = [f"{int(end):,}" if end == int(end) else f"{end:g}" for end in bounds(field) or ()]
    return " to ".join(ends)
