"""Sobol indices against functions whose own are known."""

import math

import pytest

from seria_gpu import InputError, load_scenario, sensitivity


def between(low, high):
    return {"distribution": "uniform", "low": low, "high": high}


def test_ishigamis_function_has_its_known_indices():
    keys = {
        "model": "compartments",
        "duration": 1,
        "reactions": ["A -> B @ 1"],
        "compartments": {"A": 1, "B": 0},
        "parameters": dict.fromkeys("xyz", between(-math.pi, math.pi)),
        "outputs": {"f": "sin(x) + 7 * sin(y)^2 + 0.1 * z^4 * sin(x)"},
    }
    found = sensitivity(keys, samples=1024, figures="f", workers=1).to_pandas()
    assert found["first"].tolist() == pytest.approx([0.3139, 0.4424, 0], abs=0.03)
    assert found["total"].tolist() == pytest.approx([0.5576, 0.4424, 0.2437], abs=0.03)
    assert (found["total_low"] < found["total"]).all() and (
        found["total"] < found["total_high"]
    ).all()


@pytest.mark.filterwarnings("ignore::seria_gpu.SeriaWarning")
def test_the_agents_own_chance_is_an_input(cli):
    keys = "--set population.size=3000 --days 40 --samples 16 --figure infections -o found.h5"
    for key, ends in (("disease.transmission_scale", "0.2,high=1.6"), ("app.adoption", "0,high=1")):
        keys += f""" --set '{key}={{distribution="uniform",low={ends}}}'"""
    found = cli.json(f"sensitivity no-app {keys}")["indices"]["infections"]
    assert found["app.adoption"]["total"] == 0
    assert 0 < found["chance"]["total"] < found["disease.transmission_scale"]["total"]
    cli("plot found.h5")
    assert "chance" in cli("show found.h5").stdout and "chance" in cli("export found.h5").stdout


@pytest.mark.parametrize(
    ("keys", "options", "words"),
    [
        ({}, {}, "no key is a distribution"),
        ({"parameters.beta": between(0, 1)}, {"samples": 100}, "power of 2"),
        ({"parameters.beta": between(0, 1)}, {"figures": ["peek"]}, "Did you mean peak"),
        ({"parameters.beta": {"distribution": "draws", "values": [1, 2]}}, {}, "independent"),
    ],
)
def test_what_it_cannot_do_is_explained(keys, options, words):
    with pytest.raises(InputError, match=words):
        sensitivity(load_scenario("seir", keys), **options)
