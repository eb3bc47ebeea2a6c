"""The series of data in a posterior calibration, each with how it is observed."""

import datetime as dt
import logging
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.errors import InputError, suggest
from seria_gpu.experiments.observations import (
    TOTAL,
    Observations,
    Wanted,
    observations_of,
    series_names,
    trial_of,
)
from seria_gpu.inference import weekdays
from seria_gpu.inference.noise import LEAST_MEAN, Drift
from seria_gpu.models.agents import expected
from seria_gpu.models.agents.inputs import read_inputs
from seria_gpu.results import Result
from seria_gpu.scenario import Scenario, timeline
from seria_gpu.scenario.common import Observed
from seria_gpu.scenario.distributions import Distribution, parse_prior
from seria_gpu.scenario.fields import Drawn, is_real
from seria_gpu.tables.bands import parse_band
from seria_gpu.tables.periods import DAYS_IN
from seria_gpu.tables.series import Series

log = logging.getLogger("seria_gpu")
MAX_STREAMS = 50
MAX_OBSERVATIONS = 20_000
OF_NOISE = ("overdispersion", "drift")
_SHARED = ("reporting", "delay", "delay_sd", "weekdays", "counts", *OF_NOISE)
_BY_AGE = ("new_infections", "diagnoses", "deaths", "admissions", "in_hospital", "in_critical_care")
_LIMITS = {"reporting": 1e12, "delay": 365, "overdispersion": 10, "drift": 2}
_AS_IF_COUNTED = 1e6  # the mean that data which are not counts are given, to hide Poisson's part


@dataclass(frozen=True)
class NoneOrSome:
    """A prior that is 0 with even odds, and otherwise log-uniform."""

    least: float
    high: float
    of_dates = False

    def quantile(self, share: float) -> Drawn:
        return Drawn(share > 0.5 and self.least * (self.high / self.least) ** (2 * share - 1))


Prior = Distribution | NoneOrSome
_FITTED: dict[str, Prior] = {
    "reporting": Distribution("uniform", 0, 1),
    "delay": Distribution("uniform", 0, 14),
    "overdispersion": NoneOrSome(0.02, 1.5),
    "drift": NoneOrSome(0.02, 0.7),
}
_UNSET = {"reporting": 1, "delay": 0, "overdispersion": "fit", "drift": "fit"}


@dataclass(frozen=True)
class Stream:
    name: str
    wanted: Wanted
    seen: Observations  # its data are those that are fitted
    later: Series  # held out
    region: str | None
    ages: str | None
    delay_sd: float
    weekdays: Array | None  # from Monday, or from day 0 if there are no dates
    quantities: dict[str, float | Prior]  # reporting, delay, overdispersion and drift
    least_drift: float  # the agents' own noise, if the drift is fitted
    scale: float  # 1 for counts
    first_weekday: int
    last_total: float | None  # if the data and the model's series are both running totals

    @property
    def table(self) -> str:
        return self.wanted.table

    @property
    def data(self) -> Series:
        return self.seen.data

    @property
    def counts(self) -> Array:
        return self.data.values * self.scale

    @property
    def drift(self) -> Drift:
        return Drift(self.data.days)

    @property
    def is_daily(self) -> bool:
        return is_daily(self.data)

    @property
    def units(self) -> str:
        """Of its data."""
        if not self.seen.are_counts:
            return self.seen.units
        plain = self.data.interval in DAYS_IN
        return self.seen.units + (f" a {self.data.interval}" if plain else " in each interval")

    def described(self) -> dict[str, Any]:
        """For `seria check`."""
        return self.seen.description | {
            "fitted": len(self.data.days),
            "held_out": len(self.later.days),
        }

    def means(self, modelled: Array, reporting: Array, at: Series | None = None) -> Array:
        """Of the counts, before any drift."""
        means, at = modelled * reporting[:, None] * self.scale, at or self.data
        if self.weekdays is not None and at.lengths is not None:
            ends = at.days.astype(int) + self.first_weekday
            spans = zip(ends.tolist(), at.lengths.astype(int).tolist(), strict=True)
            factors = self.weekdays.tolist()
            means *= [sum(factors[(end - k) % 7] for k in range(n)) / n for end, n in spans]
        return np.maximum(means, LEAST_MEAN)


def is_daily(data: Series) -> bool:
    if data.lengths is not None:
        return bool(len(data.days) and np.median(data.lengths) == 1)
    return len(data.days) > 1 and bool(np.median(np.diff(data.days)) == 1)


def _quantity(key: str, name: str, given: Any) -> float | Prior:
    given = _UNSET[name] if given is None else given
    if given == "fit":
        return _FITTED[name]
    if isinstance(given, str | bool):
        raise InputError(f'{key} must be a number, [low, high], a distribution or "fit".')
    found = float(given) if is_real(given) else parse_prior(key, given)
    low, high = (found, found) if isinstance(found, float) else (found.low, found.high)
    if low < 0 or high > _LIMITS[name] or (name == "reporting" and not high):
        least = "above 0" if name == "reporting" else f"from 0 to {_LIMITS[name]}"
        raise InputError(f"{key} must be {least}. Keep a distribution there with low and high.")
    return found


def _least_drift(scenario: Scenario, seen: Observations, reporting: float | Prior) -> float:
    """The weekly noise of the agents behind an average observation.

    Were the data held closer to a run than that, the draws would rest on a few lucky seeds, and be
    too narrow. Real people have their own share of that noise only if each is an agent.
    """
    share = reporting if isinstance(reporting, float) else reporting.quantile(0.5)
    lengths = seen.data.lengths if seen.are_counts and seen.data.lengths is not None else 7
    agents = np.mean(seen.data.values * 7 / lengths) / share / scenario.settings.people_per_agent
    agents /= expected.typical_chance(read_inputs(scenario), seen.name)
    return float(np.sqrt(max(2 * (1 - 1 / scenario.settings.people_per_agent), 1) / agents))


def _weekdays(key: str, given: Any, seen: Observations, first: int, dated: bool) -> Array | None:
    if given is False:
        return None
    data, has_pattern = seen.data, seen.are_counts and is_daily(seen.data)
    if given is not None and not has_pattern:
        raise InputError(f"{key} is only for daily counts. Remove it.")
    if isinstance(given, list) and len(given) == 7 and all(map(is_real, given)):
        if min(given) < 0 or not max(given) or not dated:
            raise InputError(f"{key} needs factors of 0 or more, and dates: set start_date.")
        return weekdays.normalised(np.array(given, float))
    if given not in (None, True, "fit"):
        raise InputError(f"{key} must be true, false or seven factors, from Monday to Sunday.")
    data = data.part(np.asarray(data.lengths == 1)) if has_pattern else data
    days = data.days.astype(int)
    found = weekdays.pattern(days, (days + first) % 7, data.values) if has_pattern else None
    if given and not found:
        raise InputError(f"{key} needs {weekdays.LEAST_DAYS} days of data in a row. Remove it.")
    if not (found and (given or found[1])):
        return None
    factors = ", ".join(f"{factor:.2f}" for factor in found[0])
    log.info("%s is %s from %s, as in the data.", key, factors, "Monday" if dated else "day 0")
    return found[0]


def _scale(table: str, data: Series, are_counts: bool | None) -> float:
    values = data.values
    if are_counts is None and (values % 1 != 0).mean() > 0.5:
        are_counts = not (values.mean() < 5 or (values.all() and values.max() <= 1000))
        guess = "counts" if are_counts else "shares or rates, which scatter in proportion"
        log.info("%s.data have fractions, and are taken for %s (%s.counts).", table, guess, table)
    return _AS_IF_COUNTED / float(values.mean()) if are_counts is False else 1.0


def _check_part(scenario: Scenario, table: str, own: Observed, series: str) -> None:
    if own.region is None and own.ages is None:
        return
    if scenario.model != "agents":
        raise InputError(f"{table}: region and ages are for agents. Name the stratum's series.")
    if own.region is not None and own.ages is not None:
        raise InputError(f"{table}: a series is by region or by age, not both. Remove one.")
    if own.region is not None and own.region not in (regions := scenario.settings.regions):
        raise InputError(
            f"{table}.region: the scenario has no region {own.region!r}. "
            f"{suggest(own.region, regions)} To pick rows of the file, use data.region."
        )
    if own.region is not None and series in ("backlog", "beds", "critical_beds"):
        raise InputError(f"{table}.region: {series} is not kept by region. Remove it.")
    if own.ages is not None and not parse_band(own.ages):
        raise InputError(f'{table}.ages must be a band, such as "0-17" or "65+".')
    if own.ages is not None and series not in _BY_AGE:
        raise InputError(f"{table}.ages: {series} is not kept by age. {suggest('', _BY_AGE)}")


def _limit(scenario: Scenario, key: str, data: Series, unset: float) -> float:
    """calibrate.since or calibrate.until, in days."""
    if (moment := getattr(scenario.settings.calibrate, key)) is None:
        return unset
    if not isinstance(moment, dt.date):
        unit = getattr(scenario.settings, "time_unit", "day")
        return float(moment * (timeline.days_per_unit(unit) or 1))
    if not (start := scenario.settings.start_date or data.first_date):
        raise InputError(f"calibrate.{key} is a date, but the data have none. Give a day's number.")
    return (moment - start).days


def _observations(
    scenario: Scenario, wanted: Wanted, trial: tuple[Result, Array | None]
) -> tuple[Observations, Series]:
    """What is fitted, as it was known by its last day, and what comes later."""
    whole = seen = observations_of(scenario, *trial, wanted)
    last, first_date = _limit(scenario, "until", whole.data, math.inf), whole.data.first_date
    if last < whole.whole.days[-1]:
        until = first_date + dt.timedelta(last) if first_date else last
        seen = observations_of(scenario, *trial, replace(wanted, until=until))
    since = _limit(scenario, "since", whole.data, -math.inf)
    fitted = seen.data.part((seen.data.first_days >= since) & (seen.data.days <= last + 1e-6))
    if scenario.model == "compartments" and seen.are_counts and fitted.lengths is not None:
        begins = scenario.settings.start_time * seen.unit_days
        early = fitted.days - fitted.lengths < begins - 1e-6
        if early.any():
            log.info("%s.data: its first count began before the run, so is left out.", wanted.table)
        fitted = fitted.part(~early)
    if not fitted.values.any():
        ends = [whole.description[end] for end in ("first_date", "last_date")]
        raise InputError(
            f"{wanted.table}.data has no rows, or nothing but zeros, in the time that is fitted. "
            f"{'It runs from {} to {}. '.format(*ends) if ends[0] else ''}Check start_date, "
            "days, calibrate.since and calibrate.until."
        )
    if fitted.values.min() < 0:
        moment = fitted.moment(fitted.days[fitted.values.argmin()])
        raise InputError(f"{wanted.table}.data is below 0 on {moment}. Correct it.")
    return replace(whole, data=fitted), whole.whole.part(whole.whole.days > fitted.days[-1])


def _stream(
    scenario: Scenario, name: str | None, own: Observed, trial: tuple[Result, Array | None]
) -> Stream:
    common = scenario.settings.calibrate
    table = "calibrate" if name is None else f"calibrate.observed.{name}"
    given = {k: getattr(common if getattr(own, k) is None else own, k) for k in _SHARED}
    keys = {k: f"{'calibrate' if getattr(own, k) is None else table}.{k}" for k in _SHARED}
    if own.data is None:
        raise InputError(f'{table} needs data = "FILE".')
    if name is not None and own.series is None and name not in series_names(trial[0]):
        hint = suggest(name, series_names(trial[0]))
        raise InputError(f'{table} needs series = "NAME": the model has no {name!r}. {hint}')
    wanted = Wanted(table, own.data, own.series or name, given["reporting"], as_independent=True)
    seen, later = _observations(scenario, wanted, trial)
    _check_part(scenario, table, own, seen.name)
    quantities = {k: _quantity(keys[k], k, given[k]) for k in _UNSET}
    drift, least = quantities["drift"], 0.0
    if isinstance(drift, NoneOrSome) and scenario.model == "agents":
        least = min(_least_drift(scenario, seen, quantities["reporting"]), drift.high / 2)
        log.info("%s.drift is at least %.2g, the noise of so few agents.", table, least)
        quantities["drift"] = Distribution("loguniform", least, drift.high)
    if given["delay_sd"] and quantities["delay"] == 0:
        raise InputError(f"{keys['delay_sd']} needs a delay. Set {table}.delay.")
    start, last_total = scenario.settings.start_date or seen.data.first_date, None
    if seen.kind == TOTAL and seen.description["running_total"]:
        totals = observations_of(scenario, *trial, replace(wanted, as_independent=False)).whole
        last_total = float(np.interp(seen.data.days[-1], totals.days, totals.values))
    first = start.weekday() if start else 0
    if own.weekdays is None and name is not None and not (seen.are_counts and is_daily(seen.data)):
        given["weekdays"] = False  # the common setting is for those that it suits
    return Stream(
        name=name or seen.name,
        wanted=wanted,
        seen=replace(seen, data=replace(seen.data, first_date=start)),
        later=replace(later, first_date=start),
        region=own.region,
        ages=own.ages and str(parse_band(own.ages)),
        delay_sd=given["delay_sd"] or 0.0,
        weekdays=_weekdays(keys["weekdays"], given["weekdays"], seen, first, bool(start)),
        quantities=quantities,
        least_drift=least,
        scale=_scale(table, seen.data, given["counts"]),
        first_weekday=first,
        last_total=last_total,
    )


def read_streams(scenario: Scenario) -> list[Stream]:
    common = scenario.settings.calibrate
    tables: dict[str | None, Observed] = {None: common} if common.data else {}
    tables |= common.observed
    if not 0 < len(tables) <= MAX_STREAMS:
        raise InputError(
            f"a posterior needs 1 to {MAX_STREAMS} series of data. Give --data FILE, or tables "
            "such as [calibrate.observed.deaths]."
        )
    for name in ("series", "region", "ages"):
        if getattr(common, name) is not None and not common.data:
            raise InputError(f"calibrate.{name} is for calibrate.data, which is unset. Remove it.")
    trial = trial_of(scenario)
    streams = [_stream(scenario, name, own, trial) for name, own in tables.items()]
    if len({each.name for each in streams}) < len(streams):
        raise InputError(f"calibrate.data is called {streams[0].name} too. Rename that table.")
    if len({each.data.first_date for each in streams}) > 1:
        raise InputError("the series begin on different dates. Set start_date, to line them up.")
    if sum(len(each.data.days) for each in streams) > MAX_OBSERVATIONS:
        raise InputError(f"there are over {MAX_OBSERVATIONS:,} observations. Set calibrate.until.")
    return streams
