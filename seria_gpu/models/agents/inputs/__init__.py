"""A scenario, read and checked once. The run, `check` and the warnings all work from this."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.errors import recorded_warnings
from seria_gpu.models.agents.inputs import population, schedules, transmissibility
from seria_gpu.models.agents.inputs.by_age import by_age
from seria_gpu.models.agents.inputs.care import Care, read_care
from seria_gpu.models.agents.inputs.course import Course, read_course
from seria_gpu.models.agents.inputs.doses import Dose, read_doses
from seria_gpu.models.agents.inputs.household_plan import cohabitants_by_age
from seria_gpu.models.agents.inputs.mixing import Mixing, mean_p_soc
from seria_gpu.models.agents.inputs.place_contacts import Layout, layouts
from seria_gpu.models.agents.inputs.places import PlaceKind, read_places
from seria_gpu.models.agents.inputs.population import RegionInputs
from seria_gpu.models.agents.inputs.schedules import Scheduled, Span
from seria_gpu.models.agents.inputs.tests import (
    Programme,
    Test,
    diagnoses_by_test,
    read_programmes,
    read_test,
)
from seria_gpu.models.agents.inputs.variants import Variants, read_variants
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
    immune: Array  # at the start, by single year
    variants: Variants
    care: Care | None
    doses: tuple[Dose, ...]
    places: tuple[PlaceKind, ...]
    test: Test | None  # for symptoms and contacts, if any are tested
    programmes: tuple[Programme, ...]  # of screening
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

    @cached_property
    def social_contacts(self) -> Array:
        """[age, other's age]: a person's contacts a day, with no policy."""
        p_soc, ages = self.mixings[0].p_soc, self.ages
        return self.settings.contacts.per_day * p_soc * ages / (mean_p_soc(p_soc, ages, ages) or 1)

    def cohabitants(self, ages: Array) -> Array:
        """[age, other's age], among people with these shares by age."""
        plan = self.settings.population, self.household_sizes, self.household_ages
        return cohabitants_by_age(*plan, ages)

    @cached_property
    def layouts(self) -> tuple[Layout, ...]:
        """Of the kinds of place, in a region of the size that the average person lives in."""
        region_size = sum(size**2 for size in self.sizes) / sum(self.sizes)
        return tuple(layouts(self.places, self.ages, region_size))

    @cached_property
    def exposures(self) -> Array:
        """Of a random case among susceptibles, with self-isolation and no policy."""
        sizes = np.arange(1, len(self.household_sizes) + 1)
        at_home = np.average(sizes - 1, weights=self.household_sizes * sizes) * self.ages[None]
        if (
            np.ptp(self.course.susceptibility)
            or self.settings.disease.asymptomatic_infectiousness < 1
        ):
            at_home = self.cohabitants(self.ages)
        return transmissibility.exposures(
            self.settings, self.course, self.ages, self.social_contacts, at_home, self.layouts
        )

    @cached_property
    def transmission_scale(self) -> float:
        """Of a run that starts with these inputs."""
        if self.settings.disease.r0 is None:
            return self.settings.disease.transmission_scale
        return transmissibility.scale_for(self.scenario, self.course, self.exposures)

    @property
    def population_seed(self) -> int:
        own = self.settings.population.seed
        return self.settings.seed if own is None else own

    @property
    def tests_anybody(self) -> bool:
        return bool(self.test or self.programmes)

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
        settings = scenario.settings
        course, variants = read_course(scenario), read_variants(scenario)
        return Inputs(
            scenario=scenario,
            settings=scenario.settings,
            regions=regions,
            ages=ages,
            household_sizes=sizes,
            household_ages=population.household_ages(scenario, len(sizes)),
            course=course,
            immune=by_age(scenario, "disease.immune", scenario.settings.disease.immune),
            variants=variants,
            care=read_care(scenario, course, variants),
            doses=read_doses(scenario),
            places=read_places(scenario),
            test=read_test(scenario, "testing", settings.testing, course)
            if diagnoses_by_test(settings)
            else None,
            programmes=read_programmes(scenario, course),
            mixings=mixings,
            schedules=schedules.read_numbers(scenario) | {"mixing": mixing},
            calendar_rate=schedules.calendar_rate(scenario, scenario.settings.contacts),
            spans=schedules.read_spans(scenario),
            warnings=warnings,
        )
