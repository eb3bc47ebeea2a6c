"""The sentences that open a result, held against its arrays; and the page that they open."""

import copy
import datetime as dt
import html
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import posterior_studies as studies
import pytest
from helpers import ROOT, simulate
from scipy import stats

from seria_gpu import (
    calibrate,
    compare,
    forecast,
    load_scenario,
    open_result,
    run,
    sensitivity,
    sweep,
)
from seria_gpu.cli import console
from seria_gpu.plots import panels_of, report
from seria_gpu.results.answer import answer
from seria_gpu.results.answer_caveats import died_out_early
from seria_gpu.results.assumptions import assumption_tables, difference_tables
from seria_gpu.results.prose import Estimate, number
from seria_gpu.results.tabulate import tabulate
from seria_gpu.results.wording import TextTable, with_interval
from seria_gpu.text_layout import fitted, width_of, wrapped

pytestmark = [
    pytest.mark.filterwarnings("ignore::seria_gpu.SeriaWarning"),
    pytest.mark.xdist_group("answers"),
]
HERE = {"workers": 1, "threads": 1, "backend": "cpu"}
NATION = {
    "days": 40,
    "start_date": "2021-01-04",
    "population": {"size": 1500, "represents": 1_400_000_000, "ages": "india-2020"},
    "disease": {"initial_share": 0.03, "transmission_scale": 1.2},
    "hospital.admission": 0.1,
}
CURFEW = "A <b>curfew</b> in every district from the second week, with no exceptions at all"
POLICIES = {
    "usual": NATION,
    CURFEW: NATION | {"schedule.contact_rate": [["2021-01-11", 0.2]]},
    "festival": NATION | {"schedule.contact_rate": [[0, 3]]},
    "slight": NATION | {"isolation.leak": 0.101},
}
BETA = {"distribution": "uniform", "low": 0.25, "high": 0.45}
VAGUE = {"parameters.beta": BETA}
NUMBER = r"([\d,.]+(?: [mb]illion)?)%?"


@pytest.fixture(scope="module")
def results():
    dates = pd.date_range("2020-03-02", periods=61)
    data = pd.Series(studies.seir_data(1, 60), dates, name="new cases")
    scenario = studies.seir_scenario(data, 50, until=40, overdispersion=0, drift=0)
    fit = calibrate(scenario.with_values({"start_date": "2020-03-02"}), posterior=True, workers=1)
    gamma = {"parameters.gamma": {"distribution": "uniform", "low": 0.124, "high": 0.126}}
    slower = load_scenario("seir", VAGUE | {"schedule.gamma": [[10, 0.2]]})
    home = {"extends": "school-influenza", "isolation": {"days": 2, "compliance": 0.9}}
    over = {"schedule.contact_rate.0.1": [0.2, 1], "tracing.manual": [False, True]}
    return {
        "run": simulate(NATION, {"hospital.beds": 5_000_000}),
        "ensemble": simulate(NATION, {"hospital.beds": 5_000_000}, replicates=3, workers=1),
        "comparison": compare(POLICIES, replicates=4, **HERE),
        "uncertain": compare(
            {"usual": load_scenario("seir", VAGUE), "treat": slower}, replicates=30, **HERE
        ),
        "school": compare({"open": "school-influenza", "home": home}, **HERE),
        "equations": simulate("seir-by-age", {"days": 20}),
        "sweep": sweep(POLICIES[CURFEW], over, replicates=2, **HERE),
        "sensitivity": sensitivity(load_scenario("seir", VAGUE | gamma), samples=32, **HERE),
        "posterior": fit,
        "forecast": forecast(fit, days=14, workers=1),
    }


def said(result):
    return "\n".join(answer(result))


def about(result, policy):
    return next(each for each in answer(result) if each.startswith(f'"{policy}"'))


def value_of(text):
    digits, _, word = text.replace(",", "").partition(" ")
    return float(digits) * {"": 1, "million": 1e6, "billion": 1e9}[word]


def assert_says(text, words, middle, low, high):
    """Each number is within half of the last digit that the rounding keeps."""
    found = re.search(rf"{NUMBER} ?{words} \({NUMBER} to {NUMBER}\)", text)
    step = 10 ** max(np.floor(np.log10(high - low)) - 1, np.floor(np.log10(high)) - 2)
    assert [*map(value_of, found.groups())] == pytest.approx([middle, low, high], abs=step / 2)


def mean_and_interval(values):
    return values.mean(), *stats.t.interval(0.95, len(values) - 1, values.mean(), stats.sem(values))


def test_a_comparison_says_whom_when_what_is_averted_and_the_cost(results):
    result = results["comparison"]
    infections = result.series["new_infections"].sum(axis=-1)
    opening = answer(result)[0]
    assert "COVID-19 among 1.4 billion people with the ages of India" in opening
    assert "from 4 January 2021 to 12 February 2021" in opening
    assert result.series["date"][-1] == "2021-02-12"
    assert_says(opening, "infections", *mean_and_interval(infections[0]))
    curfew = about(result, CURFEW)
    assert "0.2 from 11 January 2021" in curfew
    assert_says(curfew, "fewer infections", *mean_and_interval(infections[0] - infections[1]))
    cost = re.search(rf"costs {NUMBER} more lost social contacts", curfew)[1]
    assert value_of(cost) == pytest.approx(result["runs"]["contacts_forgone"][1].mean(), abs=0.5)
    assert "may only be delayed" in said(result) and "simulation's own chance" in said(result)


def test_harm_is_more_and_an_interval_that_holds_zero_is_no_clear_difference(results):
    result = results["comparison"]
    infections = result["runs"]["infections"]
    harm = mean_and_interval(infections[2] - infections[0])
    assert_says(about(result, "festival"), "more infections", *harm)
    _, low, high = mean_and_interval(infections[3] - infections[0])
    assert low < 0 < high and "no clear difference in infections" in about(result, "slight")
    assert "leads to" not in about(result, "slight") and not re.search(r"-\d\d*[,.]", said(result))
    table = next(each for each in tabulate(result) if each.title.startswith("festival against"))
    assert table.rows[0][0] == "Extra infections" and "-" not in "".join(table.rows[0])


def test_with_distributions_the_range_is_of_the_runs(results):
    result = results["uncertain"]
    averted = np.subtract(*result["runs"]["infections"])
    assert_says(said(result), "fewer infections", *np.quantile(averted, [0.5, 0.025, 0.975]))
    assert "hold 95% of runs. They cover the uncertainty in beta" in said(result)


def test_one_run_and_no_chance_are_each_said(results):
    once = compare({k: POLICIES[k] for k in ("usual", "festival")}, replicates=1, **HERE)
    assert "In this one run it has" in said(once) and "may be chance" in said(once)
    school = results["school"]
    assert f"{np.subtract(*school['runs']['infections']).item():.0f} fewer infections." in said(
        school
    )
    assert "influenza in a school of 420" in said(school) and "no chance in it" in said(school)
    assert "delayed" not in said(school)


def test_runs_of_unlike_lengths_are_not_set_against_each_other():
    result = compare({"a": NATION, "b": NATION | {"days": 20}}, replicates=1, **HERE)
    assert "not like for like" in said(result) and "cannot be set against" in said(result)
    assert "fewer" not in said(result)


def test_a_limit_on_beds_that_only_the_policy_has_is_said():
    result = compare(
        {"a": NATION, "b": NATION | {"hospital.beds": 2_000_000}}, replicates=1, **HERE
    )
    away = re.search(rf"turn away {NUMBER} patients", about(result, "b"))[1]
    assert value_of(away) == pytest.approx(result["runs"]["turned_away"][1, 0], rel=0.005)


def test_counts_of_unlike_populations_are_not_subtracted():
    result = compare(["sir", "seir"], **HERE)
    text = about(result, "seir")
    assert "same seeds" not in str(tabulate(result)) and "seir" in result.summary["differences"]
    assert not any("against" in panel.title for panel in panels_of(result))
    assert "not like for like" in text and "Under it, 91.9% of people" in text
    assert "more infections" not in text


def rows_of(result, title):
    table = next(each for each in tabulate(result) if each.title.startswith(title))
    return {row[0]: row[1:] for row in table.rows}


def test_a_closure_is_said_before_the_days_that_it_seems_to_save():
    usual = load_scenario("school-influenza", {"school.closures": []})
    shut = usual.with_values({"school.closures": [["2020-01-20", "2020-02-02"]]})
    result = compare({"open": usual, "shut": shut}, **HERE)
    assert re.search("open 10 fewer days.*only open days.*leads to", about(result, "shut"))
    assert rows_of(result, "shut against")["Change in open days"] == ["-10"]


def test_equations_say_their_deaths_and_no_rounding_noise():
    sird = {"model": "compartments", "time_unit": "week", "duration": 60, "infected": ["I"]}
    sird["reactions"] = ["S -> I @ 2*I/1e5", "I -> R @ 0.95", "I -> D @ m"]
    sird |= {"compartments": {"S": 99_990, "I": 10, "R": 0, "D": 500}, "parameters": {"m": 0.05}}
    drug, hair = ({"parameters": {"m": m}} for m in (0.01, 0.05 + 1e-13))
    result = compare({"now": sird, "drug": sird | drug, "hair": sird | hair}, **HERE)
    stored, deaths = copy.deepcopy(result.summary), result["runs"]["final.D"][:, 0] - 500
    assert f"{deaths[0]:,.0f} deaths" in said(result)
    assert f"{deaths[0]:,.0f} deaths" in said(run(sird))
    assert f"{deaths[0] - deaths[1]:,.0f} fewer deaths" in about(result, "drug")
    assert about(result, "hair").endswith("There is no difference in infections or deaths.")
    rows, sizes = rows_of(result, "drug against"), result["runs"]["final_size"][:, 0]
    points = f"{100 * (sizes[1] - sizes[0]):.4g}"
    assert rows["Change in final size (percentage points)"] == [points]
    assert {"Change in deaths (D)", "Change in peak time (weeks)"} <= rows.keys()
    assert result.summary == stored and "deaths (D)" not in result["runs"]
    vague = sird | {"parameters": {"m": {"distribution": "uniform", "low": 0.01, "high": 0.05}}}
    many = run(vague, replicates=4, **HERE)
    deaths = np.quantile(many["runs"]["final.D"] - 500, [0.5, 0.025, 0.975])
    assert_says(said(many), "deaths", *deaths)
    assert "Deaths (D)" in rows_of(many, "Outcome")


def test_caveats_and_vaccines_are_said_of_their_own_policies():
    base = NATION | {"days": 90, "disease": {"initial_share": 0.01, "r0": 1.6}}
    policies = {
        "usual": base,
        "fewer": base | {"contacts.per_day": 1.5},
        "stop": base | {"schedule.contact_rate": pd.Series([0.0, 1.0], [0, 80])},
        "jab": base | {"vaccination.doses_per_day": 5_000_000},
    }
    result = compare(policies, replicates=1, **HERE)
    assert [name for name in list(policies)[1:] if "R0 is held" in about(result, name)] == ["fewer"]
    assert "a table given from Python" in about(result, "stop")
    for name, words in (("faded_out", "fell to a handful"), ("cut_off", "is not over")):
        named = re.search(rf"Under ([^.]*), the epidemic {words}", said(result))[1]
        marked = [p for p, (mark,) in zip(policies, result["runs"][name], strict=True) if mark]
        assert re.findall(r'"(\w+)"', named) == marked
    given = re.search(rf"takes {NUMBER} more people vaccinated", about(result, "jab"))[1]
    assert value_of(given) == pytest.approx(result["runs"]["vaccinated"][3, 0], rel=0.005)


def test_runs_that_die_out_or_keep_their_beds_are_counted_apart():
    seeded = {"disease": {"initial_cases": 1, "r0": 2}, "hospital": {"admission": 0.15, "beds": 5}}
    result = simulate(seeded | {"population.size": 1000, "days": 200}, replicates=6, workers=1)
    runs, text = result["runs"], said(result)
    large = runs["final_size"] > 0.3
    assert f"dies out early in {(~large).sum()} of 6 runs" in text
    for name, words in (("infections", "infections"), ("turned_away", "patients")):
        assert_says(text, words, *np.quantile(runs[name][large], [0.5, 0.025, 0.975]))
    assert f"out of beds in {large.sum()} of 6 runs" in text
    assert rows_of(result, "Outcome")["Turned away"][1].startswith("0 to ")
    assert not died_out_early(np.array([0.002, 0.008, 0.03, 0.1, np.nan])).any()


def test_equations_with_no_infection_say_their_final_values():
    decay = {"model": "compartments", "duration": 10, "reactions": ["A -> B @ k"]}
    decay |= {"compartments": {"A": 10, "B": 0}, "parameters": {"k": 0.1}}
    assert f"the final A is {10 * np.exp(-1):.3g}" in said(run(decay))
    faster = compare({"a": decay, "b": decay | {"parameters": {"k": 0.2}}}, **HERE)
    assert f"the final A is {10 * (np.exp(-1) - np.exp(-2)):.3g} lower" in said(faster)
    assert "The final A ranges from 1.35" in said(
        sweep(decay, {"parameters.k": [0.1, 0.2]}, **HERE)
    )


def test_a_run_and_an_ensemble_say_their_own_figures(results):
    one, series = results["run"], results["run"].series
    infectious = series["I"] + series["A"]
    peak = dt.date.fromisoformat(series["date"][infectious.argmax()])
    assert f"on {peak.day} {peak:%B %Y}, {infectious.max() / 1e6:.0f} million people" in said(one)
    assert "only one run" in said(one) and "Hospitals run out of beds on" in said(one)
    rows = dict(next(each for each in tabulate(one) if each.title == "Outcome").rows)
    assert rows["Peak day"].startswith(f"{infectious.argmax()} ({peak})")
    assert not re.search("Quarantine|backlog|warning|Vaccinated|critical|Faded", str(rows))
    traced = simulate(NATION, {"tracing.manual": True, "tracing.start": 39})
    assert "Quarantine days" in str(tabulate(traced))
    infections = results["ensemble"]["runs"]["infections"]
    assert_says(
        said(results["ensemble"]), "infections", *np.quantile(infections, [0.5, 0.025, 0.975])
    )


def test_a_sweep_names_its_ends_and_a_sensitivity_its_cause(results):
    sizes = results["sweep"]["runs"]["final_size"].mean(axis=-1)
    assert np.unravel_index(sizes.argmin(), sizes.shape) == (0, 1)
    pattern = rf"from {NUMBER} \(.*?\) with .*? at 0.2 and tracing by interview at on, to {NUMBER} "
    ends = map(value_of, re.search(pattern, said(results["sweep"])).groups())
    assert [*ends] == pytest.approx([100 * sizes.min(), 100 * sizes.max()], abs=0.5)
    assert "What matters most is beta" in said(results["sensitivity"])


def test_a_fit_and_a_forecast_say_their_quantiles(results):
    fit, ahead = results["posterior"], results["forecast"]
    good = replace(fit, summary=fit.summary | {"verdict": "good"})
    draws = np.quantile(fit["posterior"]["parameters.beta"], [0.5, 0.025, 0.975], method="weibull")
    assert_says(said(good).partition("beta at")[2], "", *draws)
    table = ahead.to_pandas("quantiles").query("horizon == horizon.max()")
    levels = table.set_index("output_type_id")["value"]
    assert_says(said(ahead), "people a day", *levels[[0.5, 0.025, 0.975]])
    assert "for 25 April 2020" in said(ahead)


@pytest.mark.parametrize("verdict", ["poor", "failed", "unfinished"])
def test_a_bad_fit_is_said_first_by_all_that_rests_on_it(results, verdict, tmp_path):
    fit = copy.copy(results["posterior"])
    fit.summary = fit.summary | {"verdict": verdict, "problems": ["it is off."]}
    fit.save(path := tmp_path / "fit.h5")
    policies = {"fit": path, "less": {"extends": str(path), "schedule.beta": [[50, 0.1]]}}
    compared = compare(policies, replicates=3, **HERE)
    for result in (fit, forecast(fit, days=7, workers=1), compared):
        assert verdict in answer(result)[0] and "class=alarm" in result._repr_html_()
    assert "hold 95% of runs" in said(compared) and "as fitted to the data" in said(compared)
    assert ("The data put" in said(fit)) == (verdict == "poor")


def test_failed_runs_are_said_first():
    result = sweep("seir", {"parameters.beta": [0.3, -5]}, **HERE)
    assert answer(result)[0].startswith("1 of 2 runs failed")


def test_differences_and_assumptions_are_in_words(results):
    slight = difference_tables(results["comparison"])[-1]
    assert slight.rows == [["Transmission left in isolation (share)", "0.1", "0.101"]]
    assumed = dict(assumption_tables(results["uncertain"])[0].rows)
    assert assumed["beta"] == "uncertain (uniform: low = 0.25, high = 0.45)"


def test_the_page_and_the_notebook_open_with_the_answer(results, monkeypatch):
    monkeypatch.setattr(report, "_picture", lambda panel: "<img>")
    result = results["comparison"]
    warnings = [html.escape(each) for each in result.summary["warnings"]]
    opening = [*map(html.escape, answer(result)), *warnings]
    page, cell = report.page(result), result._repr_html_()
    order = [*opening, "<img>", "<table>", "What differs in", "usual assumes", "<details>"]
    places = [page.index(part) for part in order]
    assert warnings and places == sorted(places) and "<b>" not in page + cell
    assert all(part in cell for part in opening) and cell.count("<table>") < page.count("<table>")
    selectors = re.findall(r"([^{}]+)\{", re.sub(r"(?s).*<style>|</style>.*", "", cell))
    assert all(s.split()[0] == ".seria" for each in selectors for s in each.split(","))


@pytest.mark.parametrize("columns", [80, 50])
def test_no_line_passes_the_terminal_and_no_word_is_broken(results, columns, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", str(columns))
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    old = [open_result(path) for path in (ROOT / "tests/data").glob("[rs]*-v?.h5")]
    assert len(old) >= 6
    for result in [*results.values(), *old]:
        paragraphs, tables = answer(result), tabulate(result)
        console.print_result(result, as_json=False)
        text = capsys.readouterr().out
        assert " ".join(text.split()).startswith(" ".join(paragraphs))
        too_long = [line.strip() for line in text.splitlines() if len(line) > columns]
        assert too_long == [result.summary["digest"]] * (columns < 64)
        cells = [cell for table in tables for row in table.rows for cell in row]
        assert set(" ".join(cells).split()) <= set(text.split())


def test_messages_wrap_on_a_terminal_and_are_one_line_in_a_pipe(capsys, monkeypatch):
    message = "Warning: " + "a well-known file of 1,000,000 rows " * 5 + "is odd."
    console.say(message)
    console.print_tables([TextTable("Warnings", [[message]], is_messages=True)])
    assert capsys.readouterr() == (f"Warnings\n  {message}\n", f"{message}\n")
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    console.say(message)
    shown = capsys.readouterr().err
    assert shown.split() == message.split() and max(map(len, shown.splitlines())) <= 80


def test_dates_millions_and_wide_letters_are_fitted_whole():
    assert wrapped("by 5 March 2021, 1.2 million *", 13) == ["by", "5 March 2021,", "1.2 million *"]
    rows = [["学校 閉鎖 " * 9, "1,000,000 to 2,000,000"], ["x" * 75, "3"]]
    for count in (1, 2):
        lines = fitted(TextTable("Title", rows[:count], ["", "Range"]), 80)
        assert max(map(width_of, lines)) <= 80 and rows[0][1] in "\n".join(lines)


def test_rounding_follows_the_interval_and_never_moves_an_end_to_zero():
    assert with_interval(660_600, 132_377, 1_188_823) == ("700,000", "100,000 to 1,200,000")
    assert with_interval(500_000, 3_210, 1_188_823)[1] == "3,000 to 1,200,000"
    assert with_interval(0.502, 0.4721, 0.5312, "share") == ("50.2%", "47.2% to 53.1%")
    assert with_interval(57.0, 53.2, 60.8, "deaths") == ("57", "53 to 61")
    assert with_interval(2.0, 2.0, 2.0 + 1e-15) == ("2", "2 to 2")
    assert Estimate(17_465_400, 16_388_113, 18_542_687).words("fewer") == (
        "17.5 million fewer (16.4 million to 18.5 million)"
    )
    assert number(0.99996, "share") == "over 99.9%" and number(8107) == "8,107"
