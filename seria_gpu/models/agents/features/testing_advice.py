"""Warnings about tests."""

from collections.abc import Iterator

import numpy as np

from seria_gpu.backends.layout import C
from seria_gpu.models.agents.features.base import Review
from seria_gpu.models.agents.features.place_plans import opening
from seria_gpu.models.agents.inputs import densities
from seria_gpu.models.agents.inputs.places import days_into_week
from seria_gpu.models.agents.inputs.tests import Programme, Test
from seria_gpu.scenario.agent_testing import Screening, Testing
from seria_gpu.scenario.idle import Idle, is_within


def idle_keys(review: Review) -> Iterator[Idle]:
    inputs, settings = review.inputs, review.inputs.settings
    own = settings.testing
    if not inputs.tests_anybody and not review.branch_changes("testing.symptomatic"):
        reason = "nobody is tested. Set testing.symptomatic, or add a [screening.NAME]"
        yield Idle(["testing", "schedule.tests_per_day"], reason)
    if not inputs.test:
        keys = ["testing.sensitivity", "testing.specificity", "testing.delay"]
        yield Idle(keys, "nobody is tested but in screening, which has its own")
    if not inputs.course.symptoms[inputs.ages > 0].any():
        yield Idle(["testing.symptomatic"], "disease.symptoms is 0")
    if not (settings.tracing.manual or settings.tracing.digital):
        keys = ["testing.contacts", "testing.contact_day", "testing.release"]
        yield Idle(keys, "nobody is traced. Set tracing.manual or tracing.digital")
    if not own.contacts:
        yield Idle(["testing.contact_day", "testing.release"], "testing.contacts is 0")
    if own.contact_day + own.delay > settings.tracing.quarantine:
        yield Idle(["testing.release"], "the result comes after the end of tracing.quarantine")
    for name, each in settings.screening.items():
        if each.weekdays is not None:
            keys = [f"screening.{name}.every", f"screening.{name}.staggered"]
            yield Idle(keys, "its weekdays are given instead")


def _of_test(review: Review, key: str, keys: Testing | Screening, test: Test) -> Iterator[str]:
    disease = review.inputs.settings.disease.preset
    if not test.sensitivity.any():
        yield f"{key}.sensitivity is 0 on every day, so every positive is false. Raise it."
    elif "sensitivity" not in keys.model_fields_set and disease not in (None, "covid-19"):
        yield (
            f'{key}.sensitivity is "{keys.sensitivity.file}", a curve for COVID-19, but the '
            f"disease is {disease}. Give a share, or a list by day since infection."
        )


def _of_timing(review: Review, test: Test) -> Iterator[str]:
    """The presets for other diseases put the day of detection at the end of the illness."""
    settings, course = review.inputs.settings, review.inputs.course
    wait = settings.disease.onset + settings.detection.delay
    days = (np.arange(len(course.latency)) / C.HOURS + wait + 0.5).astype(int)
    found = course.latency @ np.append(test.sensitivity, 0)[days.clip(max=len(test.sensitivity))]
    is_over = wait + test.delay >= densities.mean_days("period", course.infectious_period)
    if is_over or found < test.sensitivity.max() / 2:
        too_late = ", and the result comes when they are no longer infectious" * is_over
        yield (
            f"cases are tested {settings.detection.delay:g} days after onset, when the test finds "
            f"about {found:.0%} of them{too_late}. Set detection.delay."
        )


def _of_days(review: Review, each: Programme) -> Iterator[str]:
    inputs, key, own = review.inputs, f"screening.{each.name}", each.keys
    due = each.parts >= 0
    due[: review.today] = False
    if not due.any():
        if not (review.before and own.end is not None):  # a branch may well end it
            yield f"{key} tests nobody: its start, end and weekdays leave no simulated day."
    elif not own.uptake and not review.before:
        yield f"{key} tests nobody: its uptake is 0."
    elif each.place is not None:
        kind = inputs.places[each.place]
        is_open = opening(inputs, kind)[1].max(axis=1) > 0
        missed = due & ~is_open & (days_into_week(inputs.scenario) >= kind.days_a_week)
        fix = 'Set its weekdays, such as ["monday", "thursday"].'
        if not is_open[due].any():
            yield f"{key} tests nobody: places.{kind.name} is shut on each of its days. {fix}"
        elif missed.any() and (each.stride > 1 or own.every > 1 or own.weekdays):
            never = ", and the same people each time" * (each.stride % 7 == 0)
            yield (
                f"{key} misses {missed.sum() / due.sum():.0%} of its tests{never}: they fall at "
                f"weekends, when places.{kind.name} is shut. {fix}"
            )


def concerns(review: Review) -> Iterator[str]:
    inputs, settings = review.inputs, review.inputs.settings
    own = settings.testing

    def is_new(*tables: str) -> bool:
        return not review.before or any(is_within(key, tables) for key in review.changed)

    if own.contacts and own.contact_day > settings.tracing.quarantine:
        yield "testing.contact_day is after the end of tracing.quarantine, so no contact is tested."
    is_free = review.ahead("detection_symptomatic").any()
    if own.symptomatic and is_free and is_new("testing.symptomatic", "detection", "schedule"):
        yield (
            "testing.symptomatic and detection.symptomatic are both on. Those whom the second "
            "diagnoses need no test, whatever its limit, sensitivity and delay. For tests alone, "
            "set detection.symptomatic = 0."
        )
    if inputs.tests_anybody and not review.before and not review.ahead("tests_per_day").any():
        yield "testing.tests_per_day is 0 throughout, so nobody is tested. For no limit, omit it."
    if inputs.test and is_new("testing"):
        yield from _of_test(review, "testing", own, inputs.test)
        yield from _of_timing(review, inputs.test) if own.symptomatic else ()
    for each in inputs.programmes:
        if is_new(key := f"screening.{each.name}"):
            yield from _of_test(review, key, each.keys, each.test)
            yield from _of_days(review, each)
