"""The compartment engine's keys."""

import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, model_validator

from seria_gpu.scenario.common import Settings
from seria_gpu.scenario.fields import Date, Section, Steps, key, to_source

MAX_RECORDS = 200_000
# No expression ends like this.
_FILE_NAME = re.compile(r"\.(csv|tsv|txt|tab|dat|xls[xm]?|ods)$", re.I)


def _with_sources(value: Any) -> Any:
    name = value.get("file") if isinstance(value, dict) else value
    if isinstance(name, str) and _FILE_NAME.search(name):
        return to_source(value)
    if isinstance(value, dict):
        return {label: _with_sources(inner) for label, inner in value.items()}
    return value


ByStratum = Annotated[Any, BeforeValidator(_with_sources)]


class Solver(Section):
    """How the equations are integrated."""

    method: Literal["converged", "euler"] = key("converged", "Adaptive Runge-Kutta, or Euler.")
    step: float = key(1.0, "Euler: the step.", 1e-9, 1e6)
    tolerance: float = key(1e-9, "Converged: relative error allowed in a step.", 1e-13, 1e-2)


class BurnIn(Section):
    """A run before the start, to begin from an endemic state."""

    duration: float = key(0.0, "Its length.", 0, 1e6)
    parameters: dict[str, ByStratum] = key({}, "Parameters that differ during it.")


class CompartmentSettings(Settings):
    duration: float = key(365.0, "Time simulated. `days` is another name for it.", 1e-9, 1e6)
    time_unit: str = key("day", "The unit of every time and rate.")
    start_time: float = key(0.0, "The time of the initial values.", 0, 1e6)
    start_date: Date | None = key(
        None, "The date of time 0, if the unit is from an hour to a year."
    )
    output_step: float = key(1.0, "Time between recorded states.", 1e-9, 1e6)
    reactions: list[str] = key([], 'Such as `"S + I -> 2 I @ beta / N"`.')
    transfers: list[str] = key([], 'Shares moved once, at the start: `"S -> V @ coverage"`.')
    infected: list[str] = key([], "Compartments that carry infection. R0 needs them.")
    susceptible: list[str] = key(
        [], "The fully susceptible, for R0; else those who can be infected."
    )
    counters: list[str] = key([], "Compartments that do not hold people.")
    peak_of: str | None = key(None, "The sum whose peak is reported; else all infected.")
    strata: dict[str, list[str]] = key({}, 'Labels by stratum: `sex = ["F", "M"]`.')
    compartments: dict[str, ByStratum] = key({}, "Initial values, written as parameters are.")
    parameters: dict[str, ByStratum] = key({}, "Numbers, expressions, lists, tables or files.")
    schedule: dict[str, Steps] = key({}, "Steps by parameter: `u = [[28, 0.85], [34, 0.2]]`.")
    outputs: dict[str, str] = key({}, 'More series: `prevalence = "I / N"`.')
    solver: Solver = Solver.model_construct()
    burn_in: BurnIn = BurnIn.model_construct()

    @model_validator(mode="after")
    def _check_together(self) -> "CompartmentSettings":
        if self.duration / self.output_step > MAX_RECORDS:
            raise ValueError(f"output_step would give over {MAX_RECORDS:,} records. Raise it")
        longest = max(self.duration, self.burn_in.duration)
        if self.solver.method == "euler" and longest / self.solver.step > 1e7:
            raise ValueError("solver.step would take over 10,000,000 steps. Raise it")
        return self
