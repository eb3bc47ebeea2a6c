"""R0 of compartment models, against closed forms."""

import pytest
from helpers import ROOT, simulate

from seria_gpu import InputError, SeriaWarning, load_scenario, run
from seria_gpu.models import model_of

CASES = ROOT / "tests" / "data" / "figures"
SIR = ["S + I -> 2 I @ 0.6 / 1000", "I -> R @ 0.2"]
LEAKY = [*SIR, "V + I -> 2 I @ 0.15 / 1000"]


def model(reactions, infected=("I",), more=(), **compartments):
    keys = {"reactions": reactions, "infected": list(infected), "compartments": compartments}
    return {"model": "compartments", "days": 50, **keys, **dict(more)}


TWO_GROUPS = ["A + I -> 2 I @ 6e-4", "I -> R @ 0.2", "B + J -> 2 J @ 9e-4", "J -> Q @ 0.2"]
WITH_SOME_IMMUNE = {
    "endemic": (CASES / "r0-after-burn-in.toml", 1),
    "recovered": (model(SIR, S=499, I=1, R=500), 1.5),
    "protected": (model(SIR, S=599, I=1, R=0, V=400), 1.8),
    "moved": (model(LEAKY, more={"transfers": ["S -> V @ 0.4"]}, S=1000, I=0, R=0, V=0), 2.1),
    "waning": (model([*LEAKY, "V -> S @ 0.1", "S -> V @ 0.1"], S=600, I=0, R=0, V=400), 2.1),
    "told": (model(LEAKY, more={"susceptible": ["S"]}, S=600, I=0, R=0, V=400), 2.1),
    "reinfected": (model([*SIR, "R + I -> 2 I @ 0.15 / 1000"], S=600, I=0, R=400), 2.1),
    "groups": (model(TWO_GROUPS, "IJ", A=500, I=0, R=500, B=100, J=0, Q=100), 1.5),
}


@pytest.mark.parametrize("case", WITH_SOME_IMMUNE)
def test_r0_is_with_everybody_susceptible_and_r_at_the_start_is_beside_it(case):
    source, r_start = WITH_SOME_IMMUNE[case]
    scenario = load_scenario(source)
    for found in (simulate(source).summary, model_of(scenario).describe(scenario)):
        figures = [found[name] for name in ("r0", "herd_immunity_threshold", "r_start")]
        assert figures == pytest.approx([3, 2 / 3, r_start], rel=1e-6)
        assert found["growth_rate"] == pytest.approx(0.2 * (r_start - 1), abs=1e-6)


STAGES = ["S + I -> E + I @ 6e-4", "E -> P @ 0.5", "P -> I @ 0.5", "I -> R @ 0.2", "R -> S @ 0.01"]


@pytest.mark.parametrize(("infected", "missing"), [("PI", "E"), ("EI", "P"), ("E", "P, I")])
def test_a_stage_left_out_of_infected_is_named(infected, missing):
    scenario = load_scenario(model(STAGES, infected, S=999, E=0, P=0, I=1, R=0))
    with pytest.warns(SeriaWarning, match=f"infected leaves out {missing}, through"):
        assert run(scenario, backend="cpu").summary["r0"] is None


def test_a_thousand_compartments():
    groups = [str(number) for number in range(333)]
    reactions = ["S[g] -> I[g] @ 0.6 * I / 333", "I[g] -> R[g] @ 0.2"]
    start = {"S[g]": 0.5, "I[g]": 0.001, "R[g]": 0.499}
    summary = simulate(model(reactions, more={"strata": {"g": groups}, "days": 2}, **start)).summary
    assert [summary["r0"], summary["r_start"]] == pytest.approx([3, 1.503])


def test_what_the_end_cuts_off_is_marked():
    marks = [simulate("seir", {"days": days}).summary["cut_off"] for days in (20, 70, 300)]
    assert marks == [
        ["final_size", "infections", "peak", "peak_time"],
        ["final_size", "infections"],
        [],
    ]
    assert "peak_day" in simulate("school-influenza", {"days": 3}).summary["cut_off"]


def test_an_output_may_not_take_a_studys_names(cli):
    path = CASES / "output_named_error.toml"
    assert cli.json(f"run {path}")["error"] > 0 and "Failed" in cli(f"run {path}").stdout
    assert "the name error is taken" in cli.refusal(f"sweep {path} --over days=2,3")


def test_dates_follow_the_unit_of_time_and_end_in_time():
    weeks = {"time_unit": "week", "start_date": "2020-03-01", "days": 2}
    assert simulate("seir", weeks).series["date"].tolist() == [
        "2020-03-01",
        "2020-03-08",
        "2020-03-15",
    ]
    assert simulate("seir", weeks, replicates=2).series["date"][-1] == "2020-03-15"
    with pytest.raises(InputError, match="after the year 9999"):
        simulate("seir", weeks | {"time_unit": "year", "days": 9000})
    with pytest.raises(InputError, match="1000 to 8999"):
        simulate("no-app", {"start_date": "9999-12-01"})
