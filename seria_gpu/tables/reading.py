"""How a table was understood."""

import json
import logging
from dataclasses import dataclass, field
from typing import Any

from seria_gpu.errors import warn
from seria_gpu.tables.options import TableSource

log = logging.getLogger("seria_gpu")

_WHY_UNUSED = {
    "sheet": "the file is not a workbook",
    "encoding": "a workbook needs none",
    "separator": "a workbook needs none",
    "decimal": "no value is written with a point or a comma",
    "dates": "no date in use is written like 03/04/2020",
    "bands": "it is only for ages that have no labels",
    "unit": "this kind of table does not take that unit",
}


@dataclass
class Reading:
    facts: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    options_used: set[str] = field(default_factory=set)
    suits: tuple[str, str] | None = None  # a column's title, and the key that it names

    def warn_of_unused(self, source: TableSource) -> None:
        for name in source.given():
            if name not in self.options_used:
                value = json.dumps(getattr(source, name), ensure_ascii=False, default=str)
                why = _WHY_UNUSED.get(name, "this table is read without it")
                self.warnings.append(f"{name} = {value} has no effect: {why}. Remove it.")

    def tell(self, key: str, file: str) -> None:
        for remark in self.notes:
            log.info("%s: %s", file, remark)
        for concern in self.warnings:
            warn(f"{key}: {file}: {concern}")
        if self.suits and key.startswith("disease.") and not key.endswith(self.suits[1]):
            warn(f"{key}: {file}: {self.suits[0]} seems to be of {self.suits[1]}. Check `column`.")
