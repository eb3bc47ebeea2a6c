"""The agent model's keys for tests."""

from typing import Annotated, Any

from pydantic import BeforeValidator

from seria_gpu.scenario.fields import (
    MAX_PEOPLE,
    Day,
    Section,
    Weekday,
    Whole,
    is_real,
    key,
    named,
    share,
    to_source,
)
from seria_gpu.tables.sensitivity import MOST_SENSITIVE_DAYS

MAX_SCREENINGS = 20


def _to_sensitivity(value: Any) -> Any:
    if not (is_real(value) or isinstance(value, list)):
        return to_source(value)
    shares = value if isinstance(value, list) else [value]
    if not (
        0 < len(shares) <= MOST_SENSITIVE_DAYS and all(is_real(s) and 0 <= s <= 1 for s in shares)
    ):
        raise ValueError('must be a share, a list of them by day since infection, "pcr" or a file')
    return value


Sensitivity = Annotated[Any, BeforeValidator(_to_sensitivity)]


class Testing(Section):
    """Tests for people with symptoms and for traced contacts, and what follows any positive."""

    symptomatic: float = share(0.0, "Share of cases with symptoms who ask, after detection.delay.")
    other_illness: float = key(0.0, "Share of all people who ask each day, for other ills.", 0, 0.1)
    contacts: float = share(0.0, "Share of those in quarantine who are tested.")
    contact_day: Whole = key(5, "On this day of their quarantine.", 1, 365)
    release: bool = key(False, "A negative result ends their quarantine.")
    tests_per_day: float | None = key(None, "Screening included. Else no limit.", 0, MAX_PEOPLE)
    sensitivity: Sensitivity = key(
        named("pcr"), "By day since infection: a list, a preset or a file. Or a share."
    )
    specificity: float = share(0.999, "Share of the uninfected who test negative.")
    delay: Whole = key(1, "Days from a test to its result.", 0, 60)
    isolation: Whole = key(10, "Days of isolation, from the day after a positive result.", 0, 365)
    exempt_days: Whole = key(30, "Days after a positive test without another.", 0, 3650)


class Screening(Section):
    """Regular tests, with or without symptoms."""

    place: str | None = key(None, "Those present at this kind of place. Else everybody.")
    every: Whole = key(7, "Days from one test to the next.", 1, 365)
    staggered: bool = key(False, "Test a part of them each day, not all on one day.")
    weekdays: list[Weekday] | None = key(None, 'In place of `every`: `["monday", "thursday"]`.')
    uptake: float = share(1.0, "Share who take part. They are the same people each time.")
    sensitivity: Sensitivity = key(named("antigen"), "As testing.sensitivity.")
    specificity: float = share(0.989, "Share of the uninfected who test negative.")
    delay: Whole = key(0, "Days from a test to its result.", 0, 60)
    start: Day = key(0, "First day or date.")
    end: Day | None = key(None, "Last day or date.")
