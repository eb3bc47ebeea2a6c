"""Warnings that only finished runs can give: idle triggers, and figures from few agents."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.models.agents.few_agents import agents, more_agents
from seria_gpu.models.agents.inputs.triggers import about, read_triggers
from seria_gpu.scenario import Scenario
from seria_gpu.scenario.fields import is_real
from seria_gpu.scenario.keys import flattened

FEWEST_COUNTED = 25  # a chance error of 20%
SPREAD_OF_AGENTS = (
    "The spread between runs is that of the agents, not of the people whom they stand for."
)


def never_fired(scenario: Scenario, figures: Mapping[str, Array]) -> Iterator[str]:
    """`figures` has a value for each run."""
    for rule in read_triggers(scenario):
        times = figures.get(f"triggers.{rule.name}.times_fired", np.empty(0))
        if (runs := int(np.isfinite(times).sum())) and not np.nansum(times):
            where = f" in any of {runs:,} runs" * (runs > 1)
            yield about(
                rule.name,
                f"it never fired{where}: {rule.when.text} did not hold before the last day. "
                "Check it against the series.",
            )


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
    return [*never_fired(scenario, figures), *from_few_agents(scenario, figures)]


def of_one_run(scenario: Scenario, summary: dict[str, Any]) -> list[str]:
    figures = {k: np.array([v], float) for k, v in flattened(summary).items() if is_real(v)}
    return of_runs(scenario, figures)
