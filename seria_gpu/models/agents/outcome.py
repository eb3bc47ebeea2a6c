"""What the features have recorded, as a result."""

import re
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from seria_gpu.models.agents.engine import Engine
from seria_gpu.models.agents.fade_out import faded_out
from seria_gpu.models.agents.features.base import EVERYBODY, Count
from seria_gpu.models.agents.features.policy import counts_of
from seria_gpu.models.agents.inputs import read_inputs
from seria_gpu.models.agents.inputs.people import in_people
from seria_gpu.models.common import make_result, time_axis
from seria_gpu.results import Group, Result, Variable
from seria_gpu.results.infections import as_group
from seria_gpu.scenario.agents import AgentSettings

# Programs may read exported columns by position, so these stay in this order, before any others.
_RELEASED_ORDER = (
    "S", "E", "I", "A", "R", "D", "new_infections", "imported", "diagnoses", "deaths", "isolated",
    "quarantined", "warned", "vaccinated", "contacts_forgone", "r_e", "backlog",
)  # fmt: skip
_COUNTING = re.compile(r"(people|contacts|doses|tests|index cases)( a day)?")  # units
_OF_SINGLE_AGENTS = ("contacts", "patients")


def _in_order(series: dict[str, Variable]) -> dict[str, Variable]:
    return {name: series[name] for name in _RELEASED_ORDER if name in series} | series


def _scaled(settings: AgentSettings, variables: dict[str, Variable]) -> dict[str, Variable]:
    if not settings.population.represents:
        return variables
    return {
        name: replace(v, data=in_people(settings, v.data)) if _COUNTING.fullmatch(v.units) else v
        for name, v in variables.items()
    }


def _scaled_figures(
    settings: AgentSettings, figures: dict[str, Any], counted: Collection[str]
) -> dict[str, Any]:
    scaled = dict(figures)
    for name, value in figures.items():
        if name == "variants":
            scaled[name] = {k: _scaled_figures(settings, v, counted) for k, v in value.items()}
        elif name in counted and isinstance(value, dict):
            scaled[name] = _scaled_figures(settings, value, value)
        elif name in counted and value is not None:
            scaled[name] = in_people(settings, value)
    return scaled


def last_day(engine: Engine) -> dict[str, float]:
    """Each daily count's value on the last day simulated, and whether each trigger was in force."""
    day, counts = engine.day, counts_of(engine.features.values())
    state = {name: count.values[-1:].sum().item() for name, count in counts.items()}
    state["backlog"] = len(engine.tracing.backlog)
    if not day:
        state["S"] = engine.world.size
    triggers = {k: v.data[-1:].sum().item() for k, v in engine.policy.series(EVERYBODY).items()}
    return {name: in_people(engine.inputs.settings, n) for name, n in state.items()} | triggers


def _of_regions(
    engine: Engine, counts: dict[str, Count], regions: slice
) -> tuple[dict[str, Variable], dict[str, Any]]:
    """The series and the summary of some regions together."""
    settings, features = engine.inputs.settings, engine.features.values()
    own = {name: count.values[:, regions].sum(axis=1) for name, count in counts.items()}
    series = {
        name: Variable(("day",), in_people(settings, own[name]), count.units)
        for name, count in counts.items()
    }
    summary: dict[str, Any] = {"final_size": None}  # the headline comes first
    cut_off = []
    for feature in features:
        series |= _scaled(settings, feature.series(regions))
        figures = feature.figures(own, regions)
        summary |= figures
        cut_off += figures.get("cut_off", [])
    summary["cut_off"] = list(dict.fromkeys(cut_off))
    if settings.population.represents:
        counted = {name for feature in features for name in feature.counted}
        summary = _scaled_figures(settings, summary, counted) | {"agents": summary["population"]}
        base, last_switch = read_inputs(engine.policy.base), engine.policy.last_change
        faded = settings.people_per_agent > 1 and faded_out(
            base, own, summary["agents"], last_switch
        )
        summary["faded_out"] = int(faded)
    return _in_order(series), summary


def _tables(engine: Engine, days: dict[str, Variable]) -> dict[str, Group]:
    """Several features may give columns of one table."""
    tables: dict[str, dict[str, Variable]] = {}
    for feature in engine.features.values():
        for name, group in feature.groups(days).items():
            own = group.variables
            own = own if name in _OF_SINGLE_AGENTS else _scaled(engine.inputs.settings, own)
            tables[name] = tables.get(name, {}) | own
    return {name: Group(variables) for name, variables in tables.items()}


def result_of(engine: Engine) -> Result:
    """The days simulated so far."""
    settings, names = engine.inputs.settings, tuple(each.name for each in engine.inputs.regions)
    days = time_axis("day", np.arange(engine.day), "days", settings.start_date)
    counts = counts_of(engine.features.values())
    series, summary = _of_regions(engine, counts, EVERYBODY)
    summary["days"], groups = engine.day, {"series": Group(days | series)}
    groups |= _tables(engine, days)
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
        groups["infections"] = as_group(
            engine.ledger.table.columns(), names, engine.inputs.variants.names, engine.places.names
        )
    summary["digest"] = engine.ledger.digest()
    timing = engine.setup_seconds, engine.run_seconds
    return make_result(engine.policy.base, summary, groups, engine.world.backend.name, *timing)
