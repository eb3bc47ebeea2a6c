"""How many independent draws a set of related particles is worth."""

import numpy as np

from seria_gpu.backends import Array

_GENERATIONS = 3


def families_worth(families: Array) -> float:
    """Kish's (1965) effective number of families."""
    sizes = np.unique(families, return_counts=True)[1]
    return float(sizes.sum() ** 2 / (sizes**2).sum())


def _by_family(values: Array, families: Array) -> Array:
    """The count over the design effect, from the correlation within families, for each column."""
    _, family, sizes = np.unique(families, return_inverse=True, return_counts=True)
    count = len(values)
    if len(sizes) in (1, count):
        return np.full(values.shape[1], float(len(sizes)))
    means = np.array([np.bincount(family, column) for column in values.T]).T / sizes[:, None]
    within = ((values - means[family]) ** 2).sum(axis=0) / (count - len(sizes))
    between = (sizes[:, None] * (means - values.mean(axis=0)) ** 2).sum(axis=0) / (len(sizes) - 1)
    usual = (sizes**2).sum() / count
    shared = np.maximum(between - within, 0) * (len(sizes) - 1) / (count - usual)
    alike = np.where(shared + within > 0, shared / np.maximum(shared + within, 1e-300), 1)
    return count / (1 + (usual - 1) * alike)


def effective_draws(values: Array, parents: Array, seeds: Array, seeds_matter: bool) -> Array:
    """For each column, the least over ways of being related: by a recent ancestor, or by a seed."""
    ancestors, kinships = np.arange(len(values)), [seeds] * seeds_matter
    for chosen in parents[::-1][:_GENERATIONS]:
        ancestors = chosen[ancestors]
        kinships.append(ancestors)
    return np.min([_by_family(values, each) for each in kinships or [ancestors]], axis=0)
