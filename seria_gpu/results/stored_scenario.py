"""The scenario that a result carries, read without its data files."""

import datetime as dt
import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import Any

from seria_gpu.results.contents import Contents
from seria_gpu.scenario.keys import ANY_NAME, all_keys
from seria_gpu.scenario.scenario import SCHEMAS, as_plain
from seria_gpu.scenario.timeline import days_per_unit

_BOOKKEEPING = (
    "model", "description", "seed", "seeds", "replicates", "sweep", "calibrate", "checksums",
    "output",
)  # fmt: skip


def _is_one_value(table: dict[str, Any]) -> bool:
    """A distribution, a file with its options, or values by age."""
    return "distribution" in table or "file" in table or all(k[:1].isdecimal() for k in table)


def _flat(tree: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in tree.items():
        if isinstance(value, dict) and not _is_one_value(value):
            yield from _flat(value, f"{prefix}{name}.")
        elif value not in ({}, []):
            yield prefix + name, value


def _distributions(value: Any) -> Iterator[str]:
    if isinstance(value, dict) and "distribution" in value:
        yield value["distribution"]
    elif isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from _distributions(inner)


@cache
def _defaults(model: str) -> list[tuple[re.Pattern[str], Any]]:
    plain = {key: as_plain(field.default) for key, field in all_keys(SCHEMAS[model]).items()}
    return [(re.compile(re.escape(k).replace(ANY_NAME, "[^.]+")), v) for k, v in _flat(plain)]


@dataclass
class StoredScenario:
    model: str
    keys: dict[str, Any]  # nested, as in TOML

    @cached_property
    def swept(self) -> list[str]:
        return [key for key, _ in _flat(self.keys.get("sweep", {}))]

    @cached_property
    def values(self) -> dict[str, Any]:
        """By dotted key. Those that a sweep varies have no one value, and are left out."""
        own = _flat({k: v for k, v in self.keys.items() if k not in _BOOKKEEPING})
        return {key: value for key, value in own if not self.varies(key)}

    def varies(self, key: str) -> bool:
        return any(f"{key}.".startswith(f"{each}.") for each in self.swept)

    def is_default(self, key: str) -> bool:
        value = self.values.get(key)
        return any(own == value and each.fullmatch(key) for each, own in _defaults(self.model))

    @property
    def uncertain(self) -> list[str]:
        """The keys that hold a distribution."""
        return [key for key, value in self.values.items() if any(_distributions(value))]

    @property
    def is_fitted(self) -> bool:
        return "draws" in _distributions(self.values)

    @property
    def time_unit(self) -> str:
        return str(self.values.get("time_unit", "day"))

    def date_of(self, time: float) -> dt.date | None:
        """None unless every run has the same start_date."""
        start, days = self.values.get("start_date"), days_per_unit(self.time_unit)
        if not isinstance(start, dt.date) or not days:
            return None
        try:
            return start + dt.timedelta(days=(time * days + 1e-9) // 1)
        except OverflowError:
            return None

    def at(self, values: dict[str, Any]) -> "StoredScenario":
        """At a point of a sweep, as far as its dates go."""
        if not isinstance(start := values.get("start_date"), str):
            return self
        return StoredScenario(
            self.model, self.keys | {"start_date": dt.date.fromisoformat(start), "sweep": {}}
        )


@lru_cache(maxsize=2)
def _keys_in(text: str) -> dict[str, Any]:
    """Each sentence and table asks, and a scenario with a fit's draws is slow to read."""
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:  # the figures can still be shown
        return {}


def scenarios_of(result: Contents) -> dict[str, StoredScenario]:
    """By policy, the baseline first; any other kind of result has one."""
    keys = _keys_in(result.scenario)
    if result.kind != "comparison":
        # Only a sweep runs its [sweep] table.
        own = keys if result.kind == "sweep" else keys | {"sweep": {}}
        return {result.name: StoredScenario(result.model, own)}
    return {
        name: StoredScenario(result.model, keys.get(name, {}) | {"sweep": {}})
        for name in result.summary["policies"]
    }


def scenario_of(result: Contents) -> StoredScenario:
    return next(iter(scenarios_of(result).values()))
