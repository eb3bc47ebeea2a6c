"""School isolation (Burns and Gutfraind 2021): the host's side of kernels/equations/school.h."""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seria_gpu.backends import Array, Backend, structs
from seria_gpu.backends.layout import C
from seria_gpu.backends.watchdog import within_watchdog
from seria_gpu.errors import SeriaError
from seria_gpu.models.common import digest_of, idle_seed, is_under_way, make_result, time_axis
from seria_gpu.results import Group, Result, Variable
from seria_gpu.scenario import Scenario, timeline
from seria_gpu.scenario.idle import Idle, changed_keys, explain_idle
from seria_gpu.scenario.presets import PRESETS
from seria_gpu.scenario.school import SchoolSettings
from seria_gpu.tables.matrix import read_square
from seria_gpu.tables.options import TableSource
from seria_gpu.tables.series import read_profile
from seria_gpu.tables.table import Table

FULL_WEEK = 5
MAX_STAGES = 365


@dataclass
class Prepared:
    arrays: dict[str, Array]  # by their names in the kernel
    lead: int  # days simulated before start_date
    people: float
    is_open: Array
    closed: Array
    cut_from_week: Array
    first_absence: Array  # the share of cases, by day of infection


def _read_course(table: Table) -> tuple[Array, Array, Array]:
    """Shedding, fever and onset of illness by day of infection."""

    def column(name: str) -> Array:
        table.source = table.source.model_copy(update={"column": name})
        return read_profile(table).values

    shedding, fever = column("shedding"), column("fever")
    # With no column for onset, illness begins as fever rises.
    rise = np.diff(np.maximum.accumulate(fever), prepend=0)
    onset = column("onset") if table.named("onset") else rise / (rise.sum() or 1)
    if not len(shedding) == len(fever) == len(onset) <= MAX_STAGES or fever.max() > 1:
        raise table.error(
            f"give shedding, and fever from 0 to 1, for every day, up to {MAX_STAGES} days."
        )
    return shedding, fever, onset


def _or_preset(scenario: Scenario, section: str, name: str) -> float:
    value = getattr(getattr(scenario.settings, section), name)
    preset = PRESETS.get(scenario.settings.disease.profile.file)
    if value is None and not preset:
        raise scenario.error(f"{section}.{name} has no default for your own profile. Set it.")
    return preset.constants[name] if preset and value is None else value


def attendance(settings: SchoolSettings, fever: Array, symptomatic: float) -> Array:
    """The share of cases at school on each day of infection (eq. A.3)."""
    isolation, days = settings.isolation, max(settings.isolation.days, 1)
    staying_home = isolation.attention
    if isolation.days:
        staying_home += (1 - isolation.attention) * isolation.compliance
    recent_fever = sliding_window_view(np.pad(fever, (days, 0)), days).max(axis=1)[:-1]
    return 1 - symptomatic * staying_home * recent_fever


def _first_absence(present: Array, symptomatic: float) -> Array:
    """Only the symptomatic ever stay home, and they decide afresh each day."""
    away = (1 - present) / (symptomatic or 1)
    return symptomatic * away * np.cumprod(np.append(1, 1 - away[:-1]))


def _cohorts(scenario: Scenario) -> tuple[Array, Array]:
    school, contacts = scenario.settings.school, scenario.settings.contacts
    sizes = np.array(school.cohort_size, float)
    if sizes.ndim and len(sizes) != school.cohorts:
        raise scenario.error(f"school.cohort_size lists {len(sizes)}. Set school.cohorts to match.")
    matrix, count = contacts.matrix, school.cohorts
    if matrix is None:
        matrix = np.where(np.eye(count), 1, contacts.between_cohorts)
    elif isinstance(matrix, TableSource):
        matrix = scenario.files.read("contacts.matrix", matrix, "cohort matrix", read_square)
    if matrix is None or [len(row) for row in matrix] != [count] * count:
        raise scenario.error(f"contacts.matrix needs {count} rows of {count}, one for each cohort.")
    return np.broadcast_to(sizes, count), np.array(matrix, float)


def prepare(scenario: Scenario) -> Prepared:
    settings: SchoolSettings = scenario.settings
    school, contacts, disease = settings.school, settings.contacts, settings.disease
    shedding, fever, onset = scenario.files.read(
        "disease.profile", disease.profile, "profile", _read_course
    )
    symptomatic = _or_preset(scenario, "disease", "symptomatic")
    sizes, matrix = _cohorts(scenario)
    coverage = settings.vaccination.coverage
    immune = coverage and coverage * _or_preset(scenario, "vaccination", "efficacy")

    lead = max(-settings.start_shift, 0)
    dates = timeline.dates(settings.start_date, np.arange(-lead, settings.days))
    day_of_week = (timeline.weekdays(dates) - timeline.WEEKDAYS.index(school.week_start)) % 7
    in_week, closed = day_of_week < school.workweek, np.zeros(len(dates), bool)
    for first, last in school.closures:
        closed |= (dates >= np.datetime64(first)) & (dates <= np.datetime64(last))
    rate = np.where(closed, contacts.closed, np.where(in_week, 1, contacts.weekend))
    rate = rate * timeline.season(dates, contacts.seasonality, contacts.season_peak)
    arrays = {
        "first_day": np.array(lead + settings.start_shift, np.uint32),
        "first_cases": disease.initial_cases * (np.arange(len(sizes)) == 0),
        "susceptible": sizes * (1.0 - immune),
        "contact": matrix,
        "transmission": _or_preset(scenario, "disease", "transmission") * rate,
        "shedding": shedding,
        "attendance": attendance(settings, fever, symptomatic),
        "onset": onset * symptomatic,
    }
    cut = ~in_week & ~closed & (day_of_week < FULL_WEEK)
    absence = _first_absence(arrays["attendance"], symptomatic)
    return Prepared(arrays, lead, float(sizes.sum()), in_week & ~closed, closed, cut, absence)


def _idle_keys(scenario: Scenario, prepared: Prepared) -> Iterator[Idle]:
    settings: SchoolSettings = scenario.settings
    school, contacts, isolation = settings.school, settings.contacts, settings.isolation
    yield from idle_seed(scenario)
    if not isolation.days:
        yield Idle(["isolation.compliance"], "there is no policy to follow. Set isolation.days")
    elif isolation.attention == 1:
        yield Idle(["isolation.compliance"], "isolation.attention is already 1")
    if isolation.days == 1 and (not isolation.compliance or isolation.attention == 1):
        yield Idle(["isolation.days"], "compliance is 0, or attention is already 1")
    if not _or_preset(scenario, "disease", "symptomatic"):
        yield Idle(["isolation"], "disease.symptomatic is 0")
    if not settings.vaccination.coverage or settings.vaccination.efficacy == 0:
        yield Idle(["vaccination"], "it needs both coverage and efficacy above 0")
    if contacts.matrix is not None or school.cohorts == 1:
        yield Idle(["contacts.between_cohorts"], "there is one cohort, or contacts.matrix is given")
    if not contacts.seasonality:
        yield Idle(["contacts.season_peak"], "contacts.seasonality is 0")
    if not prepared.closed.any():
        yield Idle(["contacts.closed", "school.closures"], "no closure falls within the run")
    if school.workweek == 7:
        yield Idle(["contacts.weekend", "school.week_start"], "school.workweek is 7")


def validate(scenario: Scenario) -> list[str]:
    prepared, settings = prepare(scenario), scenario.settings
    concerns = explain_idle(changed_keys(scenario), _idle_keys(scenario, prepared))
    if settings.disease.initial_cases > prepared.arrays["susceptible"][0]:
        concerns.append("disease.initial_cases is cut to the first cohort's susceptibles.")
    if settings.start_shift >= settings.days:
        concerns.append("start_shift puts the first cases after the last day, so there are none.")
    for first, last in settings.school.closures if prepared.closed.any() else ():
        begins, ends = ((day - settings.start_date).days for day in (first, last))
        if ends < -prepared.lead or begins >= settings.days:
            concerns.append(f"school.closures: {first} to {last} lies outside the run.")
    return concerns


def describe(scenario: Scenario) -> dict[str, Any]:
    prepared = prepare(scenario)
    arrays = prepared.arrays
    mixing = np.abs(np.linalg.eigvals(arrays["susceptible"][:, None] * arrays["contact"])).max()
    shed = (arrays["shedding"] * arrays["attendance"]).sum()
    return {
        "population": prepared.people,
        "cohorts": len(arrays["susceptible"]),
        "open_days": int(prepared.is_open.sum()),
        "days_of_infection": len(arrays["shedding"]),
        "expected_r": float(
            mixing * shed * arrays["transmission"][arrays["first_day"] :][:14].mean()
        )
        if arrays["first_day"] < len(arrays["transmission"])
        else None,
    }


def _run(batch: list[Prepared], backend: Backend) -> Array:
    """[set, column, day]."""
    first, sets = batch[0].arrays, len(batch)
    days, cohorts, stages = (len(first[k]) for k in ("transmission", "susceptible", "shedding"))
    backend = within_watchdog(backend, sets, days * cohorts * (cohorts + 4 * stages))
    buffers = {name: backend.adopt(np.array([p.arrays[name] for p in batch])) for name in first}
    buffers["infected"] = backend.zeros(sets * cohorts * stages, "f8")
    buffers["pressure"] = backend.empty(sets * cohorts, "f8")
    buffers["series"] = backend.empty(sets * days * C.SCHOOL_COLUMNS, "f8")
    addresses = {name: buffer.address for name, buffer in buffers.items()}
    backend.launch("run_schools", structs.School(days, cohorts, stages, **addresses), sets)
    return backend.read(buffers["series"]).reshape(sets, days, -1).swapaxes(1, 2)


def _cut_off(infected: Array, new_infections: Array) -> list[str]:
    # Like weekdays are compared, and three of them, since a weekend may have no infections.
    week_before = new_infections[-10:-7].sum() if len(new_infections) >= 10 else 0
    growing = 0 < 1.001 * week_before < new_infections[-3:].sum()
    if not (growing or is_under_way(infected[-1], new_infections.sum())):
        return []
    peak = ["peak_infected", "peak_day"] * bool(growing or infected[-1] == infected.max())
    return ["attack_rate", "infections", "illnesses", "absences", *peak]


def _result(
    scenario: Scenario, prepared: Prepared, raw: Array, backend: str, took: float
) -> Result:
    is_open, settings = prepared.is_open, scenario.settings
    # The kernel's PUPILS_NEWLY_ABSENT lets cases with no symptoms stay home too, so it is not
    # used. It remains because the digest covers every column.
    absent = np.convolve(raw[C.PUPILS_NEWLY_INFECTED], prepared.first_absence)[: len(is_open)]
    # A register is taken only on open days, so it shows earlier absences when school reopens.
    recorded = np.zeros(len(is_open))
    recorded[is_open] = np.diff(np.cumsum(absent)[is_open], prepend=0)
    lost_to_illness = raw[C.PUPILS_ISOLATED] * is_open
    stocks = {
        "S": raw[C.PUPILS_SUSCEPTIBLE],
        "I": raw[C.PUPILS_PRESENT],
        "H": raw[C.PUPILS_ISOLATED],
        "R": raw[C.PUPILS_RECOVERED],
    }
    flows = {
        "new_infections": raw[C.PUPILS_NEWLY_INFECTED],
        "new_illness": raw[C.PUPILS_NEWLY_ILL],
        "new_absences": absent,
        "recorded_absences": recorded,
        "school_days_lost": lost_to_illness + prepared.people * prepared.cut_from_week,
    }
    infected = stocks["I"] + stocks["H"]
    summary: dict[str, Any] = {
        "attack_rate": float(flows["new_infections"].sum() / prepared.people),
        "infections": float(flows["new_infections"].sum()),
        "illnesses": float(flows["new_illness"].sum()),
        "absences": float(flows["new_absences"].sum()),
        "school_days_lost": float(flows["school_days_lost"].sum()),
        "days_lost_to_illness": float(lost_to_illness.sum()),
        "open_days": int(is_open.sum()),
        "peak_infected": float(infected.max()),
        "peak_day": int(infected.argmax()) - prepared.lead,
        "peak_date": str(timeline.dates(settings.start_date, infected.argmax() - prepared.lead)),
        "population": prepared.people,
        "cut_off": _cut_off(infected, flows["new_infections"]),
        "digest": digest_of(raw),
    }
    if not infected.any():
        summary.update(peak_day=None, peak_date=None)
    series = time_axis("day", np.arange(settings.days), "days", settings.start_date)
    for columns, units in ((stocks, "people"), (flows, "people a day")):
        series |= {k: Variable(("day",), v[prepared.lead :], units) for k, v in columns.items()}
    return make_result(scenario, summary, {"series": Group(series)}, backend, 0, took)


def simulate(scenarios: Sequence[Scenario], backend: Backend) -> Iterator[Result | SeriaError]:
    outcomes: dict[int, Result | SeriaError] = {}
    by_shape: defaultdict[tuple[int, ...], dict[int, Prepared]] = defaultdict(dict)
    for at, scenario in enumerate(scenarios):
        try:
            prepared = prepare(scenario)
            by_shape[tuple(array.size for array in prepared.arrays.values())][at] = prepared
        except SeriaError as error:
            outcomes[at] = error
    for batch in by_shape.values():
        began = time.perf_counter()
        series = _run(list(batch.values()), backend)
        took = (time.perf_counter() - began) / len(batch)
        for (at, prepared), raw in zip(batch.items(), series, strict=True):
            outcomes[at] = _result(scenarios[at], prepared, raw, backend.name, took)
    return (outcomes[at] for at in range(len(scenarios)))
