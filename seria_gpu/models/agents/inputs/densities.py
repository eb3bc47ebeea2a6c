"""The disease's distributions and profiles, on the grids that the kernels use."""

import math
from operator import attrgetter

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.backends.layout import C
from seria_gpu.scenario import Scenario
from seria_gpu.scenario.agent_disease import Infectiousness, Latency, Strength
from seria_gpu.tables.series import Series, read_profile

STRENGTH_UNIT = 2**15
LONGEST_PERIOD_DAYS = 2000


def _profile_table(scenario: Scenario, name: str, titles: tuple[str, ...]) -> Series:
    key, source = f"{name}.table", attrgetter(name)(scenario.settings).table
    if source is None:
        raise scenario.error(f'{name}.shape = "table" needs a file in {key}.')
    series = scenario.files.read(key, source, "table by day", read_profile, titles)
    if not series.values.any() or series.days[-1] > LONGEST_PERIOD_DAYS:
        raise scenario.error(
            f"{key} needs a value above 0, and {LONGEST_PERIOD_DAYS} days at most."
        )
    return series


def _gamma_masses(edges: Array, shape: float, scale: float) -> Array:
    """In proportion. The power is integrated exactly, since it may have no limit at 0."""
    low, high = edges[:-1], edges[1:]
    log_mass = shape * np.log(high) + np.log1p(-((low / high) ** shape)) - (low + high) / 2 / scale
    return np.exp(log_mass - log_mass.max())


def _gamma_hours(scenario: Scenario, key: str, period: Latency, shift: float) -> Array:
    if period.mean is None or period.sd is None:
        raise scenario.error(
            f"{key} is a gamma, so it needs both {key}.mean and {key}.sd: {{ mean = 5, sd = 2 }}."
        )
    shape, scale = (period.mean / period.sd) ** 2, period.sd**2 / period.mean
    longest = period.mean + 6 * period.sd + 10 * scale
    if longest > LONGEST_PERIOD_DAYS:
        raise scenario.error(f"{key}.sd is so large that some periods last years. Lower it.")
    hours = np.arange(int(longest * C.HOURS) + 2)
    cells = np.maximum((hours[:, None] + np.arange(4) / 4).ravel() - 0.5 - shift, 0)
    starts = np.flatnonzero(np.diff(cells))
    masses = _gamma_masses(cells[starts[0] :] / C.HOURS, shape, scale)
    return np.bincount(starts // 4, masses)


def period_weights(scenario: Scenario, key: str) -> Array:
    """The chance that the period lasts 0, 1, 2, ... hours.

    Contacts fall in the middle of an hour and periods begin and end on the hour, so a latency
    is rounded up and an infectious period to the nearest hour: neither is biased.
    """
    period: Latency = attrgetter(key)(scenario.settings)
    name = key.rpartition(".")[2]
    weights: Array
    shift = 0.5 if name == "latency" else 0.0
    if period.shape in ("fixed", "table"):
        days, weights = np.array([period.days]), np.ones(1)
        if period.shape == "table":
            table = _profile_table(scenario, key, (name, "probability", "share", "weight"))
            days, weights = table.days, table.values
        exact = days * C.HOURS + shift
        below, part = exact.astype(int), exact % 1
        weights = np.bincount(np.r_[below, below + 1], np.r_[weights * (1 - part), weights * part])
    elif period.shape == "gamma":
        weights = _gamma_hours(scenario, key, period, shift)
    elif not 0 < period.days <= 100:
        raise scenario.error(f'{key}.shape = "{period.shape}" needs days, above 0 and up to 100.')
    elif period.shape == "exponential":
        edges = np.maximum(np.arange(int(20 * period.days * C.HOURS) + 2) - 0.5 - shift, 0)
        weights = -np.diff(np.exp(-edges / (period.days * C.HOURS)))
    else:
        if period.shortest >= period.longest:
            raise scenario.error(f"{key}.shortest must be below its longest.")
        edges = np.linspace(period.shortest, period.longest, int(period.longest * 480) + 2)
        days = (edges[1:] + edges[:-1]) / 2
        log_density = -(np.log(days / period.days) ** 2) / (2 * period.width**2)
        hours = np.rint(days * C.HOURS + shift).astype(int)
        weights = np.bincount(hours, np.exp(log_density - log_density.max()))
    return np.trim_zeros(weights, "b") / weights.sum()


def mean_days(name: str, weights: Array) -> float:
    """Of a period with these `period_weights`."""
    return float(weights @ (np.arange(len(weights)) - 0.5 * (name == "latency")) / C.HOURS)


def shares_beyond_limits(period: Latency) -> tuple[float, float]:
    """Of a lognormal period: below its shortest, and above its longest."""
    log_median = math.log(period.days) + period.width**2
    scores = (
        (math.log(max(limit, 1e-300)) - log_median) / (period.width * math.sqrt(2))
        for limit in (period.shortest, period.longest)
    )
    return math.erfc(-next(scores)) / 2, math.erfc(next(scores)) / 2


def infectiousness(scenario: Scenario, hours: int) -> Array:
    """f3 in the middle of each hour of the infectious period."""
    profile: Infectiousness = scenario.settings.disease.infectiousness
    days = (np.arange(hours) + 0.5) / C.HOURS
    if profile.shape == "flat":
        return np.ones(hours)
    if profile.shape == "table":
        table = _profile_table(scenario, "disease.infectiousness", ("infectiousness", "shedding"))
        values = np.pad(table.values, (max(int(table.days[0]) - 1, 0), 0))
        return np.append(values, 0)[np.minimum(days.astype(int), len(values))] / values.max()
    # Eq. 5 over its maximum: completing the square absorbs the factor 1 / d.
    log_peak = profile.log_centre - profile.spread / 2
    return np.exp(-((np.log(days) - log_peak) ** 2) / profile.spread)


def strength_weights(strength: Strength) -> tuple[Array, Array]:
    """Values of m, out of STRENGTH_UNIT, and their chances."""
    if strength.shape == "fixed":
        return np.array([round(strength.value * STRENGTH_UNIT)]), np.ones(1)
    # Cells grow with distance from the floor, where nearly all the density is.
    edges = (1 - strength.floor) * np.linspace(0, 1, 513) ** 3
    excess = (edges[1:] + edges[:-1]) / 2
    weights = np.exp(-(np.log(strength.rate * excess) ** 2)) * np.diff(edges)
    return np.rint((strength.floor + excess) * STRENGTH_UNIT), weights / weights.sum()


def dispersed(shape: float) -> tuple[Array, Array]:
    """A gamma distribution over the whole of 16 bits: its values, and their chances."""
    spread = 8 / math.sqrt(shape)
    low, high = max(1 - spread, 0), 1 + spread + 14 / shape
    edges = low + (high - low) * np.linspace(0, 1, 513) ** (1 if low else 3)
    weights = _gamma_masses(edges, shape, 1 / shape)
    return np.rint((edges[1:] + edges[:-1]) / 2 / high * 0xFFFF), weights / weights.sum()
