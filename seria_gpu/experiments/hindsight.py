"""Warnings that only finished runs can give: idle triggers, and figures from few agents."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.errors import listed
from seria_gpu.models.agents.few_agents import HANDFUL, agents, more_agents
from seria_gpu.models.agents.inputs.triggers import DAY, Rule, about, read_triggers
from seria_gpu.scenario import Scenario
from seria_gpu.scenario.fields import is_real
from seria_gpu.scenario.keys import flattened

FEWEST_COUNTED = 25  # a chance error of 20%
_MANY_FLIPS = 3  # fewer may be a series that wavers as it crosses a threshold
SPREAD_OF_AGENTS = (
    "The spread between runs is that of the agents, not of the people whom they stand for."
)


def _in_runs(marks: Array, values: Array) -> str:
    runs = int(np.isfinite(values).sum())
    return f" in {marks.sum():,} of {runs:,} runs" * (runs > 1)


def _of_trigger(rule: Rule, figures: Mapping[str, Array]) -> Iterator[str]:
    times, flips, in_force, overruled = (
        figures.get(f"triggers.{rule.name}.{name}", np.empty(0))
        for name in ("times_fired", "daily_flips", "days_in_force", "days_overruled")
    )
    if (runs := int(np.isfinite(times).sum())) and not np.nansum(times):
        where = f" in any of {runs:,} runs" * (runs > 1)
        yield (
            f"it never fired{where}: {rule.when.text} did not hold before the last day. "
            "Check it against the series."
        )
    reads_series = any(name.series != DAY for each in rule.conditions for name in each.names)
    if reads_series and (flipped := flips >= _MANY_FLIPS).any():
        yield (
            f"it went on and off from one day to the next{_in_runs(flipped, flips)}, because when "
            "and until held together or in turn. Leave a gap between them, raise average_days, "
            'or add "and days_in_force >= 14" to until.'
        )
    if (masked := (overruled > 0) & (overruled == in_force)).any():
        yield (
            f"it fired but never acted{_in_runs(masked, overruled)}: later triggers set the same "
            "keys, and the later one wins. Put it after them."
        )


def _faded_out(figures: Mapping[str, Array]) -> Iterator[str]:
    found = {k: v for k, v in figures.items() if k.split(".")[-1] == "faded_out" and (v == 1).any()}
    if not found:
        return
    values, where = found.get("faded_out"), ""
    if values is None:
        values = np.max([*found.values()], axis=0)
        where = " of " + listed(
            k.removeprefix("regions.").removesuffix(".faded_out") for k in found
        )
    yield (
        f"the infected agents{where} fell to {HANDFUL} or fewer{_in_runs(values == 1, values)}, "
        "while enough people were susceptible for another wave. Each stands for many people "
        "(population.represents), so chance decided whether and when it came, and the totals may "
        "be far too low. Use more agents, or set disease.imports_per_day."
    )


def of_any_run(scenario: Scenario, figures: Mapping[str, Array]) -> Iterator[str]:
    """What holds for all the points of a sweep together. `figures` has a value for each run."""
    for rule in read_triggers(scenario):
        yield from (about(rule.name, each) for each in _of_trigger(rule, figures))
    yield from _faded_out(figures)


def from_few_agents(scenario: Scenario, figures: Mapping[str, Array]) -> Iterator[str]:
    settings = scenario.settings
    each = settings.people_per_agent
    shares = {"deaths": settings.disease.fatality, "admissions": settings.hospital.admission}
    for name in ("infections", "admissions", "deaths") if each > 1 else ():
        values = figures.get(name, np.empty(0))
        values = values[np.isfinite(values)]
        if not len(values) or shares.get(name) == 0 or values.mean() >= FEWEST_COUNTED * each:
            continue
        people, many = float(values.mean()), len(values) > 1
        if people:
            error = 1 / math.sqrt(people / each)
            of_mean = f" in a run and {error / math.sqrt(len(values)):.0%} in the mean" * many
            found = (
                f"rest on {agents(people / each)}{' a run' * many}, of {each:,.0f} people each, so "
                f"the chance error is at least {error:.0%}{of_mean}. "
                f"{more_agents(settings, people, FEWEST_COUNTED)}"
            )
        else:  # a Poisson count with a mean of 3 is 0 one time in 20
            found = (
                f"are 0 among the agents, of {each:,.0f} people each, so by chance up to "
                f"{3 * each / len(values):,.0f} could be missed. Use more agents."
            )
        yield f"{name} {found}" + f" {SPREAD_OF_AGENTS}" * many


def of_runs(scenario: Scenario, figures: Mapping[str, Array]) -> list[str]:
    return [*of_any_run(scenario, figures), *from_few_agents(scenario, figures)]


def of_one_run(scenario: Scenario, summary: dict[str, Any]) -> list[str]:
    figures = {k: np.array([v], float) for k, v in flattened(summary).items() if is_real(v)}
    return of_runs(scenario, figures)
