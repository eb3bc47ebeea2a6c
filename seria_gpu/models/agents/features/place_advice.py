"""Warnings about places."""

from collections.abc import Iterator

import numpy as np

from seria_gpu.models.agents.features.base import Review
from seria_gpu.models.agents.features.detection import detects_any
from seria_gpu.models.agents.inputs.place_contacts import Layout
from seria_gpu.models.agents.inputs.places import Sizes
from seria_gpu.models.agents.inputs.schedules import OF_PLACES
from seria_gpu.scenario.idle import Idle

_MUCH_UNFILLED = 0.02
_MUCH_SMALLER = 0.7


def _idle_in(review: Review, layout: Layout) -> Iterator[Idle]:
    kind, settings = layout.kind, review.inputs.settings
    own = kind.keys

    def keys(*names: str) -> list[str]:
        scheduled = [f"{k}.{kind.name}" for k, (plain, _) in OF_PLACES.items() if plain in names]
        return [*(f"places.{kind.name}.{k}" for k in names), *review.schedule_keys(*scheduled)]

    if not layout.members.any():
        scheduled = review.schedule_keys(*(f"{name}.{kind.name}" for name in OF_PLACES))
        yield Idle(scheduled, f"places.{kind.name} has no members")
    if not own.per_day:
        yield Idle(keys("in_unit", "transmission", "recall"), "its per_day is 0")
    if kind.unit_size is None:
        yield Idle(keys("in_unit", *["unit_starts"] * own.same_age), "its unit_size is not set")
    if not any(own.ages[0] < age <= own.ages[1] for age in own.unit_starts):
        yield Idle(keys("unit_starts"), "none of them divides its ages")
    if not own.staff:
        yield Idle(keys("staff_ages"), "its staff is 0")
    if sum(place.exclusive for place in settings.places.values()) < 2:
        yield Idle(keys("exclusive") * own.exclusive, "no other kind of place is exclusive")
    if not settings.contacts.weekend_days:
        yield Idle(keys("weekdays_only"), "contacts.weekend_days is empty")
    if not settings.tracing.manual:
        yield Idle(keys("recall"), "nobody is interviewed unless tracing.manual is true")
    if not review.ahead(f"send_home_after.{kind.name}").any():
        yield Idle(keys("send_home_within", "send_home_days"), "its send_home_after is 0")
    elif not detects_any(review):
        yield Idle(
            keys("send_home_after", "send_home_within", "send_home_days"),
            "nobody is diagnosed. Raise detection.symptomatic or testing.symptomatic",
        )


def idle_keys(review: Review) -> Iterator[Idle]:
    for layout in review.inputs.layouts:
        yield from _idle_in(review, layout)


def acting_in_places(review: Review) -> set[str]:
    """Keys of other features that act here, even where they would be idle without places."""
    inputs, acting = review.inputs, set()
    for kind in inputs.places:
        if (review.ahead(f"days_a_week.{kind.name}") < 7).any():
            acting.add("contacts.weekend_days")
        if kind.keys.recall and inputs.settings.tracing.manual_capacity != 0:
            acting.add("tracing.manual")
    return acting


def _mean(sizes: Sizes) -> float:
    return sizes if isinstance(sizes, float) else float(sizes @ np.arange(1, len(sizes) + 1))


def _of_seating(review: Review, layout: Layout) -> Iterator[str]:
    kind, members = layout.kind, layout.members.sum()
    key, wanted = f"places.{kind.name}", review.inputs.ages @ kind.share
    if members < (1 - _MUCH_UNFILLED) * wanted:
        yield (
            f"{key} gets only {members / wanted:.0%} of the members that its share asks for: the "
            "exclusive kinds before it have taken the rest. Lower the shares, or part their ages."
        )
    elif not wanted:
        yield f"{key} has no members. Check its ages and share."
    if not members:
        return
    if layout.lacks_staff:
        yield f"{key} needs more staff than staff_ages leaves, so the run will stop. Lower staff."
    asked, size = _mean(kind.size), members / layout.groups
    if kind.keys.per_day and not layout.contacts:
        yield f"{key}.per_day has no effect: each member is alone in a group. Raise its size."
    elif kind.unit_size is not None and asked > 1.5 * (unit := _mean(kind.unit_size)):
        yield (
            f"{key}.size, {asked:.3g} on average, is above its unit_size, {unit:.3g}, but groups "
            f"lie within units. They will have {size:.3g} members on average."
        )
    elif size < _MUCH_SMALLER * asked and (kind.unit_size is None or kind.keys.same_age):
        yield (
            f"{key} has too few members for groups of {asked:.3g}: they will have {size:.3g} on "
            "average. Use more agents."
        )


def _of_limit(review: Review, layout: Layout) -> Iterator[str]:
    kind, prevention = layout.kind, review.inputs.settings.prevention
    weekly = kind.keys.per_day * kind.days_a_week / 7 * bool(layout.contacts)
    if prevention.enabled and weekly > prevention.contact_limit:
        yield (
            f"the app counts contacts in places.{kind.name} too. They alone are {weekly:.3g} a day "
            f"over the week, above prevention.contact_limit = {prevention.contact_limit:g}, so "
            "most of its members who use the app will be warned. Raise the limit."
        )


def concerns(review: Review) -> Iterator[str]:
    for layout in review.inputs.layouts:
        kind = layout.kind
        if not review.before:
            yield from _of_seating(review, layout)
        if not review.before or any(key.startswith("prevention.") for key in review.changed):
            yield from _of_limit(review, layout)
        if kind.keys.holidays and not kind.holidays.any():
            yield f"places.{kind.name}.holidays has no effect: none is within the simulated days."
