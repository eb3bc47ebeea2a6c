"""Invariants of the agent model, and what users of other simulators complain of."""

import numpy as np
import psutil
import pytest
from helpers import AND_PLACES, SMALL, STRATEGIES, digest, engine_after, fingerprint, simulate
from hypothesis import given
from hypothesis import strategies as st

from seria_gpu import InputError, Simulation, load_scenario
from seria_gpu.backends import CpuBackend
from seria_gpu.models.agents.outcome import result_of
from seria_gpu.models.agents.overview import describe

shares = st.sampled_from([0, 0.3, 1])
any_scenario = st.fixed_dictionaries(
    {
        "seed": st.integers(0, 2**62),
        "days": st.integers(1, 70),
        "population.size": st.sampled_from([1, 2, 3, 50, 700]),
        "contacts.per_day": st.sampled_from([0, 3, 9]),
        "disease.initial_share": shares,
        "disease.transmission_scale": st.sampled_from([0.68, 20]),
        "disease.fatality": st.sampled_from([0, 0.1]),
        "disease.immunity_days": st.sampled_from([None, 1, 9]),
        "disease.infectious_period": st.sampled_from([1, 14, {"shape": "exponential", "days": 3}]),
        "detection.asymptomatic": shares,
        "detection.delay": st.sampled_from([0, 3, 40]),
        "app.adoption": shares,
        **dict.fromkeys(
            (
                "tracing.manual",
                "tracing.digital",
                "tracing.recursive",
                "prevention.enabled",
                "isolation.symptomatic",
            ),
            st.booleans(),
        ),
    }
)


@given(any_scenario)
def test_the_series_add_up_and_follow_from_the_infection_table(values):
    result = simulate(None, values)
    series, table = result.series, result["infections"]
    assert (sum(series[state] for state in "SEIARD") == values["population.size"]).all()
    assert min(series[name].min() for name in (*"SEIARD", "isolated", "quarantined")) >= 0
    assert (series["isolated"] <= series["I"] + series["A"]).all()

    day = np.arange(values["days"])[:, None]
    infected, start = table["hour"] // 24, table["hour"] + table["latency_hours"]
    turned, ended = start // 24, (start + table["infectious_hours"]) // 24
    infectious = (turned <= day) & (day < ended)
    assert np.array_equal(series["E"], ((infected <= day) & (day < turned)).sum(axis=1))
    assert np.array_equal(series["I"], infectious @ table["symptomatic"].astype(int))
    assert np.array_equal(series["I"] + series["A"], infectious.sum(axis=1))
    assert np.array_equal(series["D"], (ended <= day) @ table["fatal"].astype(int))
    assert result.summary["final_size"] == len(set(table["agent"])) / values["population.size"]
    assert result["by_age"]["infections"].sum() == len(infected) == series["new_infections"].sum()

    passed_on = table["infector"] >= 0
    source, hour = table["infector_row"][passed_on], table["hour"][passed_on]
    assert np.array_equal(table["agent"][source], table["infector"][passed_on])
    assert ((start[source] <= hour) & (hour < (start + table["infectious_hours"])[source])).all()
    at_home = table["setting"][passed_on] == 2
    assert np.array_equal(
        table["household"][source][at_home], table["household"][passed_on][at_home]
    )
    offspring = np.bincount(infected[source], minlength=values["days"])
    unfinished = np.isin(day[:, 0], infected[start + table["infectious_hours"] > 24 * len(day)])
    assert np.array_equal(np.isnan(series["r_e"]), unfinished | (series["new_infections"] == 0))
    assert np.nan_to_num(series["r_e"]) * series["new_infections"] == pytest.approx(
        offspring * ~unfinished
    )


@pytest.mark.parametrize("name", STRATEGIES)
def test_threads_and_instruction_sets_give_the_same_bits(name):
    values = {"population.size": 150_000, "days": 25, "disease.initial_share": 0.05}
    backends = (CpuBackend(1), CpuBackend(2), CpuBackend(7), CpuBackend(1, 256), CpuBackend(1, 128))
    assert (
        len({fingerprint(result_of(engine_after(25, name, values, each))) for each in backends})
        == 1
    )


def test_threads_give_the_same_bits_with_every_feature_on():
    values = AND_PLACES | {"regions.north": {"size": 90_000, "initial_share": 0.05}}
    values |= {
        "population.represents": None,
        "hospital.beds": 900,
        "testing.tests_per_day": 9000,
        "vaccination.doses_per_day": 3e3,
    }
    values["regions.south.size"] = 70_001
    assert len({fingerprint(simulate(None, values, threads=count)) for count in (1, 2, 7)}) == 1


def test_interleaved_runs_are_identical():
    first, second = (Simulation(load_scenario("ct-cp", SMALL), "cpu") for _ in range(2))
    while not first.finished:
        first.step()
        np.random.seed(first.day)
        second.step()
    assert fingerprint(first.result()) == fingerprint(second.result())
    assert first.result().summary["digest"] != digest("ct-cp", SMALL | {"seed": 2})


@pytest.mark.parametrize(
    "policy",
    [
        {"tracing.manual": True, "tracing.start": 20},
        {"prevention.enabled": True, "app.adoption": 0.6, "prevention.start": 20},
        {"tracing.digital": True, "schedule.adoption": [[20, 0.9]]},
        {"schedule.contact_rate": [[20, 0.5]], "schedule.lag": 2},
        {"schedule.contact_rate": [[20, 4]]},
        {"schedule.mixing": [[20, "schools-open"]]},
        {"vaccination.doses_per_day": 200, "vaccination.start": 20},
        {"schedule.imports_per_day": [[20, 3]]},
    ],
    ids=str,
)
def test_a_policy_changes_nothing_before_its_first_day(policy):
    def rows(values, days):
        table = simulate(None, SMALL | values)["infections"]
        early = table["hour"] < 24 * days
        return {name: column[early].tolist() for name, column in table.items()}

    assert rows(policy, 20) == rows({}, 20)
    assert rows(policy, 40) != rows({}, 40)


def test_recording_more_or_less_changes_nothing(tmp_path):
    plain = digest("ct-cp", SMALL)
    assert digest("ct-cp", SMALL | {"output.contact_sample": 999}) == plain
    assert digest("ct-cp", SMALL | {"output.infections": False}) == plain
    assert digest("ct-cp", SMALL, output=tmp_path / "run.h5") == plain


def test_features_that_are_set_to_do_nothing_change_nothing():
    idle = {
        "start_date": "2020-01-01",
        "schedule.contact_rate": [[5, 1]],
        "schedule.lag": 4,
        "schedule.mixing": [[3, "schools-closed"]],
        "vaccination.coverage": 0.5,
        "vaccination.efficacy": 0,
        "tracing.manual_capacity": 10**6,
        "population.size": None,
        "regions.only": {"size": 3000},
    }
    assert digest("mct", SMALL | idle) == digest("mct", SMALL)
    assert digest("ct-cp", SMALL | {"app.adoption": 0}) == digest("no-app", SMALL)


def test_the_smallest_epidemics():
    certain = {"disease.initial_cases": 1, "disease.transmission_scale": 100, "disease.fatality": 0}
    alone = simulate("ct-cp", certain | {"population.size": 1, "app.adoption": 1}).summary
    assert (alone["final_size"], alone["r_initial"], alone["quarantine_days"]) == (1, 0, 0)
    pair = simulate("ct-cp", certain | {"population.size": 2}).summary
    assert (pair["final_size"], pair["r_initial"]) == (1, 1)
    nobody = simulate("ct-cp", SMALL | {"disease.initial_share": 0, "app.adoption": 1}).summary
    assert nobody["final_size"] == 0 < nobody["warned_share"]


@pytest.mark.parametrize(
    "values",
    [
        {},
        {
            "contacts.per_day": 12,
            "population.household_sizes": [1],
            "disease.transmission_scale": 0.1,
        },
        {"disease.infectious_period": {"shape": "exponential", "days": 3}, "isolation.leak": 0.5},
    ],
    ids=str,
)
def test_the_first_cases_infect_as_many_as_theory_expects(values):
    values = values | {
        "population.size": 1_000_000,
        "disease.initial_share": 0.002,
        "days": 16,
        "disease.latency": 1,
    }
    # The run goes on until the last of them stops infecting, so that their count is whole.
    slow_second_generation = values | {
        "disease.latency": 15,
        "days": 75 if "isolation.leak" in values else 30,
    }
    measured = simulate(None, slow_second_generation, replicates=5).summary["r_initial"]
    assert measured == pytest.approx(describe(load_scenario(None, values))["expected_r"], rel=0.035)


def test_a_latency_that_would_end_on_the_day_of_infection_ends_at_midnight():
    values = {"population.size": 100_000, "disease.initial_share": 1, "days": 1}
    latency = simulate("s1-agents", values)["infections"]["latency_hours"] / 24
    assert latency.min() == 1
    assert latency.mean() == pytest.approx(1 + 5 * np.exp(-1 / 5) + 0.02, abs=0.04)


def test_memory_is_flat_over_days_and_runs_and_is_estimated():
    def resident():
        return psutil.Process().memory_info().rss

    values = {"population.size": 200_000, "output.infections": False, "disease.immunity_days": 20}
    simulation = Simulation(load_scenario("ct", values | {"days": 900}), "cpu", 1)
    simulation.step(300)
    settled = resident()
    simulation.step(600)
    assert resident() - settled < 6e6 and simulation.state["new_infections"] > 500
    after = [
        (simulate("ct-cp", {"days": 5, "population.size": 400_000}), resident())[1]
        for _ in range(12)
    ]
    assert after[-1] - max(after[:3]) < 10e6


def test_a_run_that_cannot_fit_is_refused_with_the_estimate(monkeypatch):
    monkeypatch.setattr(CpuBackend, "free_bytes", lambda _: 8e9)
    with pytest.raises(
        InputError, match=r"2,000,000,000 agents need about \d+\.\d GB .* 8.0 GB is free"
    ):
        simulate("ct-cp", {"population.size": 2_000_000_000})
