"""Chosen series and panels, and what a reader must not misread."""

import numpy as np
import pytest
from helpers import SMALL, simulate
from matplotlib import pyplot
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from seria_gpu import InputError, compare, load_scenario, sweep
from seria_gpu.plots import describe, panels_of

pytestmark = pytest.mark.filterwarnings("ignore::seria_gpu.SeriaWarning")
DATED = SMALL | {"start_date": "2020-12-10", "disease.fatality": 0.2}


@pytest.fixture(scope="module")
def run():
    steps = [[0, 1], [8, 1], ["2020-12-22", 0.5], [500, 1]]
    return simulate(
        "ct", DATED | {"schedule.contact_rate": steps, "tracing.start": 5, "tracing.end": 20}
    )


def lines_of(axes):
    return {line.get_label(): line for line in axes.lines}


def marks_of(axes):
    marks = [
        line for line in axes.lines if line.get_linestyle() == ":" and len(line.get_xdata()) == 2
    ]
    return {str(line.get_xdata()[0])[:10]: to_hex(line.get_color()) for line in marks}


def test_series_go_on_the_given_axes_and_deaths_get_their_own(run):
    names = ["diagnoses", "deaths", "new_infections"]
    together, deaths = run.plot(names).axes
    assert {"Diagnoses", "New infections"} <= lines_of(together).keys()
    assert np.array_equal(lines_of(deaths)["Deaths"].get_ydata(), run.series["deaths"])
    figure = Figure()
    one, *each = figure.subplots(4)
    assert run.plot(names, one) is run.plot(names, each) is figure
    assert [line.get_label() for line in one.lines[:3]] == [a.lines[0].get_label() for a in each]


def test_a_second_result_on_the_same_axes_is_told_apart(run):
    axes = Figure().subplots()
    run.plot("D", axes)
    simulate("no-app", DATED).plot("D", axes)
    first, second = (lines_of(axes)[f"Deaths so far{name}"] for name in ("", ", no-app"))
    assert to_hex(first.get_color()) != to_hex(second.get_color())
    assert axes.get_tightbbox().y1 < axes.figure.bbox.y1


def test_dated_and_undated_results_do_not_share_an_axis(run):
    results = [(run, "D"), (simulate("sir"), "I")]
    for (first, one), (second, other) in (results, results[::-1]):
        first.plot(one, axes := Figure().subplots())
        lines = list(axes.lines)
        with pytest.raises(InputError, match="start_date"):
            second.plot(other, axes)
        assert list(axes.lines) == lines


@pytest.mark.parametrize("count", [4, 5])
def test_a_map_has_contours_only_between_many_points(count):
    over = {"parameters.beta": [0.5, 0.2, 0.3, 0.4, 0.6][:count]}
    over["parameters.gamma"] = [0.1, 0.12, 0.14, 0.16, 0.18]
    result = sweep(load_scenario("seir", {"days": 10}), over, backend="cpu", workers=1)
    panels_of(result, panels="R0")[0].draw(axes := Figure().subplots())
    assert ("interpolated" in describe(result)) == (not axes.images) == (count == 5)
    for cells in axes.images:
        assert [text.get_text() for text in axes.get_xticklabels()] == ["0.2", "0.3", "0.4", "0.5"]
        assert np.allclose(cells.get_array()[0], [2, 3, 4, 5])


def test_dates_have_their_years_and_changes_their_marks(run):
    axes = run.plot("diagnoses").axes[0]
    ticks = [text.get_text() for text in axes.get_xticklabels()]
    assert [each for each in ticks if "\n" in each] == [ticks[0][:6] + "\n2020", "1 Jan\n2021"]
    assert marks_of(axes).keys() == {"2020-12-15", "2020-12-22", "2020-12-31"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"series": "diagnosis"}, "Did you mean diagnoses"),
        ({"panels": "zebra"}, "Choose from: 'Epidemic curves'"),
        ({"series": []}, "a name or a list"),
        ({"series": "D", "metric": "deaths"}, "no effect on series"),
        ({"ax": 3}, "must be Matplotlib axes"),
        ({"panels": "deaths", "ax": Figure().subplots(2)}, "2 axes for 3"),
    ],
)
def test_a_bad_choice_is_explained(run, arguments, message):
    with pytest.raises(InputError, match=message):
        run.plot(**arguments)


def test_the_commands_choose_too(run, cli, tmp_path):
    run.save("run.h5")
    cli("plot run.h5 --series isolated --panel policy --panel whom -o run.svg")
    picture = (tmp_path / "run.svg").read_text()
    assert all(each in picture for each in ("Isolated", "Policy changes", "Who infects whom"))
    assert "Epidemic curves" not in picture
    cli("report run.h5 --panel whom")
    assert (tmp_path / "run.html").read_text().count("<img") == 1
    assert "Choose from" in cli.refusal("plot run.h5 --panel zebra")


def test_a_figure_shows_itself_and_leaves_nothing_in_pyplot(run, monkeypatch):
    pyplot.switch_backend("agg")
    before, shown = pyplot.get_fignums(), []
    monkeypatch.setattr(pyplot, "show", lambda: shown.append(pyplot.gcf()))
    figure = run.plot("D")
    assert pyplot.get_fignums() == before
    figure.show()
    figure.show()
    assert shown == [figure, figure] and pyplot.get_fignums() == before
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_each_of_many_policies_has_one_colour_in_lines_marks_and_bars():
    policies = {
        f"from day {day}": load_scenario("seir", {"schedule.beta": [[day, 0.1]], "days": 60})
        for day in range(5, 55, 5)
    }
    lines, bars = compare(policies, backend="cpu").plot(panels=["new infections", "averted"]).axes
    colours = [to_hex(lines_of(lines)[name].get_color()) for name in policies]
    assert len(set(colours)) == 10 and [*marks_of(lines).values()] == colours
    assert [to_hex(bar.get_facecolor()) for bar in bars.patches] == colours[1:]


def test_a_sweep_has_words_its_own_marks_and_a_true_caption():
    scenario = load_scenario("ct", SMALL | {"days": 20})
    result = sweep(scenario, {"tracing.start": [4, 9]}, replicates=2, backend="cpu")
    along, over_time = result.plot(panels=["final size", "new infections"]).axes
    assert along.get_xlabel() == "Start of tracing"
    assert marks_of(over_time)["9"] == to_hex(
        lines_of(over_time)["Start of tracing: 9"].get_color()
    )
    assert "bands" in describe(result)
    alike = simulate("sir", replicates=2)
    assert "bands" not in describe(alike) + describe(alike, alike.plot("I"))


def test_regions_are_per_head():
    regions = {"regions.north.size": 2000, "regions.south.size": 500, "population.size": None}
    result = simulate(
        None, SMALL | regions | {"population.represents": 50_000, "disease.immune": 0.2}
    )
    south = lines_of(result.plot("regions.R").axes[0])["south"].get_ydata()
    people = result.summary["regions"]["south"]["population"]
    assert south == pytest.approx(1e5 * result["regions"]["R"][:, 1] / people)


@pytest.mark.parametrize("more", [[], ["D -> R @ 0.1"]])
def test_a_compartment_d_is_deaths_unless_people_leave_it(more):
    reactions = ["S + I -> 2 I @ 0.0003", "I -> R @ 0.1", "I -> D @ 0.001", *more]
    people = {"S": 990, "I": 10, "R": 0, "D": 0}
    result = simulate({"model": "compartments", "reactions": reactions, "compartments": people})
    assert ("Deaths (D)" in [panel.title for panel in panels_of(result)]) == (not more)
