"""disease.r0 and the figures of `check` against what places do in a run."""

import numpy as np
import pytest
from helpers import PLACES, engine_after, simulate

from seria_gpu import load_scenario
from seria_gpu.models.agents.inputs import read_inputs
from seria_gpu.models.agents.overview import describe
from seria_gpu.scenario.idle import caveats

# First cases who are few, and whose own cases come too late to compete with them.
FIRST_GENERATION = {
    "population.size": 400_000, "population.household_sizes": [1], "contacts.per_day": 0,
    "disease.initial_cases": 600, "disease.r0": 3, "days": 30, "isolation.symptomatic": False,
    "detection.symptomatic": 0, "disease.latency": {"shape": "fixed", "days": 15},
    "disease.infectious_period": {"shape": "fixed", "days": 7},
    "disease.infectiousness": {"shape": "flat"}, "disease.strength": {"shape": "fixed"},
    "disease.fatality": 0, "output.infections": False,
}  # fmt: skip
KINDS = {
    "presets": {"places.school": {}, "places.work": {}},
    "saturated": {"places.crew": {"size": 6, "per_day": 8, "transmission": 2}},
    "by age": {
        "places.school": {"staff": 4, "ages": [0, 40], "share": 1},
        "disease.susceptibility": {"0-21": 0.3, "22+": 1.5},
        "disease.asymptomatic_infectiousness": 0.4,
    },
}


@pytest.mark.parametrize(
    "name",
    ["saturated", *(pytest.param(k, marks=pytest.mark.validation) for k in ("presets", "by age"))],
)
def test_first_cases_infect_r0_each(name):
    assert simulate(None, FIRST_GENERATION | KINDS[name]).summary["r_initial"] == pytest.approx(
        3, rel=0.07
    )


def test_r_on_day_0_follows_attendance_and_masks():
    policy = {"places.work.attendance": 0.8, "schedule.place_transmission.school": 0.5}
    values = FIRST_GENERATION | KINDS["presets"] | policy
    expected = describe(load_scenario(None, values))["expected_r_on_day_0"]
    assert expected < 2.2
    assert simulate(None, values).summary["r_initial"] == pytest.approx(expected, rel=0.08)


@pytest.mark.parametrize("days", [{"weekdays": ["monday", "thursday"]}, {"staggered": True}])
def test_check_says_what_screening_needs(days):
    screening = {"place": "school", "uptake": 0.8, "specificity": 1} | days
    values = {"places.school": {}, "screening.pupils": screening, "disease.r0": 0, "days": 7}
    values |= {"population.size": 150_000, "disease.initial_cases": 1, "disease.imports_per_day": 1}
    found = describe(load_scenario(None, values))
    needed = found["tests"]["screening.pupils"]["tests_a_week"]
    assert simulate(None, values).summary["tests"] == pytest.approx(needed, rel=0.04)
    assert "Monday" in found["day_0"]
    assert found["places"]["school"]["contacts_per_open_day"] == pytest.approx(10)


def test_expected_members_and_groups_are_those_seated():
    values = PLACES | {"population.size": 50_000, "places.club": {"size": [1, 0, 1], "per_day": 1}}
    seating = engine_after(0, None, values).places.seating
    groups = np.diff(np.searchsorted(seating.groups["first"], seating.first_seats))
    for at, layout in enumerate(read_inputs(load_scenario(None, values)).layouts):
        seats = (layout.members + layout.staff).sum() * 50_000
        assert np.diff(seating.first_seats)[at] == pytest.approx(seats, rel=0.02)
        assert groups[at] == pytest.approx(layout.groups * 50_000, rel=0.03)


@pytest.mark.parametrize(
    "policy",
    [
        {"places.school.attendance": 0.5},
        {"places.school.send_home_after": 1},
        {"places.school.holidays": [[0, 20]]},
        {"schedule.place_transmission.school": 0.5},
        {"schedule.days_a_week.school": 2},
    ],
)
def test_policy_does_not_enter_r0(policy):
    base = {"places.school": {}, "disease.r0": 2}
    one, other = (read_inputs(load_scenario(None, each)) for each in (base, base | policy))
    assert one.transmission_scale == other.transmission_scale
    assert not list(caveats(list(policy), same_r0=True))


def test_masks_that_r0_would_cancel_are_warned_of():
    (concern,) = caveats(["places.school.transmission"], same_r0=True)
    assert "schedule.place_transmission" in concern
