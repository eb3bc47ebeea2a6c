"""Warnings about tests."""

from collections.abc import Iterator

from seria_gpu.models.agents.features.base import Review
from seria_gpu.scenario.idle import Idle


def idle_keys(review: Review) -> Iterator[Idle]:
    inputs, settings = review.inputs, review.inputs.settings
    if not inputs.tests_anybody:
        reason = "nobody is tested. Set testing.symptomatic, or add a [screening.NAME]"
        yield Idle(["testing", "schedule.tests_per_day"], reason)
    if not (settings.tracing.manual or settings.tracing.digital):
        yield Idle(["testing.contacts"], "nobody is traced. Set tracing.manual or tracing.digital")
    if not settings.testing.contacts:
        yield Idle(["testing.contact_day", "testing.release"], "testing.contacts is 0")


def concerns(review: Review) -> Iterator[str]:
    settings = review.inputs.settings
    if settings.testing.contacts and settings.testing.contact_day > settings.tracing.quarantine:
        yield "testing.contact_day is after the end of tracing.quarantine, so no contact is tested."
