"""How a table was understood."""

import logging
from dataclasses import dataclass, field
from typing import Any

from seria_gpu.errors import warn

log = logging.getLogger("seria_gpu")


@dataclass
class Reading:
    facts: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    options_used: set[str] = field(default_factory=set)

    def tell(self, key: str, file: str) -> None:
        for remark in self.notes:
            log.info("%s: %s", file, remark)
        for concern in self.warnings:
            warn(f"{key}: {file}: {concern}")
