"""Each day's rounds, attendance and transmission in places."""

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.backends.layout import C, dtype
from seria_gpu.models.agents.inputs import Inputs
from seria_gpu.models.agents.inputs.places import PlaceKind, days_into_week
from seria_gpu.models.agents.thresholds import chance

# In a group of two, every other offer is of oneself.
ROUNDS_PER_CONTACT = 2


def _daily(inputs: Inputs, name: str, kind: PlaceKind) -> Array:
    return inputs.schedules[f"{name}.{kind.name}"].daily


def opening(inputs: Inputs, kind: PlaceKind) -> tuple[Array, Array]:
    """By day and region: whether its members are expected, and the share who attend.

    A day that schedule.days_a_week takes away is one on which they are expected, and so is lost.
    """
    into_week, week = (
        days_into_week(inputs.scenario)[:, None],
        inputs.schedules[f"days_a_week.{kind.name}"],
    )
    in_term = ~kind.holidays[:, None] & (_daily(inputs, "holiday", kind) < 0.5)
    opens = in_term & (into_week < np.rint(week.daily))
    return opens | (in_term & (into_week < week.plain)), _daily(inputs, "attendance", kind) * opens


def place_plans(inputs: Inputs) -> Array:
    """By day, region and kind."""
    plans = np.zeros(
        (inputs.settings.days, len(inputs.sizes), len(inputs.places)), dtype("PlacePlan")
    )
    for at, kind in enumerate(inputs.places):
        plan, (is_open, attendance) = plans[..., at], opening(inputs, kind)
        in_unit = kind.keys.in_unit * (kind.unit_size is not None)
        contacts = kind.keys.per_day * np.array([1 - in_unit, in_unit])
        rounds = np.ceil(ROUNDS_PER_CONTACT * contacts - 1e-9)
        plan["group_rounds"], plan["rounds"] = rounds[0], rounds.sum() * (attendance > 0)
        plan["group_acceptance"], plan["unit_acceptance"] = chance(contacts / np.maximum(rounds, 1))
        plan["is_open"], plan["attendance"] = is_open, chance(attendance)
        plan["gain"] = np.rint(_daily(inputs, "place_transmission", kind) * C.UNIT_GAIN)
    return plans
