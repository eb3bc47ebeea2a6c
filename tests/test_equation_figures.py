"""What the equation models count, what they mark as cut off, and what a fit can tell."""

import pytest
from helpers import simulate

from seria_gpu import load_scenario
from seria_gpu.errors import recorded_warnings
from seria_gpu.experiments.calibration import calibrate, describe_data
from seria_gpu.experiments.dispatch import Resources
from seria_gpu.models import model_of

pytestmark = pytest.mark.filterwarnings("ignore::seria_gpu.SeriaWarning")
SIR = {
    "model": "compartments",
    "days": 145,
    "infected": ["I"],
    "reactions": ["S -> I @ u * beta * I / 1e6", "I -> R @ g"],
    "compartments": {"S": 999_990, "I": 10, "R": 0},
    "parameters": {"beta": 0.5, "g": 0.2, "u": 1},
}
TOTALS = ["final_size", "infections"]


@pytest.mark.parametrize(
    ("changes", "marks"),
    [
        ({"schedule": {"u": [[25, 0.2], [130, 1]]}}, [*TOTALS, "peak", "peak_time"]),
        ({"schedule": {"u": [[25, 0], [144.5, 1]]}}, [*TOTALS, "peak", "peak_time"]),
        ({"schedule": {"u": [[25, 0.2], [145, 1]]}}, []),
        ({"days": 5000}, []),
        ({"days": 5000, "reactions": [*SIR["reactions"], "R -> S @ 0.02"]}, []),
    ],
)
def test_an_epidemic_that_grows_again_is_cut_off(changes, marks):
    assert simulate(SIR | changes).summary["cut_off"] == marks


def test_a_school_outbreak_that_grows_again_is_cut_off():
    keys = {
        "start_date": "2020-01-06",
        "school.closures": [["2020-01-09", "2020-02-16"]],
        "contacts.closed": 0.05,
        "disease.transmission": 0.0006,
    }
    closed, reopened = (simulate("school-influenza", keys | {"days": n}) for n in (42, 60))
    assert closed.summary["cut_off"] == []
    assert {"attack_rate", "peak_day"} <= set(reopened.summary["cut_off"])


@pytest.mark.parametrize("name", ["school-influenza", "school-covid"])
@pytest.mark.parametrize("days", [0, 3])
def test_only_the_ill_are_absent(name, days):
    summary = simulate(name, {"isolation.days": days}).summary
    assert 0.5 * summary["illnesses"] < summary["absences"] <= summary["illnesses"] * (1 + 1e-9)


@pytest.mark.parametrize("infection", ["S -> I", "S -> I + W"])
def test_a_reservoir_is_not_counted_among_people(infection):
    reactions = [f"{infection} @ 1e-6 * W", "I -> I + W @ 10", "W -> @ 0.2", "I -> R @ 0.25"]
    start = {"S": 9990, "I": 10, "R": 0, "W": 500}
    keys = {"infected": ["I", "W"], "counters": ["W"], "days": 600, "parameters": {}}
    result = simulate(SIR | keys | {"reactions": reactions, "compartments": start})
    assert result.summary["peak"] == pytest.approx(result.series["I"].max(), rel=0.01)
    assert result.summary["infections"] == pytest.approx(10_000 - result.series["S"][-1])


@pytest.mark.parametrize(
    ("risk", "more", "warned"),
    [(0.3, {}, True), (1, {}, False), (0.3, {"susceptible": ["S"]}, False)],
)
def test_a_leaky_vaccine_that_is_only_an_initial_value(risk, more, warned):
    reactions = [*SIR["reactions"], f"V -> I @ {risk} * beta * I / 1e6"]
    start = {"S": 499_990, "V": 500_000, "I": 10, "R": 0}
    scenario = load_scenario(SIR | more | {"reactions": reactions, "compartments": start})
    concerns = model_of(scenario).validate(scenario)
    assert ['susceptible = ["S"]' in each for each in concerns] == [True] * warned


def with_data(tmp_path, title, scale=1.0):
    counts = simulate(SIR).series["new_infections"]
    rows = (f"{day},{scale * counts[day]:.9f}" for day in range(1, 100))
    (tmp_path / "cases.csv").write_text("\n".join([f"day,{title}", *rows]))
    return {"calibrate.data": str(tmp_path / "cases.csv")}, counts[1:100].sum()


@pytest.mark.parametrize(("other", "verdict"), [("u", "poor"), ("g", "good")])
def test_keys_that_enter_as_a_product_are_not_told_apart(tmp_path, other, verdict):
    bounds = {"parameters.beta": [0.3, 0.9], f"parameters.{other}": [0.1, 1.5]}
    keys = with_data(tmp_path, "new cases")[0] | {"calibrate.generations": 8}
    summary = calibrate(
        load_scenario(SIR | {"calibrate": {"fit": bounds}}, keys), Resources("cpu", 1)
    ).summary
    named = any("cannot tell parameters.beta, parameters.u apart" in p for p in summary["problems"])
    assert (summary["verdict"], named) == (verdict, other == "u")


@pytest.mark.parametrize(("title", "scale"), [("cases_per_100k", 0.1), ("cases (thousands)", 1e-3)])
def test_data_in_other_units_are_converted_unless_reporting_does_it(tmp_path, title, scale):
    keys, cases = with_data(tmp_path, title, scale)
    assert describe_data(load_scenario(SIR, keys))["sum"] == pytest.approx(cases)
    with recorded_warnings() as warnings:
        described = describe_data(load_scenario(SIR, keys | {"calibrate.reporting": scale}))
    assert described["sum"] == pytest.approx(scale * cases) and "as it stands" in warnings[0]
