"""Dotted keys over nested tables, and the schema as a list of them."""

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


def laid_over(base: Any, top: Any) -> Any:
    """Tables are merged key by key. Whatever is one value is replaced whole: a list, a file with
    its options, a distribution, a period with its shape, and values by age or by day."""
    if not (isinstance(base, dict) and isinstance(top, dict)):
        return top
    if "file" in base and top.keys() <= TableSource.model_fields.keys() - {"file"}:
        return base | top
    names = [*base, *top]
    if top.keys() & {"shape", "table"} or {"file", "distribution"} & set(names):
        return top
    if not all(name[:1].isalpha() for name in names) and any(map(_is_number, top.values())):
        return top
    return base | {name: laid_over(base.get(name), value) for name, value in top.items()}


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float)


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
