"""The agent model's keys for lasting groups, such as classes and teams."""

import re
from typing import Annotated, Any

from pydantic import BeforeValidator

from seria_gpu.scenario.fields import RateOrSource, Section, Whole, is_real, key, to_day, to_source
from seria_gpu.tables.bands import OLDEST
from seria_gpu.tables.group_sizes import MAX_GROUP
from seria_gpu.tables.options import TableSource

MAX_PLACES = 12
MOST_TRANSMISSION = 10
MOST_DIAGNOSES = 1000


def size_range(label: str) -> tuple[int, int] | None:
    match = re.fullmatch(r"(\d{1,6})(?: ?- ?(\d{1,6}))?", label)
    low, high = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
    return (low, high) if 1 <= low <= high <= MAX_GROUP else None


def _to_sizes(value: Any) -> Any:
    if isinstance(value, str | TableSource) or (isinstance(value, dict) and "file" in value):
        return to_source(value)
    if isinstance(value, dict):
        shares = list(value.values()) if all(map(size_range, value)) else []
    else:
        shares = (
            value if isinstance(value, list) else [is_real(value) and 1 <= value <= MAX_GROUP and 1]
        )
    if not (all(is_real(each) and each >= 0 for each in shares) and any(shares)):
        raise ValueError(
            f"must be a number from 1 to {MAX_GROUP:,}, a file, or shares of groups by size: "
            '{ "1-4" = 0.6, "5-20" = 0.4 }'
        )
    return value


def _to_ages(value: Any) -> Any:
    is_pair = isinstance(value, list) and len(value) == 2 and all(map(is_real, value))
    if not (is_pair and 0 <= value[0] <= value[1] and value[0] <= OLDEST):
        raise ValueError("must be the youngest and the oldest age, such as [6, 17]")
    return [round(age) for age in value]


def _to_spans(value: Any) -> Any:
    if not isinstance(value, list) or not all(isinstance(v, list) and len(v) == 2 for v in value):
        raise ValueError("must list first and last days or dates: [[2020-07-01, 2020-08-31]]")
    return [[to_day(first), to_day(last)] for first, last in value]


Sizes = Annotated[Any, BeforeValidator(_to_sizes)]
Ages = Annotated[Any, BeforeValidator(_to_ages)]


class Place(Section):
    """A kind of lasting group. `school` and `work` have presets for the keys that are not set."""

    ages: Ages = key([0, OLDEST], "The youngest and the oldest of its members.")
    share: RateOrSource = key(1.0, "Share of those ages who are members, or by age.")
    size: Sizes = key(
        ..., 'Members of a group. Or shares of groups: `{ "1-4" = 0.6, ... }`, a file.'
    )
    same_age: bool = key(False, "A group's members are of one age, as in a class.")
    staff: Whole = key(0, "More people in each group, such as its teacher.", 0, 1000)
    staff_ages: Ages = key([22, 64], "Their youngest and oldest age.")
    unit_size: Sizes | None = key(None, "Members of a larger unit, such as a school. As `size`.")
    unit_starts: list[Whole] = key([], "Ages at which members move to another unit: `[12]`.")
    exclusive: bool = key(False, "Nobody is in two kinds of place that both have this.")
    per_day: float = key(..., "A member's contacts there on a day when all attend.", 0, 100)
    in_unit: float = key(0.0, "Share of those with anybody in the unit, not only the group.", 0, 1)
    transmission: float = key(1.0, "Relative to a social contact.", 0, MOST_TRANSMISSION)
    recall: float | None = key(
        None, "Share of people met whom an interview finds; else manual_success.", 0, 1
    )
    weekdays_only: bool = key(False, "Shut on contacts.weekend_days. Undated, day 0 is a Monday.")
    holidays: Annotated[Any, BeforeValidator(_to_spans)] = key([], "`[[first, last], ...]`: shut.")
    attendance: float = key(1.0, "Share who attend. The same people stay at home each day.", 0, 1)
    send_home_after: Whole = key(
        0, "Diagnoses in a group that send it home. 0 is never.", 0, MOST_DIAGNOSES
    )
    send_home_within: Whole = key(7, "Days over which they are counted.", 1, 90)
    send_home_days: Whole = key(7, "Days at home, from the next.", 1, 365)
