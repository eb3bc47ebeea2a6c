"""A scenario's populations and contact patterns, read and checked."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.backends.layout import C
from seria_gpu.errors import warn
from seria_gpu.scenario import Scenario
from seria_gpu.scenario.agents import AgentSettings, Region, RegionSchedule
from seria_gpu.scenario.presets import FOLDER, PRESETS
from seria_gpu.tables.ages import read_population, read_rates
from seria_gpu.tables.bands import OLDEST, Band
from seria_gpu.tables.households import MAX_HOUSEHOLD, read_by_size
from seria_gpu.tables.matrix import read_matrix
from seria_gpu.tables.options import TableSource
from seria_gpu.tables.table import Table

YEARS = np.arange(C.AGES)
FAR_FROM_RECIPROCAL = 0.15


@dataclass(frozen=True)
class Place:
    """A region, or the whole population if the scenario has none."""

    name: str
    size: int
    ages: Array
    initial_cases: int
    schedule: RegionSchedule


@dataclass(frozen=True)
class Mixing:
    p_soc: Array  # by single year, with a maximum of 1
    level: float | None  # contacts a day that the source reports, per unit of mean P_soc


@cache
def _old_age_tail() -> Array:
    """How an open band such as 80+ is spread: as in Argentina's census."""
    source = PRESETS["argentina-2010"].source
    census = Table((FOLDER / source.file).read_bytes(), source.file, source)
    return read_population(census, np.ones(C.AGES))


def _read_ages(table: Table) -> Array:
    return read_population(table, _old_age_tail())


def places_of(scenario: Scenario) -> list[Place]:
    settings: AgentSettings = scenario.settings
    disease, places = settings.disease, []
    regions = settings.regions or {"all": Region(size=settings.population.size)}
    sizes = [region.size for region in regions.values()]
    if (disease.initial_cases or 0) > sum(sizes):
        raise scenario.error(f"disease.initial_cases may be {sum(sizes):,} at most, one an agent.")
    shared_cases = apportioned(disease.initial_cases or 0, np.array(sizes))
    for (name, region), cases in zip(regions.items(), shared_cases, strict=True):
        if region.initial_cases is not None:
            cases = region.initial_cases
        elif region.initial_share is not None:
            cases = round(region.initial_share * region.size)
        elif disease.initial_cases is None:
            cases = round(disease.initial_share * region.size)
        if cases > region.size:
            raise scenario.error(f"regions.{name}.initial_cases may be its size at most.")
        key = f"regions.{name}.ages" if region.ages else "population.ages"
        ages = scenario.files.read(key, region.ages or settings.population.ages, "ages", _read_ages)
        places.append(Place(name, region.size, ages, int(cases), region.schedule))
    return places


def apportioned(total: int, weights: Array) -> Array:
    """Whole numbers in proportion to the weights that add up to the total."""
    return np.diff(np.rint(np.cumsum(weights) / weights.sum() * total), prepend=0).astype(np.int64)


def overall_ages(places: list[Place]) -> Array:
    return np.average([place.ages for place in places], axis=0, weights=[p.size for p in places])


def read_mixing(scenario: Scenario, key: str, source: TableSource, ages: Array) -> Mixing:
    """P_soc by single year. A user's matrix holds band by band, so that its zeros stay zeros."""
    matrix = scenario.files.read(key, source, "mixing", read_matrix)
    values, bands = matrix.values, matrix.bands
    if not values.any():
        raise scenario.error(f"{key}: {source.file} has no contacts at all. Check its values.")
    preset = PRESETS.get(source.file)
    level = preset.constants.get("level") if preset else None
    looks_like_p_soc = values.max() == 1 and (values == values.T).all()
    if not (preset or source.unit == "p_soc" or (source.unit != "contacts" and looks_like_p_soc)):
        edges = [0, *(band.first for band in bands[1:]), C.AGES]
        people = np.diff(np.append(0, np.cumsum(ages))[np.minimum(edges, C.AGES)])
        _check_reciprocal(key, source, values * people[:, None])
        values = np.divide(values, people, out=np.zeros_like(values), where=people > 0)
        level = 1.0
    values = (values + values.T) / 2
    values = _smoothed(values, bands) if preset else _by_year(values, bands)
    peak = values.max() or 1.0
    return Mixing((values + values.T) / (2 * peak), level and level * peak)


def _by_year(values: Array, bands: list[Band]) -> Array:
    band = np.searchsorted([each.first for each in bands[1:]], YEARS, side="right")
    return values[np.ix_(band, band)]


def _smoothed(values: Array, bands: list[Band]) -> Array:
    """Linear between the midpoints of the bands, and flat outside them."""
    widths = [band.last - band.first for band in bands]
    if bands[-1].last >= OLDEST and len(bands) > 1:
        widths[-1] = widths[-2]
    midpoints = [band.first + width / 2 for band, width in zip(bands, widths, strict=True)]
    for _ in range(2):
        values = np.array([np.interp(YEARS, midpoints, row) for row in values]).T
    return values


def _check_reciprocal(key: str, source: TableSource, meetings: Array) -> None:
    gap = np.abs(meetings - meetings.T).sum() / ((meetings + meetings.T).sum() or 1)
    if gap > FAR_FROM_RECIPROCAL:
        warn(
            f"{key}: {source.file} is far from reciprocal for this population: {gap:.0%} of its "
            "contacts are reported by one side only. The two sides were averaged. Check that its "
            "rows are the people asked, and that it suits these ages."
        )


def rates_by_age(scenario: Scenario, kind: str) -> Array:
    given = getattr(scenario.settings.disease, kind)
    if isinstance(given, TableSource):
        return scenario.files.read(f"disease.{kind}", given, kind, read_rates)
    return np.full(C.AGES, float(given))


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
