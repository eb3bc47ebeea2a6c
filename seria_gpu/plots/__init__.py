"""Figures and reports. They read results, and know nothing of the models' insides."""

import re
from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from seria_gpu.errors import InputError, listed
from seria_gpu.plots import inference, studies
from seria_gpu.plots.by_age import age_panels
from seria_gpu.plots.lettering import add_heading
from seria_gpu.plots.over_time import series_panels
from seria_gpu.plots.points import varied_keys
from seria_gpu.plots.style import BAND, Panel, figure_of, styled
from seria_gpu.results import Result
from seria_gpu.results.fit_tables import KINDS
from seria_gpu.results.safe_file import check_target, replacing
from seria_gpu.results.shown import as_shown
from seria_gpu.results.tabulate import points_of, scale_note
from seria_gpu.results.wording import cut_off

FORMATS = ("png", "svg", "pdf")


def _all_panels(result: Result, metric: str | None) -> list[Panel]:
    if metric and result.kind in ("run", *KINDS):
        raise InputError("--metric is for sweeps, comparisons and ensembles. Leave it out.")
    result = as_shown(result)
    with styled():
        if result.kind in KINDS:
            return inference.inference_panels(result)
        if result.kind == "sweep":
            return studies.sweep_panels(result, metric)
        if result.kind == "comparison":
            return studies.comparison_panels(result, metric)
        panels = series_panels(result) + (age_panels(result) if result.model == "agents" else [])
        return panels + (studies.ensemble_panels(result, metric) if result.kind != "run" else [])


def _titled(panels: list[Panel], words: str) -> list[Panel]:
    """Those whose titles hold the phrase; failing that, each of its words."""
    for parts in ([" ".join(words.split())], words.split()):
        starts = [re.compile(rf"(?<!\w){re.escape(part)}", re.IGNORECASE) for part in parts]
        if found := [panel for panel in panels if all(s.search(panel.title) for s in starts)]:
            return found
    titles = listed((repr(panel.title) for panel in panels), 40)
    raise InputError(f"no panel has {words!r} in its title. Choose from: {titles}.")


def panels_of(
    result: Result, metric: str | None = None, panels: str | Sequence[str] | None = None
) -> list[Panel]:
    """All of a result's panels, or those with any of `panels` in their titles, in that order."""
    every = _all_panels(result, metric)
    if not panels:
        return every
    wanted = [panels] if isinstance(panels, str) else panels
    return list(dict.fromkeys(panel for words in wanted for panel in _titled(every, words)))


def _has_maps(result: Result) -> bool:
    return result.kind == "sweep" and len(varied_keys(result)) > 1


def describe(result: Result, figure: Figure | None = None) -> str:
    """A caption for this figure of the result, or else for all of its panels."""
    if result.kind in KINDS:
        return inference.caption(result)
    unfinished = any("infections" in cut_off(point) for point in points_of(result))
    ending = " The epidemic is cut off by the last day." * unfinished
    ending += f" {note}" if (note := scale_note(result)) else ""
    each = {"comparison": " of each policy", "sweep": " at each point"}.get(result.kind, "")
    maps = _has_maps(result) and (
        figure is None or any(axes.get_label() == "<colorbar>" for axes in figure.axes)
    )
    if maps and studies.has_contours(result):
        ending += " Contours are interpolated between the points that were simulated."
    if result.kind == "run" or (count := result.summary["replicates"]) == 1:
        return f"One run{each}.{ending}"
    if figure is None:
        digests = result["runs"]["digest"]
        bands = not maps and bool((digests != digests[..., :1]).any())
    else:
        bands = any(part.get_gid() == BAND for axes in figure.axes for part in axes.collections)
    ending += " Lines are medians, and bands hold 95% of runs." * bands + " Maps show means." * maps
    return f"{count:,} runs{each}.{ending}"


def headed_figure(result: Result, panels: list[Panel]) -> Figure:
    name = Path(result.name).name
    if result.kind == "comparison":  # each panel names the policies
        name = f"{len(result.summary['policies'])} policies compared"
    figure = figure_of(panels)
    with styled():
        add_heading(figure, [f"{name}. {describe(result, figure)}"])
    return figure


def overview(result: Result, metric: str | None = None) -> Figure:
    return headed_figure(result, panels_of(result, metric))


def check_picture(path: Path, force: bool) -> None:
    if path.suffix[1:].lower() not in FORMATS:
        raise InputError(f"{path} must end in .png, .svg or .pdf.")
    check_target(path, force)


def save_figure(figure: Figure, path: Path, force: bool) -> None:
    with replacing(path, force) as scratch, styled():
        figure.savefig(scratch, format=path.suffix[1:].lower())
