"""Preset tables by age, and diseases in one key."""

import tomllib
import warnings
from pathlib import Path

import pytest

from seria_gpu import load_scenario
from seria_gpu.errors import InputError, SeriaWarning
from seria_gpu.scenario import implied
from seria_gpu.scenario.files import Files
from seria_gpu.scenario.presets import BY_KIND, FOLDER
from seria_gpu.scenario.reference import commented_scenario
from seria_gpu.tables.ages import read_rates, read_relative
from seria_gpu.tables.options import TableSource

DISEASES = ["influenza", "measles"]


def read(kind, name, text=None):
    files = Files(Path(), {name: text.encode()} if text else {})
    reader = read_relative if kind == "susceptibility" else read_rates
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return files.read(f"disease.{kind}", TableSource(file=name), kind, reader)


@pytest.mark.parametrize(
    ("kind", "name", "age", "value"),
    [
        ("admission", "salje-2020", 85, 0.217),
        ("admission", "covid-19", 25, 0.005),
        ("critical", "salje-2020", 65, 0.297),
        ("fatality", "salje-2020", 75, 0.022),
        ("susceptibility", "davies-2020", 15, 0.38),
        ("symptoms", "davies-2020", 15, 0.21),
        ("admission", "influenza", 70, 0.669 * 204326 / 2247586),
        ("fatality", "influenza", 70, 0.669 * 21261 / 2247586),
        ("admission", "measles", 2, 105 / 537),
    ],
)
def test_one_name_serves_several_kinds(kind, name, age, value):
    assert read(kind, name)[age] == pytest.approx(value, rel=0.005)


def test_a_presets_name_of_another_kind_may_be_a_files(tmp_path):
    (tmp_path / "measles").write_text("age,immune\n0-9,0.5\n10+,0.9\n")
    assert Files(tmp_path).read("key", TableSource(file="measles"), "immune", read_rates)[10] == 0.9


@pytest.mark.parametrize("name", DISEASES)
def test_deaths_are_fewer_than_admissions_and_those_than_cases(name):
    symptoms = load_scenario({"disease.preset": name})["disease.symptoms"]
    assert (read("fatality", name) < read("admission", name)).all()
    assert read("admission", name).max() < symptoms
    assert name in BY_KIND["fatality"]


def test_relative_values_are_never_percent():
    assert read("susceptibility", "mine", "age,factor\n0-18,1.96\n19+,50\n")[[0, 99]].tolist() == [
        1.96,
        50,
    ]
    with pytest.raises(InputError, match="row 3: 101 is above 100"):
        read("susceptibility", "mine", "age,factor\n0-18,2\n19+,101\n")
    with pytest.raises(SeriaWarning, match="not percent"):
        read("susceptibility", "mine", "age,percent\n0-18,50\n19+,100\n")


@pytest.mark.parametrize(
    ("kind", "right", "wrong"),
    [
        ("admission", "hospital_given_infection", "hospital_given_symptoms"),
        ("critical", "icu_given_hospital", "ICU per infection"),
        ("susceptibility", "susceptibility", "clinical_fraction"),
        ("immune", "recovered", "susceptible"),
        ("uptake", "vaccinated", "refusal"),
    ],
)
def test_a_title_is_judged_by_what_its_table_is_for(kind, right, wrong):
    assert read(kind, "mine", f"age,{right}\n0-49,0.2\n50+,0.95\n")[0] == 0.2
    with pytest.raises(SeriaWarning, match="seems to be something else"):
        read(kind, "mine", f"age,{wrong}\n0-49,0.2\n50+,0.95\n")


@pytest.mark.parametrize("name", DISEASES)
def test_every_value_of_a_disease_is_shown_with_its_source_also_once_stored(name):
    rows = tomllib.loads((FOLDER / "diseases.toml").read_text())[name]
    scenario = load_scenario({"disease.preset": name})
    for each in (scenario, load_scenario(tomllib.loads(scenario.as_stored()))):
        assert implied.described(each) == rows
        assert not list(implied.concerns(each))
    for row in rows.values():
        assert (
            row["source"].startswith(("Assumed: ", "Derived: ", "CDC"))
            or " et al. 20" in row["source"]
        )


def test_what_is_written_comes_first():
    own = {
        "disease.latency.mean": 2,
        "disease.transmission_scale": 1,
        "isolation.symptomatic": True,
    }
    scenario = load_scenario({"disease.preset": "influenza"} | own)
    assert (scenario["disease.latency.mean"], scenario["disease.latency.sd"]) == (2, 0.25)
    assert scenario["disease.r0"] is None
    keys = implied.implied_keys(scenario)
    assert {"disease.latency.sd", "hospital.stay", "hospital.stay.mean"} <= keys
    assert not keys & {*own, "disease.latency", "disease.r0"}
    assert "disease.latency" not in implied.described(scenario)
    assert not list(implied.concerns(scenario))


def test_a_preset_that_a_full_file_masks_draws_a_warning():
    full = tomllib.loads(commented_scenario())
    assert not list(implied.concerns(load_scenario(full)))
    [concern] = implied.concerns(load_scenario(full, {"disease.preset": "measles"}))
    assert "plain defaults: disease.latency" in concern and "transmission_scale" in concern
    stored = tomllib.loads(load_scenario({"disease.preset": "influenza"}).as_stored())
    for name in ("measles", "covid-19"):
        [concern] = implied.concerns(load_scenario(stored, {"disease.preset": name}))
        assert "values for influenza: disease.r0" in concern
