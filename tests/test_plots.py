import re

import numpy as np
import pytest
from helpers import EVERYTHING, SMALL, simulate

from seria_gpu import compare, load_scenario, sweep
from seria_gpu.plots import overview

pytestmark = pytest.mark.filterwarnings("ignore::seria_gpu.SeriaWarning")
UNCERTAIN = {"distribution": "uniform", "low": 0.2, "high": 0.7}


def swept(name, values, over):
    return sweep(load_scenario(name, values), over, replicates=2, backend="cpu")


def compared(values, *names):
    return compare([load_scenario(name, values) for name in names], replicates=3, backend="cpu")


def is_within_its_edges(figure):
    (left, bottom), (right, top) = figure.get_tightbbox().get_points()
    return min(left, bottom, figure.get_figwidth() - right, figure.get_figheight() - top) >= 0


LONG_NAMES = {
    "Do nothing beyond isolating those who have symptoms": "no-app",
    "WIDESPREAD DIGITAL CONTACT TRACING, AT 60% ADOPTION, FROM THE FIRST DAY": "ct",
}
RESULTS = {
    "run": (lambda: simulate(None, EVERYTHING), "Who infects whom"),
    "no epidemic": (lambda: simulate(None, {"population.size": 1, "days": 1}), "Epidemic curves"),
    "ensemble": (
        lambda: simulate("ct", SMALL | {"app.adoption": UNCERTAIN}, replicates=5),
        "What drives it",
    ),
    "compartments": (lambda: simulate("gonorrhoea", {"burn_in.duration": 5}), "Prevalence women"),
    "school": (lambda: simulate("school-covid", replicates=2), "Daily counts"),
    "comparison": (lambda: compared(SMALL, "no-app", "ct"), "Infections averted, against no-app"),
    "long names": (
        lambda: compare(
            {k: load_scenario(v, SMALL) for k, v in LONG_NAMES.items()}, backend="cpu", replicates=1
        ),
        "Quarantined",
    ),
    "unlike models": (lambda: compared({}, "sir", "seir"), "New infections"),
    "one key": (lambda: swept("ct", SMALL, {"app.adoption": [0, 0.5, 1]}), "New infections"),
    "two keys": (
        lambda: swept("seir", {}, {"parameters.beta": [0.3, 0.2], "parameters.gamma": [0.1, 0.2]}),
        "R0",
    ),
    "words": (
        lambda: swept("ct", SMALL, {"tracing.manual": [False, True], "days": [9, 20]}),
        "Deaths",
    ),
    "three keys": (
        lambda: swept(
            "ct", SMALL, {"app.adoption": [0, 1], "tracing.manual": [False, True], "days": [9, 20]}
        ),
        "Final size (ever infected). Tracing by interview: true",
    ),
}


@pytest.mark.parametrize("kind", RESULTS)
def test_every_kind_of_result_is_drawn_with_labelled_axes(kind, cli, tmp_path):
    make, title = RESULTS[kind]
    result = make()
    figure = overview(result)
    panels = [axes for axes in figure.axes if axes.get_label() != "<colorbar>"]
    assert title in [axes.get_title("left").replace("\n", " ") for axes in panels]
    assert all(axes.get_xlabel() and (axes.get_ylabel() or axes.patches) for axes in panels)
    figure.draw_without_rendering()
    assert is_within_its_edges(figure)
    result.save("result.h5")
    cli(f"plot result.h5 --panel {title.split()[0]}")
    assert (tmp_path / "result.png").read_bytes().startswith(b"\x89PNG")
    assert result.summary["digest"] in cli("show result.h5").stdout


def test_curves_are_the_data_and_overlapping_lines_differ():
    result = compared(SMALL, "ct", "ct")
    first, second = overview(result).axes[0].lines
    after_seeding = np.median(result.series["new_infections"][0], axis=0)[1:]
    assert np.array_equal(first.get_ydata()[1:], after_seeding)
    assert np.array_equal(second.get_ydata()[1:], after_seeding)
    assert (
        first.get_linewidth() > second.get_linewidth()
        and first.get_linestyle() != second.get_linestyle()
    )


def test_formats(cli, tmp_path):
    cli("run sir -o sir.h5")
    for ending, start in (("svg", b"<?xml"), ("pdf", b"%PDF")):
        cli(f"plot sir.h5 -o sir.{ending}")
        assert (tmp_path / f"sir.{ending}").read_bytes().startswith(start)
    assert ".png, .svg or .pdf" in cli.refusal("plot sir.h5 -o sir.gif")
    assert "--force" in cli.refusal("plot sir.h5 -o sir.svg")


def test_a_report_stands_alone_and_keeps_text_as_text(cli, tmp_path):
    hostile = '<script>alert("$\\frac$")</script>'
    regions = {hostile: {"size": 900}, "b": {"size": 500}}
    result = simulate(
        None, {"description": hostile, "regions": regions, "days": 30}, output="run.h5"
    )
    cli("report run.h5")
    page = (tmp_path / "run.html").read_text()
    assert "<script" not in page and "&lt;script&gt;" in page and result.summary["digest"] in page
    links = re.findall(r'(?:src|href)="(.{15})', page)
    assert len(links) > 5 and set(links) == {"data:image/png;"}
