"""The weekly pattern of reporting, from daily counts and their own seven-day means."""

import numpy as np

from seria_gpu.backends import Array

LEAST_DAYS = 20  # two of each weekday with a whole week around it
_SIGNIFICANT = 0.001
_LEAST_FACTOR = 0.001


def normalised(factors: Array) -> Array:
    return np.maximum(factors / factors.mean(), _LEAST_FACTOR)


def pattern(days: Array, weekdays: Array, counts: Array) -> tuple[Array, bool] | None:
    """Seven factors with a mean of 1, and whether a quasi-Poisson F test finds them real.

    None if the data are too few.
    """
    from scipy.special import fdtrc

    if len(days) < LEAST_DAYS:
        return None
    means = np.convolve(counts, np.ones(7) / 7, "valid")
    usable = (days[6:] - days[:-6] == 6) & (means > 0)
    means, counts, weekdays = means[usable], counts[3:-3][usable], weekdays[3:-3][usable]
    if np.bincount(weekdays, minlength=7).min() < 2:
        return None
    factors = np.bincount(weekdays, counts) / np.bincount(weekdays, means)
    # Large counts scatter in proportion to their size, and must not outweigh all the others.
    ratios, weights = counts / means, np.minimum(means, 100)
    typical = np.bincount(weekdays, weights * ratios) / np.bincount(weekdays, weights)
    without = (weights * (ratios - np.average(ratios, weights=weights)) ** 2).sum()
    within, free = (weights * (ratios - typical[weekdays]) ** 2).sum(), len(ratios) - 7
    is_large = np.ptp(factors) > 0.05
    chance = fdtrc(6, free, (without - within) / 6 / max(within / free, 1e-300))
    return normalised(factors), bool(is_large and chance < _SIGNIFICANT)
