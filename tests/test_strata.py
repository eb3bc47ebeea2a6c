"""Values by stratum from lists and files, and the peaks of outputs."""

import math
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from helpers import ROOT, simulate
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from seria_gpu import InputError, SeriaWarning, load_scenario
from seria_gpu.backends import CpuBackend
from seria_gpu.models.compartments import model
from seria_gpu.tables.options import TableSource
from seria_gpu.tables.strata import read_by_stratum
from seria_gpu.tables.stratum_labels import Axis
from seria_gpu.tables.table import Table

AGES = ("0-19", "20-64", "65+")
AGE, AGE2 = Axis("age", "age", AGES), Axis("age2", "age", AGES)
SEX, RISK = Axis("sex", "sex", ("F", "M")), Axis("risk", "risk", ("low", "high"))
MATRIX, PEOPLE = [[9, 4, 1], [2, 7, 1.5], [0.5, 3, 2]], [200, 550, 250]
BY_LABEL = {a: dict(zip(AGES, row, strict=True)) for a, row in zip(AGES, MATRIX, strict=True)}
MODEL = {
    "model": "compartments",
    "days": 60,
    "infected": ["I"],
    "reactions": ["S[age] -> I[age] @ p * C[age, age2] * I[age2] / N[age2]", "I[age] -> @ 0.2"],
    "strata": {"age": list(AGES)},
    "compartments": {"S": dict(zip(AGES, PEOPLE, strict=True)), "I[age]": 1},
    "parameters": {"p": 0.05, "N": dict(zip(AGES, PEOPLE, strict=True)), "C": BY_LABEL},
}
SIR = {
    "model": "compartments",
    "days": 120,
    "infected": ["I"],
    "reactions": ["S + I -> 2 I @ beta", "I -> R @ 0.1"],
    "compartments": {"S": 0.999, "I": 0.001, "R": 0},
    "parameters": {"beta": 0.4},
    "outputs": {"ill": "I", "incidence": "beta * S * I", "ever": "1 - S", "left": "S / initial(S)"},
}


def read(text, *axes, **options):
    table = Table(text.replace("|", "\n").encode(), "t.csv", TableSource(file="t.csv", **options))
    return read_by_stratum(table, axes, "N").tolist(), table.reading


@pytest.mark.parametrize(
    ("text", "how"),
    [
        ("age,people|0-19,200|20-64,550|65+,250", "label"),
        ("65 and over,250|under 20,200|20 to 64,550", "label"),
        ("age,n|0,200|20,550|65,250|Total,1000", "label"),
        ("Alter;Zahl|0-20;200,0|20-65;550,0|65+;250,0", "label"),
        ("age,ifr,N|Y_LT20,0.1,200|Y20-64,0.2,550|Y_GE65,0.3,250", "label"),
        ("65+,0-19,20-64|250,200,550", "label"),
        ("0,20,65|200,550,250", "label"),
        ("200,550,250", "order"),
        ("V1,V2,V3|200,550,250", "order"),
        (",x|1,200|2,550|3,250", "order"),
    ],
)
def test_a_table_by_age_in_any_layout(text, how):
    values, reading = read(text, AGE)
    assert values == PEOPLE and reading.facts["matched"]["index 1 (age)"].startswith(f"by {how}")
    assert any("no labels" in note for note in reading.notes) == (how == "order")


@pytest.mark.parametrize(
    "text",
    [
        "9,4,1|2,7,1.5|0.5,3,2",
        "0,1,2|9,4,1|2,7,1.5|0.5,3,2",
        ",0,1,2|0,9,4,1|1,2,7,1.5|2,0.5,3,2",
        ",V1,V2,V3|1,9,4,1|2,2,7,1.5|3,0.5,3,2",
        ",0,20,65|0,9,4,1|20,2,7,1.5|65,0.5,3,2",
        "0,20,65|9,4,1|2,7,1.5|0.5,3,2",
        "X65.,X0.19,X20.64|2,0.5,3|1,9,4|1.5,2,7",
        "65+,2,0.5,3|0-19,1,9,4|20-64,1.5,2,7",
        "age,0-19,20-64,65+,Total|0-19,9,4,1,14|20-64,2,7,1.5,10.5|65+,0.5,3,2,5.5",
        "contact_age,participant_age,mean|"
        + "|".join(f"{b},{a},{BY_LABEL[a][b]}" for a in AGES for b in AGES),
        "|".join(f"{a},{b},{BY_LABEL[a][b]}" for b in AGES for a in AGES),
    ],
)
def test_a_matrix_in_any_layout(text):
    assert read(text, AGE, AGE2)[0] == MATRIX


@given(st.permutations(AGES), st.permutations(AGES))
def test_labels_settle_any_order_and_a_new_order_is_said(rows, columns):
    lines = [["", *columns], *([a, *(str(BY_LABEL[a][b]) for b in columns)] for a in rows)]
    values, reading = read("|".join(map(",".join, lines)), AGE, AGE2)
    assert values == MATRIX and bool(reading.notes) == ({*map(tuple, (rows, columns))} != {AGES})


def test_other_strata_units_and_a_table_that_lies_the_other_way():
    values, reading = read("risk,Men,Women|High,4,2|Low,3,-1", SEX, RISK)
    assert values == [[-1, 2], [3, 4]] and "sex runs across the top" in reading.notes[0]
    assert read("low,1|high,2", RISK)[0] == [1, 2]
    assert read("risk,ifr (%)|low,1|high,2", RISK)[0] == [0.01, 0.02]
    three = "sex,risk,0-19,20-64,65+|F,low,1,2,3|F,high,4,5,6|M,low,7,8,9|M,high,0,0,1"
    assert read(three, SEX, RISK, AGE)[0] == [[[1, 2, 3], [4, 5, 6]], [[7, 8, 9], [0, 0, 1]]]
    assert read(three, RISK, AGE, where={"sex": ["F", "M"]})[0] == [[8, 10, 12], [4, 5, 7]]
    assert (
        "swap"
        in read("contact age,0-19,20-64,65+|0-19,1,2,3|20-64,1,2,3|65+,1,2,3", AGE, AGE2)[
            1
        ].warnings[0]
    )


@pytest.mark.parametrize(
    ("text", "axes", "message"),
    [
        ("age,n|0-19,1|20-64,2", [AGE], r"nothing for 65\+"),
        ("age,n|0-9,1|10-19,1|20-64,2|65+,3", [AGE], "row 2: '0-9' is not among"),
        ("age,n|0,1|30,2|60,3", [AGE], "is not among"),
        ("lower,n|0,1|30,2|60,3", [AGE], "are not those of"),
        ("age,n|0-19,1|20-64,2|65+,3|65+,4", [AGE], "in row 4 too"),
        ("age,n|0-19,1|20-64,|65+,3", [AGE], "row 3: a value is missing"),
        ("age,a,b|0-19,1,1|20-64,2,2|65+,3,3", [AGE], "several columns"),
        ("group,n|old,1|adult,2|child,3", [AGE], "are not those of strata.age"),
        ("old,1|adult,2|child,3|baby,4", [AGE], "are not those of strata.age"),
        ("risk,n|low,1|high,2|medium,3", [RISK], "'medium' is not among"),
        ("risk,sex,n|low,F,1|high,F,2|low,M,3|high,M,4", [RISK], "rows for each sex"),
        ("NaN,6,7|5,6,7|5,6,7", [AGE, AGE2], "row 1: 'NaN' is not a number"),
        ("5,6,7,8", [AGE], "4 unlabelled columns"),
        ("5,6,7|5,6,7", [AGE, AGE2], "2 unlabelled rows"),
        ("5,6,7,8|5,6,7,8|5,6,7,8", [AGE, AGE2], "4 unlabelled columns"),
        ("a,b,c|5,6,7|5,6,7|5,6,7", [AGE, AGE2], "are not those of"),
        ("x,0-19,20-64,65+|a,5,6,7|b,5,6,7|c,5,6,7", [AGE, AGE2], "are not those of"),
        ("5,6|5,6|5,6", [SEX, AGE], "2 unlabelled columns"),
        ("sex,risk,n|F,low,1|F,high,2|M,low,3", [SEX, RISK], "no value for M, high"),
    ],
)
def test_a_table_that_does_not_fit_is_refused(text, axes, message):
    with pytest.raises(InputError, match=message):
        read(text, *axes)


@pytest.fixture
def files(cli):
    Path("people.csv").write_text("people\n200\n550\n250\n")
    book = openpyxl.Workbook()
    for row in [["age", *AGES], *([age, *BY_LABEL[age].values()] for age in AGES[::-1])]:
        book.active.append(row)
    book.save("contacts.xlsx")
    values = {"parameters.N": "people.csv", "parameters.C": "contacts.xlsx"}
    Path("s.toml").write_text(load_scenario(MODEL, values).to_toml())


def test_lists_and_files_give_the_digest_of_labels(files):
    expected = simulate(MODEL).summary["digest"]
    for values in (
        {"parameters.N": PEOPLE, "parameters.C": MATRIX, "compartments.S": PEOPLE},
        {"parameters.C": dict(zip(AGES, MATRIX, strict=True))},
        {"parameters": {"p": 0.05, "N[age]": PEOPLE, "C[age, age2]": np.array(MATRIX)}},
        {"compartments": {"S[age]": ["N[age]", 550, "500 / 2"], "I": [1, 1, 1]}},
        {"compartments.S": "people.csv", "parameters.C": {"file": "contacts.xlsx"}},
    ):
        assert simulate(MODEL, values).summary["digest"] == expected


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"parameters.N": [1, 2]}, "parameters.N: the list has 2 entries, but age has 3"),
        ({"parameters.C": [[1, 2, 3], [1, 2], [1, 2, 3]]}, "entry for 20-64 has 2 entries"),
        ({"parameters.C": PEOPLE}, "entry for 0-19 is one value"),
        ({"parameters.N": MATRIX}, "no index is left"),
        ({"parameters.N": [1, True, 3]}, r"parameters.N.1: True must be a number"),
        ({"parameters.N": "none.csv"}, "parameters.N: there is no file"),
        ({"parameters.N": {"file": "people"}}, "must end in .csv"),
        ({"parameters.N": {"file": "a.csv", "colum": "x"}}, "Did you mean"),
        ({"compartments.S": PEOPLE, "strata.sex": ["F", "M"]}, None),
        ({"parameters.p": [1, 2], "strata.sex": ["F", "M"]}, r'such as "p\[age\]"'),
    ],
)
def test_a_list_that_does_not_fit_is_refused(values, message):
    if message is None:  # its use in the reactions tells its stratum
        assert simulate(MODEL, values).summary["digest"] == simulate(MODEL).summary["digest"]
        return
    with pytest.raises(InputError, match=message):
        simulate(MODEL, values)


def test_check_shows_the_matching_and_files_travel(cli, files):
    for _ in range(2):  # the second finds the network compiled
        done = cli("check s.toml")
        assert "by label, across the top" in done.stdout and "by order, down" in done.stdout
        assert "have no labels" in done.stderr and "put in the order" in done.stderr
    assert cli.json("check s.toml")["by_stratum"]["parameters.C"]["values"] == MATRIX
    scenario = load_scenario("s.toml")
    Path("people.csv").write_text("2000,5500,2500")
    assert model.describe(scenario)["by_stratum"]["parameters.N"]["values"] == PEOPLE
    assert cli.json("run s.toml")["r0"] == pytest.approx(model.describe(scenario)["r0"] / 10)
    assert "has no part '0'" in cli.refusal("run s.toml --set parameters.C.0.1=3")


def test_an_element_can_be_set_swept_drawn_and_fitted(cli):
    Path("s.toml").write_text(load_scenario(MODEL, {"parameters.C": MATRIX}).to_toml())
    r0 = simulate(MODEL, {"parameters.C.0-19.20-64": 6}).summary["r0"]
    assert cli.json("run s.toml --set parameters.C.0.1=6")["r0"] == r0
    assert cli.json("sweep s.toml --over parameters.C.0.1=4,6")["points"][1]["r0"] == r0
    drawn = """--set 'parameters.C.0.1={distribution="uniform",low=1,high=9}' --replicates 5"""
    assert cli.json(f"run s.toml {drawn}")["correlations"]["parameters.C.0.1"]["r0"] > 0.99
    fit = cli.json(f"calibrate s.toml --fit parameters.C.0.1=1:9 --target r0={r0}")
    assert fit["fitted"]["parameters.C.0.1"] == pytest.approx(6, rel=1e-3)


def test_an_unused_option_draws_a_warning(files):
    with pytest.warns(SeriaWarning, match="cumulative = true has no effect"):
        model.validate(load_scenario("s.toml", {"parameters.C.cumulative": True}))


@pytest.mark.parametrize("step", [0.1, 1, 30])
def test_peaks_match_the_closed_form_between_records(step):
    summary = simulate(SIR, {"output_step": step, "days": 400}).summary
    peaks = summary["peaks"]
    assert peaks["ill"]["value"] == pytest.approx(1 - (1 + math.log(4 * 0.999)) / 4, rel=1e-6)
    assert peaks["ill"]["time"] == pytest.approx(summary["peak_time"], abs=5e-3)
    assert peaks["left"] == {"value": 1, "time": 0}
    assert peaks["ever"] == {"value": pytest.approx(summary["final_size"]), "time": None}
    assert summary["cut_off"] == []


def test_the_example_and_its_peak_match_scipy():
    def table(name):
        return np.genfromtxt(ROOT / "scenarios" / name, delimiter=",", skip_header=2)[:, 1:]

    contacts, people = table("polymod-contacts.csv"), table("united-kingdom-ages.csv")[:, 0]

    def slopes(_, state):
        s, e, i = state.reshape(3, -1)
        new = 0.04 * s * (contacts @ (i / people))
        return np.r_[-new, new - e / 2, e / 2 - i / 3]

    start = np.r_[people * (1 - 1e-5), people * 1e-5, 0 * people]
    solved = solve_ivp(
        slopes, (0, 200), start, "DOP853", events=lambda t, y: slopes(t, y)[-1], rtol=1e-11
    )
    expected = {"value": solved.y_events[0][0, -1] / people[-1], "time": solved.t_events[0][0]}
    ours = simulate("seir-by-age").summary["peaks"]["prevalence_over_70"]
    assert ours == pytest.approx(expected, rel=1e-6)


def test_a_peak_just_before_a_step_between_records():
    before = simulate(SIR, {"days": 15.3}).summary
    after = simulate(SIR, {"schedule.beta": [[15.3, 0.05]]}).summary
    for name in ("incidence", "ill"):
        assert after["peaks"][name] == pytest.approx({"value": before[name], "time": 15.3})
        assert {f"peaks.{name}.value", f"peaks.{name}.time"} <= set(before["cut_off"])
        assert f"peaks.{name}.value" not in after["cut_off"]
    assert "peaks.left.value" not in before["cut_off"]


def test_peaks_are_the_same_alone_and_in_a_batch():
    scenarios = [load_scenario(SIR, {"parameters.beta": beta}) for beta in (0.05, 0.4, 3)]
    together = [each.summary["peaks"] for each in model.simulate(scenarios, CpuBackend(1))]
    assert together == [
        next(model.simulate([s], CpuBackend(1))).summary["peaks"] for s in scenarios
    ]
