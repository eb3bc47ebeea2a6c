"""Tests and screening against closed forms, their daily limit, and who complies."""

from collections import Counter

import numpy as np
import pytest
from contact_log import note_index_cases
from helpers import AND_MORE, SMALL, engine_after, fingerprint, held, simulate
from sampling_error import assert_mean, assert_share

from seria_gpu import Simulation, load_scenario
from seria_gpu.models import concerns_of
from seria_gpu.models.agents.outcome import result_of

pytestmark = pytest.mark.filterwarnings("ignore::seria_gpu.SeriaWarning")
# One generation: a fifth are infectious on days 5 to 9, and nobody whom they infect is by then.
COHORT = {
    "population": {"size": 10_000, "household_sizes": [1]},
    "contacts.mixing": "uniform",
    "days": 10,
    "isolation.leak": 0,
    "disease": {
        "initial_share": 0.2, "transmission_scale": 1, "symptoms": 0, "fatality": 0, "latency": 5,
        "infectious_period": 5, "infectiousness": {"shape": "flat"},
        "strength": {"shape": "fixed", "value": 0.05},
    },
}  # fmt: skip
NO_SPREAD = COHORT | {"disease.transmission_scale": 0}
ILL = NO_SPREAD | {"disease.symptoms": 1, "disease.onset": 1, "detection.delay": 1}  # ask on day 7
PROGRAMMES = {
    "weekly": {"every": 7},
    "every third day": {"every": 3},
    "late and partial": {"every": 2, "delay": 2, "uptake": 0.7, "sensitivity": "pcr"},
}


def screened(values, programme):
    return values | {"screening.all": programme | {"staggered": True, "specificity": 1}}


def found_by_day(programme):
    """The chance of a positive result by the end of each day since infection."""
    (read,) = engine_after(0, None, screened(COHORT, programme)).inputs.programmes
    days, every = np.arange(60), programme["every"]
    sensitivity = np.pad(read.test.sensitivity, (read.test.delay, 60))[:60]
    missed = [np.cumprod(1 - sensitivity * (days % every == turn)) for turn in range(every)]
    return read.keys.uptake * (1 - np.mean(missed, axis=0))


@pytest.mark.parametrize(
    ("size", "runs"), [(10_000, 6), pytest.param(200_000, 20, marks=pytest.mark.validation)]
)
@pytest.mark.parametrize("programme", PROGRAMMES.values(), ids=PROGRAMMES)
def test_screening_finds_cases_and_cuts_r_as_its_closed_form_says(programme, size, runs):
    found, values = found_by_day(programme), screened(COHORT, programme) | {"population.size": size}
    quiet = simulate(None, values | {"disease.transmission_scale": 0, "days": 25})
    for day in (5, 24):
        assert_share(quiet.series["diagnoses"][: day + 1].sum(), size // 5, found[day])
    values |= {"isolation.compliance": 0.9}
    caught = [simulate(None, values | {"seed": k}).series["S"][-1] for k in range(runs)]
    r = -np.log(np.array(caught) / (0.8 * size)) / 0.2
    # The logarithm takes contacts for Poisson. They are binomial, which adds at most this.
    assert_mean(1 - r / (3 * 5 * 0.05), 0.9 * found[4:9].mean(), allowance=0.05 * 0.2 / 2)


def test_false_positives_come_at_their_rate_and_isolate_for_their_days():
    values = COHORT | {"disease.initial_share": 0, "disease.immune": 0.5, "days": 12}
    values |= {"screening.all": {"every": 30, "specificity": 0.9, "delay": 2, "sensitivity": [1]}}
    result = simulate(None, values | {"testing.isolation": 4})
    false = result.summary["false_positives"]
    assert_share(false, 10_000, 0.1)
    assert result.summary["tests"] == 10_000 and result.summary["share_positive"] == false / 10_000
    assert result.series["diagnoses"].tolist() == [0, 0, false] + [0] * 9
    assert result.series["isolated"].tolist() == [0, 0] + [false] * 4 + [0] * 6


def test_a_place_screens_those_who_are_there_and_the_same_people_take_part():
    teams = {"size": 5, "per_day": 1, "ages": [20, 59], "weekdays_only": True}
    values = COHORT | {"disease.initial_share": 0, "days": 14, "places.teams": teams}
    programme = {"place": "teams", "weekdays": ["monday", "thursday", "sunday"], "uptake": 0.8}
    values |= {"screening.staff": programme | {"specificity": 1}}
    result = simulate(None, values | {"schedule.attendance.teams": [[10, 0.5]]})
    tests, members = result.series["tests"], result.summary["places"]["teams"]["members"]
    assert np.flatnonzero(tests).tolist() == [0, 3, 7, 10] and tests[0] == tests[3] == tests[7]
    assert_share(tests[0], members, 0.8)
    assert_share(tests[10], tests[0], 0.5)


def test_the_limit_is_shared_with_other_illnesses_and_fair_between_regions():
    testing = {"symptomatic": 1, "other_illness": 0.1, "tests_per_day": 900, "delay": 0}
    values = ILL | {"testing": testing | {"sensitivity": [1] * 9, "specificity": 1}}
    values |= {"detection.symptomatic": 0, "screening.all": {"start": 7}, "days": 8}
    values |= {"population.size": None, "regions.north.size": 7000, "regions.south.size": 3000}
    values |= {"schedule.tests_per_day": [[0, 0], [7, 900]]}
    result = simulate(None, values)
    assert result.series["tests"].tolist() == [0] * 7 + [900]
    assert_share(result.series["tests_refused"][:7].sum(), 70_000, 0.1)
    assert_share(result["regions"]["tests"][7, 0], 900, 0.7)
    # 2,000 cases ask beside 800 others, and nothing is left for screening.
    assert_share(result.series["diagnoses"][7], 900, 2000 / 2800)


@pytest.mark.parametrize("limit", [0.4, 37, 250.5])
def test_the_limit_is_never_passed(limit):
    values = SMALL | {"testing": {"symptomatic": 1, "other_illness": 0.01, "contacts": 1}}
    values |= {"tracing.manual": True, "screening.all": {"every": 2, "staggered": True}}
    tests = simulate(None, values | {"testing.tests_per_day": limit}).series["tests"]
    assert tests.max() == np.ceil(limit) and tests.sum() == round(40 * limit)


@pytest.mark.parametrize("release", [False, True])
def test_contacts_are_tested_on_their_day_and_a_negative_result_may_free_them(release):
    values = ILL | {"days": 24, "disease.initial_share": 0.03, "tracing.manual": True}
    testing = {"contacts": 0.7, "contact_day": 3, "release": release, "specificity": 1, "delay": 2}
    series = simulate(None, values | {"testing": testing}).series
    traced, tested = series["quarantined"][8], series["tests"][10]
    assert np.flatnonzero(series["tests"]).tolist() == [10]
    assert_share(tested, traced, 0.7 * 0.97)  # cases are exempt
    left = traced - release * tested
    assert series["quarantined"].tolist() == [0] * 8 + [traced] * 5 + [left] * 9 + [0] * 2


def test_those_who_do_not_comply_neither_isolate_nor_keep_quarantine():
    values = ILL | {"tracing.manual": True}
    everybody = simulate(None, values).series
    some = simulate(None, values | {"isolation.compliance": 0.6}).series
    assert np.array_equal(some["diagnoses"], everybody["diagnoses"])
    for name in ("isolated", "quarantined"):
        assert_share(some[name][8], everybody[name][8], 0.6)
    own = simulate(None, values | {"tracing.compliance": 0.3}).series
    assert_share(own["quarantined"][8], everybody["quarantined"][8], 0.3)
    assert np.array_equal(own["isolated"], everybody["isolated"])


@pytest.mark.parametrize(
    "values",
    [SMALL | {"detection.asymptomatic": 0.5, "disease.fatality": 0.1}, AND_MORE | {"days": 25}],
    ids=["plain", "everything"],
)
def test_isolation_is_the_same_whether_kept_by_case_or_by_agent(values):
    by_case = simulate(None, values).series
    by_agent = simulate(None, values | {"places.empty": {"size": 2, "per_day": 0}}).series
    assert np.array_equal(by_agent["new_infections"], by_case["new_infections"])
    assert np.array_equal(by_agent["isolated"], by_case["isolated"]) and by_case["isolated"].any()


def test_nobody_is_diagnosed_twice_for_one_infection():
    testing = {"symptomatic": 1, "other_illness": 0.05, "contacts": 1, "specificity": 1, "delay": 3}
    testing["exempt_days"] = 2
    values = SMALL | {"testing": testing, "tracing.manual": True}
    values |= {"detection.symptomatic": 0.5, "isolation.compliance": 0.5, "days": 60}
    engine = engine_after(0, None, screened(values, {"every": 2, "sensitivity": "pcr"}))
    days = note_index_cases(engine)
    engine.run()
    times, result = Counter(agent for day in days for agent in day.tolist()), result_of(engine)
    assert set(times.values()) == {1} and result.summary["diagnoses"] == len(times) > 100
    assert times.keys() <= set(result["infections"]["agent"].tolist())


def test_the_work_of_tests_does_not_grow_with_the_population():
    def items(size):
        values = ILL | {"population.size": size, "disease.initial_share": None}
        values |= {"disease.initial_cases": 200, "detection.symptomatic": 0}
        values |= {"testing": {"symptomatic": 1, "other_illness": 50 / size, "specificity": 1}}
        engine, launched = engine_after(0, None, values), []
        launch = engine.world.launch
        engine.world.launch = lambda name, count: (launched.append(count), launch(name, count))
        engine.run()
        assert (held(engine, "standing") > 0).sum() > 100
        return sum(launched)

    assert items(200_000) < 1.1 * items(5000)


def test_a_branch_that_starts_screening_equals_a_run_that_planned_it(tmp_path):
    values, programme = SMALL | {"detection.symptomatic": 0}, {"every": 3, "start": 15}
    simulation = Simulation(load_scenario(None, values), "cpu", 1)
    simulation.step(15)
    simulation.save(tmp_path / "saved.h5")
    branch = Simulation.load(tmp_path / "saved.h5", "cpu")
    branch.set_policy({"screening.all": programme})
    planned = simulate(None, values | {"screening.all": programme})
    assert fingerprint(branch.run()) == fingerprint(planned)
    assert planned.summary["infections"] < simulation.run().summary["infections"]


def test_a_test_that_comes_too_late_is_warned_of():
    keys = {"disease.preset": "influenza", "testing.symptomatic": 1, "testing.sensitivity": 1}
    late, timely = (load_scenario(None, keys | {"detection.delay": d}) for d in (None, 1))
    assert "no longer infectious. Set detection.delay" in " ".join(concerns_of(late))
    assert concerns_of(timely) == []
