import numpy as np
import pytest
from helpers import simulate

from seria_gpu import SeriaWarning, Simulation, compare, load_scenario
from seria_gpu.experiments.calibration import calibrate, describe_data
from seria_gpu.experiments.dispatch import Resources
from seria_gpu.experiments.statistics import chance_of
from seria_gpu.experiments.study import grid, policies
from seria_gpu.models import concerns_of

pytestmark = pytest.mark.filterwarnings("ignore::seria_gpu.SeriaWarning")
SMALL = {"population.size": 2000, "days": 25, "disease.initial_share": 0.05}
NATION = SMALL | {"population.represents": 200_000}
COUNTED = ("population", "infections", "deaths", "diagnoses", "peak_infectious", "vaccinated")


def test_every_count_is_scaled_once_and_nothing_else_is():
    values = {
        "regions.north.size": 1200, "regions.south.size": 800, "days": 25,
        "disease.initial_share": 0.1, "disease.fatality": 0.1, "tracing.manual": True,
        "vaccination.coverage": 0.1, "schedule.contact_rate": [[5, 0.5]],
        "output.contact_sample": 5,
    }  # fmt: skip
    agents = simulate(None, values | {"tracing.manual_capacity": 2})
    people = simulate(None, values | {"tracing.manual_capacity": 5, "population.represents": 5000})
    assert people.summary["digest"] == agents.summary["digest"]
    for group, table in agents.groups.items():
        for name, data in table.items():
            is_axis = table.dims(name) == (name,)
            same = is_axis or group in ("infections", "contacts") or name == "r_e"
            np.testing.assert_equal(people[group][name], data if same else data * 5000 / 2000)
    assert agents.summary["peak_backlog"] * 2.5 == people.summary["peak_backlog"] > 0
    south = [each.summary["regions"]["south"] for each in (agents, people)]
    for few, many in ([agents.summary, people.summary], south):
        assert [many[name] for name in COUNTED] == [few[name] * 2.5 for name in COUNTED]
        assert many["agents"] == few["population"]
        for name in ("final_size", "peak_day", "quarantine_days", "contacts_forgone"):
            assert many[name] == few[name]
    assert "agents" not in agents.summary
    assert type(agents.summary["deaths"]) is int
    assert agents.series["I"].dtype.kind == "i"


def test_hospitals_variants_and_doses_are_in_people():
    values = SMALL | {
        "disease.initial_share": 0.2, "disease.immune": 0.1, "hospital.admission": 0.1,
        "vaccination.later_doses.second.after": 3, "output.age_bands": ["0-17", "18+"],
    }  # fmt: skip
    given = {"hospital.beds": 9, "variants.alpha.initial_cases": 30, "vaccination.doses_per_day": 8}
    agents = simulate(None, values | given)
    people = simulate(None, NATION | values | {k: 100 * v for k, v in given.items()})
    for group in ("series", "variants", "age_bands", "by_age", "patients"):
        for name in set(agents[group].measures()) - {"r_e"}:
            factor = 1 if group == "patients" else 100
            np.testing.assert_equal(people[group][name], agents[group][name] * factor)
    assert {"admissions", "deaths"} <= set(people["by_age"])
    assert {"admissions", "infections"} <= set(people.summary["cut_off"])
    for name in ("admissions", "turned_away", "peak_hospital", "doses", "immune_at_start"):
        assert people.summary[name] == 100 * agents.summary[name] > 0
    alpha = agents.summary["variants"]["alpha"]
    assert people.summary["variants"]["alpha"] == {k: 100 * v for k, v in alpha.items()}


def test_state_and_triggers_are_in_people():
    trigger = {"when": "I > 1000 and population == 200_000", "set": {"contacts.per_day": 1}}
    simulation = Simulation(load_scenario(None, NATION | {"triggers": [trigger]}), "cpu", 1)
    assert simulation.state["S"] == 200_000
    result = simulation.run()
    assert simulation.state == {name: result.series[name][-1] for name in simulation.state}
    first = result.summary["triggers"]["trigger_1"]["first_day"]
    assert first == (result.series["I"] > 1000).argmax() + 1


def test_fractions_of_an_interview_carry_over():
    values = NATION | {"disease.initial_share": 0.5, "tracing.manual": True}
    series = simulate(None, values | {"tracing.manual_capacity": 25}).series
    served = series["diagnoses"].cumsum() - series["backlog"]
    assert series["backlog"][12:].all()
    assert served[24] - served[12] == 12 * 25


@pytest.mark.parametrize(("values", "warning"), [
    ({"disease.initial_cases": 20}, "1 agent, or 100 people: too few to rely on. population.size = 100_000 would make it 10 agents"),  # noqa: E501
    ({"variants.alpha.initial_cases": 260}, "initial_cases = 260 becomes 3 agents, or 300 people"),
    ({"hospital.admission": 0.05, "hospital.beds": 420}, "beds = 420 becomes 4 agents"),
    ({"tracing.manual": True, "tracing.manual_capacity": 25}, "becomes 0.25 agents a day"),
    ({"triggers": [{"when": "0.001 * population < I", "set": {}}]}, "200 for I is 2 agents"),
])  # fmt: skip
def test_a_count_of_few_agents_draws_a_warning(values, warning):
    assert warning in " ".join(concerns_of(load_scenario(None, NATION | values)))
    for enough in (SMALL, NATION | {"population.size": 150_000}):
        assert not any(" agent" in c for c in concerns_of(load_scenario(None, enough | values)))


def test_figures_from_few_agents_draw_a_warning():
    values = NATION | {"disease.fatality": 0.05, "disease.symptoms": 1}
    summary = simulate(None, values).summary
    (warning,) = summary["warnings"]
    deaths = summary["deaths"] / 100
    assert f"deaths rest on {deaths:.0f} agents" in warning
    assert f"{deaths**-0.5:.0%}" in warning
    assert "spread between runs" in simulate(None, values, replicates=2).summary["warnings"][0]
    both = [load_scenario(None, values | {"disease.fatality": share}) for share in (0.9, 0.05)]
    (warning,) = compare(both, replicates=2, backend="cpu", threads=1).summary["warnings"]
    assert warning.startswith("scenario (2): deaths rest on")


def test_calibration_is_in_people(tmp_path):
    values, key = NATION | {"days": 12}, "disease.initial_share"
    truth = simulate(None, values | {key: 0.3})
    rows = "".join(f"{day},{cases}\n" for day, cases in enumerate(truth.series["diagnoses"]))
    (tmp_path / "cases.csv").write_text("day,cases\n" + rows)
    fit = {
        "calibrate.fit": {key: [0.05, 0.6]},
        "calibrate.data": tmp_path / "cases.csv",
        "calibrate.target": {"infections": truth.summary["infections"]},
        "calibrate.generations": 1,
    }
    summary = calibrate(load_scenario(None, values | fit), Resources("cpu", 1)).summary
    assert summary["fitted"][key] == pytest.approx(0.3, abs=0.03)
    (tmp_path / "rates.csv").write_text("day,cases per 100000\n1,5\n2,9\n3,4\n")
    rates = load_scenario(None, values | {"calibrate.data": tmp_path / "rates.csv"})
    assert describe_data(rates)["sum"] == 36


def test_the_chance_of_an_event_has_wilsons_interval():
    # As scipy.stats.binomtest(hits, 20).proportion_ci(method="wilson") gives them.
    for hits, low, high in ((0, 0, 0.161125), (3, 0.052369, 0.360419), (20, 0.838875, 1)):
        found = chance_of(np.array([1.0] * hits + [0.0] * (20 - hits) + [np.nan]))
        assert list(found.values()) == pytest.approx([hits / 20, low, high], abs=1e-6)


def test_a_policy_that_changes_only_deaths_did_something():
    values = SMALL | {"days": 22, "disease.transmission_scale": 0}
    both = [load_scenario(None, values | {"disease.fatality": share}) for share in (0.5, 0.1)]
    result = compare(both, replicates=2, backend="cpu", threads=1)
    assert len(set(map(tuple, result["runs"]["digest"]))) == 1
    assert not any("did nothing" in each for each in result.summary["warnings"])


def test_a_study_warns_of_what_r0_cancels(recwarn):
    base = load_scenario(None, {"disease.r0": 2})
    policies([base, base.with_values({"schedule.contact_rate": [[0, 0.5]]})], 2)
    grid(load_scenario(), {"contacts.per_day": [1, 2]}, 1)
    assert not recwarn
    with pytest.warns(SeriaWarning, match="r0 cancels the effect of contacts.per_day"):
        policies([base, base.with_values({"contacts.per_day": 1})], 2)
    with pytest.warns(SeriaWarning, match="r0 cancels the effect of isolation.leak"):
        grid(base, {"isolation.leak": [0, 1]}, 1)
