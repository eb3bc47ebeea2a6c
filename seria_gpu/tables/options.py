"""How a scenario points at a table and settles what the file leaves open."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field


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
    unit: Literal["share", "percent", "contacts", "p_soc"] | None = Field(
        default=None,
        description="`share` or `percent` for rates; `contacts` or `p_soc` for matrices.",
    )
    bands: list[int] | None = Field(
        default=None, description="The lower age of each band of a matrix that has no labels."
    )
