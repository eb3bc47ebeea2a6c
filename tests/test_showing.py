"""Hospitals, variants, policy and strata in tables and plots."""

import csv
import re

import numpy as np
import pytest
from helpers import PLACES, simulate

from seria_gpu import compare, load_scenario
from seria_gpu.cli.console import print_tables
from seria_gpu.cli.understood import as_tables
from seria_gpu.plots import describe, panels_of
from seria_gpu.plots.style import figure_of
from seria_gpu.results.tabulate import tabulate

pytestmark = pytest.mark.filterwarnings("ignore::seria_gpu.SeriaWarning")
BASE = {
    "days": 60,
    "population": {"size": 1500, "represents": 100_000},
    "disease": {"initial_share": 0.05, "r0": 3},
    "hospital": {"admission": 0.1, "beds": 600},
    "variants.alpha": {"start": 5, "initial_cases": 2000},
    "output.age_bands": ["0-39", "40+"],
}
TRIGGER = {"name": "curfew", "when": "day > 19", "set": {"contacts.per_day": 1}}
CURFEW = BASE | {"triggers": [TRIGGER]}


def drawn(result, title):
    panel = next(each for each in panels_of(result) if each.title.startswith(title))
    axes = figure_of([panel]).axes[0]
    return axes, {line.get_label(): line for line in axes.lines}


def rows_of(result, title):
    table = next(each for each in tabulate(result) if each.title.startswith(title))
    return {row[0]: row[1:] for row in table.rows}


def test_a_run_shows_beds_overflow_and_policy_where_they_are(cli):
    result = simulate(CURFEW)
    summary, series = result.summary, result.series
    axes, lines = drawn(result, f"Hospital: overflow on day {summary['first_overflow_day']}")
    assert np.array_equal(lines["Beds"].get_ydata(), series["beds"])
    assert np.array_equal(lines["Beds needed"].get_ydata(), series["beds_needed"])
    assert lines["First overflow"].get_xdata()[0] == summary["first_overflow_day"]
    began = series["curfew"].argmax()
    assert [line.get_xdata()[0] for line in axes.lines if line.get_linestyle() == ":"] == [began]
    assert [(each.get_x(), each.get_width()) for each in axes.patches] == [(began, 60 - began)]
    _, lines = drawn(result, "New infections by variant")
    assert np.array_equal(
        lines["alpha"].get_ydata()[1:], result["variants"]["new_infections"][1:, 1]
    )
    assert rows_of(result, "Policy changes") == {
        str(began): ["curfew", "Social contacts (per person a day): 1"]
    }
    assert rows_of(result, "Outcome")["Peak in hospital"][0].startswith("600")
    assert re.fullmatch(r"[\d,]+( \*)?", rows_of(result, "Variants")["alpha"][1])
    result.save("run.h5")
    assert "each agent stands for 66.67" in describe(result)
    assert "each agent stands for 66.67" in cli("show run.h5").stdout
    assert "of one agent" in cli("export run.h5 --table patients").stderr


@pytest.mark.parametrize("beds", [600, None])
def test_an_ensemble_draws_every_panel_on_one_clock(beds):
    values = {"start_date": "2021-01-04", "hospital.beds": beds}
    result = simulate(CURFEW, values, replicates=2)
    titles = ("Hospital", "In hospital by age band", "In force")
    hospital, by_age, in_force = (drawn(result, title)[0] for title in titles)
    assert hospital.get_xlim() == pytest.approx(by_age.get_xlim())
    assert ("overflow in 100% of runs" in hospital.get_title("left")) == bool(beds)
    assert in_force.lines[0].get_ydata()[[0, -1]].tolist() == [0, 100]


def test_a_comparison_shows_overflow_and_triggers(tmp_path):
    for name, values in {"open": BASE, "curfew": CURFEW}.items():
        (tmp_path / f"{name}.toml").write_text(load_scenario(values).to_toml())
    policies = [load_scenario(tmp_path / f"{name}.toml") for name in ("open", "curfew")]
    result = compare(policies, replicates=2, backend="cpu")
    assert rows_of(result, "Overflow")["open"][0].startswith("100%")
    assert rows_of(result, "More means")["Times fired, curfew"] == ["-", "1"]
    assert not any("curfew" in str(t.rows) for t in tabulate(result) if "Left out" in t.title)
    assert {"open", "curfew", "Beds"} <= drawn(result, "Beds needed")[1].keys()


def test_every_stratum_is_drawn_and_peaks_are_marked():
    result = simulate("seir-by-age", {"days": 50})
    _, lines = drawn(result, "I by age")
    assert len(lines) == 15 and np.array_equal(lines["70+"].get_ydata(), result.series["I[70+]"])
    assert rows_of(result, "Peaks")["prevalence"][1] == "50 *"


def test_check_fits_80_columns_and_loses_nothing(cli, capsys):
    source = "A study with a long title, " * 6
    columns = ("contacts_per_day", "symptomatic", "fatality", "admission", "critical")
    understood = {
        "by_age": {f"{name}{more}": {"0-9": 0.125} for name in columns for more in ("", "_too")},
        "implied": {"disease.latency": {"value": {"mean": 2, "sd": 1}, "source": source}},
        "tables": {},
    }
    print_tables(as_tables("s.toml", understood))
    text = capsys.readouterr().out
    assert source.strip() in " ".join(text.split()) and text.count("12.5%") == 4
    text += cli("check seir-by-age").stdout
    assert max(map(len, text.splitlines())) <= 80 and "1.467" in text


TOWN = PLACES | {"days": 30, "population.size": 1500, "disease": {"initial_share": 0.05, "r0": 2}}
SCREENED = TOWN | {"screening.pupils": {"place": "classes", "every": 2}}


def test_a_run_shows_settings_days_lost_and_tests(cli):
    result = simulate(SCREENED, {"population.represents": 10_000})
    summary, series = result.summary, result.series
    caught = summary["infections_by_setting"]["teams"]
    assert rows_of(result, "Infections by setting")["teams"][0].startswith(f"{caught:,.0f}")
    assert rows_of(result, "Places")["teams"][2].startswith(f"{summary['teams_days_lost']:.4g}")
    share = rows_of(result, "Testing")["Share positive"][0]
    assert share.startswith(f"{100 * summary['share_positive']:.3g}%")
    for title, line, name in (
        ("New infections by setting", "teams", "teams_infections"),
        ("Days lost", "classes", "classes_absent"),
        ("Positive tests", "False positives", "false_positives"),
    ):
        assert drawn(result, title)[1][line].get_ydata()[20] == pytest.approx(
            series[name][14:21].sum()
        )
    pooled = 100 * series["positive_tests"][14:21].sum() / series["tests"][14:21].sum()
    assert drawn(result, "Share positive")[0].lines[0].get_ydata()[20] == pytest.approx(pooled)
    result.save("run.h5")
    rows = list(csv.DictReader(cli("export run.h5 --table infections").stdout.splitlines()))
    assert {row["setting"] for row in rows if row["group"] != "-1"} == {"classes", "teams"}


def test_regions_show_their_places_as_rows():
    regions = {"regions.north.size": 700, "regions.south.size": 800, "population.size": None}
    result = simulate(TOWN, regions)
    members = [str(own["places"]["teams"]["members"]) for own in result.summary["regions"].values()]
    assert rows_of(result, "Regions")["Members, teams"] == members


def test_every_daily_table_of_an_ensemble_has_dates():
    values = {"start_date": "2021-01-04", "days": 5, "output.age_bands": ["0-39", "40+"]}
    result = simulate(TOWN, values | {"places.teams.attendance": 0.5}, replicates=2)
    for group in ("series", "settings", "age_bands"):
        assert result[group]["date"][-1] == "2021-01-08"
    assert "Teams days lost per member" in rows_of(result, "Outcome")


def test_a_comparison_shows_prices_that_only_one_policy_has(tmp_path):
    for name, values in {"open": TOWN, "screened": SCREENED}.items():
        (tmp_path / f"{name}.toml").write_text(load_scenario(values).to_toml())
    policies = [load_scenario(tmp_path / f"{name}.toml") for name in ("open", "screened")]
    result = compare(policies, replicates=1, backend="cpu")
    means = result.summary["policies"]["screened"]
    assert rows_of(result, "Testing")["screened"][0].startswith(f"{means['tests']:,.0f}")
    assert rows_of(result, "Days lost")["screened"][0].startswith(
        f"{means['classes_days_lost']:.4g}"
    )
    assert not any("Tests" in str(t.rows) for t in tabulate(result) if "Left out" in t.title)
    lines = drawn(result, "Tests")[1]
    assert not lines["open"].get_ydata().any() and lines["screened"].get_ydata().any()
    bars = drawn(result, "Infections by setting")[0].patches
    assert bars[-1].get_width() == means["infections_by_setting.teams"]
