"""The series of [calibrate], and the model's value for each of its observations."""

import datetime as dt
import logging
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from seria_gpu.backends import Array, CpuBackend
from seria_gpu.errors import suggest, warn
from seria_gpu.experiments.single import succeeded
from seria_gpu.models import model_of
from seria_gpu.models.agents.inputs.series import keys_for_same_counts
from seria_gpu.results import Result
from seria_gpu.scenario import Scenario, timeline
from seria_gpu.scenario.files import Files
from seria_gpu.tables import titles
from seria_gpu.tables.counts import counts_of, is_running_total, rises, stated_total
from seria_gpu.tables.intervals import with_intervals
from seria_gpu.tables.options import TableSource
from seria_gpu.tables.series import Series, read_series
from seria_gpu.tables.table import Table
from seria_gpu.tables.totals import without_restarts
from seria_gpu.tables.units import multiple_named, rate_base

log = logging.getLogger("seria_gpu")
_KEY = "calibrate.data"
_USUAL_SERIES = {"agents": "diagnoses", "compartments": "new_infections", "school": "new_illness"}
_MOST_RECORDS = 20_000
_TIMING = (
    " A count dated D covers the day that ends at time D, so a schedule's step dated D first shows "
    "in the count dated D + 1."
)
# The kinds of series that a model has. A rate is an output such as `incidence = "beta * S * I"`.
COUNT, RATE, TOTAL, LEVEL = "count", "rate", "running total", "level"


def _kind_of(scenario: Scenario, trial: Result, name: str) -> str:
    units = trial.series.variables[name].units
    if "a day" in units or "output step" in units:
        return COUNT
    if scenario.model != "compartments":
        is_final = name == "R" and not getattr(scenario.settings.disease, "immunity_days", None)
        is_dosed = scenario.model == "agents" and name.startswith("vaccinated_")
        return TOTAL if is_final or is_dosed or name in ("D", "vaccinated") else LEVEL
    from seria_gpu.models.compartments.model import network_of

    network, values = network_of(scenario), trial.series[name]
    if name in network.labels:
        at = network.labels.index(name)
        return LEVEL if any(term.changes.get(at, 0) < 0 for term in network.terms) else TOTAL
    if titles.says_new(name):
        return RATE
    return TOTAL if (np.diff(values) >= 0).all() and values[-1] > values[0] else LEVEL


def _as_they_stand(table: Table, series: Series, kind: str, name: str) -> tuple[Series, bool]:
    """Levels and totals. The second value says whether they are a running total."""
    stated, title = stated_total(table, series), series.title or "the series"
    if kind == LEVEL and stated:
        table.warn(f"{title} is a running total, but the model's {name} is not. Check `series`.")
    elif kind == LEVEL and (series.is_line_list or titles.says_new(series.title)):
        table.warn(
            f"{title} counts new cases, but the model's {name} is a level at one time. "
            "Check `series`."
        )
    is_total = kind == TOTAL or bool(stated)
    if table.source.interval or table.source.dated:
        series = with_intervals(table, series, is_total)
    if is_total and stated:
        series = without_restarts(table, series)
    if is_total or series.lengths is None:
        return replace(series, lengths=None), is_total
    return replace(series, lengths=np.nan_to_num(series.lengths, nan=1)), is_total


def _known_by(series: Series, until: dt.date | float | None) -> Series:
    """Later rows must not mend earlier ones, as they do where a total is corrected."""
    if until is None:
        return series
    if isinstance(until, dt.date):
        until = (until - series.first_date).days if series.first_date else np.inf
    return series.part(slice(max(int((series.days <= until).sum()), 2)))


def _read(
    table: Table, kind: str, name: str, unit_days: float, as_independent: bool, until: Any
) -> tuple[Series, bool]:
    """The observations, and whether each is a count over its interval."""
    series = read_series(table, counts=True)
    if series.time_unit is None:
        series = replace(series, days=series.days * unit_days)
    are_counts = kind in (COUNT, RATE)
    if kind == TOTAL:
        stated = stated_total(table, series)
        has_ebbed = series.values[-1] < 0.5 * series.values.max() and not rises(series.values)
        are_counts = stated is False or (stated is None and has_ebbed)
    if kind != LEVEL and titles.says_level(series.title):
        table.warn(
            f"{series.title} seems to be a number of people at one time, but the model's {name} "
            f"is a {kind}. Check `column` and `series`."
        )
    if are_counts or (kind == TOTAL and as_independent):
        is_total = not are_counts if kind == TOTAL else is_running_total(table, series)
        series = counts_of(table, _known_by(series, until), is_total, not as_independent)
        are_counts = True
    else:
        series, is_total = _as_they_stand(table, series, kind, name)
    interval = series.interval if series.lengths is not None else "at each date"
    table.show(interval=interval, running_total=is_total)
    return series, are_counts


@dataclass(frozen=True)
class Observations:
    """`data` is in days from the model's time 0, and holds what lies wholly inside the run."""

    name: str
    kind: str
    are_counts: bool
    data: Series
    unit_days: float
    description: dict[str, Any]
    units: str  # without any "a day"
    whole: Series  # with what lies outside the run

    def days_of(self, result: Result) -> Array:
        return result.series[result.series.dims(self.name)[0]] * self.unit_days

    def modelled(self, result: Result, at: Series | None = None) -> Array:
        return self.over(at or self.data, self.days_of(result), result.series[self.name])

    def over(self, data: Series, days: Array, values: Array) -> Array:
        """What a series of the model gives for each interval of `data`."""
        values = values.astype(float)
        if data.lengths is None:
            return np.interp(data.days, days, values)
        if self.kind == COUNT:
            days, values = np.append(days[0] - 1, days), np.append(0, values.cumsum())
        if self.kind in (COUNT, TOTAL):
            before = np.interp(data.days - data.lengths, days, values)
            return np.interp(data.days, days, values) - before
        if (data.lengths == 1).all():
            return np.interp(data.days, days, values) / (self.unit_days if self.kind == RATE else 1)
        # Over a longer time a rate is integrated, by its value in the middle of each day.
        back = 0.5 * (data.lengths > 1) * (self.kind == RATE)
        points = np.ceil(data.lengths).astype(int)
        spans = zip(data.first_days - back, data.days - back, points, strict=True)
        means = np.array([np.interp(np.linspace(*span), days, values).mean() for span in spans])
        return means * data.lengths / self.unit_days if self.kind == RATE else means

    def finer_records(self, scenario: Scenario) -> dict[str, float]:
        """An `output_step` that resolves the observations, if the scenario's does not."""
        if scenario.model != "compartments":
            return {}
        settings, data = scenario.settings, self.data
        edges = (
            data.days if data.lengths is None else np.append(data.days, data.days - data.lengths)
        )
        records = np.maximum(edges / self.unit_days - settings.start_time, 0) / settings.output_step
        is_mean = data.lengths is not None and self.kind in (RATE, LEVEL)
        if np.allclose(records, records.round(), rtol=0, atol=1e-6) and not is_mean:
            return {}
        gap = float(np.diff(data.days).min())
        step = max(min(gap, 1), gap // 30) / self.unit_days
        step = max(step, settings.duration / _MOST_RECORDS)
        if settings.solver.method == "euler":
            step = settings.solver.step * max(1, int(step / settings.solver.step + 1e-9))
        return {"output_step": step} if step < settings.output_step else {}


def _description(data: Series, facts: dict[str, Any], inside: Array) -> dict[str, Any]:
    highest = data.values.argmax()
    return {
        **facts,
        "first_date": data.date(0),
        "last_date": data.date(data.days[-1]),
        "first_day_covered": data.date(data.first_days[0]) or float(data.first_days[0]),
        "observations": len(data.days),
        "outside_the_run": int((~inside).sum()),
        "days_spanned": float(data.days[-1] - data.first_days[0]) + 1,
        "sum": float(data.values.sum()),
        "highest": float(data.values[highest]),
        "day_of_highest": float(data.days[highest]),
    }


def people_in(scenario: Scenario) -> float:
    if scenario.model == "agents":
        return float(scenario.settings.population.represents or scenario.settings.size)
    return float(model_of(scenario).describe(scenario)["population"])


def _in_people(scenario: Scenario, wanted: "Wanted", data: Series, units: str) -> Series:
    """Converts thousands and rates, unless the model or its reporting may be in those already."""
    base, multiple = rate_base(data.title), multiple_named(data.title)
    if not base and multiple == 1:
        return data
    people = people_in(scenario)
    factor = people / base if base else multiple
    where = f"{wanted.source.file}: {data.title}"
    if np.isclose(factor, 1) or not factor:
        return data
    # A percentage may be of tests or of visits, and an output has whatever unit it was given.
    is_plain = base != 100 and units and factor * data.values.max() <= people
    if is_plain and wanted.reporting == 1:
        why = f"for the model's population of {people:,.10g}" if base else "as its title says"
        log.info("%s is multiplied by %s, %s.", where, f"{factor:,.10g}", why)
        return replace(data, values=data.values * factor)
    warn(
        f"{wanted.table}.data: {where} is not a plain count, but is compared as it stands. Check "
        f"that the model's series, times {wanted.table}.reporting, is in the same unit."
    )
    return data


@dataclass(frozen=True)
class Wanted:
    """Which data to read, and how."""

    table: str  # of the scenario
    source: TableSource
    series: str | None
    reporting: Any
    as_independent: bool = False  # totals by their rises, and a gap in them as one count
    until: dt.date | float | None = None  # a date only if the data may have dates


def series_names(trial: Result) -> list[str]:
    return [each for each in trial.series.measures() if each != "date"]


def observations_of(
    scenario: Scenario, trial: Result, times: Array | None = None, wanted: Wanted | None = None
) -> Observations:
    """`trial` is a run that shows the model's series, and its `times` unless they are given."""
    settings, series, own = scenario.settings, trial.series, scenario.settings.calibrate
    wanted = wanted or Wanted("calibrate", own.data, own.series, own.reporting)
    name, key = wanted.series or _USUAL_SERIES[scenario.model], f"{wanted.table}.data"
    if name not in (known := series_names(trial)):
        hint = suggest(name, known)
        raise scenario.error(f"{wanted.table}.series: there is no series {name!r}. {hint}")
    kind = _kind_of(scenario, trial, name)
    unit_days = timeline.days_per_unit(getattr(settings, "time_unit", "day")) or 1.0
    how = kind, name, unit_days, wanted.as_independent, wanted.until
    data, are_counts = scenario.files.read(key, wanted.source, "series", _read, *how)
    data = _in_people(scenario, wanted, data, series.variables[name].units)
    if data.time_unit:
        timeline.unit_length(scenario, key)
    placed = data
    if data.first_date and settings.start_date:
        shift = (data.first_date - settings.start_date).days
        placed = replace(data, days=data.days + shift, first_date=settings.start_date)
    elif data.first_date:
        log.info("The scenario has no start_date, so day 0 is %s.", data.first_date)
    days = (series[series.dims(name)[0]] if times is None else times) * unit_days
    inside = (placed.first_days > days[0] - 1e-6) & (placed.days < days[-1] + 1e-6)
    if not inside.all():
        outside = (~inside).sum()
        log.info(
            "%d of the %d observations lie outside the run, wholly or in part.",
            outside,
            len(inside),
        )
    compared = f"the rise in {name}" if kind == TOTAL and are_counts else name
    timing = _TIMING * (are_counts and scenario.model == "compartments")
    log.info(
        "The data are compared with %s of the model (%s.series).%s", compared, wanted.table, timing
    )
    facts = scenario.files.readings[key] | {"compared_with": compared}
    description = _description(data, facts, inside)
    units = series.variables[name].units.removesuffix(" a day").removesuffix(" per output step")
    units, kept = units.capitalize() or name, placed.part(inside)
    return Observations(name, kind, are_counts, kept, unit_days, description, units, placed)


def shortfall(observations: Observations) -> str | None:
    """Why these observations cannot be fitted, if they cannot."""
    if len(observations.data.days) > 1 and observations.data.values.any():
        return None
    first, last = (observations.description[end] for end in ("first_date", "last_date"))
    return (
        f"{_KEY} has fewer than two observations, or only zeros, within the time simulated. "
        f"{f'It runs from {first} to {last}. ' if first else ''}Check start_date and days."
    )


def trial_of(scenario: Scenario) -> tuple[Result, Array | None]:
    """A run that shows the series, and the times if it does not. For agents, a small day does."""
    if scenario.model != "agents":
        return succeeded(scenario, CpuBackend(1)), None
    small = Scenario(scenario.name, keys_for_same_counts(scenario.settings), Files(Path()))
    small = small.with_values({"days": 1, "population.size": 1000})
    return succeeded(small, CpuBackend(1)), np.arange(scenario.settings.days)
