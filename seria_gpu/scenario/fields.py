"""Kinds of value that scenario keys take."""

import datetime as dt
import math
from functools import partial
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from seria_gpu.tables.bands import OLDEST, parse_band
from seria_gpu.tables.options import TableSource

MAX_DAYS = 20_000
MAX_POPULATION = 2_000_000_000
MAX_PEOPLE = 20_000_000_000
MOST_SUSCEPTIBLE = 100
Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", strict=True, frozen=True, allow_inf_nan=False, defer_build=True
    )

    inline: ClassVar[bool] = False  # documented as one key, not as a table of keys

    def __deepcopy__(self, memo: object = None) -> Self:
        """It never changes, and pydantic would copy each default table for each scenario."""
        return self


class Drawn(float):
    """A value from a distribution or an optimiser, which a whole-number key may round."""


def key(default: Any, about: str, low: float | None = None, high: float | None = None) -> Any:
    return Field(default, description=about, ge=low, le=high)


def share(default: float | None, about: str) -> Any:
    return key(default, about, 0, 1)


def named(name: str) -> TableSource:
    return TableSource(file=name)


def is_real(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300


def _whole(value: Any) -> Any:
    if isinstance(value, float) and math.isfinite(value):
        return round(value) if isinstance(value, Drawn) or value.is_integer() else value
    return value


def to_date(value: Any) -> dt.date:
    if isinstance(value, dt.date):
        return dt.date(value.year, value.month, value.day)
    try:
        return dt.date.fromisoformat(value)
    except (TypeError, ValueError):
        raise ValueError("must be a date such as 2020-03-25") from None


def _to_start(value: Any) -> dt.date:
    if not 1000 <= (date := to_date(value)).year < 9000:
        raise ValueError("must be a date from the year 1000 to 8999")
    return date


def to_moment(value: Any) -> int | float | dt.date:
    """A day number or a date, also when it is written as text."""
    if isinstance(value, str) and value.isascii() and value.isdigit() and len(value) < 8:
        value = int(value)
    if is_real(value) and value >= 0:
        return value
    try:
        return to_date(value)
    except ValueError:
        raise ValueError("must be a day number from 0, or a date such as 2020-03-25") from None


def to_day(value: Any) -> int | dt.date:
    moment = _whole(to_moment(value))
    if isinstance(moment, float):
        raise ValueError("must be a whole day")
    return moment


def to_source(value: Any) -> Any:
    if isinstance(value, str):
        return TableSource(file=value)
    if isinstance(value, dict):
        return TableSource.model_validate(value)
    if not isinstance(value, TableSource):
        raise ValueError('must be the name of a preset or a file, such as "table.csv"')
    return value


def _to_numbers_or_source(value: Any) -> Any:
    if not isinstance(value, list):
        return to_source(value)
    if not value or not all(is_real(number) and number >= 0 for number in value):
        raise ValueError("must be a list of numbers of 0 or more, or a file")
    return value


def _to_bands(labels: Any) -> Any:
    """Ages that no band has are allowed here."""
    bands = [parse_band(str(label)) for label in labels] if isinstance(labels, list) else []
    if not bands or not all(bands):
        raise ValueError('must list ages, such as "0-17", "18-64" and "65+"')
    years = [
        year for band in bands if band for year in range(band.first, min(band.last, OLDEST) + 1)
    ]
    if len(years) > len(set(years)):
        raise ValueError(f"has the age {max(years, key=years.count)} in two bands. Keep it in one")
    if any(band and band.first > OLDEST for band in bands):
        raise ValueError(f"has a band past {OLDEST}, the oldest age. Remove it")
    return [str(label) for label in labels]


def _to_by_age(most: float, value: Any) -> Any:
    """A number, { band = number, ... } or a table."""
    if isinstance(value, dict) and value and not value.keys() & TableSource.model_fields.keys():
        bands = filter(None, map(parse_band, _to_bands(list(value))))
        years = {year for band in bands for year in range(band.first, band.last + 1)}
        if missing := set(range(OLDEST + 1)) - years:
            first = min(missing)
            after = min((year for year in years if first < year <= OLDEST), default=None)
            gap = f"{first}+" if after is None else f"{first}-{after - 1}"
            raise ValueError(f'has no value for the age {first}. Add the band "{gap}"')
        numbers = list(value.values())
    elif is_real(value):
        numbers = [value]
    elif isinstance(value, str | dict | TableSource):
        return to_source(value)
    else:
        numbers = [None]
    if not all(is_real(number) and 0 <= number <= most for number in numbers):
        raise ValueError(
            f'must be from 0 to {most}, or by age: a file, or {{ "0-64" = 0.1, "65+" = 0.3 }}'
        )
    return value


def _to_steps(value: Any) -> Any:
    """[[moment, value], ...], { moment = value, ... }, a table of them, or one number."""
    if is_real(value):
        return [[0, value]]
    if isinstance(value, str) or (isinstance(value, dict) and "file" in value):
        return to_source(value)
    pairs = list(value.items()) if isinstance(value, dict) else value
    if not isinstance(pairs, list) or not all(
        isinstance(pair, list | tuple) and len(pair) == 2 for pair in pairs
    ):
        raise ValueError("must be a list of [day or date, value], such as [[60, 0.5]], or a file")
    return [[to_moment(moment), level] for moment, level in pairs]


Whole = Annotated[int, BeforeValidator(_whole)]
Date = Annotated[dt.date, BeforeValidator(_to_start)]
Source = Annotated[TableSource, BeforeValidator(to_source)]
# Typed loosely because each validator has already said exactly what it accepts.
Day = Annotated[Any, BeforeValidator(to_day)]
NumbersOrSource = Annotated[Any, BeforeValidator(_to_numbers_or_source)]
RateOrSource = Annotated[Any, BeforeValidator(partial(_to_by_age, 1))]
RelativeOrSource = Annotated[Any, BeforeValidator(partial(_to_by_age, MOST_SUSCEPTIBLE))]
Bands = Annotated[Any, BeforeValidator(_to_bands)]
Steps = Annotated[Any, BeforeValidator(_to_steps)]
