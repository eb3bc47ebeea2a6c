"""Who meets whom: a contact matrix as P_soc."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.backends.layout import C
from seria_gpu.errors import warn
from seria_gpu.models.agents.inputs.population import YEARS
from seria_gpu.scenario import Scenario
from seria_gpu.scenario.countries import BAND_YEARS, Country, country_for
from seria_gpu.scenario.presets import PRESETS
from seria_gpu.tables.bands import OLDEST, Band, from_lower_bounds
from seria_gpu.tables.matrix import read_matrix
from seria_gpu.tables.options import TableSource

FAR_FROM_RECIPROCAL = 0.15


@dataclass(frozen=True)
class Mixing:
    p_soc: Array  # by single year, with a maximum of 1
    level: float | None  # contacts a day that the source reports, per unit of mean P_soc


def mean_p_soc(p_soc: Array, ages: Array, other_ages: Array) -> float:
    # Row by row: the order in which BLAS or NumPy adds a whole table depends on the machine.
    return float(((p_soc * other_ages).sum(axis=1) * ages).sum())


def _of_country(country: Country, name: str) -> Mixing:
    """Band by band, and per head of the country's own people, whatever ages are simulated."""
    contacts, people = country.matrix(name)
    values = contacts / people
    bands = from_lower_bounds([at * BAND_YEARS for at in range(len(people))])
    values = _by_year((values + values.T) / 2, bands)
    return Mixing(values / values.max(), float(values.max()))


def read_mixing(scenario: Scenario, key: str, source: TableSource, ages: Array) -> Mixing:
    """P_soc by single year. A user's matrix holds band by band, so that its zeros stay zeros."""
    if country := country_for(scenario, key, source, "mixing"):
        return _of_country(country, source.file)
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
    values = _smoothed(values.tobytes(), tuple(bands)) if preset else _by_year(values, bands)
    peak = values.max() or 1.0
    return Mixing((values + values.T) / (2 * peak), level and level * peak)


def _by_year(values: Array, bands: list[Band]) -> Array:
    band = np.searchsorted([each.first for each in bands[1:]], YEARS, side="right")
    return values[np.ix_(band, band)]


@cache
def _smoothed(preset: bytes, bands: tuple[Band, ...]) -> Array:
    """Linear between the midpoints of the bands, and flat outside them."""
    values: Array = np.frombuffer(preset).reshape(len(bands), len(bands))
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
