"""Every contact of a day, by brute force in NumPy: what the kernels avoid ever writing down."""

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


def step_and_log(engine):
    sizes, day, history = engine.world.sizes, engine.day, engine.contacts.fields.history
    alive = held(engine, "age") < C.DEAD_BIT
    engine.contacts.draw_rounds()  # the engine skips them while nobody is ill
    engine.run(day + 1)
    alive &= ~in_hospital(engine, day)
    age, plans = held(engine, "age") % C.DEAD_BIT, engine.contacts.plans[day]
    rounds = held(engine, "rounds").reshape(history, len(sizes) + 1, -1)[day % history]
    mixing = held(engine, "mixing").reshape(-1, C.AGE_STRIDE, C.AGE_STRIDE).astype(np.int64)
    region, has_app = np.repeat(np.arange(len(sizes)), sizes), users(engine, day)
    warns = (
        engine.inputs.settings.prevention.enabled and engine.inputs.spans["prevention"].daily[day]
    )
    keeps = 256 - (held(engine, "cut").astype(np.int64) if warns else 0 * region)
    logging = int(engine.app.plans["logging"][day, 0])
    parts, avoided = [], 0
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
            chance = usual * keeps[i] * keeps[j] >> 16
            met = (draw < chance) & (i != j) & alive[i] & alive[j]
            avoided += int(((draw < usual) & (draw >= chance) & (i != j)).sum())
            logged = (draw < chance * logging >> 31) & has_app[i] & has_app[j]
            parts.append((i[met], j[met], np.full(met.sum(), each["hour"]), logged[met]))
    return Day(*map(np.concatenate, zip(*parts, strict=True)), avoided)
