"""The agent model's keys for vaccines."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, model_validator

from seria_gpu.scenario.fields import (
    MAX_DAYS,
    MAX_POPULATION,
    Day,
    RateOrSource,
    Section,
    Whole,
    key,
    share,
)
from seria_gpu.tables.bands import parse_band

MAX_LATER_DOSES = 15
PRIORITIES = ("oldest-first", "youngest-first", "random")


def _to_priority(value: Any) -> Any:
    bands = isinstance(value, list) and 0 < len(value) < 200
    if value not in PRIORITIES and not (bands and all(parse_band(str(b)) for b in value)):
        raise ValueError(f'must be {", ".join(PRIORITIES)}, or bands such as ["65+", "18-64"]')
    return value


_SEVERE = "Share of admissions and deaths averted in all, so at least `efficacy`."


class LaterDose(Section):
    """A second dose or a booster, for those who had the one before. Unset keys are that one's."""

    after: Whole = key(..., "Days from the dose before, at least.", 1, MAX_DAYS)
    start: Day = key(0, "First day or date on which it is given.")
    uptake: RateOrSource = key(1.0, "Share of those due who take it, or by age.")
    efficacy: float | None = share(None, "As vaccination.efficacy.")
    severe_efficacy: float | None = share(None, "As vaccination.severe_efficacy.")
    waning_days: float | None = key(None, "As vaccination.waning_days.", 1, 100_000)
    severe_waning_days: float | None = key(None, "As vaccination.severe_waning_days.", 1, 100_000)


class Vaccination(Section):
    """Who gets a first dose, and what it does."""

    coverage: float = share(0.0, "Share of all agents vaccinated on day 0.")
    doses_per_day: float = key(0.0, "Doses given each day, later ones first.", 0, MAX_POPULATION)
    start: Day = key(0, "First day or date of the daily doses.")
    priority: Annotated[Any, BeforeValidator(_to_priority)] = key(
        "oldest-first", 'Or "youngest-first", "random", or the only bands served: ["65+", "18-64"].'
    )
    efficacy: float = share(0.9, "Share of exposures blocked.")
    waning_days: float | None = key(None, "Mean length of protection; else lifelong.", 1, 100_000)
    uptake: RateOrSource = key(1.0, "Share who accept a dose, or by age.")
    delay: Whole = key(0, "Days from any dose to its protection.", 0, 365)
    severe_efficacy: float | None = share(None, _SEVERE)
    severe_waning_days: float | None = key(None, "As waning_days, its default.", 1, 100_000)
    action: Literal["leaky", "all-or-nothing"] = key(
        "leaky", "Efficacy is a share of everybody's exposures, or of the people."
    )
    later_doses: dict[str, LaterDose] = key({}, "By name, in their order.")

    @model_validator(mode="after")
    def _check_together(self) -> "Vaccination":
        if len(self.later_doses) > MAX_LATER_DOSES:
            raise ValueError(f"may have {MAX_LATER_DOSES} later_doses at most. Remove some")
        return self
