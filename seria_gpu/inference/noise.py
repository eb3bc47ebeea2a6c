"""How data scatter about the model: negative binomial counts, whose mean drifts.

The drift is an Ornstein-Uhlenbeck process in the logarithm of the mean. It stands for whatever
the model lacks, and is integrated out by Laplace's method (Durbin and Koopman 1997).
Arrays are [draw, observation].
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seria_gpu.backends import Array

LEAST_MEAN = 0.05  # so that a stray case before the model's first does not rule a run out
_WEEKS_REMEMBERED = 8
_NEWTON_STEPS = 4
_POISSON_SHAPE = 1e10


def _shapes(overdispersion: Array) -> Array:
    return 1 / np.maximum(overdispersion[:, None] ** 2, 1 / _POISSON_SHAPE)


def log_chances(counts: Array, means: Array, overdispersion: Array) -> Array:
    from scipy.special import gammaln

    shape = _shapes(overdispersion)
    ways = gammaln(counts + shape) - gammaln(shape) - gammaln(counts + 1)
    return ways + counts * np.log(means / shape) - (counts + shape) * np.log1p(means / shape)


def variances(means: Array, overdispersion: Array) -> Array:
    return means + means**2 / _shapes(overdispersion)


def draw_counts(rng: np.random.Generator, means: Array, overdispersion: Array) -> Array:
    shape = _shapes(overdispersion)
    return rng.poisson(np.minimum(rng.gamma(shape, means / shape), 1e15)).astype(float)


@dataclass(frozen=True)
class Drift:
    """At these days. Its size is the SD of its change in a week, or in an interval if longer."""

    days: Array

    @cached_property
    def _memory(self) -> float:
        interval = np.median(np.diff(self.days)) if len(self.days) > 1 else 0
        return _WEEKS_REMEMBERED * max(7.0, float(interval))

    def _variances(self, size: Array) -> Array:
        return size[:, None] ** 2 * _WEEKS_REMEMBERED / 2

    def _kept(self, days: Array) -> Array:
        """The share of it that lasts from each day to the next."""
        return np.exp(-np.maximum(np.diff(days), 1e-6) / self._memory)

    def _precision(self, size: Array) -> tuple[Array, Array, Array]:
        """Its diagonal, what lies beside that, and the logarithm of its determinant."""
        kept, variance = self._kept(self.days), self._variances(size)
        fresh = 1 - kept**2
        diagonal = np.append(1, 1 / fresh) + np.append(kept**2 / fresh, 0)
        log_determinant = -np.log(fresh).sum() - len(self.days) * np.log(variance[:, 0])
        return diagonal / variance, np.append(-kept / fresh, 0) / variance, log_determinant

    def _laplace(
        self, counts: Array, means: Array, overdispersion: Array, size: Array
    ) -> tuple[Array, Array, Array, Array]:
        """The likeliest path; the L D Lᵀ of the curvature there; and the path's own log chance."""
        from scipy.linalg.lapack import dpttrf, dpttrs

        diagonal, beside, log_determinant = self._precision(size)
        shape, chained = _shapes(overdispersion), beside.ravel()[: max(beside.size - 1, 1)]

        def solved(weights: Array, targets: Array) -> Array:
            """All the draws are one tridiagonal system, with zeros between them."""
            pivots, lower, _ = dpttrf((diagonal + weights).ravel(), chained)
            return dpttrs(pivots, lower, targets.ravel())[0].reshape(means.shape)

        weights = 1 / (1 / (counts + 0.5) + 1 / shape)
        path = solved(weights, weights * np.log((counts + 0.5) / (means + 0.5)))
        for _ in range(_NEWTON_STEPS):
            drifted = means * np.exp(path)
            share = shape / (shape + drifted)
            # The larger of the observed and the expected curvature, so that no step overshoots.
            weights = share * drifted * np.maximum((counts + shape) / (drifted + shape), 1)
            path += (solved(weights, weights * path + share * (counts - drifted)) - path).clip(
                -2, 2
            )
        drifted = means * np.exp(path)
        weights = (counts + shape) * shape * drifted / (shape + drifted) ** 2
        pivots, lower, _ = dpttrf((diagonal + weights).ravel(), chained)
        energy = (path * (diagonal * path + 2 * beside * np.roll(path, -1, axis=1))).sum(axis=1)
        lower = np.resize(np.append(lower, 0), means.shape)
        return path, pivots.reshape(means.shape), lower, (log_determinant - energy) / 2

    def log_likelihood(
        self, counts: Array, means: Array, overdispersion: Array, size: Array
    ) -> Array:
        means, extra, some = means.copy(), np.zeros(len(means)), size > 0
        if some.any():
            path, pivots, _, own = self._laplace(
                counts, means[some], overdispersion[some], size[some]
            )
            means[some] *= np.exp(path)
            extra[some] = own - np.log(pivots).sum(axis=1) / 2
        return log_chances(counts, means, overdispersion).sum(axis=1) + extra

    def paths(
        self,
        rng: np.random.Generator,
        counts: Array,
        means: Array,
        overdispersion: Array,
        size: Array,
    ) -> tuple[Array, Array]:
        """The likeliest path of each draw given the data, and a random one."""
        likeliest, errors, some = np.zeros(means.shape), np.zeros(means.shape), size > 0
        if some.any():
            path, pivots, lower, _ = self._laplace(
                counts, means[some], overdispersion[some], size[some]
            )
            error = rng.standard_normal(path.shape) / np.sqrt(pivots)
            for at in reversed(range(path.shape[1] - 1)):
                error[:, at] -= lower[:, at] * error[:, at + 1]
            likeliest[some], errors[some] = path, error
        return likeliest, likeliest + errors

    def continued(self, rng: np.random.Generator, last: Array, size: Array, days: Array) -> Array:
        """From its values on the last of its own days."""
        path, spread = np.empty((len(last), len(days))), np.sqrt(self._variances(size)[:, 0])
        for at, kept in enumerate(self._kept(np.append(self.days[-1], days))):
            last = kept * last + np.sqrt(1 - kept**2) * spread * rng.standard_normal(len(last))
            path[:, at] = last
        return path
