import codecs
import tomllib

import pytest
from helpers import EVERYTHING, ROOT
from hypothesis import given
from hypothesis import strategies as st

from seria_gpu import InputError, load_scenario
from seria_gpu.models import model_of
from seria_gpu.scenario import shipped_scenarios
from seria_gpu.scenario.keys import all_keys
from seria_gpu.scenario.reference import commented_scenario, markdown_reference
from seria_gpu.scenario.scenario import SCHEMAS


@pytest.mark.parametrize("name", shipped_scenarios())
def test_shipped_scenarios_are_valid_and_survive_a_round_trip(name):
    scenario = load_scenario(name)
    assert model_of(scenario).validate(scenario) == []
    assert load_scenario(tomllib.loads(scenario.to_toml())).resolved() == scenario.resolved()


def test_resolved_text_keeps_schedules_regions_and_distributions():
    uncertain = {
        "app.adoption": {"distribution": "normal", "mean": 0.5, "sd": 0.1, "low": 0, "high": 1}
    }
    scenario = load_scenario(None, EVERYTHING | uncertain)
    again = load_scenario(tomllib.loads(scenario.to_toml()))
    assert (again.resolved(), again.uncertain) == (scenario.resolved(), scenario.uncertain)


def test_the_commented_scenario_holds_the_defaults():
    assert (
        load_scenario(tomllib.loads(commented_scenario())).resolved() == load_scenario().resolved()
    )


def test_the_reference_in_the_docs_is_current():
    assert (ROOT / "docs" / "scenario-keys.md").read_text() == markdown_reference(), (
        "run `make generated`"
    )


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"app.adoptoin": 0.5}, "unknown key app.adoptoin. Did you mean app.adoption?"),
        ({"adoption": 0.5}, "Did you mean app.adoption?"),
        ({"tracng.digital": True}, "Did you mean tracing.digital?"),
        ({"regions.a": {"size": 5, "agse": "x"}}, "Did you mean regions.a.ages?"),
        ({"population.ages": {"file": "x", "colum": "y"}}, "Did you mean column?"),
        ({"disease.beta": 0.3}, "disease.beta. Keys here: preset, r0,"),
        ({"tracing.delay": 2}, "detection.delay"),
        ({"vaccination.effect": 0.3}, "vaccination.effect. Keys here"),
        ({"lockdown.length": 3}, "lockdown.length. Keys here: model,"),
        ({"app.adoption": 60}, "from 0 to 1. It is a share: for 60% write 0.6."),
        ({"app.adoption": "60%"}, "for 60% write 0.6."),
        ({"days": 0}, "days = 0 is out of range: it must be from 1 to 20,000"),
        ({"population.size": 10**10}, "from 1 to 2,000,000,000"),
        ({"population.size": 10.5}, "a whole number"),
        ({"contacts.per_day": float("nan")}, "contacts.per_day = nan"),
        ({"contacts.per_day": 101}, "from 0 to 100"),
        ({"tracing.window": 91}, "from 1 to 90"),
        ({"tracing.manual": "yes"}, "true or false"),
        ({"seed": True}, "a whole number"),
        ({"model": "agent"}, "Did you mean agents?"),
        ({"prevention.indirect_limit": "high"}, '"auto" or a number'),
        ({"start_date": "03/04/2020"}, "such as 2020-03-25"),
        (
            {"app.adoption": {"distribution": "normal", "mean": 0.5, "sd": 0.2}},
            "in range with low and high",
        ),
        ({"app.adoption": {"distribution": "uniform", "low": 0.5}}, "needs high"),
        ({"app.adoption": {"distribution": "unifrom"}}, "Did you mean uniform?"),
        ({"regions.a.size": 5, "population.size": 5}, "Set each region's size"),
    ],
)
def test_a_bad_value_gets_its_key_and_the_fix(values, message):
    with pytest.raises(InputError) as refusal:
        load_scenario(None, values)
    assert message in str(refusal.value)


junk = st.recursive(
    st.booleans() | st.integers() | st.floats() | st.text(max_size=6) | st.dates(),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(
            st.sampled_from(["file", "distribution", "a", "0", "days"]), inner, max_size=2
        )
    ),
    max_leaves=5,
)


@pytest.mark.parametrize("name", ["ct-cp", "seir", "school-covid"])
@given(data=st.data())
def test_any_value_for_any_key_is_accepted_or_explained(name, data):
    keys = list(all_keys(SCHEMAS[load_scenario(name).model]))
    for key in data.draw(st.lists(st.sampled_from(keys), min_size=8, max_size=8)):
        try:
            scenario = load_scenario(name, {key: data.draw(junk)})
            model_of(scenario).validate(scenario)
            assert tomllib.loads(scenario.to_toml())["model"] == scenario.model
        except InputError as refusal:
            assert name in str(refusal) or key.split(".")[0] in str(refusal)


TEXT = 'description = "Año"\ndays = 9\n\n[app]\nadoption = 0.5\n'


@pytest.mark.parametrize(
    "data",
    [
        codecs.BOM_UTF8 + TEXT.encode(),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        TEXT.encode("utf-16-be"),
        TEXT.replace("\n", "\r").encode("cp1252"),
        TEXT.replace(" = ", "\xa0=\xa0").encode(),
    ],
)
def test_a_scenario_saved_by_notepad_is_the_same(data, tmp_path):
    (tmp_path / "mine.toml").write_bytes(data)
    assert load_scenario(tmp_path / "mine.toml").written == tomllib.loads(TEXT)


@pytest.mark.parametrize(
    ("line", "fix"),
    [
        ("adoption = 0,6", "decimal point"),
        ("adoption = 60%", "0.6 for 60%"),
        ("x = “a”", "straight quotes"),
        ('x = "C:\\Users\\me.csv"', "forward slashes"),
        ("x = True", "true or false"),
        ("x = auto", "in quotes"),
    ],
)
def test_broken_toml_gets_its_line_and_a_fix(line, fix, tmp_path):
    (tmp_path / "mine.toml").write_text(f"[app]\n{line}\n")
    with pytest.raises(InputError, match=f"(?s)mine.toml.*line 2.*{fix}"):
        load_scenario(tmp_path / "mine.toml")


def test_paths_are_relative_to_the_scenario_or_to_where_they_were_typed(cli, tmp_path):
    (tmp_path / "study").mkdir()
    (tmp_path / "study" / "mine.toml").write_text('population.ages = "ages.csv"\n')
    (tmp_path / "study" / "ages.csv").write_text("age,n\n0-9,1\n10-19,1\n")
    (tmp_path / "other.csv").write_text("age,n\n0-49,1\n50-99,1\n")
    assert cli.json("check study/mine.toml")["mean_age"] == pytest.approx(10)
    assert cli.json("check study/mine.toml --set population.ages=other.csv")[
        "mean_age"
    ] == pytest.approx(50)
    assert "Did you mean italy-2020?" in cli.refusal("check no-app --set population.ages=italy")
