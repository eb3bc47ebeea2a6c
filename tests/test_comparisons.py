"""What a comparison says of a policy."""

import numpy as np
import pytest
from helpers import ROOT, SMALL
from scipy import stats

from seria_gpu import SeriaWarning, compare, load_scenario, sweep
from seria_gpu.experiments.differences import share_averted

CASES = ROOT / "tests" / "data" / "figures"


def compared(baseline, policy, replicates=2):
    scenarios = [load_scenario("no-app", SMALL | baseline), load_scenario(None, SMALL | policy)]
    return compare(scenarios, replicates=replicates, backend="cpu").summary


def test_the_share_averted_is_the_ratio_of_the_means():
    villages = [load_scenario(CASES / f"{name}.toml") for name in ("village", "village-vaccinated")]
    result = compare(villages, replicates=40, backend="cpu")
    share = result.summary["differences"]["village-vaccinated"]["share_of_infections_averted"]
    baseline, policy = result["runs"]["infections"]
    assert share["mean"] == pytest.approx(1 - policy.mean() / baseline.mean())
    assert 0 < share["mean_low"] < share["mean"] < share["mean_high"] < 1
    for end in (share["mean_low"], share["mean_high"]):
        assert stats.ttest_rel((1 - end) * baseline, policy).pvalue == pytest.approx(0.05)


def test_its_interval_covers_the_truth_and_is_withheld_if_the_baseline_may_be_zero():
    rng = np.random.default_rng(1)
    baselines = rng.gamma(4, 25, (600, 30))
    found = [share_averted(each, 0.6 * each * rng.gamma(9, 1 / 9, 30)) for each in baselines]
    covered = np.mean([each["mean_low"] < 0.4 < each["mean_high"] for each in found])
    assert covered == pytest.approx(0.95, abs=0.025)
    assert share_averted(np.array([1, 1, 900.0]), np.ones(3))["mean_low"] is None


def test_a_shorter_run_averts_nothing():
    with pytest.warns(SeriaWarning, match="differ only in days"):
        summary = compared({"days": 200}, {})
    assert summary["differences"]["scenario"]["share_of_infections_averted"]["mean"] is None
    assert "differ only in days" in summary["warnings"][0]


@pytest.mark.parametrize(("policy", "why"), [
    ({}, "The two scenarios are the same"),
    ({"tracing.digital": True}, "Raise app.adoption"),
    ({"detection.symptomatic": 0.5}, "They differ in detection.symptomatic"),
])  # fmt: skip
def test_a_policy_that_did_nothing_is_said_to(policy, why):
    with pytest.warns(SeriaWarning):
        summary = compared({}, policy)
    assert "scenario did nothing" in summary["warnings"][-1] and why in summary["warnings"][-1]


@pytest.mark.parametrize(("policy", "message"), [
    ({"contacts.mixing": "schools-open"}, "per_day was kept.*schedule.mixing"),
    ({"disease.initial_share": 0.01}, "not only in policy"),
    ({"seed": 4, "tracing.manual": True}, "the seed of scenario is left aside"),
])  # fmt: skip
def test_a_difference_that_is_no_policy_draws_a_warning(policy, message):
    with pytest.warns(SeriaWarning, match=message):
        compared({}, policy)


def test_fewer_contacts_are_a_cost_however_they_are_written():
    immortal = {"disease.fatality": 0}
    for policy in ({"contacts.per_day": 1.5}, {"schedule.contact_rate": [[0, 0.5]]}):
        paired = compared(immortal, immortal | policy)["differences"]["scenario"]
        assert paired["extra_contacts_forgone"]["mean"] == pytest.approx(1.5 * 40)


def test_a_swept_key_that_changes_nothing_is_named():
    over = {"tracing.window": [7, 3], "contacts.per_day": [2, 3]}
    with pytest.warns(SeriaWarning, match="tracing.window changed nothing") as said:
        sweep(load_scenario(None, SMALL), over, backend="cpu")
    assert len(said) == 1


def test_tables_and_reports_mark_what_is_cut_off(cli, tmp_path):
    options = "--set population.size=3000 --set disease.initial_share=0.03"
    shown = cli(f"compare no-app no-app ct {options} --days 20 --replicates 2 -o c.h5").stdout
    assert "% *" in shown and "may only be delayed" in shown and "cut off in 6 runs" in shown
    assert "*" not in cli(f"run no-app {options} --days 400").stdout
    assert "peak_infectious" in cli("export c.h5").stdout.splitlines()[1]
    cli("report c.h5")
    assert "did nothing" in (tmp_path / "c.html").read_text()
