"""Keys of places and tests that cannot act are named, and those that can are not."""

import pytest
from helpers import simulate

import seria_gpu
from seria_gpu import load_scenario
from seria_gpu.errors import InputError, SeriaWarning
from seria_gpu.models.agents.overview import validate

BASE = {"disease.transmission_scale": 1.0, "days": 40, "places.school": {}}
SCREENED = {"screening.pupils.place": "school"}
TESTED = {"testing.symptomatic": 0.5}


def concerns(values):
    return validate(load_scenario(None, BASE | values))


@pytest.mark.parametrize(
    ("values", "said"),
    [
        (SCREENED | {"screening.pupils.start": 5}, "shut on each of its days"),
        (SCREENED | {"screening.pupils.start": 50}, "leave no simulated day"),
        (SCREENED | {"screening.pupils.staggered": True}, "the same people each time"),
        (SCREENED | {"screening.pupils.every": 3}, "fall at weekends"),
        ({"screening.a": {"every": 3, "weekdays": ["monday"]}}, "screening.a.every has no effect"),
        ({"screening.a.sensitivity": [0, 0]}, "0 on every day"),
        ({"screening.a": {}, "testing.delay": 3}, "testing.delay has no effect"),
        (TESTED | {"detection.symptomatic": 0.5}, "both on"),
        (TESTED | {"testing.tests_per_day": 0}, "0 throughout"),
        (TESTED | {"disease.preset": "influenza"}, "a curve for COVID-19"),
        (TESTED | {"testing.tests_per_day": 50, "population.represents": 10**6}, "5 agents a day"),
        (
            TESTED
            | {"testing.isolation": 0, "isolation": {"symptomatic": False, "compliance": 0.5}},
            "nobody is confined",
        ),
        ({"places.work": {"ages": [10, 17], "share": 0.5}}, "have taken the rest"),
        ({"places.school.send_home_after": 1, "detection.symptomatic": 0}, "nobody is diagnosed"),
        ({"places.a": {"size": 50, "unit_size": 10, "per_day": 1}}, "above its unit_size"),
        ({"places.a": {"size": 1, "per_day": 1}}, "alone in a group"),
        ({"places.a": {"size": 5, "per_day": 1, "share": 0}}, "has no members"),
        ({"places.school.staff": 500}, "more staff"),
        ({"population.size": 500}, "too few members"),
        ({"places.school.per_day": 0, "schedule.place_transmission.school": 0.5}, "per_day is 0"),
        ({"schedule.attendance.school": [[90, 0]]}, "cannot act"),
        ({"prevention.enabled": True, "app.adoption": 0.5}, "above prevention.contact_limit"),
    ],
)
def test_it_is_said(values, said):
    assert any(said in each for each in concerns(values))


@pytest.mark.parametrize(
    "values",
    [
        SCREENED | {"screening.pupils.weekdays": ["monday", "thursday"]},
        TESTED,
        {"places.club": {"size": 5, "per_day": 1}},
        {"contacts.weekend_days": ["friday", "saturday"]},
        {"tracing.manual": True, "tracing.manual_success": 0, "places.school.recall": 0.9},
        {"contacts.per_day": 0, "population.household_sizes": [1], "disease.susceptibility": 0.5},
        {"variants.beta": {"initial_cases": 20}},
        {"triggers": [{"when": "day > 3", "set": {"screening.a.weekdays": ["monday"]}}]},
    ],
)
def test_nothing_false_is_said(values):
    assert concerns(values) == []


@pytest.mark.parametrize(("name", "value"), [("days_a_week", 2.5), ("send_home_after", 0.5)])
def test_counts_in_schedules_are_whole(name, value):
    with pytest.raises(InputError, match="whole number"):
        concerns({f"schedule.{name}.school": value})


def test_triggers_read_and_set_places_and_tests():
    triggers = [
        {
            "name": "shut",
            "when": "share_positive > 0.001",
            "set": {"schedule.attendance.school": 0},
        },
        {"name": "limit", "when": "school_absent > 300", "set": {"testing.tests_per_day": 7}},
    ]
    values = {"population.size": 3000, "days": 5, "screening.all.every": 1, "triggers": triggers}
    series = simulate(None, BASE | values)["series"]
    assert series["school_absent"][0] < 50 < 300 < series["school_absent"][1]
    assert series["tests"][2:].tolist() == [7, 7, 7]


def test_a_comparison_gives_the_price_in_days_and_tests():
    base = BASE | {
        "population.size": 2000,
        "days": 7,
        "places.work": {},
        "disease.initial_cases": 20,
    }
    policy = base | {"places.work.attendance": 0.5, "screening.all": {}}
    scenarios = [load_scenario(None, each) for each in (base, policy)]
    (found,) = seria_gpu.compare(scenarios, replicates=2, workers=1).summary["differences"].values()
    assert found["extra_tests"]["mean"] == pytest.approx(2000, abs=20)
    assert found["extra_work_days_lost"]["mean"] == pytest.approx(2.5, abs=0.3)
    assert "extra_school_days_lost" in found


def test_a_sweep_that_turns_free_diagnoses_on_and_off_is_warned_of():
    scenario = load_scenario(None, {"population.size": 500, "days": 2})
    with pytest.warns(SeriaWarning) as said:
        seria_gpu.sweep(scenario, {"testing.symptomatic": [0, 0.5]}, replicates=1, workers=1)
    assert any("is 0 only where" in str(each.message) for each in said)
