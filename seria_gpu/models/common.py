"""What the models share in making a result."""

import datetime as dt
import hashlib
import math
from typing import Any

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.errors import warnings_so_far
from seria_gpu.results import Group, Result, Variable
from seria_gpu.scenario import Scenario, timeline
from seria_gpu.version import VERSION


def defined(value: Any) -> float | None:
    return float(value) if math.isfinite(value) else None


def is_under_way(still_infected: float, infections: float) -> bool:
    """Whether the run's end cut the epidemic short. In the equations it never quite ends."""
    return bool(still_infected > 1e-3 * infections)


def time_axis(name: str, times: Array, units: str, start: dt.date | None) -> dict[str, Variable]:
    axis = {name: Variable((name,), times, units)}
    if start:
        dates = timeline.dates(start, np.floor(times + 1e-9).astype(np.int64))
        axis["date"] = Variable((name,), dates.astype("U10"))
    return axis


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
