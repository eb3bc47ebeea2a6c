"""Panels of patients against the beds that there are."""

import numpy as np
from matplotlib.axes import Axes

from seria_gpu.plots.points import Points
from seria_gpu.plots.series import clock, colours_of, lines_panel, runs_of
from seria_gpu.plots.style import Panel
from seria_gpu.results import Result

_OVERFLOW = "#B2182B"


def _limits(result: Result, name: str, points: Points) -> dict[str, np.ndarray]:
    """One line if all points have the same beds."""
    found = {}
    for title, at in points.items() if name in result.series else ():
        beds = np.nanmedian(runs_of(result.series, name, at), axis=0)
        if np.isfinite(beds).any():
            found[f"Beds, {title}"] = np.where(np.isfinite(beds), beds, np.nan)
    lines = list(found.values())
    same = lines and all(np.array_equal(lines[0], each, equal_nan=True) for each in lines)
    return {"Beds": lines[0]} if same and len(lines) == len(points) else found


def _with_beds(panel: Panel, result: Result, limit: str, points: Points) -> Panel:
    limits, time = _limits(result, limit, points), clock(result.series)
    colours = {f"Beds, {title}": colour for title, colour in colours_of([*points]).items()}

    def draw(axes: Axes) -> None:
        panel.draw(axes)
        for title, beds in limits.items():
            colour = colours.get(title, "black")
            axes.step(time.x, beds, where="mid", color=colour, linewidth=0.9, label=title)

    return Panel(panel.title, draw)


def _with_overflow(panel: Panel, result: Result) -> Panel:
    """Of beds of either kind. In an ensemble, at the median of the runs that overflow."""
    summary, time = result.summary, clock(result.series)
    if "overflow" not in summary:
        return panel
    if result.kind == "run":
        day = summary["first_overflow_day"]
        when = summary.get("first_overflow_date") or f"day {day}"
        verdict, words = "no overflow" if day is None else f"overflow on {when}", "First overflow"
    else:
        day = summary["statistics"]["first_overflow_day"]["median"]
        verdict, words = f"overflow in {summary['overflow']:.0%} of runs", "First overflow (median)"

    def draw(axes: Axes) -> None:
        panel.draw(axes)
        if day is not None:
            axes.axvline(time.x[round(day)], color=_OVERFLOW, linewidth=1.2, label=words)

    either = " (wards or critical care)" * (day is not None and "critical_beds" in result.series)
    return Panel(f"{panel.title}: {verdict}{either}", draw)


def hospital_panels(result: Result) -> list[Panel]:
    series = result.series
    if "in_hospital" not in series:
        return []
    time = clock(series)
    whole: Points = {"": ()}

    def lines(**titles: str) -> dict[str, np.ndarray]:
        found = {title: runs_of(series, name) for name, title in titles.items() if name in series}
        return {title: runs for title, runs in found.items() if np.nan_to_num(runs).any()}

    patients = {"In hospital": runs_of(series, "in_hospital")}
    needed, refused = runs_of(series, "beds_needed"), lines(turned_away="Turned away")
    if (needed > patients["In hospital"]).any():
        patients["Beds needed"] = needed
    ward = _with_beds(lines_panel("Hospital", time, "People", patients), result, "beds", whole)
    panels = [_with_overflow(ward, result)]
    if critical := lines(in_critical_care="In critical care"):
        panel = lines_panel("Critical care", time, "People", critical)
        panel = _with_beds(panel, result, "critical_beds", whole)
        if "critical_beds" in series:
            panel = _with_overflow(panel, result)._replace(title=panel.title)
        panels.append(panel)
    if daily := lines(admissions="Admissions") | refused:
        panels.append(lines_panel("Admissions", time, "People a day", daily))
    return panels


def compared_hospital_panels(result: Result, points: Points) -> list[Panel]:
    """Where beds are limited, occupancy would be the same flat line under every policy."""
    series = result.series
    if "in_hospital" not in series:
        return []
    name = "beds_needed" if "beds" in series and "beds_needed" in series else "in_hospital"
    runs = {title: runs_of(series, name, at) for title, at in points.items()}
    title = "Beds needed" if name == "beds_needed" else "In hospital"
    return [_with_beds(lines_panel(title, clock(series), "People", runs), result, "beds", points)]
