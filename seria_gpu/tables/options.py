"""How a scenario points at a table and settles what the file leaves open."""

import datetime as dt
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator


def _as_text(value: Any, kinds: tuple[type, ...]) -> Any:
    """A label that TOML took for a number or a date, because it was typed without quotes."""
    return str(value) if isinstance(value, kinds) and not isinstance(value, bool) else value


class TableSource(BaseModel):
    """A preset or a file. A bare name is short for `{ file = "name" }`."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    file: str = Field(description="A preset's name, or a CSV, TSV or xlsx file.")
    column: str | None = Field(
        default=None, description="The column of values, if there are several."
    )
    region: str | None = Field(
        default=None, description="Keep the rows, or the column, of this country or other label."
    )
    where: dict[str, str | int | list[str | int]] | None = Field(
        default=None,
        description='Keep rows by column, such as `{ year = 2020, setting = ["work"] }`.',
    )
    sheet: str | None = Field(default=None, description="The worksheet, if several hold data.")
    encoding: str | None = Field(
        default=None, description="For text that is not UTF or Windows-1252."
    )
    separator: str | None = Field(
        default=None, min_length=1, max_length=1, description="The character between cells."
    )
    decimal: Literal[".", ","] | None = Field(default=None, description="The decimal mark.")
    dates: Literal["dmy", "mdy"] | None = Field(
        default=None, description="Whether 03/04/2020 has the day or the month first."
    )
    cumulative: bool | None = Field(
        default=None, description="Whether a series is a running total."
    )
    unit: Literal["share", "percent", "percent_change", "contacts", "p_soc"] | None = Field(
        default=None,
        description="`share` or `percent` for rates and schedules; `percent_change` for a "
        "schedule in which -40 means 0.6; `contacts` or `p_soc` for matrices.",
    )
    bands: list[int] | None = Field(
        default=None, description="The lower age of each band, if they are numbered or unlabelled."
    )
    time: str | None = Field(default=None, description="The column of dates, if there are several.")
    interval: Literal["day", "week", "month", "since-last"] | None = Field(
        default=None, description="What each count of a series covers."
    )
    dated: Literal["start", "end"] | None = Field(
        default=None, description="Whether a count's date is the first or last day that it covers."
    )
    weeks: Literal["iso", "mmwr"] | None = Field(
        default=None, description="Whether numbered weeks begin on Monday (ISO) or Sunday (MMWR)."
    )
    line_list: bool | None = Field(default=None, description="Whether each row is one case.")

    @field_validator("column", "region", "sheet", "time", mode="before")
    @classmethod
    def _label(cls, value: Any) -> Any:
        return _as_text(value, (int, float, dt.date))

    @field_validator("where", mode="before")
    @classmethod
    def _labels(cls, where: Any) -> Any:
        def label(value: Any) -> Any:
            if isinstance(value, list):
                return [label(each) for each in value]
            whole = isinstance(value, float) and value.is_integer()
            return value if whole else _as_text(value, (float, dt.date))

        return {k: label(v) for k, v in where.items()} if isinstance(where, dict) else where

    def given(self) -> list[str]:
        """The names of the options that are set."""
        return [name for name, value in self if value not in (None, {}) and name != "file"]
