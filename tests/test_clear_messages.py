import pytest

from seria_gpu.errors import InputError
from seria_gpu.models.compartments.model import validate
from seria_gpu.results.tabulate import _why_left_out
from seria_gpu.results.wording import star
from seria_gpu.scenario.loading import load_scenario


def test_runs_cut_off_before_an_overflow_count_as_having_none():
    point = {"undefined": {"first_overflow_day": 1}, "cut_off": {"first_overflow_day": 3}}
    assert _why_left_out("first_overflow_day", [point]) == "no overflow by the last day in 4 runs"


def test_totals_that_infections_drive_are_cut_off_with_them():
    assert star("tests", ["infections"]) == " *"
    assert star("tests", ["deaths"]) == ""


def test_the_missing_band_is_named():
    with pytest.raises(InputError, match='Add the band "0-64"'):
        load_scenario({"disease": {"immune": {"65+": 0.6}}})


def test_a_scenarios_text_is_not_echoed():
    with pytest.raises(InputError, match=r"^This is a scenario's text"):
        load_scenario("days = 3\nseed = 1\n")


SIR = {
    "model": "compartments",
    "infected": ["I"],
    "reactions": ["S + I -> 2 I @ 0.001", "I -> R @ 0.2"],
    "compartments": {"S": 990, "I": 10, "R": 0},
}


def test_likely_slips_in_equations_are_warned_of():
    slip = {"reactions": ["S + I -> I @ 0.001", "I -> R @ 0.2"]}
    assert "keep the infector" in " ".join(validate(load_scenario(SIR | slip)))
    assert validate(load_scenario(SIR | {"duration": 40, "time_unit": "week"})) == []
