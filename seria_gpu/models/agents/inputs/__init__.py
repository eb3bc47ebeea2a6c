"""A scenario, read and checked once. The run, `check` and the warnings all work from this."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.errors import recorded_warnings
from seria_gpu.models.agents.inputs import population, schedules
from seria_gpu.models.agents.inputs.course import Course, read_course
from seria_gpu.models.agents.inputs.mixing import Mixing
from seria_gpu.models.agents.inputs.population import RegionInputs
from seria_gpu.models.agents.inputs.schedules import Scheduled, Span
from seria_gpu.scenario import Scenario
from seria_gpu.scenario.agents import AgentSettings


@dataclass(frozen=True)
class Inputs:
    scenario: Scenario
    settings: AgentSettings
    regions: tuple[RegionInputs, ...]
    ages: Array  # shares by single year, over all regions
    household_sizes: Array  # shares of households with 1, 2, ... members
    household_ages: Array  # [size, child or adult or elderly]
    course: Course
    mixings: tuple[Mixing, ...]
    schedules: Mapping[str, Scheduled]  # by their names in [schedule]
    calendar_rate: Array  # by day: weekends and seasons
    spans: Mapping[str, Span]  # by section
    warnings: list[str]  # that reading its tables raised

    @cached_property
    def sizes(self) -> list[int]:
        return [region.size for region in self.regions]

    @cached_property
    def expected_age_counts(self) -> Array:
        """By region and year, before any agent is drawn."""
        return np.array([region.ages * region.size for region in self.regions])

    @property
    def population_seed(self) -> int:
        own = self.settings.population.seed
        return self.settings.seed if own is None else own

    @property
    def some_cohabit(self) -> bool:
        return bool(self.household_sizes[1:].any())


@lru_cache(4)
def read_inputs(scenario: Scenario) -> Inputs:
    """The arrays are shared, so they must not be changed."""
    with recorded_warnings() as warnings:
        regions = population.read_regions(scenario)
        ages, sizes = population.overall_ages(regions), population.household_sizes(scenario)
        mixings, mixing = schedules.read_mixings(scenario, ages)
        return Inputs(
            scenario=scenario,
            settings=scenario.settings,
            regions=regions,
            ages=ages,
            household_sizes=sizes,
            household_ages=population.household_ages(scenario, len(sizes)),
            course=read_course(scenario),
            mixings=mixings,
            schedules=schedules.read_numbers(scenario) | {"mixing": mixing},
            calendar_rate=schedules.calendar_rate(scenario, scenario.settings.contacts),
            spans=schedules.read_spans(scenario),
            warnings=warnings,
        )
