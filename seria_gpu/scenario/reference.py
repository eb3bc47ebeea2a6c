"""The schema as text: the commented scenario of `seria init`, and the reference in the docs."""

import json
import re
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from seria_gpu.scenario.agent_disease import Period
from seria_gpu.scenario.agents import AgentSettings
from seria_gpu.scenario.common import Settings
from seria_gpu.scenario.keys import ANY_NAME, own_keys, range_text, sections
from seria_gpu.scenario.presets import BY_KIND, OF_COUNTRY
from seria_gpu.scenario.scenario import SCHEMAS
from seria_gpu.tables.options import TableSource


def _default(field: FieldInfo) -> str:
    value: Any = None if field.is_required() else field.default
    if value is None or value in ({}, []):
        return ""
    value = value.file if isinstance(value, TableSource) else value
    value = value.days if isinstance(value, Period) else value
    return value.isoformat() if hasattr(value, "isoformat") else json.dumps(value)


def _allowed(field: FieldInfo) -> str:
    if get_origin(field.annotation) is Literal:
        return ", ".join(get_args(field.annotation))
    return range_text(field)


def _heading(prefix: str) -> str:
    return "[[triggers]]" if prefix.startswith("triggers.") else f"[{prefix[:-1]}]"


def commented_scenario() -> str:
    lines = ["# A scenario for the agent model. Every key is optional; these are the defaults."]
    for prefix, section in sections(AgentSettings):
        example = "# " if ANY_NAME in prefix else ""
        if prefix.startswith("calibrate"):
            continue
        if prefix:
            lines += ["", f"# {section.__doc__}", f"{example}{_heading(prefix)}"]
        for name, field in own_keys(section).items():
            if name == "checksums":
                continue
            setting = f"{example}{name} = {_default(field)}" if _default(field) else f"# {name} ="
            allowed = f" ({_allowed(field)})" if _allowed(field) else ""
            lines.append(f"{setting:<28} # {field.description}{allowed}".replace("`", ""))
    return "\n".join(lines) + "\n"


def _table(keys: dict[str, FieldInfo]) -> list[str]:
    rows = [
        f"| `{name}` | {_default(field) and f'`{_default(field)}`'} | {_allowed(field)} "
        f"| {field.description} |".replace(" * ", " × ")
        for name, field in keys.items()
    ]
    return ["| Key | Default | Allowed | Meaning |", "|---|---|---|---|", *rows, ""]


def _model_reference(schema: type[BaseModel], leave_out: set[str]) -> list[str]:
    lines = []
    for prefix, section in sections(schema):
        if prefix.split(".")[0] in leave_out:
            continue
        if prefix:
            lines += [f"### `{_heading(prefix)}`", "", str(section.__doc__), ""]
        keys = own_keys(section)
        lines += _table({name: keys[name] for name in keys if prefix or name not in leave_out})
    return lines


def markdown_reference() -> str:
    lines = [
        "# Scenario keys",
        "",
        "Made from the schema by `make generated`. Every key is optional, and any number may",
        "be a [distribution](experiments.md#uncertainty). Paths are relative to the scenario file.",
        "",
        "## Every model",
        "",
        *_model_reference(Settings, set()),
    ]
    for name, schema in SCHEMAS.items():
        lines += [
            f"## {name.capitalize()}",
            "",
            f'With `model = "{name}"`.',
            "",
            *_model_reference(schema, set(Settings.model_fields)),
        ]
    lines += ["## Tables", "", str(TableSource.__doc__), "", *_table(TableSource.model_fields)]
    lines += ["## Presets", "", "| For | Names |", "|---|---|"]
    for kind, presets in BY_KIND.items():
        names = ", ".join(f"`{name}`" for name in [*presets, *OF_COUNTRY.get(kind, ())])
        lines.append(f"| {kind} | {names} |")
    return re.sub(r"\|  \|", "| |", "\n".join(lines)) + "\n"


if __name__ == "__main__":
    print(markdown_reference(), end="")
