"""Counts of people that come to so few agents that rounding or chance rules them."""

import math
from collections.abc import Iterator

from seria_gpu.models.agents.features.base import Review
from seria_gpu.models.agents.inputs import Inputs
from seria_gpu.models.agents.inputs.population import in_agents
from seria_gpu.models.agents.inputs.series import count_names
from seria_gpu.models.agents.inputs.tests import reports_tests
from seria_gpu.models.agents.inputs.triggers import about, populations, read_triggers
from seria_gpu.scenario.agents import AgentSettings
from seria_gpu.scenario.fields import MAX_POPULATION

FEWEST_GIVEN = 10  # below it, rounding can be off by over 5%, and chance by over 30%
HANDFUL = 5  # infected agents, all of whose chains may well end by chance


def more_agents(settings: AgentSettings, people: float, wanted: int) -> str:
    """Advice on the size at which so many people would be the wanted number of agents."""
    everybody = settings.population.represents or settings.size
    size = wanted * everybody / people
    step = 10 ** max(int(math.log10(size)) - 1, 0)
    size = min(math.ceil(size / step) * step, everybody, MAX_POPULATION)
    key = "Regions whose sizes add up to" if settings.regions else "population.size ="
    return f"{key} {size:_} would make it {agents(round(people * size / everybody))}."


def agents(count: float) -> str:
    return f"{count:.3g} agent{'s' * (f'{count:.3g}' != '1')}"


def _whole_counts(settings: AgentSettings) -> dict[str, int | None]:
    counts = {"disease.initial_cases": settings.disease.initial_cases}
    counts |= {f"regions.{k}.initial_cases": v.initial_cases for k, v in settings.regions.items()}
    counts |= {f"variants.{k}.initial_cases": v.initial_cases for k, v in settings.variants.items()}
    if settings.hospital.admission is not None:
        counts["hospital.beds"] = settings.hospital.beds
        counts["hospital.critical_beds"] = settings.hospital.critical_beds
    return counts


def _given(settings: AgentSettings) -> Iterator[tuple[str, str]]:
    """Each key that is too few agents, and the warning."""
    each = settings.people_per_agent
    for key, people in _whole_counts(settings).items():
        if people and (count := in_agents(settings, people)) < FEWEST_GIVEN:
            became = f"{agents(count)}, or {count * each:,.0f} people"
            advice = more_agents(settings, people, FEWEST_GIVEN)
            yield key, f"{key} = {people:,} becomes {became}: too few to rely on. {advice}"
    daily = {
        "tracing.manual_capacity": settings.tracing.manual and settings.tracing.manual_capacity,
        "testing.tests_per_day": reports_tests(settings) and settings.testing.tests_per_day,
    }
    for key, limit in daily.items():
        if limit and limit / each < FEWEST_GIVEN:
            became = f"{agents(limit / each)} a day, of {each:,.0f} people each"
            advice = more_agents(settings, limit, FEWEST_GIVEN)
            yield key, f"{key} = {limit:,.12g} becomes {became}: too few to rely on. {advice}"


def _thresholds(inputs: Inputs) -> Iterator[str]:
    settings, each = inputs.settings, inputs.settings.people_per_agent
    constants = populations(settings)
    for rule in read_triggers(inputs.scenario):
        for name, people in (x for c in rule.conditions for x in c.thresholds(constants)):
            if name.series in count_names(settings) and 1e-6 < people < FEWEST_GIVEN * each:
                yield about(
                    rule.name,
                    f"the threshold of {people:,.10g} for {name} is {agents(people / each)}, so "
                    f"chance decides when it is met. {more_agents(settings, people, FEWEST_GIVEN)}",
                )


def concerns(review: Review, triggered: list[Inputs]) -> Iterator[str]:
    if review.inputs.settings.people_per_agent == 1:
        return
    for inputs in (review.inputs, *triggered):
        for key, concern in _given(inputs.settings):
            if not review.before or key in review.changed:
                yield concern
    if not review.before or "triggers" in review.changed:
        yield from _thresholds(review.inputs)
