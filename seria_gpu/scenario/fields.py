"""Kinds of value that scenario keys take."""

import datetime as dt
import math
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from seria_gpu.tables.options import TableSource

MAX_DAYS = 20_000
Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", strict=True, frozen=True, allow_inf_nan=False, defer_build=True
    )

    def __deepcopy__(self, memo: object = None) -> Self:
        """It never changes, and pydantic would copy each default table for each scenario."""
        return self


class Drawn(float):
    """A value from a distribution or an optimiser, which a whole-number key may round."""


def key(default: Any, about: str, low: float | None = None, high: float | None = None) -> Any:
    return Field(default, description=about, ge=low, le=high)


def share(default: float | None, about: str) -> Any:
    return key(default, about, 0, 1)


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


def _to_day(value: Any) -> int | dt.date:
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


def _to_rate_or_source(value: Any) -> Any:
    if not is_real(value):
        return to_source(value)
    if not 0 <= value <= 1:
        raise ValueError("must be from 0 to 1, or a table by age")
    return value


def _to_steps(value: Any) -> Any:
    """[[moment, value], ...], { moment = value, ... } or a table of them."""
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
Day = Annotated[Any, BeforeValidator(_to_day)]
NumbersOrSource = Annotated[Any, BeforeValidator(_to_numbers_or_source)]
RateOrSource = Annotated[Any, BeforeValidator(_to_rate_or_source)]
Steps = Annotated[Any, BeforeValidator(_to_steps)]
