"""An engine's books as a result."""

from typing import Any

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.backends.layout import C
from seria_gpu.models.agents.engine import BACKLOG, DOSES, Engine
from seria_gpu.models.common import defined, is_under_way, make_result, time_axis
from seria_gpu.results import Group, Result, Variable
from seria_gpu.results.infections import as_group

_PER_DAY = {"new_infections", "imported", "diagnoses", "deaths"}
_EVERYBODY = slice(None)
_NEAR_THE_PEAK = 0.9  # a count this close to its highest may pass it by chance


def _ratio(top: Any, bottom: Any) -> Array:
    return np.divide(top, bottom, out=np.full(np.shape(top), np.nan), where=bottom > 0)


def daily_counts(engine: Engine) -> dict[str, Array]:
    """By day and region. States are those at the end of the day."""
    days, regions = engine.day, len(engine.sizes)
    today = np.moveaxis(engine.ledger.calendar[:days], 2, 0)
    so_far = today.cumsum(axis=1)
    tallies = engine.world.read("tallies", days * regions * C.TALLIES).astype(np.int64)
    tallies = tallies.reshape(days, regions, C.TALLIES)
    turned, ended = so_far[C.TURNED_INFECTIOUS :][:2], so_far[C.ENDED :][:2]
    avoided = tallies[..., C.AVOIDED] * (np.array(engine.sizes) / engine.app.sample_sizes)
    return {
        "S": engine.sizes - so_far[C.INFECTED] + so_far[C.WANED],
        "E": so_far[C.INFECTED] - turned.sum(axis=0),
        "I": turned[1] - ended[1],
        "A": turned[0] - ended[0],
        "R": ended.sum(axis=0) - so_far[C.DEATHS] - so_far[C.WANED],
        "D": so_far[C.DEATHS],
        "new_infections": today[C.INFECTED].copy(),
        "imported": today[C.CAUGHT_ABROAD].copy(),
        "diagnoses": today[C.DIAGNOSES].copy(),
        "deaths": today[C.DEATHS].copy(),
        "isolated": so_far[C.ISOLATION_CHANGE],
        "quarantined": tallies[..., C.QUARANTINED],
        "warned": tallies[..., C.WARNED],
        "vaccinated": engine.notes[:days, :, DOSES].cumsum(axis=0).astype(np.int64),
        "contacts_forgone": avoided + engine.balance.lost(days),
    }


def _series(dims: tuple[str, ...], counts: dict[str, Array], r_e: Array) -> dict[str, Variable]:
    units = dict.fromkeys(_PER_DAY, "people a day") | {"contacts_forgone": "contacts a day"}
    series = {name: Variable(dims, v, units.get(name, "people")) for name, v in counts.items()}
    return series | {"r_e": Variable(dims, r_e, "infections per case")}


def _unfinished(engine: Engine, regions: slice) -> Array:
    """By day of infection: whether any of those cases may yet infect somebody."""
    return engine.ledger.cohort_end[: engine.day, regions].max(axis=1) > engine.day * C.HOURS


def _r_e(engine: Engine, regions: slice) -> Array:
    calendar = engine.ledger.calendar[: engine.day, regions].sum(axis=1)
    whole = calendar[:, C.INFECTED] * ~_unfinished(engine, regions)
    return _ratio(calendar[:, C.OFFSPRING], whole)


def _cut_off(engine: Engine, counts: dict[str, Array], regions: slice) -> list[str]:
    infected = counts["E"] + counts["I"] + counts["A"]
    names = ["r_initial"] * bool(_unfinished(engine, regions)[:1].any())
    if engine.day and is_under_way(infected[-1], counts["new_infections"].sum()):
        names += ["final_size", "infections", "deaths", "diagnoses"]
        if infected[-1] >= _NEAR_THE_PEAK * infected.max():
            names += ["peak_infectious", "peak_day"]
    return names


def _figures(engine: Engine, by_region: dict[str, Array], regions: slice) -> dict[str, Any]:
    """The summary of some regions, added up."""
    days, size = engine.day, sum(engine.sizes[regions])
    counts = {name: values[:, regions].sum(axis=1) for name, values in by_region.items()}
    total = engine.ledger.calendar[:days, regions].sum(axis=(0, 1)).tolist()
    infectious, infections = counts["I"] + counts["A"], total[C.INFECTED]
    return {
        "final_size": (infections - total[C.REINFECTED]) / size,
        "infections": infections,
        "deaths": total[C.DEATHS],
        "diagnoses": total[C.DIAGNOSES],
        "r_initial": defined(_r_e(engine, regions)[0]) if days else None,
        "household_share": total[C.CAUGHT_AT_HOME] / infections if infections else None,
        "peak_infectious": int(infectious.max(initial=0)),
        "peak_day": int(infectious.argmax()) if infectious.any() else None,
        "quarantine_days": float(counts["quarantined"].sum() / size),
        "warned_share": float(counts["warned"].sum() / (size * max(days, 1))),
        "contacts_forgone": float(counts["contacts_forgone"].sum() / size),
        "usual_contacts": float(engine.balance.usual(days)[:, regions].sum() / size),
        "vaccinated": int(counts["vaccinated"].max(initial=0)),
        "population": size,
        "cut_off": _cut_off(engine, counts, regions),
    }


def _age_groups(engine: Engine) -> dict[str, Group]:
    by_age, bands = engine.ledger.by_age.copy(), np.arange(C.BANDS) * C.BAND_YEARS
    columns = {
        "population": engine.age_counts.sum(axis=0),
        "infections": by_age[:, C.AGE_INFECTIONS],
        "symptomatic": by_age[:, C.AGE_SYMPTOMATIC],
        "diagnoses": by_age[:, C.AGE_DIAGNOSES],
        "deaths": by_age[:, C.AGE_DEATHS],
    }
    axes = ("infector_age", "age")
    return {
        "by_age": Group(
            {
                "age": Variable(("age",), np.arange(C.AGES), "years"),
                **{name: Variable(("age",), values, "people") for name, values in columns.items()},
            }
        ),
        "who_infects_whom": Group(
            {
                **{axis: Variable((axis,), bands, "years") for axis in axes},
                "infections": Variable(axes, engine.ledger.by_bands.copy(), "people"),
            }
        ),
    }


def _contact_sample(engine: Engine, days: dict[str, Variable]) -> Group:
    world, count = engine.world, engine.sample_size
    world.launch("list_samples", count)
    agents = world.read("roster", count).astype(np.int64)
    order = np.argsort(agents)
    agents = agents[order]
    surveys = np.array(engine.surveys, np.int32).reshape(engine.day, count, 2)[:, order]
    return Group(
        {
            **days,
            "agent": Variable(("agent",), agents),
            "age": Variable(("agent",), world.read("age")[agents] & (C.DEAD_BIT - 1), "years"),
            "cohabitants": Variable(("agent",), world.read("cohabitants")[agents], "people"),
            "social": Variable(("day", "agent"), surveys[..., 0], "contacts"),
            "indirect": Variable(("day", "agent"), surveys[..., 1], "contacts"),
        }
    )


def result_of(engine: Engine) -> Result:
    """The days simulated so far."""
    settings, names = engine.scenario.settings, tuple(place.name for place in engine.places)
    counts = daily_counts(engine)
    overall = {name: values.sum(axis=1) for name, values in counts.items()}
    days = time_axis("day", np.arange(engine.day), "days", settings.start_date)
    backlog = engine.notes[: engine.day, 0, BACKLOG]
    series = days | _series(("day",), overall, _r_e(engine, _EVERYBODY))
    series["backlog"] = Variable(("day",), backlog.astype(np.int64), "index cases")
    groups = {"series": Group(series), **_age_groups(engine)}
    summary = _figures(engine, counts, _EVERYBODY)
    summary.update(peak_backlog=int(backlog.max(initial=0)), days=engine.day)
    if settings.regions:
        each = {name: slice(at, at + 1) for at, name in enumerate(names)}
        r_e = np.stack([_r_e(engine, region) for region in each.values()], axis=1)
        regional = _series(("day", "region"), counts, r_e)
        groups["regions"] = Group(
            days | {"region": Variable(("region",), np.array(names))} | regional
        )
        summary["regions"] = {name: _figures(engine, counts, at) for name, at in each.items()}
    if engine.sample_size:
        groups["contacts"] = _contact_sample(engine, days)
    if engine.ledger.table and settings.output.infections:
        groups["infections"] = as_group(engine.ledger.table.columns(), names)
    summary["digest"] = engine.ledger.digest()
    timing = engine.setup_seconds, engine.run_seconds
    return make_result(engine.scenario, summary, groups, engine.backend.name, *timing)
