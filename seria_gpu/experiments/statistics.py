"""Intervals and correlations over many runs."""

import math

import numpy as np

from seria_gpu.backends import Array

_NORMAL_95 = 1.959963984540054


def mean_of(values: Array) -> float | None:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else None


def student_margin(count: int) -> float:
    """Half the width of a mean's 95% interval, in standard deviations of the values."""
    from scipy.special import stdtrit

    return float(stdtrit(count - 1, 0.975)) / math.sqrt(count)


def spread(values: Array) -> dict[str, float | None]:
    """`low` to `high` holds 95% of runs; `mean_low` to `mean_high` is the mean's 95% interval."""
    known = values[np.isfinite(values)]
    figures = dict.fromkeys(("mean", "sd", "mean_low", "mean_high", "median", "low", "high"))
    if len(known):
        median, low, high = np.quantile(known, [0.5, 0.025, 0.975]).tolist()
        figures.update(mean=float(known.mean()), median=median, low=low, high=high)
    if len(known) > 1:
        mean, sd = float(known.mean()), float(known.std(ddof=1))
        margin = student_margin(len(known)) * sd
        figures.update(sd=sd, mean_low=mean - margin, mean_high=mean + margin)
    return figures


def chance_of(happened: Array) -> dict[str, float | None]:
    """The share of runs with a 1, and Wilson's 95% interval, which holds at 0 and 1 too."""
    known = happened[np.isfinite(happened)]
    if not len(known):
        return dict.fromkeys(("mean", "low", "high"))
    share, pull = float(known.mean()), _NORMAL_95**2 / len(known)
    reach = math.sqrt(pull * share * (1 - share) + pull**2 / 4)
    low, high = ((share + pull / 2 + sign * reach) / (1 + pull) for sign in (-1, 1))
    return {"mean": share, "low": low if share else 0.0, "high": high if share < 1 else 1.0}


def correlation(x: Array, y: Array) -> Array:
    """Pearson's, along the last axis and over the runs that have both. NaN if one is constant."""
    known = np.isfinite(x) & np.isfinite(y)
    count, centred = np.maximum(known.sum(axis=-1, keepdims=True), 1), []
    for values in (np.where(known, x, 0), np.where(known, y, 0)):
        gaps = (values - values.sum(axis=-1, keepdims=True) / count) * known
        varies = np.abs(gaps).max(axis=-1, keepdims=True) > 1e-12 * np.abs(values).max(initial=0)
        centred.append(np.where(varies, gaps, np.nan))
    a, b = centred
    return (a * b).sum(axis=-1) / np.sqrt((a * a).sum(axis=-1) * (b * b).sum(axis=-1))
