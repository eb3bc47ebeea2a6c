"""A set of runs: points on a grid, or policies, times replicates."""

import hashlib
import math
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from seria_gpu.backends.cpu import uniform
from seria_gpu.backends.layout import C
from seria_gpu.errors import InputError, warn
from seria_gpu.models import model_of
from seria_gpu.scenario import Scenario
from seria_gpu.scenario.common import MAX_RUNS
from seria_gpu.scenario.fields import is_real
from seria_gpu.scenario.scenario import from_python
from seria_gpu.version import VERSION

MAX_AXES = 12
_POINTS_CHECKED = 300


def members(
    scenario: Scenario, replicates: Sequence[int]
) -> Iterator[tuple[Scenario, dict[str, float]]]:
    """Each replicate's scenario, and the values drawn for it.

    Draws are keyed by the parameter's name, so that all points and policies share them.
    """
    seed = scenario.settings.seed
    luck = {
        key: uniform(seed, C.FOR_PARAMETER, replicates, zlib.crc32(key.encode())).tolist()
        for key in scenario.uncertain
    }
    for at, replicate in enumerate(replicates):
        drawn = {key: each.quantile(luck[key][at]) for key, each in scenario.uncertain.items()}
        yield scenario.with_values({**drawn, "seed": seed + replicate}), dict(drawn)


def default_replicates(scenario: Scenario) -> int:
    if scenario.settings.replicates:
        return int(scenario.settings.replicates)
    return (30 if scenario.model == "agents" else 200) if scenario.uncertain else 1


@dataclass
class Study:
    kind: str
    scenarios: list[Scenario]  # one, or one for each policy
    axes: dict[str, list[Any]] = field(default_factory=dict)
    replicates: int = 1

    def __post_init__(self) -> None:
        if not isinstance(self.replicates, int | np.integer) or self.replicates < 1:
            raise InputError(f"replicates must be a whole number from 1, not {self.replicates}.")
        self.replicates = int(self.replicates)
        if self.runs > MAX_RUNS:
            raise InputError(f"that is {self.runs:,} runs; the limit is {MAX_RUNS:,}. Use fewer.")

    @property
    def base(self) -> Scenario:
        return self.scenarios[0]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))

    @property
    def runs(self) -> int:
        return math.prod(self.shape) * self.replicates

    def values_at(self, point: int) -> dict[str, Any]:
        places = np.unravel_index(point, self.shape) if self.axes else ()
        return {key: each[at] for (key, each), at in zip(self.axes.items(), places, strict=True)}

    def scenario_at(self, point: int) -> Scenario:
        if self.kind == "comparison":
            return self.scenarios[point]
        return self.base.with_values(self.values_at(point))

    def validate(self) -> None:
        """Checks every value, and every point of a small grid, before any time is spent."""
        points, strides = math.prod(self.shape), np.cumprod((1, *self.shape[:0:-1]))[::-1]
        chosen = set(range(points)) if points <= _POINTS_CHECKED else set()
        for length, stride in zip(self.shape, strides.tolist(), strict=False):
            chosen.update(range(0, length * stride, stride))
        concerns = []
        for point in sorted(chosen):
            scenario = self.scenario_at(point)
            named = f"{scenario.name}: " * (self.kind == "comparison")
            concerns.append({named + each for each in model_of(scenario).validate(scenario)})
        # A sweep may well include a point at which its policy is off.
        for concern in sorted((set.intersection if self.kind == "sweep" else set.union)(*concerns)):
            warn(concern)

    def fingerprint(self) -> str:
        parts: list[Any] = [VERSION, self.kind, self.axes, self.replicates]
        for scenario in self.scenarios:
            files = scenario.files.contents  # with those that the axes name
            parts += [
                scenario.fingerprint(),
                [hashlib.sha256(files[n]).digest() for n in sorted(files)],
            ]
        return hashlib.sha256(repr(parts).encode()).hexdigest()


def axis_values(key: str, given: Any) -> list[Any]:
    """A list, or { from, to, steps } for evenly spaced numbers."""
    if isinstance(given, dict) and given.keys() == {"from", "to", "steps"}:
        first, last, steps = given["from"], given["to"], given["steps"]
        if is_real(first) and is_real(last) and isinstance(steps, int) and 2 <= steps <= 100_000:
            # In decimals, so that 0.2 to 1 in five steps passes through exactly 0.6.
            start, span = Decimal(repr(first)), Decimal(repr(last)) - Decimal(repr(first))
            given = [float(start + span * step / (steps - 1)) for step in range(steps)]
    if not isinstance(given, list) or not given:
        raise InputError(
            f"sweep: {key} needs a list of values, or {{ from = 0, to = 1, steps = 5 }} "
            "with 2 to 100,000 steps."
        )
    if len(set(map(repr, given))) < len(given):
        raise InputError(f"sweep: {key} lists a value twice. Remove one.")
    return given


def dotted(table: Mapping[str, Any], leaf: str, prefix: str = "") -> dict[str, Any]:
    """TOML reads an unquoted dotted key as nested tables. A table with `leaf` is a value."""
    flat = {}
    for name, value in table.items():
        if isinstance(value, dict) and value and leaf not in value:
            flat.update(dotted(value, leaf, f"{prefix}{name}."))
        else:
            flat[prefix + name] = value
    return flat


def ensemble_if_needed(scenario: Scenario, replicates: int | None) -> Study | None:
    """None if one plain run is wanted."""
    if scenario.settings.sweep:
        warn(f"the [sweep] table of {scenario.name} is left aside: `seria sweep` runs it.")
    replicates = default_replicates(scenario) if replicates is None else replicates
    if replicates == 1 and not scenario.uncertain:
        return None
    return Study("ensemble", [scenario], {}, replicates)


def grid(scenario: Scenario, over: Mapping[str, Any], replicates: int | None) -> Study:
    given = dotted(scenario.settings.sweep, "steps") | from_python(dict(over))
    if not 0 < len(given) <= MAX_AXES:
        raise scenario.error(
            f"a sweep needs 1 to {MAX_AXES} keys. Add a [sweep] table, or --over KEY=V1,V2."
        )
    if fixed := {"model", "replicates", "time_unit"} & given.keys():
        raise scenario.error(f"{fixed.pop()} cannot be swept. Run a sweep for each value.")
    axes = {key: axis_values(key, values) for key, values in given.items()}
    if replicates is None:
        replicates = default_replicates(scenario.with_values({k: v[0] for k, v in axes.items()}))
    return Study("sweep", [scenario], axes, replicates)


def policies(scenarios: Sequence[Scenario], replicates: int | None) -> Study:
    if len(scenarios) < 2:
        raise InputError("a comparison needs two or more scenarios. The first is the baseline.")
    base = scenarios[0]
    for other in scenarios:
        if other.model != base.model:
            raise other.error(f'it must have model = "{base.model}", like {base.name}.')
        if base.model == "agents" and other.settings.population != base.settings.population:
            warn(f"{other.name} and {base.name} differ in [population], not only in policy.")
    names = [Path(scenario.name).stem for scenario in scenarios]
    names = [
        f"{name} ({at + 1})" if names.count(name) > 1 else name for at, name in enumerate(names)
    ]
    if replicates is None:
        replicates = max(map(default_replicates, scenarios))
        if base.model == "agents" and not any(s.settings.replicates for s in scenarios):
            replicates = 30
    same_seed = [scenario.with_values({"seed": base.settings.seed}) for scenario in scenarios]
    return Study("comparison", same_seed, {"policy": names}, replicates)
