"""Every figure of the agent model, redone from the infection table and a full contact sample."""

import ast
import functools

import numpy as np
import pytest
from helpers import ROOT, simulate
from hypothesis import given, settings
from hypothesis import strategies as st

from seria_gpu import Simulation, load_scenario
from seria_gpu.models.agents.overview import describe

pytestmark = pytest.mark.filterwarnings("ignore::seria_gpu.SeriaWarning")
CASES = ROOT / "tests" / "data" / "figures"
SIZE = 1500
REGIONS = {"a": {"size": 1000}, "b": {"size": 500, "ages": "india-2020"}}
ROOMY = {"contacts.mixing": "schools-open", "contacts.per_day": 5, "contacts.between_regions": 0.2}
# Each can only take contacts away from ROOMY, or leave them be.
POLICIES = [
    {"schedule.contact_rate": [[6, 0.4], [25, 0.8]], "schedule.lag": 3},
    {"schedule.mixing": [[9, "schools-closed"]]},
    {"prevention.enabled": True, "schedule.adoption": [[0, 0.5], [14, 0.9]]},
    {"tracing.manual": True, "tracing.manual_capacity": 3},
    {"vaccination.doses_per_day": 12.5},
]
BRANCHES = [
    {"contacts.per_day": 2},
    {"contacts.weekend": 0.2},
    {"schedule.contact_rate": [[0, 0.5]]},
]
mixes = st.fixed_dictionaries(
    {
        "seed": st.integers(0, 1000),
        "days": st.integers(3, 60),
        "disease.initial_share": st.sampled_from([0.04, 0]),
        "disease.imports_per_day": st.sampled_from([0, 0.7]),
        "disease.immunity_days": st.sampled_from([None, 5]),
        "disease.infectious_period": st.sampled_from([5, {"shape": "exponential", "days": 4}]),
        "detection.asymptomatic": st.sampled_from([0, 1]),
        "detection.delay": st.sampled_from([0, 3]),
        "regions": st.sampled_from([REGIONS, {"all": {"size": SIZE}}]),
    }
)


def from_the_table(table, size, days, values, own):
    """The figures of those whose rows are `own`."""
    day, table = np.arange(days)[:, None], {k: v.astype(int) for k, v in table.items()}
    start = table["hour"] + table["latency_hours"]
    end, ill = start + table["infectious_hours"], table["symptomatic"] == 1
    tested = (start + 60 + 24 * values["detection.delay"]) // 24
    diagnosed = own & (ill | bool(values["detection.asymptomatic"]))
    confined = np.where(ill, (start + 60) // 24, np.where(diagnosed, tested, days))
    infectious = (own & (start // 24 <= day) & (day < end // 24)).sum(axis=1)
    infected = (own & (table["hour"] // 24 <= day) & (day < end // 24)).sum(axis=1)
    first = np.flatnonzero(own & (table["hour"] < 24))
    whole = len(first) and end[first].max() <= 24 * days
    figures = {
        "final_size": len(set(table["agent"][own])) / size,
        "infections": own.sum(),
        "deaths": (own & (table["fatal"] == 1) & (end // 24 < days)).sum(),
        "diagnoses": (diagnosed & (tested < days)).sum(),
        "r_initial": np.isin(table["infector_row"], first).sum() / len(first) if whole else None,
        "household_share": (table["setting"][own] == 2).mean() if own.any() else None,
        "peak_infectious": infectious.max(),
        "peak_day": infectious.argmax() if infectious.any() else None,
        "population": size,
    }
    marks = {
        "r_initial": bool(len(first) and not whole),
        "final_size": infected[-1] > min(own.sum() / 1000, infected[max(days - 15, 0)]),
    }
    return figures, marks, (own & (confined <= day) & (day < end // 24)).sum(axis=1)


@functools.cache
def with_no_policy(regions):
    values = ROOMY | {"days": 60, "disease.initial_share": 0, "output.contact_sample": SIZE}
    return simulate(None, values | {"regions": ast.literal_eval(regions)})["contacts"]["social"]


policies = st.lists(st.sampled_from(POLICIES), max_size=3)
branches = st.lists(st.tuples(st.integers(0, 20), st.sampled_from(BRANCHES)), max_size=2)


@pytest.mark.parametrize("examples", [12, pytest.param(200, marks=pytest.mark.validation)])
def test_the_summary_follows_from_what_happened(examples):
    settings(max_examples=examples)(given(mixes, policies, branches)(check_the_summary))()


def check_the_summary(values, policies, branches):
    values |= ROOMY | {"start_date": "2021-03-01", "output.contact_sample": SIZE}
    values |= {"disease.fatality": 0.02, "disease.transmission_scale": 1}
    changes = {key: value for policy in policies for key, value in policy.items()}
    simulation = Simulation(load_scenario(None, values | changes), "cpu", 1)
    for days, branch in branches:
        simulation.step(min(days, values["days"] - simulation.day))
        simulation.set_policy(branch)
    result, days = simulation.run(), values["days"]
    table, social = result["infections"], result["contacts"]["social"]
    free = with_no_policy(repr(values["regions"]))[:days]
    sizes = [region["size"] for region in values["regions"].values()]
    region_of = np.repeat(np.arange(len(sizes)), sizes)
    parts = [(result.summary, dict(result.series), np.arange(len(sizes)))] + [
        (summary, {k: v[:, at] for k, v in result["regions"].items() if v.ndim == 2}, [at])
        for at, summary in enumerate(result.summary["regions"].values())
    ]
    for summary, series, regions in parts:
        agents = np.isin(region_of, regions)
        size = agents.sum()
        own = np.isin(table["region"], regions)
        figures, marks, isolated = from_the_table(table, size, days, values, own)
        assert {name: summary[name] for name in figures} == pytest.approx(figures)
        assert {name: name in summary["cut_off"] for name in marks} == marks
        assert np.array_equal(series["isolated"], isolated)
        assert summary["quarantine_days"] == series["quarantined"].sum() / size
        assert summary["warned_share"] == series["warned"].sum() / (size * days)
        # Contacts are counts, of which both sides are in the sample; the dead are under 2%.
        noise = 4 * np.sqrt(2 * 5 * days / size)
        usual, had = (each[:, agents].sum() / size for each in (free, social))
        lost_to_death = 2 * 5 * series["D"].sum() / size
        assert summary["usual_contacts"] == pytest.approx(usual, abs=noise)
        sampled = 4 * np.sqrt(2 * days / 256) * bool(series["warned"].any())
        assert summary["contacts_forgone"] == pytest.approx(
            usual - had - lost_to_death / 2, abs=noise + sampled + lost_to_death / 2
        )
    given_doses = int(12.5 * days) * ("vaccination.doses_per_day" in changes)
    assert result.summary["vaccinated"] == given_doses


def contacts_a_day(result):
    return result["contacts"]["social"].mean(axis=1)


def test_every_lost_contact_counts_whatever_took_it():
    next_door = simulate(CASES / "lockdown-next-door.toml").summary
    assert next_door["contacts_forgone"] == pytest.approx(39)
    assert next_door["regions"]["b"]["contacts_forgone"] == pytest.approx(18)
    schools = simulate(CASES / "schools-close.toml")
    assert schools.summary["contacts_forgone"] == pytest.approx(13.9, abs=0.15)
    assert 60 - contacts_a_day(schools).sum() == pytest.approx(13.9, abs=0.5)
    reopened = {"schedule.mixing": [[5, "schools-open"], [10, "schools-closed"]], "days": 15}
    series = simulate(None, reopened | {"population.size": 2000}).series["contacts_forgone"]
    assert np.flatnonzero(series).tolist() == [10, 11, 12, 13, 14]


def test_a_branch_is_judged_against_the_run_that_it_left(tmp_path):
    values = {"population.size": 2000, "days": 20, "disease.fatality": 0}
    simulation = Simulation(load_scenario(None, values), "cpu")
    simulation.step(10)
    simulation.set_policy({"contacts.per_day": 1.2})
    simulation.step(4)
    simulation.save(tmp_path / "saved.h5")
    branch = Simulation.load(tmp_path / "saved.h5", "cpu")
    branch.set_policy({"days": 30})
    assert branch.run().summary["contacts_forgone"] == pytest.approx(20 * 1.8)


def test_the_dead_forgo_nothing():
    values = {"population.size": 8000, "days": 30, "disease.initial_share": 0.5}
    values |= {"disease.symptoms": 1, "disease.fatality": 1, "disease.latency": 1}
    values |= {"disease.infectious_period": 3, "disease.transmission_scale": 0}
    values |= {"schedule.contact_rate": [[10, 0.5]], "output.contact_sample": 8000}
    result = simulate(None, values)
    had = contacts_a_day(result)[10:].sum()  # as many as were lost, at half the rate
    assert result.summary["contacts_forgone"] == pytest.approx(had, rel=0.03)


def test_the_lag_keeps_its_state_across_a_branch_and_from_before_the_start(tmp_path):
    simulation = Simulation(load_scenario(CASES / "lagged-lockdown.toml"), "cpu")
    simulation.step(30)
    simulation.save(tmp_path / "saved.h5")
    branch = Simulation.load(tmp_path / "saved.h5", "cpu")
    branch.set_policy({"schedule.contact_rate": [[30, 0.6]]})
    level = 0.2 + 0.8 * np.exp(-25 / 10)
    expected = 3 * (0.6 + (level - 0.6) * np.exp(-(np.arange(30) + 0.5) / 10))
    assert contacts_a_day(branch.run())[30:] == pytest.approx(expected, abs=0.09)
    assert contacts_a_day(simulate(CASES / "lockdown-before-start.toml")) == pytest.approx(
        0.6, abs=0.07
    )


def test_a_users_matrix_holds_band_by_band():
    sample = simulate(CASES / "shielded-elderly.toml", {"days": 30})["contacts"]
    social, age = sample["social"], sample["age"]
    assert not social[:, age >= 60].any()
    assert social[:, (age >= 55) & (age < 60)].mean() == pytest.approx(8, rel=0.05)


def test_warnings_follow_a_change_of_adoption_without_a_dip():
    values = {"population.size": 20_000, "days": 60, "disease.initial_share": 0}
    warned = simulate("cp", values | {"schedule.adoption": [[0, 0.3], [30, 0.6]]}).series["warned"]
    from_the_start = simulate("cp", values).series["warned"]
    assert warned[30:].min() > 0.9 * warned[20:30].mean()
    assert warned[30:].max() < from_the_start.max()
    assert warned[50:].mean() == pytest.approx(from_the_start[50:].mean(), rel=0.03)


def test_no_dose_goes_to_the_dead():
    values = {"population.size": 3000, "days": 60, "disease.initial_share": 0.5}
    values |= {"disease.symptoms": 1, "disease.fatality": 0.5, "disease.transmission_scale": 0}
    values |= {"vaccination.start": 40, "vaccination.doses_per_day": 200}
    result = simulate(None, values)
    assert result.summary["vaccinated"] == 3000 - result.summary["deaths"] < 2400
    assert result.series["vaccinated"][44] == 1000


def test_a_second_wave_that_has_begun_cuts_off_the_totals_and_the_peak():
    values = {"population.size": 20_000, "disease.initial_share": 0.3, "disease.immunity_days": 9}
    values |= {"population.household_sizes": [1], "schedule.contact_rate": [[0, 0], [60, 3]]}
    values |= {"schedule.imports_per_day": [[60, 1]]}
    before, after = (simulate(None, values | {"days": days}).summary for days in (55, 63))
    assert before["cut_off"] == [] and {"final_size", "peak_day"} <= set(after["cut_off"])


def test_an_r_that_is_cut_off_or_undefined_is_never_averaged():
    short = simulate("no-app", {"population.size": 5000, "days": 10}, replicates=3).summary
    assert (short["r_initial"], short["cut_off"]["r_initial"]) == (None, 3)
    rare = simulate(CASES / "rare-imports.toml", {"population.size": 500}, replicates=80)
    known = rare["runs"]["r_initial"][rare.series["new_infections"][:, 0] > 0]
    assert rare.summary["r_initial"] == pytest.approx(known.mean()) == pytest.approx(1.5, abs=0.5)
    assert rare.summary["undefined"]["r_initial"] == 80 - len(known)


@pytest.mark.parametrize(
    "policy",
    [
        {"vaccination.coverage": 0.5},
        {"vaccination.coverage": 0.4, "vaccination.priority": ["0-20", "60+"]},
        {"schedule.contact_rate": [[0, 0.2]], "detection.asymptomatic": 1, "detection.delay": 0},
        {"schedule.mixing": [[0, "schools-open"]], "isolation.symptomatic": False},
    ],
    ids=str,
)
def test_check_gives_the_r_that_day_0s_policy_leads_to(policy):
    values = {"population.size": 500_000, "disease.initial_share": 0.003, "days": 30}
    values |= policy | {"disease.latency": 15}  # so that the second generation plays no part
    understood = describe(load_scenario(None, values))
    measured = simulate(None, values, replicates=4).summary["r_initial"]
    assert understood["expected_r_on_day_0"] == pytest.approx(measured, rel=0.04)
    assert understood["expected_r"] != pytest.approx(measured, rel=0.08)
