"""How many households there are of each size, and the age classes of their members."""

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.backends.layout import C
from seria_gpu.scenario.agents import Population

# Lets the raking give a seat to a class that the survey never puts there, if nobody else is left.
_LAST_RESORT = 1e-9


def count_households(people: int, shares: Array, luck: Array) -> Array:
    """Households of each size that hold exactly these people. `luck` rounds the small change."""
    sizes = np.arange(1, len(shares) + 1)
    counts = np.floor(people * shares / (shares * sizes).sum()).astype(np.int64)
    left, draws = people - int((counts * sizes).sum()), iter(luck)
    while left:
        fitting = np.cumsum(shares[:left])
        size = 1 + int(np.searchsorted(fitting, next(draws) * fitting[-1])) if fitting[-1] else left
        counts[size - 1] += 1
        left -= size
    return counts


def seat_quotas(counts: Array, class_shares: Array, class_totals: Array) -> Array:
    """Agents of each age class by size and by row (heads, others), raked to both margins."""
    sizes = np.arange(1, len(counts) + 1)[:, None]
    heads = class_shares * [0, 1, 1] + _LAST_RESORT * np.array([_LAST_RESORT, 1, 1])
    heads /= heads.sum(axis=1, keepdims=True)
    others = np.maximum(class_shares * sizes - heads, _LAST_RESORT)
    seats = np.stack([counts, counts * (sizes[:, 0] - 1)], axis=1).ravel()
    table = np.stack([heads, others], axis=1).reshape(-1, C.AGE_CLASSES)
    for _ in range(300):
        table *= class_totals / np.maximum(table.sum(axis=0), 1e-300)
        table *= (seats / np.maximum(table.sum(axis=1), 1e-300))[:, None]
        if np.abs(table.sum(axis=0) - class_totals).max() < 0.01:
            break
    return _rounded(table, seats, class_totals).reshape(len(counts), 2, C.AGE_CLASSES)


def _rounded(table: Array, seats: Array, class_totals: Array) -> Array:
    shrink = np.minimum(1, class_totals / np.maximum(table.sum(axis=0), 1e-300))
    quotas = np.floor(table * shrink).astype(np.int64)
    free, waiting = seats - quotas.sum(axis=1), class_totals - quotas.sum(axis=0)
    rows, classes = np.indices(table.shape).reshape(2, -1)
    # Heads choose first among the grown-ups, and children head a household only if they must.
    turn = np.where(rows % 2 == 0, np.where(classes == 0, 2, 0), 1)
    for cell in np.lexsort((-(table - quotas).ravel(), turn)):
        row, age_class = rows[cell], classes[cell]
        more = min(free[row], waiting[age_class])
        quotas[row, age_class] += more
        free[row] -= more
        waiting[age_class] -= more
    return quotas


def _cohabitants_by_class(shares: Array, household_ages: Array, class_shares: Array) -> Array:
    """How many of each age class somebody of each class lives with, on average."""
    sizes, totals = np.arange(1, len(shares) + 1), np.rint(class_shares * 1e7).astype(np.int64)
    counts = count_households(int(totals.sum()), shares, np.full(sizes.sum(), 0.5))
    quotas = seat_quotas(counts, household_ages, totals)
    heads, others = quotas[:, 0], quotas[:, 1]
    # Seats are filled independently, so every pair of seats has the product of their shares.
    per_household = 1 / np.maximum(counts, 1)
    with_head = np.einsum("s,sa,sb->ab", per_household, heads, others)
    other_pairs = per_household * np.maximum(sizes - 2, 0) / np.maximum(sizes - 1, 1)
    pairs = with_head + with_head.T + np.einsum("s,sa,sb->ab", other_pairs, others, others)
    return pairs / np.maximum(totals, 1)[:, None]


def cohabitants_by_age(
    population: Population, shares: Array, household_ages: Array, ages: Array
) -> Array:
    """[age, other's age]: how many people of each age somebody lives with, on average."""
    age_class = np.searchsorted(
        [population.oldest_child, population.oldest_adult], np.arange(C.AGES)
    )
    in_class = np.bincount(age_class, ages, C.AGE_CLASSES)
    by_class = _cohabitants_by_class(shares, household_ages, in_class)
    return by_class[np.ix_(age_class, age_class)] * ages / np.maximum(in_class[age_class], 1e-300)
