"""The school model's keys. Symbols and defaults are those of Burns and Gutfraind (2021)."""

import datetime as dt
from typing import Annotated, Any

from pydantic import BeforeValidator

from seria_gpu.scenario.common import Settings
from seria_gpu.scenario.fields import (
    MAX_DAYS,
    Date,
    Section,
    Source,
    Weekday,
    Whole,
    is_real,
    key,
    share,
    to_date,
    to_source,
)
from seria_gpu.tables.options import TableSource


def _to_sizes(value: Any) -> Any:
    sizes = value if isinstance(value, list) else [value]
    if not sizes or not all(is_real(size) and 1 <= size <= 1e9 for size in sizes):
        raise ValueError("must be a number from 1 to 1,000,000,000, or a list of them")
    return value


def _to_matrix(value: Any) -> Any:
    if not isinstance(value, list):
        return to_source(value)
    for row in value:
        if not isinstance(row, list) or not all(is_real(x) and 0 <= x <= 1e6 for x in row):
            raise ValueError("must be a list of rows of numbers of 0 or more, or a file")
    return value


def _to_spans(value: Any) -> Any:
    if not isinstance(value, list) or not all(isinstance(s, list) and len(s) == 2 for s in value):
        raise ValueError("must be a list of [first date, last date]")
    spans = [[to_date(first), to_date(last)] for first, last in value]
    if any(first > last for first, last in spans):
        raise ValueError("must give the first date of each closure before its last")
    return spans


class School(Section):
    """The school and its calendar."""

    cohorts: Whole = key(6, "Number of cohorts.", 1, 200)
    cohort_size: Annotated[Any, BeforeValidator(_to_sizes)] = key(70, "People in each, or a list.")
    workweek: Whole = key(5, "Open days a week.", 0, 7)
    week_start: Weekday = key("monday", "The first of them.")
    closures: Annotated[Any, BeforeValidator(_to_spans)] = key(
        [], "Closed spans: `[[2020-04-06, 2020-04-10]]`, both dates included."
    )


class Contacts(Section):
    """Relative contact rates."""

    between_cohorts: float = key(0.605565, "Relative to within a cohort (c).", 0, 100)
    matrix: Annotated[Any, BeforeValidator(_to_matrix)] | None = key(
        None, "The whole matrix c instead, as rows or a file. Row i is the cohort exposed."
    )
    weekend: float = key(0.28014, "On days outside the workweek (b_h).", 0, 10)
    closed: float = key(0.141479, "During closures (b_c).", 0, 10)
    seasonality: float = share(0.478733, "Amplitude of a yearly cosine (b_s).")
    season_peak: Whole = key(0, "Day of the year of its peak; 1 January is 1.", 0, 365)


class Disease(Section):
    """The infection."""

    profile: Source = key(
        TableSource(file="influenza"),
        "`influenza`, `covid-19`, or a file with day, shedding, fever and, optionally, onset.",
    )
    transmission: float | None = key(None, "Core rate (b_0); else the preset's.", 0, 10)
    symptomatic: float | None = share(None, "Share with symptoms (l); else the preset's.")
    initial_cases: float = key(1.0, "Cases on the first day, in the first cohort.", 0, 1e9)


class Isolation(Section):
    """Staying home with symptoms."""

    days: Whole = key(0, "Days at home required after fever (k); 0 is no policy.", 0, 365)
    compliance: float = share(0.158385, "Share who follow the policy (p).")
    attention: float = share(0.698836, "Share who stay home with fever anyway (y).")


class Vaccination(Section):
    """Immunity at the start."""

    coverage: float = share(0.0, "Share vaccinated (v).")
    efficacy: float | None = share(None, "Share of them immune (v_e); else the preset's.")


class SchoolSettings(Settings):
    days: Whole = key(245, "Days simulated from start_date.", 1, MAX_DAYS)
    start_date: Date = key(dt.date(2020, 1, 1), "The date of day 0 and of the first cases.")
    start_shift: Whole = key(0, "Days by which the first cases come later, or earlier.", -365, 365)
    school: School = School.model_construct()
    contacts: Contacts = Contacts.model_construct()
    disease: Disease = Disease.model_construct()
    isolation: Isolation = Isolation.model_construct()
    vaccination: Vaccination = Vaccination.model_construct()
