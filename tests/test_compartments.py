"""The engine against SciPy, closed forms and an independent implementation's values."""

import math

import numpy as np
import pytest
from helpers import digest, simulate
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from seria_gpu import InputError, SeriaWarning, load_scenario, run
from seria_gpu.backends import CpuBackend
from seria_gpu.models.compartments import model
from seria_gpu.models.compartments.expressions import Evaluator, parse
from seria_gpu.reproduce.equations import herd_immunity

CONVERGED = {"solver.method": "converged"}
LISTED_DAYS = {"schedule.u": load_scenario("seicar-italy")["schedule.u"]}


def test_sir_reference_values():
    result = simulate("sir")
    summary = result.summary
    assert summary["peak"] == pytest.approx(0.15343141, abs=5e-9)
    assert summary["peak_time"] == pytest.approx(11.375952, abs=5e-7)
    assert [result.series[name][100] for name in "SIR"] == pytest.approx(
        [0.73267772, 0.11180261, 0.15551967], abs=5e-9
    )
    assert summary["final"]["S"] == pytest.approx(0.20318445, abs=5e-9)
    assert simulate("sir", {"parameters.I0": 1e-12, "days": 90}).summary["final"][
        "S"
    ] == pytest.approx(0.20318787, abs=5e-9)
    assert [
        summary[name] for name in ("r0", "growth_rate", "herd_immunity_threshold")
    ] == pytest.approx([2, 1, 0.5])


@given(st.floats(0.15, 2), st.floats(0.1, 1))
def test_seir_obeys_the_final_size_relation_and_grows_as_predicted(beta, alpha):
    values = {
        "parameters.beta": beta,
        "parameters.alpha": alpha,
        "parameters.E0": 1e-9,
        "days": 6000,
    }
    result, r0 = simulate("seir", values), beta / 0.125
    assert result.summary["r0"] == pytest.approx(r0)
    assert result.summary["final_size"] == pytest.approx(
        brentq(lambda z: 1 - z - math.exp(-r0 * z), 1e-6, 1), abs=1e-6
    )
    growth = (-alpha - 0.125 + math.sqrt((alpha - 0.125) ** 2 + 4 * alpha * beta)) / 2
    assert result.summary["growth_rate"] == pytest.approx(growth)
    infectious = result.series["I"]
    day = int(np.argmax(infectious > 0.1))
    assert math.log(infectious[day] / infectious[day - 1]) == pytest.approx(growth, rel=1e-3)


def test_the_boarding_school():
    euler, converged = (
        simulate("boarding-school", {"solver": {"method": m, "step": 0.1}}).summary
        for m in ("euler", "converged")
    )
    assert (euler["peak"], euler["peak_time"]) == pytest.approx((433.753, 6.3), abs=5e-4)
    assert (converged["peak"], converged["peak_time"]) == pytest.approx((425.026, 6.243), abs=5e-4)


@pytest.mark.parametrize(("name", "values", "confirmed"), [
    ("seicar-italy-published", {}, 21_805_277),
    ("seicar-vaccination-published", {}, 18_742),
    ("seicar-vaccination-published", {"schedule.u": None}, 87_671),
])  # fmt: skip
def test_seicar_published_integers_are_truncated_euler_results(name, values, confirmed):
    assert math.floor(simulate(name, values).summary["final"]["CC"]) == confirmed


@pytest.mark.parametrize(("name", "values", "confirmed"), [
    ("seicar-italy-published", LISTED_DAYS, 21_639_616),
    ("seicar-vaccination-published", LISTED_DAYS, 21_654),
    ("seicar-vaccination-published", {"schedule.u": None}, 133_641),
])  # fmt: skip
def test_seicar_converged(name, values, confirmed):
    assert round(simulate(name, values | CONVERGED).summary["final"]["CC"]) == confirmed


def test_seicar_herd_immunity():
    published = simulate("seicar-herd-immunity-published").series
    assert tuple(map(math.floor, herd_immunity(published, False))) == (79, 22_061_264, 45_429_664)
    converged = simulate(
        "seicar-herd-immunity-published", CONVERGED | {"days": 80, "output_step": 0.001}
    )
    day, confirmed, _ = herd_immunity(converged.series, True)
    # The reference has 21,807,168; SciPy's DOP853 at a tolerance of 1e-13 gives 21,807,165.3.
    assert (round(day, 2), round(confirmed)) == (74.54, 21_807_165)
    assert simulate("seicar-herd-immunity").summary["r0"] == pytest.approx(
        4, abs=2e-5
    )  # k_i0 = 0.392157
    assert converged.summary["r0"] * 0.392157 / 0.39224 == pytest.approx(4, abs=2e-5)


def test_seicar_with_travel():
    for name, expected, digits in (
        ("seicar-travel-published", [21_217_544.5, 16_572_509.3], 1),
        ("seicar-travel", [19_040_759, 16_267_839], 0),
    ):
        final = simulate(name).summary["final"]
        assert [
            round(final[f"CC[{country}]"], digits) for country in ("italy", "spain")
        ] == expected


def test_sicars_rate_for_the_observed_growth_is_not_the_published_one():
    corrected = simulate("sicar-italy").summary
    assert corrected["growth_rate"] == pytest.approx(0.135, abs=1e-5)
    assert corrected["r0"] / simulate("sicar-italy-published").summary[
        "r0"
    ] * 0.225 == pytest.approx(0.2218, abs=5e-5)


OWN_MODEL = {
    "model": "compartments",
    "days": 80,
    "infected": ["I"],
    "strata": {"age": ["young", "old"]},
    "compartments": {"S": {"young": 600, "old": 390}, "I[age]": 5, "R[age]": 0},
    "parameters": {
        "c": {"young": {"young": 3, "old": 1}, "old": {"young": 1.5, "old": 2}},
        "p": 0.12,
        "N[age]": "S[age] + I[age] + R[age]",
        "lambda[age]": "p * (c[age, young] * I[young] / N[young] + c[age, old] * I[old] / N[old])",
    },
    "schedule": {"p": [[20.5, "0.12 / 3"]]},
    "reactions": [
        "S[age] -> I[age] @ lambda[age]",
        "I[age] -> R[age] @ 2^-3",
        "I[old] -> @ 0.05",
        "-> S[young] @ 0.001 * N[young]",
    ],
    "outputs": {"prevalence": "I / (S + I + R)"},
}


def test_a_users_stratified_model_matches_scipy():
    contacts = np.array([[3, 1], [1.5, 2]])

    def slopes(time, state):
        s, i, r = state.reshape(3, 2)
        new = s * (0.12 if time < 20.5 else 0.04) * (contacts @ (i / (s + i + r)))
        return np.r_[[0.001 * (s + i + r)[0], 0] - new, new - i / 8 - [0, 0.05 * i[1]], i / 8]

    expected = solve_ivp(
        slopes, (0, 80), [600, 390, 5, 5, 0, 0], "DOP853", np.arange(81), rtol=1e-12, atol=1e-12
    ).y
    result = simulate(OWN_MODEL)
    ours = np.array([result.series[f"{name}[{age}]"] for name in "SIR" for age in ("young", "old")])
    assert ours == pytest.approx(expected, rel=1e-7)
    assert result.series["prevalence"] == pytest.approx(
        expected[2:4].sum(0) / expected.sum(0), rel=1e-7
    )
    next_generation = 0.12 * contacts * np.outer([605, 395], [1 / 605 / 0.125, 1 / 395 / 0.175])
    assert result.summary["r0"] == pytest.approx(np.linalg.eigvals(next_generation).max())
    assert result.summary["final_size"] is None  # births make it meaningless


def test_a_set_gives_the_same_bits_alone_in_a_batch_and_on_any_threads():
    scenarios = [
        load_scenario("seir", {"parameters.beta": beta}) for beta in np.linspace(0.05, 5, 75)
    ]
    alone = [digest("seir", {"parameters.beta": each["parameters.beta"]}) for each in scenarios]
    for backend in (CpuBackend(1), CpuBackend(7), CpuBackend(1, 256), CpuBackend(1, 128)):
        assert [result.summary["digest"] for result in model.simulate(scenarios, backend)] == alone


@pytest.mark.parametrize(
    "text",
    [
        "1 + 2 * 3",
        "2 ** 3 ** 2",
        "-2 ** 2",
        "8 / 4 / 2",
        "2 * -3 - -1",
        "1e-3 + .5",
        "max(1, 2, min(7, 5)) * (1 - 4)",
    ],
)
def test_arithmetic_is_as_in_python(text):
    assert Evaluator({}, 0)(parse(text)) == eval(text)  # noqa: S307


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (
            {"parameters.gamma": "__import__('os').getpid()"},
            "parameters.gamma: there is no function __import__",
        ),
        ({"parameters.gamma": "beta.real"}, r"found '\.'"),
        ({"parameters.gamma": "(" * 2000 + "1" + ")" * 2000}, "nested too deeply"),
        ({"parameters.gamma": "betta"}, "Did you mean beta"),
        ({"parameters.gamma": "beta", "parameters.beta": "gamma"}, "defined by itself"),
        ({"parameters.gama": 1}, "Did you mean parameters.gamma"),
        ({"parameters.gamma": "1 / 0"}, 'the rate of "I -> R @ gamma" is not a finite number'),
        ({"parameters.gamma": "exp(I)"}, "mass action"),
        ({"parameters.I0": 2}, "compartments.S starts at -1"),
        ({"reactions": ["S -> X @ 1"]}, "there is no compartment X"),
        ({"reactions": ["S + I -> 2 I"]}, "reactants -> products @ rate"),
        ({"parameters.gamma": 1e7, "reactions": ["I -> R @ gamma", "R -> I @ gamma"]}, "too stiff"),
        ({"reactions": ["2 S -> 3 S @ 1"]}, "diverges near time 1"),
        ({"reactions": ["I -> 2 I @ 50"]}, "diverges"),
        ({"parameters.gamma": -1}, "goes negative"),
        ({"solver.method": "euler", "output_step": 1, "parameters.beta": 30}, "Lower solver.step"),
        ({"solver.method": "euler"}, "whole multiple"),
    ],
)
def test_a_broken_model_gets_a_message_not_nans(values, message):
    with pytest.raises(InputError, match=message):
        simulate("sir", values)


def test_a_flow_written_as_a_rate_draws_a_warning():
    with pytest.warns(SeriaWarning, match="repeats a reactant"):
        run(
            load_scenario("sir", {"reactions": ["S + I -> 2 I @ beta", "I -> R @ gamma * I"]}),
            backend="cpu",
        )
