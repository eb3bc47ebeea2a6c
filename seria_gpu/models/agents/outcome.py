"""An engine's books as a result."""

from typing import Any

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.backends.layout import C
from seria_gpu.models.agents.engine import BACKLOG, CONTACTS_BARRED, DOSES, Engine
from seria_gpu.models.common import make_result, time_axis
from seria_gpu.results import Group, Result, Variable
from seria_gpu.results.infections import as_group

_PER_DAY = {"new_infections", "imported", "diagnoses", "deaths"}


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
        "contacts_forgone": avoided + engine.notes[:days, :, CONTACTS_BARRED],
    }


def _series(
    dims: tuple[str, ...], counts: dict[str, Array], offspring: Array
) -> dict[str, Variable]:
    units = dict.fromkeys(_PER_DAY, "people a day") | {"contacts_forgone": "contacts a day"}
    series = {name: Variable(dims, v, units.get(name, "people")) for name, v in counts.items()}
    r_e = _ratio(offspring, counts["new_infections"])
    return series | {"r_e": Variable(dims, r_e, "infections per case")}


def _figures(size: int, counts: dict[str, Array], calendar: Array) -> dict[str, Any]:
    """The summary of one region, or of all of them added up."""
    days, total = len(calendar), calendar.sum(axis=0).tolist()
    first_day = calendar[:1].sum(axis=0).tolist()
    infectious = counts["I"] + counts["A"]
    return {
        "final_size": (total[C.INFECTED] - total[C.REINFECTED]) / size,
        "infections": total[C.INFECTED],
        "deaths": total[C.DEATHS],
        "diagnoses": total[C.DIAGNOSES],
        "r_initial": first_day[C.OFFSPRING] / max(first_day[C.INFECTED], 1),
        "household_share": total[C.CAUGHT_AT_HOME] / max(total[C.INFECTED], 1),
        "peak_infectious": int(infectious.max(initial=0)),
        "peak_day": int(infectious.argmax()) if days else 0,
        "quarantine_days": float(counts["quarantined"].sum() / size),
        "warned_share": float(counts["warned"].sum() / (size * max(days, 1))),
        "contacts_forgone": float(counts["contacts_forgone"].sum() / size),
        "vaccinated": int(counts["vaccinated"].max(initial=0)),
        "population": size,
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
    counts, calendar = daily_counts(engine), engine.ledger.calendar[: engine.day]
    overall = {name: values.sum(axis=1) for name, values in counts.items()}
    days = time_axis("day", np.arange(engine.day), "days", settings.start_date)
    offspring, backlog = calendar[..., C.OFFSPRING], engine.notes[: engine.day, 0, BACKLOG]
    series = days | _series(("day",), overall, offspring.sum(axis=1))
    series["backlog"] = Variable(("day",), backlog.astype(np.int64), "index cases")
    groups = {"series": Group(series), **_age_groups(engine)}
    summary = _figures(engine.size, overall, calendar.sum(axis=1))
    summary.update(peak_backlog=int(backlog.max(initial=0)), days=engine.day)
    if settings.regions:
        regional = _series(("day", "region"), counts, offspring)
        groups["regions"] = Group(
            days | {"region": Variable(("region",), np.array(names))} | regional
        )
        summary["regions"] = {
            place.name: _figures(
                place.size, {k: v[:, at] for k, v in counts.items()}, calendar[:, at]
            )
            for at, place in enumerate(engine.places)
        }
    if engine.sample_size:
        groups["contacts"] = _contact_sample(engine, days)
    if engine.ledger.table and settings.output.infections:
        groups["infections"] = as_group(engine.ledger.table.columns(), names)
    summary["digest"] = engine.ledger.digest()
    timing = engine.setup_seconds, engine.run_seconds
    return make_result(engine.scenario, summary, groups, engine.backend.name, *timing)
