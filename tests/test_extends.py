"""A scenario laid over another."""

import tomllib

import pytest
from helpers import ROOT
from hypothesis import given
from hypothesis import strategies as st

from seria_gpu import load_scenario, run
from seria_gpu.errors import InputError, SeriaWarning
from seria_gpu.results.names import refuse_inputs_as_output
from seria_gpu.scenario.keys import laid_over, nested


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(name, text):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
        return name

    return write


@pytest.fixture
def extended(write):
    def load(base, child, **overrides):
        write("base.toml", base)
        return load_scenario(write("child.toml", f'extends = "base.toml"\n{child}'), overrides)

    return load


def test_a_chain_is_its_keys_written_once(write):
    write(
        "a/middle.toml", 'extends = "ct-cp"\ndescription = "Middle"\napp.adoption = 0.3\ndays = 9'
    )
    scenario = load_scenario(write("b/top.toml", 'extends = "../a/middle.toml"\ndays = 20'))
    flat = load_scenario("ct-cp", {"app.adoption": 0.3, "days": 20, "description": None})
    assert scenario.resolved() == flat.resolved()
    assert load_scenario({"extends": "b/top.toml"}).resolved() == flat.resolved()
    typed = load_scenario(write("c/own.toml", "days = 20"), {"extends": "a/middle.toml"})
    assert typed.resolved() == flat.resolved()
    assert load_scenario({"extends": "b/top.toml", "days": None})["days"] == 365


def test_each_file_keeps_its_own_tables_and_the_stored_scenario_reruns(write):
    write("a/rates.csv", "age,rate\n0-49,0.5\n50+,0.6\n")
    write("b/rates.csv", "age,rate\n0-49,0.1\n50+,0.2\n")
    write("a/people", "age,people\n0-49,5\n50-79,6\n")
    base = 'days = 20\npopulation = {size = 2000, ages = "people"}\ndisease.symptoms = "rates.csv"'
    write("a/base.toml", base)
    write("b/child.toml", 'extends = "../a/base.toml"\ndisease.fatality = "rates.csv"')
    scenario = load_scenario("b/child.toml")
    assert b"0.5" in scenario.fetch_files()[scenario["disease.symptoms"]]
    assert b"0.1" in scenario.fetch_files()[scenario["disease.fatality"]]
    result = run(scenario, backend="cpu")
    assert "extends" not in tomllib.loads(result.scenario)
    stored = load_scenario(write("b/stored.toml", result.scenario))
    assert run(stored, backend="cpu").summary["digest"] == result.summary["digest"]
    for each in ("a/base.toml", "a/rates.csv", "a/people"):
        with pytest.raises(InputError, match="would be lost"):
            refuse_inputs_as_output(each, [scenario])
    again = load_scenario(write("again.toml", 'extends = "b/stored.toml"'))
    assert again.changed_files() == []
    write("a/rates.csv", "age,rate\n0-49,0.5\n50+,0.7\n")
    assert load_scenario("again.toml").changed_files() == ["a/rates.csv"]


def test_a_table_missing_beside_the_base_is_not_taken_from_the_child(write):
    write("a/base.toml", 'disease.symptoms = "rates.csv"')
    write("rates.csv", "age,rate\n0-49,0.1\n50+,0.2\n")
    with pytest.raises(InputError, match=r"no file .*a.rates\.csv"):
        run(load_scenario({"extends": "a/base.toml"}), backend="cpu")


@pytest.mark.parametrize(
    ("base", "child", "flat"),
    [
        ("disease.initial_cases = 5", "disease.initial_share = 0.1", None),
        ("disease.r0 = 2", "disease.transmission_scale = 0.1", None),
        ("population.size = 50", "regions.a.size = 10", None),
        ("regions.a.size = 10", "regions = {}\npopulation.size = 50", None),
        ("disease.immune = {0-9 = 1, '10+' = 0}", "disease.immune = {0-4 = 1, '5+' = 0}", None),
        ("schedule.mixing = {9 = 'uniform'}", "schedule.mixing = {5 = 'uniform'}", None),
        (
            "disease.latency = {shape = 'fixed', days = 5}",
            "disease.latency = {mean = 3, sd = 1}",
            None,
        ),
        ("hospital.stay = {mean = 3, sd = 1}", "hospital.stay.days = 5", None),
        (
            "population.ages = {file = 'a.csv', region = 'x'}",
            "population.ages.file = 'b.csv'",
            None,
        ),
        ("triggers = [{when = 'a', set = {}}]", "triggers = []", None),
        ("sweep = {'app.adoption' = [0, 1]}", "app.adoption = 0.5", None),
        ("hospital.beds = 5\nvariants.a.start = 3", "unset = ['hospital.beds', 'variants.a']", ""),
        (
            "hospital.stay = {mean = 3, sd = 1}",
            "hospital.stay.sd = 2",
            "hospital.stay = {mean = 3, sd = 2}",
        ),
        (
            "population.ages = 'a.csv'",
            "population.ages.region = 'x'",
            "population.ages = {file = 'a.csv', region = 'x'}",
        ),
        (
            "regions.a = {size = 9, initial_cases = 1}",
            "regions.a.initial_share = 1",
            "regions.a = {size = 9, initial_share = 1}",
        ),
    ],
)
def test_the_childs_key_acts(extended, base, child, flat):
    alone = load_scenario(tomllib.loads(child if flat is None else flat))
    assert extended(base, child).resolved() == alone.resolved()


def test_compartment_models_merge_by_name_and_by_label(extended):
    base = (
        "model = 'compartments'\ndays = 9\n[parameters]\nfile = 1\nsd = 2\nb = {0-9 = 1, '10+' = 2}"
    )
    scenario = extended(base, "duration = 5\n[parameters]\nshape = 3\nb = {0-9 = 4}")
    assert scenario["parameters"] == {"file": 1, "sd": 2, "shape": 3, "b": {"0-9": 4, "10+": 2}}
    assert scenario["duration"] == 5
    assert extended(base, "strata.age = ['x']\nparameters.b.x = 4")["parameters.b"] == {"x": 4}


KEYS = st.sampled_from(["days", "app.adoption", "app.logging", "regions.1.size", "regions.b.size"])


@given(st.dictionaries(KEYS, st.integers()), st.dictionaries(KEYS, st.integers()))
def test_plain_keys_merge_as_dotted_ones_do(base, top):
    assert laid_over(nested(base), nested(top)) == nested(base | top)


@pytest.mark.parametrize(
    ("base", "child", "message"),
    [
        ("extends = 'child.toml'", "", "child.toml extends .*base.toml extends .*circle"),
        ("extends = 'ct-cp.toml'", "", "base.toml: extends: there is no file .* mean ct-cp"),
        ("extends = 'child'", "", "Did you mean child.toml"),
        ("extends = ['a', 'b']", "", "must name one scenario"),
        ("", "model = 'school'", 'whose model is "agents"'),
        ("dayz = 1", "", r"unknown key dayz.*\n.*keys of .*base.toml"),
        ("app.adoption = 1", "unset = ['app.adoptoin']", "does not set. Did you mean app.adoption"),
        ("unset = ['days']", "", "unset needs `extends`"),
    ],
)
def test_what_cannot_be_extended_is_explained(extended, base, child, message):
    with pytest.raises(InputError, match=message):
        extended(base, child)


def test_a_result_or_a_late_extends_is_refused(tmp_path):
    with pytest.raises(InputError, match="--scenario"):
        load_scenario({"extends": ROOT / "tests" / "data" / "result-v3.h5"})
    with pytest.raises(InputError, match="only as a scenario is loaded"):
        load_scenario().with_values({"extends": "ct-cp"})


def test_doubts_draw_warnings(extended, write):
    with pytest.warns(SeriaWarning, match="disease.preset does not change disease.onset, which"):
        extended("disease.onset = 1", "disease.preset = 'measles'")
    write("ct-cp.toml", "days = 5")
    with pytest.warns(SeriaWarning, match="extends the shipped ct-cp"):
        load_scenario({"extends": "ct-cp"})
