"""Files of every format version still open."""

import json

import h5py
import numpy as np
import pytest
from helpers import ROOT, digest

from seria_gpu import Simulation, forecast, open_result, run
from seria_gpu.results.container import FORMAT_VERSIONS

DATA = ROOT / "tests" / "data"


def test_there_is_a_kept_file_of_every_format_version():
    for form, newest in FORMAT_VERSIONS.items():
        for version in range(1, newest + 1):
            with h5py.File(DATA / f"{form.split()[-1]}-v{version}.h5") as file:
                assert file.attrs["format_version"] == version


@pytest.mark.parametrize("name", ["result-v1", "sweep-v1"])
def test_kept_results_open_whole(name):
    expected = json.loads((DATA / "contents.json").read_text())[name]
    with open_result(DATA / f"{name}.h5") as result:
        assert result.summary["digest"] == expected["digest"]
        shapes = {
            f"{g}/{k}": list(v.shape)
            for g, group in result.groups.items()
            for k, v in group.items()
        }
        assert shapes == expected["shapes"]
        assert np.nansum(result.series["new_infections"]) == expected["infections"]


@pytest.mark.filterwarnings("error:.*checksum")
@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_kept_checkpoint_resumes_to_the_kept_result(version):
    resumed = Simulation.load(DATA / f"checkpoint-v{version}.h5", "cpu").run()
    kept = open_result(DATA / f"result-v{version}.h5")
    corrected = ("contacts_forgone", "r_e") if version == 1 else ()
    assert resumed.summary["digest"] == kept.summary["digest"]
    for title, group in kept.groups.items():
        for name in group.keys() - corrected:
            np.testing.assert_array_equal(resumed[title][name], group[name], err_msg=name)


@pytest.mark.filterwarnings("error:.*checksum")
def test_a_kept_sweep_is_the_same_in_each_version():
    first, *later = (open_result(DATA / f"sweep-v{version}.h5") for version in (1, 2, 3))
    for each in later:
        assert first.summary["digest"] == each.summary["digest"]
        assert np.array_equal(first.series["I"], each.series["I"])


def test_a_kept_scenario_still_gives_its_digest(tmp_path):
    kept = open_result(DATA / "result-v1.h5")
    (tmp_path / "kept.toml").write_text(kept.scenario)
    assert digest(tmp_path / "kept.toml") == kept.summary["digest"]


@pytest.mark.filterwarnings("error:.*fitted past")
def test_a_kept_posterior_gives_its_forecast_and_its_ensemble():
    fit, kept = (open_result(DATA / f"{name}-v3.h5") for name in ("posterior", "forecast"))
    again = forecast(fit, 5, workers=1)
    assert again["quantiles"]["value"] == pytest.approx(kept["quantiles"]["value"], rel=0.1, abs=2)
    drawn = run(DATA / "posterior-v3.h5", workers=1)["parameters"]["parameters.k_i"]
    assert sorted(drawn) == sorted(fit["posterior"]["parameters.k_i"][0])
