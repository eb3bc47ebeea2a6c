"""How many contacts each day has, and the rounds that bring them about."""

from itertools import pairwise
from typing import Any

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.backends.layout import dtype
from seria_gpu.models.agents.inputs import Inputs
from seria_gpu.models.agents.inputs.mixing import mean_p_soc
from seria_gpu.models.agents.inputs.schedules import given_for_regions
from seria_gpu.models.agents.thresholds import chance
from seria_gpu.scenario import Scenario
from seria_gpu.scenario.agents import MAX_CONTACTS

# Enough rounds that a day's number of contacts is close to Poisson.
ROUNDS_PER_CONTACT = 8
MAX_ROUNDS = 8192


def _followed(target: Array, lag: float, level: float) -> tuple[Array, Array]:
    """Each day's mean and last value of x, where dx/dt = (target - x) / lag, from `level`."""
    if not lag:
        return target, target
    decay, (means, ends) = np.exp(-1 / lag), np.empty((2, len(target)))
    for day, aim in enumerate(target.tolist()):
        means[day] = aim + (level - aim) * lag * (1 - decay)
        ends[day] = level = aim + (level - aim) * decay
    return means, ends


def _level_on_day_0(steps: list[tuple[float, Any]], lag: float) -> float:
    """Contacts have been following the steps that came before it."""
    level, earlier = 1.0, [(np.ceil(day), aim) for day, aim in steps if np.ceil(day) < 0]
    for (day, aim), (until, _) in pairwise([*earlier, (0, 0)]):
        level = aim + (level - aim) * (np.exp((day - until) / lag) if lag else 0)
    return level


def lagged_rates(inputs: Inputs, past_dawns: Array | None = None) -> tuple[Array, Array]:
    """The contact rate by day and region: each day's mean, and its value at each dawn.

    A run that has begun gives the latter up to today.
    """
    scheduled, columns = inputs.schedules["contact_rate"], []
    for region, (_, lag) in enumerate(given_for_regions(inputs.settings, "lag")):
        if past_dawns is None or len(past_dawns) < 2:
            past = np.array([_level_on_day_0(scheduled.steps[region], lag)])
        else:
            past = past_dawns[:, region]
        rate, today = scheduled.daily[:, region].copy(), len(past) - 1
        rate[today:], ends = _followed(rate[today:], lag, past[-1])
        columns.append((rate, np.append(past, ends)))
    means, dawns = (np.stack(each, axis=1) for each in zip(*columns, strict=True))
    return means, dawns


def _rounds(scenario: Scenario, contacts: Array, offers_needed: Array) -> Array:
    rounds = np.ceil(np.maximum(offers_needed, ROUNDS_PER_CONTACT * contacts) - 1e-9)
    if contacts.max() > MAX_CONTACTS:
        raise scenario.error(
            f"contacts.per_day and its schedules reach {contacts.max():.0f} contacts a day; "
            f"the limit is {MAX_CONTACTS}. Lower them."
        )
    if not rounds.max() <= MAX_ROUNDS:
        raise scenario.error(
            "contacts.mixing gives this population's ages too few contacts to reach "
            "contacts.per_day. Lower per_day, or use a matrix that suits the ages."
        )
    return rounds


def usual_contacts(inputs: Inputs, age_counts: Array) -> tuple[Array, Array]:
    """Contacts a day before any change of rate, and mean P_soc, by day and region."""
    ages = age_counts / age_counts.sum(axis=1, keepdims=True)
    means = np.array([[mean_p_soc(m.p_soc, a, a) for a in ages] for m in inputs.mixings])
    means = np.maximum(means, 1e-300)
    # A scheduled table adds or removes contacts as its source reports, if both say how many.
    base = inputs.mixings[0].level
    relative = np.array(
        [
            mean * mixing.level / (means[0] * base) if base and mixing.level else np.ones(len(ages))
            for mixing, mean in zip(inputs.mixings, means, strict=True)
        ]
    )
    in_force = inputs.schedules["mixing"].daily[:, :-1], np.arange(len(ages))
    return inputs.settings.contacts.per_day * relative[in_force], means[in_force]


def shares_abroad(scenario: Scenario, sizes: Array) -> Array:
    """Of each region's contacts. Small regions have more, since most others live elsewhere."""
    elsewhere = 1 - sizes / sizes.sum()
    if len(sizes) == 1:
        return elsewhere
    most = float(np.average(elsewhere, weights=sizes) / elsewhere.max())
    between = scenario.settings.contacts.between_regions
    if between > most:
        raise scenario.error(
            f"contacts.between_regions may be {np.floor(most * 1e4) / 1e4:g} at most for regions "
            "of these sizes: there, all the smallest region's contacts are with others."
        )
    return between / most * elsewhere / elsewhere.max()


def _meeting_chance_across(inputs: Inputs, age_counts: Array) -> Array:
    """By day: the chance that an offer across regions would be accepted at full rate."""
    everybody = age_counts.sum(axis=0)
    pairs = [
        sum(mean_p_soc(mixing.p_soc, own, everybody - own) for own in age_counts)
        for mixing in inputs.mixings
    ]
    in_force = np.array(pairs)[inputs.schedules["mixing"].daily[:, -1]]
    return np.maximum(in_force / float(age_counts.sum(axis=1).sum()) ** 2, 1e-300)


def contact_plans(inputs: Inputs, age_counts: Array, contact_rate: Array) -> Array:
    """By day and region, with a last column for the rounds across regions."""
    scenario = inputs.scenario
    plans = np.zeros((inputs.settings.days, len(age_counts) + 1), dtype("ContactPlan"))
    local = plans[:, :-1]
    usual, means = usual_contacts(inputs, age_counts)
    rate = contact_rate * inputs.calendar_rate[:, None]
    abroad = shares_abroad(scenario, age_counts.sum(axis=1))
    # Lower rates thin the usual rounds, so that policies share their draws.
    planned = usual * np.maximum(rate, 1) * (1 - abroad)
    local["rounds"] = rounds = _rounds(scenario, planned, planned / means)
    local["acceptance"] = chance(usual * rate * (1 - abroad) / (np.maximum(rounds, 1) * means))
    if abroad.any():
        between = inputs.settings.contacts.between_regions
        planned = between * (usual * np.maximum(rate, 1)).max(axis=1)
        apart = _meeting_chance_across(inputs, age_counts)
        plans["rounds"][:, -1] = rounds = _rounds(scenario, planned, planned / apart)
        offers = (np.maximum(rounds, 1) * apart)[:, None]
        local["crossing"] = chance(between * usual * rate / offers)
    return plans
