"""Panels of places and tests. They are of the last 7 days, since both follow the weekdays."""

from functools import partial

import numpy as np

from seria_gpu.plots.bars import grouped_bars
from seria_gpu.plots.points import Points
from seria_gpu.plots.series import clock, colours_of, lines_panel, runs_of
from seria_gpu.plots.style import Panel
from seria_gpu.results import Result
from seria_gpu.results.infections import SETTINGS
from seria_gpu.results.wording import label

Lines = dict[str, np.ndarray]


def _weekly(runs: np.ndarray) -> np.ndarray:
    padded = np.pad(runs, [(0, 0), (6, 0)])
    return np.asarray(np.lib.stride_tricks.sliding_window_view(padded, 7, axis=1).sum(axis=2))


def _panel(result: Result, title: str, units: str, daily: Lines) -> list[Panel]:
    """None if there is nothing to see."""
    if not any(np.nan_to_num(runs).any() for runs in daily.values()):
        return []
    weekly = {name: _weekly(runs) for name, runs in daily.items()}
    return [lines_panel(title, clock(result.series), f"{units} in the last 7 days", weekly)]


def _nonzero(lines: Lines) -> Lines:
    return {name: runs for name, runs in lines.items() if np.nan_to_num(runs).any()}


def _settings(result: Result) -> list[str]:
    return result["settings"]["setting"].tolist() if "settings" in result.groups else []


def _kinds(result: Result) -> list[str]:
    return [name for name in _settings(result) if name not in SETTINGS]


def _share_positive(result: Result, points: Points) -> list[Panel]:
    """Of the week's tests together, so that a day with few does not count for more."""
    shares = {}
    for title, at in points.items():
        positive, tests = (
            _weekly(runs_of(result.series, name, at)) for name in ("positive_tests", "tests")
        )
        shares[title] = 100 * positive / np.where(tests > 0, tests, np.nan)
    if not _nonzero(shares):
        return []
    y_label = "% of the last 7 days' tests"
    return [lines_panel("Share positive", clock(result.series), y_label, shares)]


def place_panels(result: Result) -> list[Panel]:
    if not (settings := _settings(result)):
        return []
    parts = np.moveaxis(runs_of(result["settings"], "new_infections"), -1, 0)
    caught = {name: runs for name, runs in zip(settings, parts, strict=True) if name != "initial"}
    absent = {kind: runs_of(result.series, f"{kind}_absent") for kind in _kinds(result)}
    return [
        *_panel(result, "New infections by setting", "People", _nonzero(caught)),
        *_panel(result, f"Days lost: {', '.join(absent)}", "Days lost", absent),
    ]


def testing_panels(result: Result) -> list[Panel]:
    if "tests" not in result.series:
        return []

    def lines(*names: str) -> Lines:
        return _nonzero({label(name): runs_of(result.series, name) for name in names})

    return [
        *_panel(result, "Tests", "Tests", lines("tests", "tests_refused")),
        *_panel(result, "Positive tests", "Tests", lines("positive_tests", "false_positives")),
        *_share_positive(result, {"Share positive": ()}),
    ]


def compared_price_panels(result: Result, points: Points) -> list[Panel]:
    def lines(name: str) -> Lines:
        """A policy that has no such series has none of what it counts."""
        found = {title: runs_of(result.series, name, at) for title, at in points.items()}
        return {k: np.nan_to_num(v) if np.isnan(v).all() else v for k, v in found.items()}

    panels = []
    for kind in _kinds(result):
        panels += _panel(result, f"Days lost: {kind}", "Days lost", lines(f"{kind}_absent"))
    if "tests" in result.series:
        panels += _panel(result, "Tests", "Tests", lines("tests")) + _share_positive(result, points)
    return panels


def compared_setting_panels(result: Result) -> list[Panel]:
    """Only policies with places tell the settings apart."""
    policies = {
        name: means
        for name, means in result.summary["policies"].items()
        if means.get("infections_by_setting.home") is not None
    }
    settings = [
        name
        for name in _settings(result)
        if name != "initial"
        and any(p.get(f"infections_by_setting.{name}") for p in policies.values())
    ]
    colours = colours_of([*result.summary["policies"]])
    groups = {
        name: ([own.get(f"infections_by_setting.{s}") or 0 for s in settings], None, colours[name])
        for name, own in policies.items()
    }
    draw = partial(grouped_bars, settings, groups, "Infections, mean")
    return [Panel("Infections by setting", draw)] if settings else []
