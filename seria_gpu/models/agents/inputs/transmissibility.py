"""How many people a case infects, and the transmission_scale that gives a chosen number."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.backends.layout import C
from seria_gpu.models.agents.inputs.course import Course
from seria_gpu.models.agents.inputs.densities import STRENGTH_UNIT
from seria_gpu.models.agents.inputs.place_contacts import Layout, binned
from seria_gpu.scenario import Scenario
from seria_gpu.scenario.agents import AgentSettings

_STRENGTHS_AT_MOST = 64
_HIGHEST_SCALE = 1e4
_HOURS_AT_ONCE = 12  # lengths of the infectious period that count as their mean, in places
_OWN_COLUMNS = 6  # of `exposures`, before those for places


def kinds_of_case(
    settings: AgentSettings, course: Course, detected: tuple[float, float] = (0, 0)
) -> Iterator[tuple[float, float, Array]]:
    """The day of being infectious from which they isolate, their strength, and their share by age.

    `detected` is of those with symptoms, and of those without.
    """
    onset, symptoms = settings.disease.onset, course.symptoms
    willing = settings.isolation.compliance
    at_onset = symptoms * settings.isolation.symptomatic * willing
    # Of those with symptoms who have not isolated at onset, only the willing ever will.
    detected = detected[0] * willing * (not settings.isolation.symptomatic), detected[1] * willing
    diagnosis, weaker = (
        onset + settings.detection.delay,
        settings.disease.asymptomatic_infectiousness,
    )
    for day, strength, share in (
        (onset, 1, at_onset),
        (diagnosis, 1, (symptoms - at_onset) * detected[0]),
        (np.inf, 1, (symptoms - at_onset) * (1 - detected[0])),
        (diagnosis, weaker, (1 - symptoms) * detected[1]),
        (np.inf, weaker, (1 - symptoms) * (1 - detected[1])),
    ):
        if share.any():
            yield day, strength, share


def hourly_chances(
    course: Course, scale: float, isolated_from: float, leak: float
) -> tuple[Array, Array]:
    """The shares of groups of cases by strength, and [group, hour]: the chance in a contact."""
    firsts = np.arange(0, len(course.strengths), -(-len(course.strengths) // _STRENGTHS_AT_MOST))
    weights = np.add.reduceat(course.strength_weights, firsts)
    strengths = np.add.reduceat(course.strength_weights * course.strengths, firsts)
    strengths /= np.maximum(weights, 1e-300) * STRENGTH_UNIT
    chances = np.minimum(np.outer(strengths, course.profile(scale)), 1)
    return weights, chances * np.where(
        np.arange(chances.shape[1]) < isolated_from * C.HOURS, 1, leak
    )


def _per_social_contact(course: Course, weights: Array, chances: Array) -> float:
    """Each hour counts in the infectious periods that outlast it."""
    periods = course.infectious_period
    return float(weights @ chances @ (periods[::-1].cumsum()[::-1] - periods)) / C.HOURS


def _per_cohabitant(course: Course, weights: Array, chances: Array) -> float:
    """The sum over each possible length of the infectious period."""
    lengths = np.flatnonzero(course.infectious_period[1:])
    escape = np.log1p(np.maximum(-chances, 1e-12 - 1)).cumsum(axis=1)[:, lengths]
    return -float(weights @ np.expm1(escape / C.HOURS) @ course.infectious_period[lengths + 1])


def per_contact(course: Course, weights: Array, chances: Array) -> Array:
    """A case's infections per daily social contact, and per cohabitant."""
    return np.array([f(course, weights, chances) for f in (_per_social_contact, _per_cohabitant)])


def met_in(layout: Layout, cases: Array, targets: Array, taking: Array) -> tuple[Array, Array]:
    """Meetings a day times susceptibility, and how many people a case meets at each such rate.

    By age: `cases` are those who count, as a share of the age; `targets` are the share who can
    catch it, and `taking` is their susceptibility.
    """
    levels, level_of_age = np.unique(taking, return_inverse=True)
    rates: list[Array] = [np.empty(0)]
    others: list[Array] = [np.empty(0)]
    for circle in layout.circles:
        shares = np.bincount(level_of_age, (circle.by_age.T * cases).sum(axis=1) * targets)
        rates.append(np.outer(circle.rates, levels).ravel())
        others.append(np.outer(circle.others, shares).ravel())
    return binned(np.concatenate(rates), np.concatenate(others))


def per_pair(course: Course, weights: Array, chances: Array, rates: Array) -> Array:
    """The chance of infecting somebody who is met so many times a day, for each rate."""
    periods = course.infectious_period
    firsts = np.arange(0, len(periods), _HOURS_AT_ONCE)
    shares = np.add.reduceat(periods, firsts)
    doses = np.add.reduceat((np.cumsum(chances, axis=1) - chances) * periods, firsts, axis=1)
    doses /= np.maximum(shares, 1e-300) * C.HOURS
    return -((np.expm1(-rates[:, None, None] * doses) * shares).sum(axis=2) * weights).sum(axis=1)


def exposures(
    settings: AgentSettings,
    course: Course,
    ages: Array,
    social: Array,
    at_home: Array,
    places: Sequence[Layout] = (),
) -> Array:
    """All that a random case's infections depend on, beside the course and the scale.

    `social` and `at_home` are contacts by [age, other's age]. Each row has a kind of case's day of
    isolation, its leak, its strength, some targets' susceptibility, and its contacts with them.
    Places add rows with two more columns: a rate of `met_in`, over the week, and those met at it.
    """
    levels, level_of_age = np.unique(course.susceptibility, return_inverse=True)
    rows = []
    for day, strength, share in kinds_of_case(settings, course):
        met = (
            np.bincount(level_of_age, (each.T * (ages * share)).sum(axis=1))
            for each in (social, at_home)
        )
        rows += [
            (day, settings.isolation.leak, strength, *each)
            for each in zip(levels, *met, strict=True)
        ]
    if not places:
        return np.array(rows)
    blocks = [np.pad(rows, [(0, 0), (0, 2)])]
    for day, strength, share in kinds_of_case(settings, course):
        for each in places:
            rates, others = met_in(each, share, np.ones(len(ages)), course.susceptibility)
            own = day, settings.isolation.leak, strength * each.kind.keys.transmission, 1, 0, 0
            weekly = rates * each.kind.days_a_week / 7
            blocks.append(np.column_stack([np.tile(own, (len(rates), 1)), weekly, others]))
    return np.concatenate(blocks)


def expected_r(course: Course, exposed: Array, scale: float) -> float:
    total, in_places = 0.0, exposed[:, _OWN_COLUMNS:].any(axis=1)
    for case in dict.fromkeys(map(tuple, exposed[in_places, :3].tolist())):
        rates, others = exposed[in_places & (exposed[:, :3] == case).all(axis=1), _OWN_COLUMNS:].T
        day, leak, strength = case
        weights, chances = hourly_chances(course, scale * strength, day, leak)
        total += (per_pair(course, weights, chances, rates) * others).sum()
    others = exposed[~in_places, :_OWN_COLUMNS].tolist()
    for (day, leak, strength), rows in groupby(others, lambda row: row[:3]):
        weights, chances = hourly_chances(course, scale * strength, day, leak)
        per_social = _per_social_contact(course, weights, chances)
        for *_, susceptibility, social, at_home in rows:
            total += per_social * susceptibility * social
            total += _per_cohabitant(course, weights, chances * susceptibility) * at_home
    return float(total)


def scale_for(scenario: Scenario, course: Course, exposed: Array) -> float:
    """That which gives disease.r0."""
    disease = scenario.settings.disease
    if not disease.r0:
        return 0.0
    # R is concave in the scale, so secants from below never overshoot.
    last, last_r, scale = 0.0, 0.0, 1e-9
    while (
        abs((r := expected_r(course, exposed, scale)) - disease.r0) > 1e-9 * disease.r0
        and r > last_r
        and scale < _HIGHEST_SCALE
    ):
        last, last_r, scale = scale, r, scale + (disease.r0 - r) * (scale - last) / (r - last_r)
    if scale >= _HIGHEST_SCALE or r < disease.r0 * (1 - 1e-6):
        raise scenario.error(
            f"disease.r0 = {disease.r0:g} cannot be reached: if every contact transmitted, a case "
            f"would infect {expected_r(course, exposed, _HIGHEST_SCALE):.3g}. Raise "
            "contacts.per_day or disease.infectious_period, or set isolation.symptomatic = false."
        )
    return round(scale, 7 - math.ceil(math.log10(scale)))  # so that all machines agree
