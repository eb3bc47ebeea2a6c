"""Every contact of a day, by brute force in NumPy: what the kernels avoid ever writing down."""

from typing import NamedTuple

import numpy as np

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
    fields = engine.world.fields
    plans = engine.world.read("plans").reshape(-1, fields.regions + 1)[day]
    draws = keyed_hash(np.arange(engine.size), fields.app_key, fields.other_app_key) >> 1
    return draws < np.repeat(plans["adoption"][:-1], engine.sizes)


def offers(each):
    place, pivot = np.arange(each["size"]), int(each["pivot"])
    if not each["across"]:
        return each["first"] + place, each["first"] + (pivot - place) % len(place)
    row, column = np.divmod(place, pivot)
    rows = np.bincount(column)[column]
    own_pivot = keyed_hash(column, ~each["key"], ~each["other_key"]) * rows >> 32
    return place, (own_pivot - row) % rows * pivot + column


def step_and_log(engine):
    world, fields, day = engine.world, engine.world.fields, engine.day
    alive = world.read("age") < C.DEAD_BIT
    engine.step()
    age = world.read("age") % C.DEAD_BIT
    plans = world.read("plans").reshape(-1, fields.regions + 1)[day]
    rounds = world.read("rounds").reshape(fields.history, fields.regions + 1, -1)[
        day % fields.history
    ]
    mixing = world.read("mixing").reshape(-1, C.AGE_STRIDE, C.AGE_STRIDE).astype(np.int64)
    region, has_app = np.repeat(np.arange(fields.regions), engine.sizes), users(engine, day)
    keeps = 256 - (world.read("cut").astype(np.int64) if plans["warnings"][0] else 0 * region)
    parts, avoided = [], 0
    for group, plan in enumerate(plans):
        for each in rounds[group, : plan["rounds"]]:
            i, j = offers(each)
            lower = np.minimum(i, j)
            top = keyed_hash(lower // 4, each["key"], each["other_key"]) >> lower % 4 * 8 & 255
            draw = top << 23 | keyed_hash(lower, each["other_key"], ~each["key"]) >> 9
            rate = int(plan["acceptance"])
            if group == fields.regions:
                rate = np.minimum(*plans["crossing"][region[[i, j]]]) * (region[i] != region[j])
            usual = mixing[plan["mixing"], age[i], age[j]] * rate >> 15
            chance = usual * keeps[i] * keeps[j] >> 16
            met = (draw < chance) & (i != j) & alive[i] & alive[j]
            avoided += int(((draw < usual) & (draw >= chance) & (i != j)).sum())
            logged = (draw < chance * int(plan["logging"]) >> 31) & has_app[i] & has_app[j]
            parts.append((i[met], j[met], np.full(met.sum(), each["hour"]), logged[met]))
    return Day(*map(np.concatenate, zip(*parts, strict=True)), avoided)
