"""Tolerances that follow from the sampling error. `pytest -s` shows what was measured."""

import numpy as np
from scipy import stats

RISK = 1e-4  # that a right model fails one check


def assert_mean(samples, expected, allowance=0):
    """Of independent samples. The allowance is for a known difference between two models."""
    mean, error = np.mean(samples), stats.sem(samples)
    print(f"\n{mean:.4f} ± {error:.4f} against {expected:.4f}, allowing {allowance:.4f}", end=" ")
    assert abs(mean - expected) <= stats.t.isf(RISK / 2, len(samples) - 1) * error + allowance


def assert_share(count, total, expected):
    print(f"\n{count / total:.4f} of {total} against {expected:.4f}", end=" ")
    assert stats.binomtest(int(count), int(total), expected).pvalue > RISK


def assert_variance(samples, expected):
    ratio, degrees = np.var(samples, ddof=1) / expected, len(samples) - 1
    print(f"\nvariance {ratio:.2f} of that expected", end=" ")
    low, high = stats.chi2.interval(1 - RISK, degrees)
    assert low < ratio * degrees < high
