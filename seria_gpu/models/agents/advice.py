"""Warnings about settings that cannot have the effect they ask for."""

import math
from collections.abc import Iterator

from seria_gpu.models.agents import few_agents
from seria_gpu.models.agents.features import KINDS
from seria_gpu.models.agents.features.base import Review
from seria_gpu.models.agents.features.place_advice import acting_in_places
from seria_gpu.models.agents.inputs.schedules import given_for_regions, steps_given
from seria_gpu.models.agents.trigger_advice import Outlook, still_idle
from seria_gpu.scenario import implied
from seria_gpu.scenario.idle import (
    Idle,
    chosen_keys,
    explain_idle,
    idle_steps,
    is_within,
    varied_keys,
)


def _replaced_keys(review: Review) -> Iterator[Idle]:
    for name in dict.fromkeys(["lag", *review.inputs.schedules]):
        if f"schedule.{name}" not in dict(given_for_regions(review.inputs.settings, name)):
            yield Idle([f"schedule.{name}"], f"every region has its own schedule.{name}")
    for name, each in review.inputs.schedules.items():
        if each.plain_key and all(steps and steps[0][0] <= review.today for steps in each.steps):
            yield Idle([each.plain_key], f"schedule.{name} replaces it from day {review.today} on")


def _overrides(review: Review, outlook: Outlook, name: str, key: str) -> bool:
    """Whether a schedule that keeps to the plain value holds off another, in any run or state."""
    own, is_regional = review.inputs.schedules[name], key.startswith("regions.")
    beneath = [own.plain_key or f"contacts.{name}", *[f"schedule.{name}"] * is_regional]
    return any(is_within(each, beneath) for each in varied_keys(review.inputs.scenario)) or any(
        each.schedules[name].plain != own.plain
        or (is_regional and steps_given(each.settings.schedule, name))
        for each in (review.inputs, *outlook.states)
    )


def _steps(review: Review, outlook: Outlook) -> Iterator[str]:
    settings = review.inputs.settings
    lagged = any(lag for _, lag in given_for_regions(settings, "lag"))
    for name, scheduled in review.inputs.schedules.items():
        for key, given in dict(zip(scheduled.keys, scheduled.steps, strict=True)).items():
            if not given or not any(is_within(each, [key]) for each in review.changed):
                continue
            steps = [(math.ceil(day), level) for day, level in given]
            past_matters = review.before or (lagged and name == "contact_rate")
            first = min(0, steps[0][0]) if past_matters else 0
            yield from idle_steps(key, [*steps], (first, settings.days))
            if review.before and steps[-1][0] < review.today:
                yield (
                    f"{key}: every step is before day {review.today}, and the past does not "
                    f"change, so {steps[-1][1]} holds from now on. Days count from the start of "
                    "the run."
                )
            plain = all(level == scheduled.plain for _, level in steps)
            if plain and not (review.before or _overrides(review, outlook, name, key)):
                yield f"{key} has no effect: it never departs from {scheduled.plain}."


def _spans(review: Review) -> Iterator[str]:
    today, days = review.today, review.inputs.settings.days
    for name, span in review.inputs.spans.items():
        if f"{name}.start" in review.changed and span.start < today:
            yield f"{name}.start is on day {span.start}, so it acts from day {today}."
        if f"{name}.end" in review.changed and span.end is not None and span.end >= days:
            yield f"{name}.end has no effect: day {span.end} is after the last day."


def _idle_rules(review: Review) -> list[Idle]:
    rules = [*(rule for kind in KINDS for rule in kind.idle_keys(review)), *_replaced_keys(review)]
    acting = acting_in_places(review)
    return [Idle([key for key in keys if key not in acting], reason) for keys, reason in rules]


def _idle(review: Review, outlook: Outlook) -> list[str]:
    """Leaves out keys that a trigger makes act, and those that only a preset or country gave."""
    unwritten = implied.implied_keys(review.inputs.scenario) if not review.before else set()
    keys = [k for k in chosen_keys(review.inputs.scenario, review.before) if k not in unwritten]
    for inputs in outlook.states:
        keys = still_idle(keys, _idle_rules(Review(inputs, review.today, review.before)))
    return explain_idle(keys, _idle_rules(review))


def concerns(review: Review, history: int | None = None) -> list[str]:
    """Raises for whatever would stop the run. One under way keeps `history` days of contacts."""
    own = [concern for kind in KINDS for concern in kind.concerns(review)]
    if not review.before:
        own += implied.concerns(review.inputs.scenario)
    outlook = Outlook(review.inputs, history)
    if not review.before or "triggers" in review.changed:
        own += outlook.concerns(_idle_rules)
    own += dict.fromkeys(few_agents.concerns(review, outlook.states))
    idle = _idle(review, outlook)
    return [*review.inputs.warnings, *idle, *_steps(review, outlook), *_spans(review), *own]
