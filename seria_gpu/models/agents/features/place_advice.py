"""Warnings about places."""

from collections.abc import Iterator

from seria_gpu.models.agents.features.base import Review
from seria_gpu.scenario.idle import Idle


def idle_keys(review: Review) -> Iterator[Idle]:
    inputs = review.inputs
    for kind in inputs.places:
        key = f"places.{kind.name}"
        if not inputs.ages @ kind.share:
            yield Idle([key], "nobody is a member. Check its ages and share")
        if kind.unit_size is None:
            yield Idle([f"{key}.in_unit"], "its unit_size is not set")
        if not kind.keys.staff:
            yield Idle([f"{key}.staff_ages"], "its staff is 0")
        if not inputs.settings.tracing.manual:
            yield Idle([f"{key}.recall"], "nobody is interviewed unless tracing.manual is true")
        if not review.ahead(f"send_home_after.{kind.name}").any():
            keys = [f"{key}.send_home_within", f"{key}.send_home_days"]
            yield Idle(keys, "its send_home_after is 0")


def concerns(review: Review) -> Iterator[str]:
    for kind in review.inputs.places:
        if kind.keys.holidays and not kind.holidays.any():
            yield f"places.{kind.name}.holidays has no effect: none is within the simulated days."
