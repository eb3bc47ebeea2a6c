"""Who sits where: the members of each kind of place, their groups and their units."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.backends.cpu import philox, uniform
from seria_gpu.backends.layout import C, dtype
from seria_gpu.errors import InputError
from seria_gpu.models.agents.inputs.places import PlaceKind, Sizes, within
from seria_gpu.models.agents.inputs.population import YEARS

_DRAWS_AT_ONCE = 1 << 16
Luck = Callable[[int], Array]  # so many new uniform draws


@dataclass(frozen=True)
class Seating:
    """As the kernels hold it. Kinds follow one another, and within each the regions."""

    seat_of: Array  # [kind, agent]
    seats: Array
    groups: Array
    first_seats: Array  # by kind, and one more


def _evenly(total: int, size: float) -> Array:
    parts = max(round(total / size), 1)
    return np.diff(np.arange(parts + 1) * total // parts)


def _cut(total: int, sizes: Sizes, luck: Luck) -> Array:
    """Sizes that add up to the total. If they are drawn, the last takes what is left."""
    if isinstance(sizes, float):
        return _evenly(total, sizes)
    cumulative, ends = np.cumsum(sizes), np.zeros(1, np.int64)
    while ends[-1] < total:
        draws = luck(int(total / (sizes * np.arange(1, len(sizes) + 1)).sum()) + 8)
        drawn = np.searchsorted(cumulative, draws * cumulative[-1]) + 1
        ends = np.append(ends, ends[-1] + np.cumsum(drawn))
    return np.diff(np.append(ends[ends < total], total))


def _places_in(sizes: Array) -> Array:
    """0, 1, 2, ... within each of some runs of these sizes."""
    return np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)


def _teams(units: Array, size: float) -> tuple[Array, Array]:
    """Each unit split evenly: the sizes of the groups, and whether each begins a unit."""
    parts = np.maximum(np.rint(units / size), 1).astype(np.int64)
    place, unit, of = _places_in(parts), np.repeat(units, parts), np.repeat(parts, parts)
    return (place + 1) * unit // of - place * unit // of, place == 0


def _classes(members: Array, ages: Array, size: Sizes, luck: Luck) -> tuple[Array, Array]:
    """Groups of one age, dealt in turn so that any run of them has all the ages."""
    by_age = [_cut(total, size, luck) for total in np.bincount(ages).tolist() if total]
    order = np.argsort(
        np.concatenate([(np.arange(len(s)) + 0.5) / len(s) for s in by_age]), stable=True
    )
    sizes = np.concatenate(by_age)
    firsts, sizes = (np.cumsum(sizes) - sizes)[order], sizes[order]
    return members[np.repeat(firsts, sizes) + _places_in(sizes)], sizes


def _grouped(kind: PlaceKind, members: Array, age: Array, luck: Luck) -> tuple[Array, Array, Array]:
    """The members in the order of their seats, their groups' sizes, and which begin a unit."""
    if kind.keys.same_age:
        members, sizes = _classes(members, age[members], kind.size, luck)
    elif kind.unit_size is not None and isinstance(kind.size, float):
        return members, *_teams(_cut(len(members), kind.unit_size, luck), kind.size)
    else:
        sizes = _cut(len(members), kind.size, luck)
    if kind.unit_size is None:
        return members, sizes, np.ones(len(sizes), bool)
    unit_ends = np.cumsum(_cut(len(members), kind.unit_size, luck))
    unit = np.searchsorted(unit_ends, np.cumsum(sizes) - sizes / 2)
    return members, sizes, np.diff(unit, prepend=-1) > 0


def _shuffled(
    seed: int, stream: int, agents: range, age: Array, free: Array, chance: Array, rank: Array
) -> Array:
    """Each free agent with its age's chance, in order of its age's rank and else at random."""
    words = []
    for first in agents[::_DRAWS_AT_ONCE]:
        block = slice(first, min(first + _DRAWS_AT_ONCE, agents.stop))
        asked = first + np.flatnonzero(free[block] & (chance > 0)[age[block]])
        draws = philox(seed, C.FOR_SEATS, asked, stream)
        order = rank[age[asked]] << 57 | (draws[:, 1] >> 7).astype(np.int64) << 32 | asked
        words.append(order[draws[:, 0] < chance[age[asked]] * 2**32].view(np.uint64))
    ordered = np.concatenate(words)
    ordered.sort()
    return ordered.astype(np.uint32)


def _in_region(
    seed: int, number: int, kind: PlaceKind, agents: range, age: Array, free: Array
) -> Iterator[tuple[Array, Array, Array, Array]]:
    """For each span of ages with units of its own: the agents by seat, which of them are staff,
    the groups' sizes, and which begin a unit. It takes those agents from `free`."""
    own, keys, calls = slice(agents.start, agents.stop), kind.keys, count()
    stage = np.searchsorted(sorted(keys.unit_starts), YEARS, side="right")

    def luck(draws: int) -> Array:
        stream = next(calls) << 8 | number
        return uniform(seed, C.FOR_SEATS, np.arange(draws), stream, agents.start + 1)

    chance = kind.share
    if not free[own].all():  # the share is of everybody, so more of those who are left are taken
        everybody, left = (
            np.bincount(each, minlength=C.AGES) for each in (age[own], age[own][free[own]])
        )
        chance = chance * everybody / np.maximum(left, 1)
    members = _shuffled(
        seed, 2 * number, agents, age, free, chance, YEARS if keys.same_age else stage
    )
    free[members] = False
    staff = members[:0]
    if keys.staff:
        staff = _shuffled(
            seed, 2 * number + 1, agents, age, free, 1.0 * within(keys.staff_ages), 0 * YEARS
        )
    for run in np.split(members, np.flatnonzero(np.diff(stage.astype(np.uint8)[age[members]])) + 1):
        if not len(run):
            continue
        run, sizes, begins_unit = _grouped(kind, run, age, luck)
        if len(staff) < (needed := keys.staff * len(sizes)):
            raise InputError(
                f"places.{kind.name}: too few people of staff_ages are left for its staff. Lower "
                "staff, widen staff_ages, or list this kind before those that take them."
            )
        hired, staff = staff[:needed], staff[needed:]
        free[hired] = False
        starts = np.repeat(np.cumsum(sizes) - sizes, keys.staff)
        is_staff = np.insert(np.zeros(len(run), bool), starts, True)
        yield np.insert(run, starts, hired), is_staff, sizes + keys.staff, begins_unit


def _group_table(sizes: Array, begins_unit: Array) -> Array:
    groups, firsts = np.empty(len(sizes), dtype("Group")), np.cumsum(sizes) - sizes
    unit_firsts, unit = firsts[begins_unit], np.cumsum(begins_unit) - 1
    groups["first"], groups["size"], groups["unit_first"] = firsts, sizes, unit_firsts[unit]
    groups["unit_size"] = np.diff(unit_firsts, append=sizes.sum())[unit]
    return groups


def seat_members(seed: int, kinds: Sequence[PlaceKind], age: Array, region_first: Array) -> Seating:
    """`age` is by agent."""
    seat_of, unattached = (
        np.full((len(kinds), len(age)), C.NOBODY, np.uint32),
        np.ones(len(age), bool),
    )
    seated, sizes, begins = [np.empty(0, np.uint32)], [np.empty(0, np.int64)], [np.empty(0, bool)]
    first_seats, seat = [0], 0
    for number, kind in enumerate(kinds):
        free = unattached if kind.keys.exclusive else np.ones(len(age), bool)
        for agents in map(range, region_first[:-1].tolist(), region_first[1:].tolist()):
            for run, is_staff, own_sizes, begins_unit in _in_region(
                seed, number, kind, agents, age, free
            ):
                if seat + len(run) >= C.STAFF_BIT:
                    raise InputError(
                        "places: there are over 2 billion members in all. Remove some."
                    )
                seat_of[number, run] = np.arange(seat, seat := seat + len(run), dtype=np.uint32)
                seat_of[number, run[is_staff]] |= np.uint32(C.STAFF_BIT)
                seated, sizes, begins = [*seated, run], [*sizes, own_sizes], [*begins, begins_unit]
        first_seats.append(seat)
    seats, groups = (
        np.empty(seat, dtype("Seat")),
        _group_table(np.concatenate(sizes), np.concatenate(begins)),
    )
    seats["agent"] = np.concatenate(seated)
    seats["group"] = np.repeat(np.arange(len(groups), dtype=np.uint32), groups["size"])
    return Seating(seat_of, seats, groups, np.array(first_seats))
