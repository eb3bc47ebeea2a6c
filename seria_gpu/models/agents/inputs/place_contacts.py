"""The members, groups and contacts to be expected of each kind of place, with nobody seated."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.models.agents.inputs.places import PlaceKind, Sizes, within
from seria_gpu.models.agents.inputs.population import YEARS

_TINY = 1e-300


class Circle(NamedTuple):
    """People who can meet again and again: those of one group, or the rest of its unit."""

    by_age: Array  # [age, other's age]: shares of the pairs
    rates: Array  # meetings of a pair on a day when all attend
    others: Array  # for each rate, such people for each head of the whole population


@dataclass(frozen=True)
class Layout:
    """Numbers are for each head of the whole population. Sizes leave out the staff."""

    kind: PlaceKind
    members: Array  # by single year
    staff: Array
    groups: float
    units: float
    circles: tuple[Circle, ...]
    lacks_staff: bool = False

    @property
    def contacts(self) -> float:
        """On a day when all attend. Whoever is alone in a group or unit has none there."""
        return float(sum((each.rates * each.others).sum() for each in self.circles))


def binned(values: Array, weights: Array) -> tuple[Array, Array]:
    """Positive values within a fifth of each other, as their mean and their total weight."""
    kept = (values > 0) & (weights > 0)
    values, weights = values[kept], weights[kept]
    # No logarithm, and no edge at a round number, so that all machines choose the same bins.
    squares = np.square(1.01 * values)
    bins = np.unique(np.frexp(squares * squares)[1], return_inverse=True)[1]
    totals = np.bincount(bins, weights)
    return np.bincount(bins, weights * values) / totals, totals


def _evenly(totals: Array, size: float) -> Array:
    return np.maximum(np.rint(totals / size), 1)


def _cut(totals: Array, sizes: Sizes) -> tuple[Array, Array]:
    """The sizes into which each of these totals is cut, and how many there are of each."""
    totals = np.maximum(np.rint(totals[totals > 0]), 1)
    if isinstance(sizes, float):
        parts = _evenly(totals, sizes)
        lower, rest = np.divmod(totals / parts, 1)
        return binned(np.append(lower, lower + 1), np.append(parts * (1 - rest), parts * rest))
    drawn, shares = binned(np.arange(1.0, len(sizes) + 1), sizes)
    drawn = np.minimum(drawn, totals[:, None])
    numbers = shares * (totals / (drawn * shares).sum(axis=1))[:, None]
    return binned(drawn.ravel(), numbers.ravel())


def _groups(kind: PlaceKind, people: Array, stage: Array) -> tuple[Array, Array, Array]:
    """For each sort of group: its members, its unit's, and the share of all members in such."""
    totals, units = np.bincount(stage, people), kind.unit_size
    if units is not None and isinstance(kind.size, float) and not kind.keys.same_age:
        unit, numbers = _cut(totals, units)
        size, weights = unit / _evenly(unit, kind.size), unit * numbers
    else:
        size, numbers = _cut(people if kind.keys.same_age else totals, kind.size)
        unit, weights = size, size * numbers
        if units is not None:
            unit, numbers = _cut(totals, units)
            weights = np.outer(weights, unit * numbers).ravel()
            size, unit = np.repeat(size, len(unit)), np.maximum.outer(size, unit).ravel()
    return size, unit, weights / weights.sum()


def _shares(values: Array) -> Array:
    return values / max(values.sum(), _TINY)


def _by_age(members: Array, staff: Array, together: Array, size: float, hired: float) -> Array:
    """Of the pairs among so many members and staff. `together` labels the ages that may meet."""
    members, staff = _shares(members), _shares(staff)
    peers = (together[:, None] == together) * members
    peers = members[:, None] * peers / np.maximum(peers.sum(axis=1, keepdims=True), _TINY)
    mixed = np.outer(members, staff)
    pairs = size * (size - 1) * peers + size * hired * (mixed + mixed.T)
    pairs += hired * max(hired - 1, 0) * np.outer(staff, staff)
    return pairs / max(pairs.sum(axis=1).sum(), _TINY)


def _layout(kind: PlaceKind, members: Array, for_hire: Array, region_size: float) -> Layout:
    keys = kind.keys
    if not members.any():
        return Layout(kind, members, members, 0, 0, ())
    stage = np.searchsorted(sorted(keys.unit_starts), YEARS, side="right")
    size, unit, shares = _groups(kind, members * region_size, stage)
    groups, units = (members.sum() * shares / each for each in (size, unit))
    staff = _shares(for_hire) * keys.staff * groups.sum()
    # The others in the group and in the unit, staff included.
    near, far = size + keys.staff - 1, unit / size * (size + keys.staff) - 1
    in_unit, seats = keys.in_unit * (kind.unit_size is not None), groups * (near + 1)
    far_rates = keys.per_day * in_unit / np.maximum(far, 1)
    near_rates = keys.per_day * (1 - in_unit) / np.maximum(near, 1) + far_rates
    usual, usual_unit = (float((shares * each).sum()) for each in (size, unit))
    circles = (
        Circle(
            _by_age(members, staff, YEARS if keys.same_age else stage, usual, keys.staff),
            *binned(near_rates, seats * near),
        ),
        Circle(
            _by_age(members, staff, stage, usual_unit, keys.staff * usual_unit / usual),
            *binned(far_rates, seats * (far - near)),
        ),
    )
    lacking = bool(keys.staff * groups.sum() > for_hire.sum())
    return Layout(kind, members, staff, float(groups.sum()), float(units.sum()), circles, lacking)


def layouts(kinds: Sequence[PlaceKind], ages: Array, region_size: float) -> Iterator[Layout]:
    """In the order in which they are seated: an exclusive kind takes from those who are left."""
    unattached = ages
    for kind in kinds:
        free = unattached if kind.keys.exclusive else ages
        members = np.minimum(ages * kind.share, free)
        layout = _layout(
            kind, members, (free - members) * within(kind.keys.staff_ages), region_size
        )
        if kind.keys.exclusive:
            unattached = np.maximum(free - members - layout.staff, 0)
        yield layout
