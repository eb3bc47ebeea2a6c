"""A set of runs: points on a grid, or policies, times replicates."""

import datetime as dt
import hashlib
import math
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from seria_gpu.backends.cpu import uniform
from seria_gpu.backends.layout import C
from seria_gpu.errors import InputError, listed, warn
from seria_gpu.models import concerns_of
from seria_gpu.scenario import Scenario
from seria_gpu.scenario.common import MAX_RUNS
from seria_gpu.scenario.fields import is_real
from seria_gpu.scenario.idle import caveats, changed_keys, is_within, solves_for_r0, swept_keys
from seria_gpu.scenario.scenario import from_python
from seria_gpu.version import VERSION

MAX_AXES = 12
_POINTS_CHECKED = 300
_STUDY_FIELDS = {
    "error", "failed", "failures", "runs", "replicates", "statistics", "correlations",
    "setup_seconds", "run_seconds", "wall_seconds",
}  # fmt: skip
_LENGTH_KEYS = ("days", "duration", "start_time")
_SETTING_KEYS = (
    "start_date", "population", "school.cohorts", "school.cohort_size", "disease.initial_share",
    "disease.initial_cases",
)  # fmt: skip


def luck_of(scenario: Scenario, key: str, replicates: Sequence[int]) -> list[float]:
    """Draws are keyed by the parameter's name, so that all points and policies share them."""
    seed = scenario.settings.seed
    return uniform(seed, C.FOR_PARAMETER, replicates, zlib.crc32(key.encode())).tolist()


def member(
    scenario: Scenario, numbers: Mapping[str, float], seed: int
) -> tuple[Scenario, dict[str, float]]:
    """One run, and what was drawn for it. A date is given there as its day of the run."""
    values = {key: scenario.uncertain[key].as_value(number) for key, number in numbers.items()}
    start = scenario.settings.start_date
    drawn = {
        key: float((value - (start or value)).days) if isinstance(value, dt.date) else value
        for key, value in values.items()
    }
    return scenario.with_values({**values, "seed": seed, "seeds": None}), drawn


def members(
    scenario: Scenario, replicates: Sequence[int]
) -> Iterator[tuple[Scenario, dict[str, float]]]:
    """Each replicate's scenario, and the values drawn for it."""
    seed, seeds = scenario.settings.seed, scenario.settings.seeds
    luck = {key: luck_of(scenario, key, replicates) for key in scenario.uncertain}
    for at, replicate in enumerate(replicates):
        numbers = {
            key: each.values[replicate % scenario.draws]
            if each.values
            else each.quantile(luck[key][at])
            for key, each in scenario.uncertain.items()
        }
        yield member(
            scenario, numbers, seeds[replicate % len(seeds)] if seeds else seed + replicate
        )


def default_replicates(scenario: Scenario) -> int:
    if given := scenario.settings.replicates or scenario.draws:
        return int(given)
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

    def members(self, runs: Sequence[int]) -> Iterator[tuple[Scenario, dict[str, float]]]:
        for point, together in groupby(runs, lambda run: run // self.replicates):
            yield from members(self.scenario_at(point), [run % self.replicates for run in together])

    def validate(self) -> None:
        """Checks every value, and every point of a small grid, before any time is spent."""
        points, strides = math.prod(self.shape), np.cumprod((1, *self.shape[:0:-1]))[::-1]
        chosen = set(range(points)) if points <= _POINTS_CHECKED else set()
        for length, stride in zip(self.shape, strides.tolist(), strict=False):
            chosen.update(range(0, length * stride, stride))
        self._check_names()
        concerns = []
        for point in sorted(chosen):
            scenario = self.scenario_at(point)
            named = f"{self.values_at(point)['policy']}: " if self.kind == "comparison" else ""
            concerns.append({named + each for each in concerns_of(scenario)})
        # A sweep may well include a point at which its policy is off.
        for concern in sorted((set.intersection if self.kind == "sweep" else set.union)(*concerns)):
            warn(concern)
        for concern in self._idle_in_a_study():
            warn(concern)

    def _check_names(self) -> None:
        for trigger in self.base.settings.triggers if self.base.model == "agents" else ():
            if trigger.name in self.axes:
                raise self.base.error(f"{trigger.name} names an axis and a trigger. Rename that.")
        for scenario in self.scenarios if self.base.model == "compartments" else ():
            settings = scenario.settings
            taken = settings.outputs.keys() & _STUDY_FIELDS
            taken |= {*settings.outputs, *settings.compartments} & self.axes.keys()
            if taken:
                raise scenario.error(
                    f"in a study of many runs the name {min(taken)} is taken. Rename that output "
                    "or compartment."
                )

    def _idle_in_a_study(self) -> Iterator[str]:
        for scenario in self.scenarios:
            if "start_date" in scenario.uncertain:
                yield "start_date varies, so each run's days count from its own, and have no dates."
            if self.replicates > scenario.draws > 0:
                yield (
                    f"{scenario.name} has {scenario.draws:,} draws, so later replicates repeat "
                    "them, and the intervals of the means are too narrow. Use no more than that."
                )
        if self.base.model != "agents":
            drawn = any(self.scenario_at(at).uncertain for at in range(len(self.scenarios)))
            if self.replicates > 1 and not drawn:
                yield "the replicates are all the same: this model is random only in distributions."
        elif any(scenario.settings.output.contact_sample for scenario in self.scenarios):
            yield "output.contact_sample has no effect: only a single run keeps its sample."

    def span(self, policy: int) -> tuple[float, ...]:
        """The time that a policy's runs cover."""
        scenario = self.scenarios[policy]
        keys = ("start_time", "duration") if scenario.model == "compartments" else ("days",)
        return tuple(getattr(scenario.settings, key) for key in keys)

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


def _leave_sweep_aside(scenario: Scenario) -> None:
    if scenario.settings.sweep:
        warn(f"the [sweep] table of {scenario.name} is left aside: `seria sweep` runs it.")


def ensemble_if_needed(scenario: Scenario, replicates: int | None) -> Study | None:
    """None if one plain run is wanted."""
    _leave_sweep_aside(scenario)
    replicates = default_replicates(scenario) if replicates is None else replicates
    if replicates == 1 and not (scenario.uncertain or scenario.draws):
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
    first = scenario.with_values({key: values[0] for key, values in axes.items()})
    for concern in caveats(swept_keys(first, axes), solves_for_r0(first)):
        warn(concern)
    if replicates is None:
        replicates = default_replicates(first)
    return Study("sweep", [scenario], axes, replicates)


def _unlike(base: Scenario, other: Scenario, names: tuple[str, str]) -> Iterator[str]:
    """Ways in which the two differ that a reader would take for the policy's doing."""
    differing, both = changed_keys(other, base), f"{names[1]} and {names[0]}"
    if lengths := [key for key in differing if key in _LENGTH_KEYS]:
        only = " only" * ({*differing} <= {*lengths, "seed"})
        yield (
            f"{both} differ{only} in {listed(lengths)}, so they cover different times. What a "
            "shorter run leaves out is not averted. Give them the same length, as with --days."
        )
    regional = [key for key in differing if key.startswith("regions.") and ".schedule" not in key]
    if settings := [key for key in differing if is_within(key, _SETTING_KEYS)] + regional:
        yield f"{both} differ in {listed(settings)}, not only in policy."
    if "seed" in differing and "seed" in other.written:
        yield f"the seed of {names[1]} is left aside: every policy runs on the baseline's seeds."
    yield from caveats(differing, solves_for_r0(other) and "disease.r0" not in differing)


def policies(
    scenarios: Sequence[Scenario], replicates: int | None, names: Sequence[str] = ()
) -> Study:
    if len(scenarios) < 2:
        raise InputError("a comparison needs two or more scenarios. The first is the baseline.")
    base = scenarios[0]
    for at, other in enumerate(scenarios):
        if other.model != base.model:
            raise other.error(f'it must have model = "{base.model}", like {base.name}.')
        if other.model == "compartments" and other["time_unit"] != base["time_unit"]:
            raise other.error(f'it must have time_unit = "{base["time_unit"]}", like {base.name}.')
        for concern in _unlike(
            base, other, (names[0], names[at]) if names else (base.name, other.name)
        ):
            warn(concern)
        _leave_sweep_aside(other)
    names = names or [Path(scenario.name).stem for scenario in scenarios]
    names = [
        f"{name} ({at + 1})" if names.count(name) > 1 else name for at, name in enumerate(names)
    ]
    if replicates is None:
        replicates = max(map(default_replicates, scenarios))
        if base.model == "agents" and not any(s.settings.replicates or s.draws for s in scenarios):
            replicates = 30
    if len({(each.draws, tuple(each.settings.seeds or ())) for each in scenarios}) > 1:
        raise InputError(
            "these scenarios do not share their draws, so their runs could not be paired. Let "
            "every one of them extend the same posterior."
        )
    same_seed = [scenario.with_values({"seed": base.settings.seed}) for scenario in scenarios]
    return Study("comparison", same_seed, {"policy": names}, replicates)
