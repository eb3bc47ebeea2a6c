"""What the features have recorded, as a result."""

from typing import Any

import numpy as np

from seria_gpu.models.agents.engine import Engine
from seria_gpu.models.agents.features.base import EVERYBODY, Count
from seria_gpu.models.common import make_result, time_axis
from seria_gpu.results import Group, Result, Variable
from seria_gpu.results.infections import as_group

# Programs may read exported columns by position, so these stay in this order, before any others.
_RELEASED_ORDER = (
    "S", "E", "I", "A", "R", "D", "new_infections", "imported", "diagnoses", "deaths", "isolated",
    "quarantined", "warned", "vaccinated", "contacts_forgone", "r_e", "backlog",
)  # fmt: skip


def _in_order(series: dict[str, Variable]) -> dict[str, Variable]:
    return {name: series[name] for name in _RELEASED_ORDER if name in series} | series


def daily_counts(engine: Engine) -> dict[str, Count]:
    counts: dict[str, Count] = {}
    for feature in engine.features.values():
        for name, (values, units) in feature.counts().items():
            counts[name] = Count(values + counts[name].values if name in counts else values, units)
    return counts


def _of_regions(
    engine: Engine, counts: dict[str, Count], regions: slice
) -> tuple[dict[str, Variable], dict[str, Any]]:
    """The series and the summary of some regions together."""
    own = {name: count.values[:, regions].sum(axis=1) for name, count in counts.items()}
    series = {name: Variable(("day",), own[name], count.units) for name, count in counts.items()}
    summary: dict[str, Any] = {"final_size": None}  # the headline comes first
    for feature in engine.features.values():
        series |= feature.series(regions)
        summary |= feature.figures(own, regions)
    return _in_order(series), summary


def result_of(engine: Engine) -> Result:
    """The days simulated so far."""
    settings, names = engine.inputs.settings, tuple(each.name for each in engine.inputs.regions)
    days = time_axis("day", np.arange(engine.day), "days", settings.start_date)
    counts = daily_counts(engine)
    series, summary = _of_regions(engine, counts, EVERYBODY)
    summary["days"], groups = engine.day, {"series": Group(days | series)}
    for feature in engine.features.values():
        groups |= feature.groups(days)
    if settings.regions:
        each = [_of_regions(engine, counts, slice(at, at + 1)) for at in range(len(names))]
        stacked = {
            name: Variable(("day", "region"), np.stack([s[name].data for s, _ in each], 1), v.units)
            for name, v in each[0][0].items()
        }
        groups["regions"] = Group(
            days | {"region": Variable(("region",), np.array(names))} | stacked
        )
        summary["regions"] = {name: own for name, (_, own) in zip(names, each, strict=True)}
    if engine.ledger.table and settings.output.infections:
        groups["infections"] = as_group(engine.ledger.table.columns(), names)
    summary["digest"] = engine.ledger.digest()
    timing = engine.setup_seconds, engine.run_seconds
    return make_result(engine.inputs.scenario, summary, groups, engine.world.backend.name, *timing)
