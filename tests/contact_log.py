"""Every contact of a day, by brute force in NumPy: what the kernels avoid ever writing down."""

from itertools import chain
from typing import NamedTuple

import numpy as np
from helpers import held

from seria_gpu.backends.layout import C


class Day(NamedTuple):
    """Each meeting, once from each side."""

    agent: np.ndarray
    other: np.ndarray
    hour: np.ndarray
    logged: np.ndarray
    setting: np.ndarray
    avoided: int


def keyed_hash(counter, key, other_key):
    x = counter.astype(np.uint32) * np.uint32(0x9E3779B1) + np.uint32(key)
    x = (x ^ x >> 16) * np.uint32(0x7FEB352D) ^ np.uint32(other_key)
    x = (x ^ x >> 15) * np.uint32(0x846CA68B)
    return (x ^ x >> 16).astype(np.int64)


def users(engine, day):
    app, world = engine.world.fields.app, engine.world
    draws = keyed_hash(np.arange(world.size), app.key, app.other_key) >> 1
    return draws < np.repeat(engine.app.plans["adoption"][day], world.sizes)


def in_hospital(engine, day):
    if "stays" not in engine.hospital.buffers:
        return np.zeros(engine.world.size, bool)
    stays = held(engine, "stays")
    return (stays["first_day"] <= day) & (day < stays["end_day"])


def offers(each):
    place, pivot = np.arange(each["size"]), int(each["pivot"])
    if not each["across"]:
        return each["first"] + place, each["first"] + (pivot - place) % len(place)
    row, column = np.divmod(place, pivot)
    rows = np.bincount(column)[column]
    own_pivot = keyed_hash(column, ~each["key"], ~each["other_key"]) * rows >> 32
    return place, (own_pivot - row) % rows * pivot + column


def seats_of(engine, kind):
    return np.arange(*engine.places.seating.first_seats[kind : kind + 2])


def stays_away(engine, kind, day):
    """By agent: whether it does not attend, or its group has been sent home."""
    places, size = engine.places, engine.world.size
    key, closures = held(engine, "keys")[kind], places.state()["closures"][1:]
    attendance = np.repeat(place_plans(engine, day)["attendance"][:, kind], engine.world.sizes)
    away = keyed_hash(np.arange(size), ~key, key >> 1) >> 1 >= attendance
    shut = closures["group"][(closures["first_day"] <= day) & (day < closures["end_day"])]
    seats = places.seating.seats[seats_of(engine, kind)]
    away[seats["agent"][np.isin(seats["group"], shut)]] = True
    return away


def place_plans(engine, day):
    shape = (-1, len(engine.world.sizes), len(engine.places.names))
    return engine.places.buffers.read("plans").reshape(shape)[day]


def offers_in_places(engine, day):
    """For each kind and round, among those who attend: the pairs, draws and chances."""
    for kind in range(len(engine.places.names)):
        seating, region = engine.places.seating, engine.world.regions_of
        seat, key = seats_of(engine, kind), held(engine, "keys")[kind]
        i, group = seating.seats["agent"][seat], seating.groups[seating.seats["group"][seat]]
        plan, there = place_plans(engine, day)[region(i), kind], ~stays_away(engine, kind, day)
        for number in range(plan["rounds"].max(initial=0)):
            wide = number >= plan["group_rounds"]
            first = np.where(wide, group["unit_first"], group["first"]).astype(np.int64)
            size = np.where(wide, group["unit_size"], group["size"]).astype(np.int64)
            own_key = int(keyed_hash(np.array([day << 12 | number]), key, ~key)[0])
            pivot = keyed_hash(first, own_key, (int(key) + own_key) % 2**32) * size >> 32
            other = first + (pivot - (seat - first)) % size
            draw = keyed_hash(np.minimum(seat, other), ~np.uint32(own_key), own_key) >> 1
            rate = np.where(wide, plan["unit_acceptance"], plan["group_acceptance"])
            j, usual = seating.seats["agent"][other], rate * size // np.maximum(size - 1, 1)
            on = (number < plan["rounds"]) & there[i] & there[j]
            yield i[on], j[on], draw[on], usual[on], 8 + number % 9, C.FIRST_PLACE + kind


def social_offers(engine, day):
    sizes, history = engine.world.sizes, engine.contacts.fields.history
    age, plans = held(engine, "age") % C.DEAD_BIT, engine.contacts.plans[day]
    rounds = held(engine, "rounds").reshape(history, len(sizes) + 1, -1)[day % history]
    mixing = held(engine, "mixing").reshape(-1, C.AGE_STRIDE, C.AGE_STRIDE).astype(np.int64)
    region = np.repeat(np.arange(len(sizes)), sizes)
    for group, plan in enumerate(plans):
        for each in rounds[group, : plan["rounds"]]:
            i, j = offers(each)
            lower = np.minimum(i, j)
            top = keyed_hash(lower // 4, each["key"], each["other_key"]) >> lower % 4 * 8 & 255
            draw = top << 23 | keyed_hash(lower, each["other_key"], ~each["key"]) >> 9
            rate = int(plan["acceptance"])
            if group == len(sizes):
                rate = np.minimum(*plans["crossing"][region[[i, j]]]) * (region[i] != region[j])
            usual = mixing[plan["mixing"], age[i], age[j]] * rate >> 15
            yield i, j, draw, usual, each["hour"], C.SOCIAL


def step_and_log(engine):
    day, alive = engine.day, held(engine, "age") < C.DEAD_BIT
    engine.contacts.draw_rounds()  # the engine skips them while nobody is ill
    engine.run(day + 1)
    alive &= ~in_hospital(engine, day)
    has_app, logging = users(engine, day), int(engine.app.plans["logging"][day, 0])
    warns = (
        engine.inputs.settings.prevention.enabled and engine.inputs.spans["prevention"].daily[day]
    )
    keeps = 256 - (held(engine, "cut") if warns else np.zeros(len(alive))).astype(np.int64)
    parts, avoided = [(*np.zeros((3, 0), int), np.zeros(0, bool), np.zeros(0, int))], 0
    for i, j, draw, usual, hour, setting in chain(
        social_offers(engine, day), offers_in_places(engine, day)
    ):
        chance, about = usual * keeps[i] * keeps[j] >> 16, (i != j) & alive[i] & alive[j]
        met = (draw < chance) & about
        avoided += int(((draw < usual) & (draw >= chance) & about).sum())
        logged = (draw < chance * logging >> 31) & has_app[i] & has_app[j]
        hours, settings = (np.full(met.sum(), each) for each in (hour, setting))
        parts.append((i[met], j[met], hours, logged[met], settings))
    return Day(*map(np.concatenate, zip(*parts, strict=True)), avoided)


def note_index_cases(engine):
    """Returns a list to which each day adds its own."""
    index_cases, trace = [], engine.tracing.trace

    def trace_and_remember(events):
        index_cases.append(events["agent"][events["flags"] & C.DIAGNOSED != 0])
        trace(events)

    engine.tracing.trace = trace_and_remember
    return index_cases
