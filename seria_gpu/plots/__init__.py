"""Figures and reports. They read results, and know nothing of the models' insides."""

from pathlib import Path

from matplotlib.figure import Figure

from seria_gpu.errors import InputError
from seria_gpu.plots import inference, studies
from seria_gpu.plots.by_age import age_panels
from seria_gpu.plots.over_time import series_panels
from seria_gpu.plots.style import Panel, figure_of, styled
from seria_gpu.results import Result
from seria_gpu.results.fit_tables import KINDS
from seria_gpu.results.safe_file import check_target, replacing
from seria_gpu.results.tabulate import points_of, scale_note
from seria_gpu.results.wording import cut_off

FORMATS = ("png", "svg", "pdf")


def panels_of(result: Result, metric: str | None = None) -> list[Panel]:
    if metric and result.kind in ("run", *KINDS):
        raise InputError("--metric is for sweeps, comparisons and ensembles. Leave it out.")
    with styled():
        if result.kind in KINDS:
            return inference.inference_panels(result)
        if result.kind == "sweep":
            return studies.sweep_panels(result, metric)
        if result.kind == "comparison":
            return studies.comparison_panels(result, metric)
        panels = series_panels(result) + (age_panels(result) if result.model == "agents" else [])
        return panels + (studies.ensemble_panels(result, metric) if result.kind != "run" else [])


def describe(result: Result) -> str:
    if result.kind in KINDS:
        return inference.caption(result)
    unfinished = any("infections" in cut_off(point) for point in points_of(result))
    ending = " The epidemic is cut off by the last day." * unfinished
    ending += f" {note}" if (note := scale_note(result)) else ""
    if result.kind == "run" or (count := result.summary["replicates"]) == 1:
        return ("One run." if result.kind == "run" else "One run at each point.") + ending
    maps = " Maps show means." * (len(result.summary.get("axes", ())) > 1)
    return f"{count:,} runs each.{ending} Lines are medians, and bands hold 95% of runs.{maps}"


def overview(result: Result, metric: str | None = None) -> Figure:
    return figure_of(panels_of(result, metric), f"{Path(result.name).name}. {describe(result)}")


def check_picture(path: Path, force: bool) -> None:
    if path.suffix[1:].lower() not in FORMATS:
        raise InputError(f"{path} must end in .png, .svg or .pdf.")
    check_target(path, force)


def save_figure(figure: Figure, path: Path, force: bool) -> None:
    with replacing(path, force) as scratch, styled():
        figure.savefig(scratch, format=path.suffix[1:].lower())
