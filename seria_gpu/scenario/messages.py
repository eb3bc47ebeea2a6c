"""Validation errors, reworded to name the key and the fix."""

from typing import Any

from pydantic import BaseModel, ValidationError

from seria_gpu.errors import listed, nearest, suggest
from seria_gpu.scenario.agent_disease import Period
from seria_gpu.scenario.fields import is_real
from seria_gpu.scenario.keys import ANY_NAME, all_keys, bounds, flattened, range_text, sections
from seria_gpu.tables.options import TableSource

_NAMED = ("regions", "places", "screening", "variants", "triggers", "vaccination.later_doses")
_EXPECTED = {
    "int_type": "a whole number",
    "float_type": "a number",
    "finite_number": "a finite number",
    "bool_type": "true or false, with no quotes",
    "string_type": "text in quotes",
    "list_type": "a list in square brackets",
    "dict_type": "a table of keys",
    "model_type": "a table of keys",
}


def explain(error: ValidationError, schema: type[BaseModel]) -> str:
    return "\n".join(dict.fromkeys(_explain_one(each, schema) for each in error.errors()[:8]))


def shown(value: Any) -> str:
    text = str(value).lower() if isinstance(value, bool) else str(value)
    text = f'"{text}"' if isinstance(value, str) else text
    return text if len(text) < 70 else text[:66] + " ..."


def _generic(path: list[str]) -> str:
    """With NAME for the user's own names, and for places in a list."""
    key = ".".join(path)
    for table in _NAMED:
        if key.startswith(f"{table}."):
            at = table.count(".") + 1
            return ".".join([*path[:at], ANY_NAME, *path[at + 1 :]])
    return key


def _unknown_key(path: list[str], value: Any, schema: type[BaseModel]) -> str:
    parent, tables = _generic(path[:-1]), dict(sections(schema))
    if parent and parent + "." not in tables:
        is_period = "Period" in str(getattr(all_keys(schema).get(parent), "annotation", ""))
        options = (Period if is_period else TableSource).model_fields
        return f"unknown key {'.'.join(path)}. {suggest(path[-1], options)}"
    if isinstance(value, dict) and value:
        path = [*path, *next(iter(flattened(value))).split(".")]
    hints, corrected = [], _without_slips(path, tables)
    elsewhere = [
        key
        for key in all_keys(schema)
        if key.split(".")[-1] == path[-1].lower() and ANY_NAME not in key
    ]
    elsewhere = [key for key in elsewhere if not key.startswith("schedule.")] or elsewhere
    if guesses := [corrected] if corrected else elsewhere:
        hints.append(f"Did you mean {' or '.join(guesses)}?")
    if not corrected:
        hints.append(f"Keys here: {listed(tables[parent + '.' * bool(parent)].model_fields, 30)}.")
    return f"unknown key {'.'.join(path)}. {' '.join(hints)}"


def _without_slips(path: list[str], tables: dict[str, type[BaseModel]]) -> str | None:
    """The key that was meant, if each of its parts is at most a slip of the hand."""
    meant: list[str] = []
    for at, part in enumerate(path):
        table = tables.get(_generic(meant) + "." * bool(meant))
        if table is None:
            if f"{_generic(meant)}.{ANY_NAME}." not in tables:
                return ".".join(meant + path[at:])
            meant.append(part)
        elif found := nearest(part, table.model_fields):
            meant.append(found)
        else:
            return None
    return ".".join(meant)


def _explain_one(problem: Any, schema: type[BaseModel]) -> str:
    path, kind, value = [str(part) for part in problem["loc"]], problem["type"], problem["input"]
    name, field = ".".join(path), all_keys(schema).get(_generic(path))
    if kind == "extra_forbidden":
        return _unknown_key(path, value, schema)
    if kind == "missing":
        return f"{name} is missing. Add it."
    if kind == "value_error":
        reason = problem["ctx"]["error"]
        return f"{name} = {shown(value)} {reason}." if name else f"{reason}."
    if kind == "literal_error":
        return f"{name} = {shown(value)} must be {problem['ctx']['expected']}.".replace("'", '"')
    limits = bounds(field) if field else None
    allowed = f" from {range_text(field)}" if field and limits else ""
    fix = ""
    if limits == (0, 1) and (percent := _as_percent(value)) is not None:
        fix = f" It is a share: for {percent:g}% write {percent / 100:g}."
    if kind in ("greater_than_equal", "less_than_equal"):
        return f"{name} = {shown(value)} is out of range: it must be{allowed}.{fix}"
    if kind in _EXPECTED:
        quotes = ", with no quotes" if isinstance(value, str) and allowed and not fix else ""
        return f"{name} = {shown(value)} must be {_EXPECTED[kind]}{allowed}{quotes}.{fix}"
    return f"{name} = {shown(value)}: {problem['msg']}."


def _as_percent(value: Any) -> float | None:
    if isinstance(value, str) and value.endswith("%") and value[:-1].strip().isdecimal():
        value = int(value[:-1])
    return value if is_real(value) and 1 < value <= 100 else None
