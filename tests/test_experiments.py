"""Ensembles, sweeps and comparisons."""

import numpy as np
import pytest
from helpers import SMALL, digest, simulate
from scipy import stats

from seria_gpu import compare, load_scenario, open_result, sweep

pytestmark = pytest.mark.filterwarnings("ignore:digital tracing cannot act")


def test_replicates_are_single_runs_on_consecutive_seeds():
    result = simulate("ct", SMALL | {"seed": 7}, replicates=3)
    singles = [simulate("ct", SMALL | {"seed": seed}) for seed in (7, 8, 9)]
    assert result["runs"]["digest"].tolist() == [each.summary["digest"] for each in singles]
    assert np.array_equal(result.series["I"], [each.series["I"] for each in singles])
    assert result.summary["final_size"] == pytest.approx(
        np.mean([each.summary["final_size"] for each in singles])
    )


def test_a_sweep_has_labelled_axes_even_if_runs_differ_in_length(tmp_path):
    over = {"app.adoption": [0, 0.5, 1], "days": [20, 40], "tracing.recursive": [False, True]}
    result = sweep(
        load_scenario("ct", SMALL), over, replicates=2, backend="cpu", output=tmp_path / "s.h5"
    )
    assert result.series.dims("I") == (*over, "replicate", "day")
    assert result["runs"]["tracing.recursive"].tolist() == ["false", "true"]
    single = simulate(
        "ct", SMALL | {"app.adoption": 0.5, "days": 20, "tracing.recursive": True, "seed": 2}
    )
    assert result["runs"]["digest"][1, 0, 1, 1] == single.summary["digest"]
    assert np.array_equal(
        result.series["I"][1, 0, 1, 1], [*single.series["I"], *[np.nan] * 20], equal_nan=True
    )
    assert [path.name for path in tmp_path.iterdir()] == ["s.h5"]
    (tmp_path / "again.toml").write_text(result.scenario)
    assert (
        sweep(load_scenario(tmp_path / "again.toml"), backend="cpu").summary["digest"]
        == result.summary["digest"]
    )


def test_a_comparison_pairs_its_seeds():
    policies = [load_scenario("no-app", SMALL), load_scenario("ct-cp", SMALL | {"seed": 99})]
    result = compare(policies, replicates=8, backend="cpu")
    assert result["runs"]["digest"][1, 0] == digest("ct-cp", SMALL)
    paired, infections = result.summary["differences"]["ct-cp"], result["runs"]["infections"]
    interval = stats.ttest_rel(*infections).confidence_interval()
    assert [
        paired["infections_averted"][end] for end in ("mean_low", "mean_high")
    ] == pytest.approx(interval)
    assert (
        paired["extra_quarantine_days"]["mean_low"]
        > 0
        < paired["extra_contacts_forgone"]["mean_low"]
    )
    same = compare(policies[:1] * 2, replicates=3, backend="cpu").summary["differences"][
        "no-app (2)"
    ]
    assert set(same["deaths_averted"].values()) == {0}


@pytest.mark.parametrize(("name", "values", "key", "outcome"), [
    ("no-app", SMALL, "disease.transmission_scale", "final_size"),
    ("seir", {}, "parameters.beta", "r0"),
    ("school-influenza", {}, "contacts.between_cohorts", "attack_rate"),
])  # fmt: skip
def test_any_models_parameter_may_be_a_distribution(name, values, key, outcome):
    uncertain = {key: {"distribution": "uniform", "low": 0.2, "high": 0.7}}
    result = simulate(name, values | uncertain)
    drawn, outcomes = result["parameters"][key], result["runs"][outcome]
    assert stats.kstest(drawn, "uniform", (0.2, 0.5)).pvalue > 0.001
    assert result.summary["correlations"][key][outcome] == pytest.approx(
        np.corrcoef(drawn, outcomes)[0, 1]
    )
    assert result.summary["correlations"][key][outcome] > 0.8
    assert result.summary["statistics"][outcome]["median"] == np.median(outcomes)
    assert result["runs"]["digest"][4] == digest(name, values | {key: drawn[4], "seed": 5})


def test_a_normal_distribution_is_truncated_and_whole_keys_are_rounded():
    normal = {"distribution": "normal", "mean": 0.2, "sd": 0.3, "low": 0.1, "high": 0.9}
    drawn = simulate("sir", {"parameters.beta": normal, "days": 1}, replicates=2000)["parameters"][
        "parameters.beta"
    ]
    assert stats.kstest(drawn, stats.truncnorm(-1 / 3, 7 / 3, 0.2, 0.3).cdf).pvalue > 0.001
    whole = simulate(
        "school-covid", {"school.workweek": {"distribution": "uniform", "low": 3, "high": 5}}
    )
    assert len(set(whole["runs"]["open_days"])) == 3


def test_a_diverging_point_fails_alone_and_sets_the_exit_status(cli):
    done = cli("sweep sir --over parameters.gamma=1,-1 -o s.h5", status=1)
    assert "goes negative" in done.stdout and open_result("s.h5").summary["points"][0]["r0"] == 2
    assert "0 to 1" in cli.refusal("sweep ct --over app.adoption=0.5,60 -o never.h5")
    assert "the limit is" in cli.refusal("sweep ct --over seed=1:9999:9999 --replicates 9999")
