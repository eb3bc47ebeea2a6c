import re
import tomllib

import numpy as np
import pytest
from helpers import fingerprint, simulate
from hypothesis import given, settings
from hypothesis import strategies as st

from seria_gpu import InputError, SeriaWarning, Simulation, compare, load_scenario, sweep
from seria_gpu.models import concerns_of
from seria_gpu.models.agents.inputs.conditions import Name, parse_condition
from seria_gpu.models.agents.inputs.series import count_names
from seria_gpu.scenario.idle import is_within

pytestmark = pytest.mark.filterwarnings("ignore::seria_gpu.SeriaWarning")
BASE = {
    "population.size": 3000,
    "days": 30,
    "start_date": "2020-03-01",
    "disease.initial_share": 0.004,
    "disease.transmission_scale": 1.2,
    "app.adoption": 0.7,
}
ON = {"contacts.per_day": 0.2, "tracing.digital": True, "prevention.enabled": True}
OFF = {"contacts.per_day": 3.0, "tracing.digital": False, "prevention.enabled": False}
LOCKDOWN = {
    "name": "lockdown",
    "when": "new_infections > 12",
    "until": "new_infections < 9",
    "average_days": 3,
    "set": ON,
}
TRIGGERED = BASE | {"triggers": [LOCKDOWN]}
TWO_REGIONS = {"regions.north.size": 1500, "regions.far-south.size": 1000, "days": 25}


def stepped(values):
    """The same policy from Python: the result, and the days on which it switched."""
    simulation, seen, switches = Simulation(load_scenario(None, values), "cpu", 1), [], []
    while not simulation.finished:
        simulation.step()
        seen.append(simulation.state["new_infections"])
        on, level = len(switches) % 2, np.mean(seen[-3:])
        if (level < 9 if on else level > 12) and not simulation.finished:
            simulation.set_policy(OFF if on else ON)
            switches.append(simulation.day)
    return simulation.result(), switches


@pytest.fixture(scope="module")
def by_hand():
    return stepped(BASE)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_trigger_is_the_same_as_stepping_from_python(by_hand, threads):
    (expected, switches), result = by_hand, simulate(None, TRIGGERED, threads=threads)
    assert len(switches) >= 3
    assert result.summary["digest"] == expected.summary["digest"]
    for name, values in expected.series.items():
        np.testing.assert_array_equal(result.series[name], values)
    on = [sum(day >= each for each in switches) % 2 for day in range(30)]
    assert result.series["lockdown"].tolist() == on
    assert result.summary["triggers"] == {
        "lockdown": {
            "first_day": switches[0], "days_in_force": sum(on), "times_fired": len(switches[::2]),
            "daily_flips": 0, "days_overruled": 0,
        }
    }  # fmt: skip
    changes = result.summary["policy_changes"]
    assert [each["cause"] for each in changes[:2]] == ["lockdown", "end of lockdown"]
    assert [each | {"cause": "branch"} for each in changes] == expected.summary["policy_changes"]
    assert changes[0]["date"] == result.series["date"][switches[0]]


def test_triggers_act_alike_in_every_kind_of_study(by_hand):
    scenario = load_scenario(None, TRIGGERED)
    expected = [by_hand[0].summary["digest"], stepped(BASE | {"seed": 2})[0].summary["digest"]]
    options = {"backend": "cpu", "threads": 1}
    ensemble = simulate(None, TRIGGERED, replicates=2)
    assert ensemble["runs"]["digest"].tolist() == expected
    grid = sweep(scenario, {"triggers.0.set.contacts.per_day": [0.2, 2]}, **options)["runs"]
    assert grid["digest"][0, 0] == expected[0] != grid["digest"][1, 0]
    both = compare([load_scenario(None, BASE), scenario], replicates=2, **options)
    assert both["runs"]["digest"][1].tolist() == expected
    assert both["runs"]["triggers.lockdown.first_day"][1, 0] == by_hand[1][0]


def test_a_checkpoint_keeps_the_trigger_in_force_and_the_base(by_hand, tmp_path):
    whole, first = simulate(None, TRIGGERED), by_hand[1][0]
    for day in (first, first + 2):  # the first is the last day of the run that is saved
        simulation = Simulation(load_scenario(None, TRIGGERED | {"days": day}), "cpu", 1)
        early = simulation.run()
        assert early.summary["triggers"]["lockdown"]["times_fired"] == (day > first)
        assert tomllib.loads(early.scenario)["contacts"]["per_day"] == 3
        simulation.save(tmp_path / f"{day}.h5")
        resumed = Simulation.load(tmp_path / f"{day}.h5", "cpu", 1)
        assert resumed.scenario["contacts.per_day"] == 0.2
        resumed.set_policy({"days": 30})
        result = resumed.run()
        assert fingerprint(result) == fingerprint(whole)
        assert result.summary["policy_changes"] == whole.summary["policy_changes"]
    assert simulate(tomllib.loads(result.scenario)).summary["digest"] == whole.summary["digest"]


def test_later_triggers_win_and_a_branch_changes_what_they_return_to():
    triggers = [
        {"when": "day == 3", "until": "days_in_force >= 6", "set": {"contacts.per_day": 2}},
        {"when": "day == 1", "until": "trigger_1 > 0 and day > 5", "set": {"contacts.per_day": 1}},
    ]
    simulation, seen = Simulation(load_scenario(None, BASE | {"triggers": triggers}), "cpu", 1), []
    for day in range(12):
        if day == 8:
            with pytest.warns(SeriaWarning, match="waits for its end"):
                simulation.set_policy({"contacts.per_day": 4})
        seen.append(simulation.scenario["contacts.per_day"])
        simulation.step()
    assert seen == [3, 3, 1, 1, 1, 1, 1, 2, 2, 2, 4, 4]
    changes = simulation.result().summary["policy_changes"]
    assert [(each["day"], each["cause"]) for each in changes] == [
        (2, "trigger_2"), (4, "trigger_1"), (7, "end of trigger_2"), (8, "branch"),
        (10, "end of trigger_1"),
    ]  # fmt: skip


def test_a_branch_may_add_and_remove_triggers():
    simulation = Simulation(load_scenario(None, BASE), "cpu", 1)
    simulation.step(2)
    simulation.set_policy({"triggers": [{"when": "S > 0", "set": {"contacts.per_day": 1}}]})
    simulation.step(3)
    simulation.set_policy({"triggers": []})
    simulation.step(2)
    assert simulation.result().series["trigger_1"].tolist() == [0, 0, 0, 1, 1, 0, 0]
    assert simulation.scenario["contacts.per_day"] == 3


def test_a_regions_series_can_set_off_its_own_lockdown():
    trigger = {
        "when": "'far-south'.diagnoses / 'far-south'.population >= 0.002",
        "set": {"regions.far-south.schedule.contact_rate": [[0, 0.1]]},
    }
    result = simulate(None, TWO_REGIONS | {"disease.initial_share": 0.02, "triggers": [trigger]})
    first = (result["regions"]["diagnoses"][:, 1] >= 2).argmax() + 1
    assert result.summary["triggers"]["trigger_1"]["first_day"] == first
    assert (result["regions"]["contacts_forgone"][:, 1] > 0).argmax() == first
    assert result.summary["warnings"] == []


@pytest.mark.parametrize(("trigger", "message"), [
    ({"when": "diagnoses >"}, "cannot be read"),
    ({"when": "diagnoses = 5"}, "Compare with"),
    ({"when": "diagnoses > 1,000"}, "no commas"),
    ({"when": "diagnoses"}, "not a comparison"),
    ({"when": "diagnoses > 5 and 3"}, "3 is not a comparison"),
    ({"when": "max(I, A) > 1"}, "no functions"),
    ({"when": "-" * 600 + "I > 1"}, "Shorten it"),
    ({"when": "diagnosis > 5"}, "Did you mean diagnoses?"),
    ({"until": "cases < 5"}, "until = .* diagnoses or new_infections"),
    ({"when": "r_e > 1"}, "not known until weeks later"),
    ({"when": "in_hospital > 1"}, "unless hospital.admission is set"),
    ({"when": "nroth.I > 1"}, "Did you mean north?"),
    ({"when": "north.backlog > 1"}, "not kept by region"),
    ({"name": "deaths"}, "Rename it"),
    ({"set": {"contacts.perday": 1}}, "Did you mean contacts.per_day?"),
    ({"set": {"app.adoption": 60}}, "write 0.6"),
    ({"set": {"app.adoption": {"distribution": "uniform", "low": 0, "high": 1.5}}}, "out of range"),
    ({"set": {"contacts.mixing": "nowhere.csv"}}, "there is no file"),
    ({"set": {"disease.latency": 3}}, "disease.latency cannot change"),
    ({"set": {"regions.north.size": 10}}, "regions.north.size cannot change"),
    ({"set": {"seed": 1}}, "seed cannot change"),
    ({"set": {"days": 100}}, "cannot set days"),
    ({"set": {"output.infections": False}}, "cannot set output.infections"),
    ({"set": {"tracing.window": 17}}, "may be 16 at most"),
])  # fmt: skip
def test_an_impossible_trigger_is_refused_before_the_run(trigger, message):
    with pytest.raises(InputError, match=f'^scenario: trigger "\\w+": .*{message}'):
        concerns_of(load_scenario(None, TWO_REGIONS | {"triggers": [LOCKDOWN | trigger]}))


@pytest.mark.parametrize(("values", "sets", "warning"), [
    ({"app.adoption": 0.6}, [{"tracing.digital": True}], None),
    ({}, [{"app.adoption": 0.6}, {"tracing.digital": True}], None),
    ({}, [{"contacts.per_day": 1}, {"contacts.per_day": 3}], None),
    ({"tracing.manual": True}, [{"tracing.manual": False}], None),
    ({"app.adoption": 0.6}, [{"contacts.per_day": 1}], "^app.adoption has no effect"),
    ({}, [{"tracing.digital": True}], "trigger_1.*Raise app.adoption"),
    ({}, [{"contacts.per_day": 3}], "has that value already"),
    ({}, [{"contacts.mixing": "schools-open"}], "only who meets whom"),
    ({"schedule.detection_symptomatic": [[0, 0.5]]}, [{"detection.symptomatic": 0.9}], "replaces"),
    ({"schedule.detection_symptomatic": [[9, 0.5]]}, [{"detection.symptomatic": 0.9}], "day 9 on"),
])  # fmt: skip
def test_only_what_cannot_act_draws_a_warning(values, sets, warning):
    triggers = [{"when": f"I > {5 + at}", "set": each} for at, each in enumerate(sets)]
    found = concerns_of(load_scenario(None, values | {"triggers": triggers}))
    assert [bool(re.search(warning or "", each)) for each in found] == [True] * bool(warning)


def test_keys_that_a_preset_implies_are_not_called_idle():
    values = {"disease.preset": "influenza", "isolation.symptomatic": False}
    values |= {"detection.symptomatic": 0}
    assert not [c for c in concerns_of(load_scenario(None, values)) if "no effect" in c]
    written = load_scenario(None, values | {"detection.delay": 2})
    assert "detection.delay has no effect" in " ".join(concerns_of(written))


def test_a_trigger_that_never_fires_is_reported():
    values = BASE | {"days": 5, "triggers": [LOCKDOWN | {"when": "backlog > 0"}]}
    empty, unfired = simulate(None, values).summary["warnings"]
    assert "backlog is always 0" in empty
    assert "never fired" in unfired
    assert "in any of 2 runs" in simulate(None, values, replicates=2).summary["warnings"][-1]


def test_a_trigger_can_watch_the_beds_and_add_more():
    surge = {"when": "in_hospital >= 0.5 * beds", "set": {"hospital.beds": 5000}}
    values = BASE | {"population.represents": 30_000, "days": 45, "disease.initial_share": 0.05}
    values |= {"hospital.admission": 0.1, "hospital.beds": 120}
    series = simulate(None, values | {"triggers": [surge]}).series
    first = (series["in_hospital"] >= 60).argmax() + 1
    assert series["beds"].tolist() == [120] * first + [5000] * (45 - first)
    both = [load_scenario(None, values | more) for more in ({}, {"triggers": [surge]})]
    summary = compare(both, replicates=2, backend="cpu", threads=1).summary
    assert [each["overflow_chance"]["mean"] for each in summary["policies"].values()] == [1, 0]
    assert summary["differences"]["scenario (2)"]["admissions_averted"]["mean"] < 0


@pytest.mark.parametrize("change", [{"contacts.per_day": 0}, {"disease.transmission_scale": 0.1}])
def test_r0_does_not_undo_a_trigger(change):
    values = {"population.size": 2000, "days": 25, "disease.preset": "measles"}
    result = simulate(None, values | {"triggers": [{"when": "day >= 2", "set": change}]})
    simulation = Simulation(load_scenario(None, values), "cpu", 1)
    simulation.step(3)
    simulation.set_policy(change)
    for same in (simulation.run(), simulate(tomllib.loads(result.scenario))):
        assert same.summary["digest"] == result.summary["digest"]
    assert result.summary["infections"] < simulate(None, values).summary["infections"] / 2


@pytest.mark.parametrize("values", [
    {},
    {"hospital.admission": 0.1, "hospital.beds": 5, "variants.alpha.start": 1},
    {"hospital.admission": 0.1, "hospital.critical_beds": 5, "output.age_bands": ["0-17", "18+"]},
    {"vaccination.later_doses.second.after": 3, "disease.immune": 0.1, "disease.death_delay": 9},
])  # fmt: skip
def test_the_series_known_beforehand_are_those_of_a_run(values):
    values = values | {"population.size": 500, "days": 2}
    series = simulate(None, values).series.keys() - {"day", "r_e"}
    assert sorted(series) == sorted(count_names(load_scenario(None, values).settings))


NUMBERS = st.recursive(
    st.sampled_from(["I", "A", "2", "0.5"]),
    lambda parts: st.builds("({} {} -{})".format, parts, st.sampled_from("+-*"), parts),
    max_leaves=3,
)
SIGNS = st.sampled_from(["<", "<=", ">", ">=", "==", "!="])
TRUTHS = st.recursive(
    st.builds("{} {} {}".format, NUMBERS, SIGNS, NUMBERS)
    | st.builds("{} < {} {} 3".format, NUMBERS, NUMBERS, SIGNS),
    lambda parts: st.builds("{} {} {}".format, parts, st.sampled_from(["and", "or not"]), parts),
    max_leaves=3,
)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(TRUTHS, st.integers(0, 3), st.integers(0, 3))
def test_a_condition_means_what_it_does_in_python(text, i, a):
    expected = eval(text, {"I": i, "A": a})  # noqa: S307
    assert parse_condition(text).holds({Name("I"): i, Name("A"): a}) == expected


def test_division_by_zero_does_not_stop_a_run():
    ratio = parse_condition("D / I > 0.5")
    assert [ratio.holds({Name("D"): d, Name("I"): 0}) for d in (0, 1)] == [False, True]


def test_a_star_stands_for_one_name():
    keys = ["variants.a.escape", "variants.a.escape.x", "variants.a.escapes", "variants.escape"]
    assert [is_within(key, ["variants.*.escape"]) for key in keys] == [True, True, False, False]
