"""What the models share in making a result."""

import datetime as dt
import hashlib
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.errors import warnings_so_far
from seria_gpu.results import Group, Result, Variable
from seria_gpu.scenario import Scenario, timeline
from seria_gpu.scenario.idle import Idle
from seria_gpu.version import VERSION


def defined(value: Any) -> float | None:
    return float(value) if math.isfinite(value) else None


def is_under_way(still_infected: float, infections: float) -> bool:
    """Whether the run's end cut the epidemic short. In the equations it never quite ends."""
    return bool(still_infected > 1e-3 * infections)


def idle_seed(scenario: Scenario) -> Iterator[Idle]:
    """For a model with no randomness of its own."""
    if not scenario.uncertain and not scenario.settings.calibrate.fit:
        yield Idle(["seed"], "nothing in this model is random unless a value is a distribution")


def dates_at(start: dt.date, times: Array, unit: str) -> Array:
    days = np.floor(times * (timeline.days_per_unit(unit) or 1) + 1e-9)
    return timeline.dates(start, days.clip(-1e9, 1e9).astype(np.int64))


def time_axis(name: str, times: Array, units: str, start: dt.date | None) -> dict[str, Variable]:
    axis = {name: Variable((name,), times, units)}
    if start:
        axis["date"] = Variable((name,), dates_at(start, times, units).astype("U10"))
    return axis


def described_steps(scenario: Scenario, steps: list[tuple[float, Any]]) -> list[dict[str, Any]]:
    """A schedule as it will be used, for `seria check`."""
    described, start = [], scenario.settings.start_date
    unit = getattr(scenario.settings, "time_unit", "day")
    for time, value in steps:
        date = {"date": str(dates_at(start, np.array(time), unit))} if start else {}
        described.append({"day" if unit == "day" else "time": time, **date, "value": value})
    return described


def digest_of(values: Array) -> str:
    return hashlib.sha256(np.ascontiguousarray(values, "<f8").data).hexdigest()


def make_result(
    scenario: Scenario,
    summary: dict[str, Any],
    groups: dict[str, Group],
    backend: str,
    setup_seconds: float,
    run_seconds: float,
) -> Result:
    """The scenario's text is added by `labelled`, since the runs of a sweep have no use for it."""
    summary.update(backend=backend, setup_seconds=setup_seconds, run_seconds=run_seconds)
    seed = scenario.settings.seed
    return Result("run", scenario.model, scenario.name, "", seed, VERSION, summary, groups)


def labelled(result: Result, scenario: Scenario) -> Result:
    result.scenario = scenario.as_stored()
    result.summary.setdefault("warnings", warnings_so_far())
    return result
