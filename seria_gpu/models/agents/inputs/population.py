"""Who is simulated: regions, ages and households."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.backends.layout import C
from seria_gpu.scenario import Scenario
from seria_gpu.scenario.agents import AgentSettings, Region
from seria_gpu.scenario.countries import BAND_YEARS, country_for
from seria_gpu.scenario.presets import FOLDER, PRESETS
from seria_gpu.tables.ages import read_population
from seria_gpu.tables.households import MAX_HOUSEHOLD, read_by_size
from seria_gpu.tables.options import TableSource
from seria_gpu.tables.table import Table

YEARS = np.arange(C.AGES)


@dataclass(frozen=True)
class RegionInputs:
    """A region, or the whole population if the scenario has none."""

    name: str
    size: int
    ages: Array  # shares by single year
    initial_cases: int


@cache
def _old_age_tail() -> Array:
    """How an open band such as 80+ is spread: as in Argentina's census."""
    source = PRESETS["argentina-2010"].source
    census = Table((FOLDER / source.file).read_bytes(), source.file, source)
    return read_population(census, np.ones(C.AGES))


def _read_ages(table: Table) -> Array:
    return read_population(table, _old_age_tail())


def _ages(scenario: Scenario, key: str, source: TableSource) -> Array:
    if not (country := country_for(scenario, key, source, "ages")):
        return scenario.files.read(key, source, "ages", _read_ages)
    *closed, oldest = country.people
    younger = np.repeat(closed, BAND_YEARS) / BAND_YEARS
    tail = _old_age_tail()[len(younger) :]
    return np.append(younger, oldest * tail / tail.sum()) / sum(country.people)


def read_regions(scenario: Scenario) -> tuple[RegionInputs, ...]:
    settings: AgentSettings = scenario.settings
    disease, found = settings.disease, []
    regions = settings.regions or {"all": Region(size=settings.population.size)}
    sizes = [region.size for region in regions.values()]
    if (disease.initial_cases or 0) > (people := settings.population.represents or sum(sizes)):
        raise scenario.error(f"disease.initial_cases may be {people:,} at most, one a person.")
    shared_cases = apportioned(in_agents(settings, disease.initial_cases or 0), np.array(sizes))
    for (name, region), cases in zip(regions.items(), shared_cases, strict=True):
        if region.initial_cases is not None:
            cases = in_agents(settings, region.initial_cases)
        elif region.initial_share is not None:
            cases = round(region.initial_share * region.size)
        elif disease.initial_cases is None:
            cases = round(disease.initial_share * region.size)
        if cases > region.size:
            raise scenario.error(f"regions.{name}.initial_cases may be its size at most.")
        key = f"regions.{name}.ages" if region.ages else "population.ages"
        ages = _ages(scenario, key, region.ages or settings.population.ages)
        found.append(RegionInputs(name, region.size, ages, int(cases)))
    return tuple(found)


def in_agents(settings: AgentSettings, people: int) -> int:
    """The nearest whole number, but some people are never no agent."""
    return max(round(people / settings.people_per_agent), int(people > 0))


def apportioned(total: int, weights: Array) -> Array:
    """Whole numbers in proportion to the weights that add up to the total."""
    return np.diff(np.rint(np.cumsum(weights) / weights.sum() * total), prepend=0).astype(np.int64)


def overall_ages(regions: tuple[RegionInputs, ...]) -> Array:
    return np.average([each.ages for each in regions], axis=0, weights=[r.size for r in regions])


def household_sizes(scenario: Scenario) -> Array:
    """Shares of households with 1, 2, ... members."""
    key, shares = "population.household_sizes", scenario.settings.population.household_sizes
    if isinstance(shares, TableSource):
        titles = ("share of households", "share", "percent", "households", "count", "total")
        shares = scenario.files.read(key, shares, "household sizes", read_by_size, titles)
    if len(shares) > MAX_HOUSEHOLD or not sum(shares) > 0:
        raise scenario.error(f"{key} needs a share above 0, for sizes up to {MAX_HOUSEHOLD}.")
    return np.array(shares, float) / sum(shares)


def _read_age_classes(table: Table) -> Array:
    classes = ("children", "adults", "elderly")
    return np.array([read_by_size(table, (name, f"share {name}")) for name in classes]).T


def household_ages(scenario: Scenario, largest: int) -> Array:
    """Shares of children, adults and elderly by size. Larger sizes are like the last given."""
    key, source = "population.household_ages", scenario.settings.population.household_ages
    shares = scenario.files.read(key, source, "household ages", _read_age_classes)
    if not shares.sum(axis=1).all():
        raise scenario.error(f"{key}: {source.file} needs shares for every size from 1.")
    shares = shares[np.minimum(np.arange(largest), len(shares) - 1)]
    return shares / shares.sum(axis=1, keepdims=True)
