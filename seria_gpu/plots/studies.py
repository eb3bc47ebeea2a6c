"""Panels for ensembles, comparisons and sweeps."""

import textwrap
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from seria_gpu.errors import InputError, suggest, warn
from seria_gpu.plots.over_time import MOST_LINES, compared_panels
from seria_gpu.plots.places import compared_setting_panels
from seria_gpu.plots.style import COLOUR_MAP, COLOURS, Panel, colour_bar, curves
from seria_gpu.results import Result
from seria_gpu.results.tabulate import all_headlines, points_of
from seria_gpu.results.wording import SHARES, cut_off, figure, label

MOST_MAPS = 18
_KEY_UNITS = {
    "app.adoption": "share of agents", "detection.delay": "days", "tracing.window": "days",
    "tracing.quarantine": "days", "prevention.contact_limit": "contacts a day",
    "contacts.per_day": "contacts", "isolation.days": "days", "population.size": "agents",
}  # fmt: skip


def key_label(key: str) -> str:
    return f"{key} ({_KEY_UNITS[key]})" if key in _KEY_UNITS else key


def metrics_of(result: Result, metric: str | None) -> list[str]:
    runs = result["runs"]
    numbers = [name for name in runs.measures() if runs[name].dtype.kind == "f"]
    known = [name for name in numbers if np.isfinite(runs[name]).any()]
    if metric is not None and metric not in known:
        raise InputError(f"this result has no figure {metric!r}. {suggest(metric, known)}")
    return [metric] if metric else all_headlines(result.model, known)


def _measured(result: Result, metric: str) -> tuple[np.ndarray, str]:
    values = result["runs"][metric]
    words = label(metric, result.model)
    words += " (cut off)" * any(metric in cut_off(p) for p in points_of(result))
    return (100 * values, f"{words}, %") if metric in SHARES else (values, words)


def _histogram(values: np.ndarray, x_label: str, axes: Axes) -> None:
    known = values[np.isfinite(values)]
    distinct = len(known) > 1 and np.ptp(known) > 1e-9 * np.abs(known).max()
    bins = int(np.clip(np.sqrt(len(known)), 5, 40)) if distinct else 1
    axes.hist(known, bins=bins, color=COLOURS[0], edgecolor="white")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel=x_label, ylabel="Runs")


def bars(names: list[str], values: Any, x_label: str, axes: Axes, errors: Any = None) -> None:
    axes.barh(range(len(names)), values, xerr=errors, color=COLOURS[0], capsize=3, height=0.6)
    axes.set_yticks(range(len(names)), [textwrap.fill(name, 26, max_lines=2) for name in names])
    axes.set_title(textwrap.fill(axes.get_title("left"), 38))  # the names take some of its room
    margin = max(0.6, 2 - len(names) / 2)
    axes.axvline(0, color="black", linewidth=0.6)
    axes.xaxis.set_major_locator(MaxNLocator(5))
    if max(map(abs, axes.get_xlim())) >= 10_000:
        axes.xaxis.set(major_locator=MaxNLocator(3), major_formatter="{x:,.12g}")
    axes.set(xlabel=x_label, ylim=(len(names) - 1 + margin, -margin))


def ensemble_panels(result: Result, metric: str | None) -> list[Panel]:
    metric = metrics_of(result, metric)[0]
    panels = [Panel("Spread between runs", partial(_histogram, *_measured(result, metric)))]
    if "correlations" in result.groups and metric in result["correlations"]:
        table = result["correlations"]
        x_label = f"Correlation with {label(metric).lower()}"
        panels.append(
            Panel("What drives it", partial(bars, list(table["parameter"]), table[metric], x_label))
        )
    return panels


def comparison_panels(result: Result, metric: str | None) -> list[Panel]:
    names, differences = result["runs"]["policy"], result.summary["differences"]
    panels = compared_panels(result, {name: (at,) for at, name in enumerate(names[:MOST_LINES])})
    chosen = metrics_of(result, metric)
    first = next(iter(differences.values()))
    spreads = {
        label(name, result.model): [each[name] for each in differences.values()]
        for name in first
        if (name.endswith("_averted") and name not in SHARES) or name.startswith("extra_")
    }
    if "turned_away" in first["change"]:
        spreads["Change in turned away"] = [
            each["change"]["turned_away"] for each in differences.values()
        ]
    if metric or result.model == "compartments":
        changes = [each["change"].get(chosen[0], {}) for each in differences.values()]
        spreads[f"Change in {label(chosen[0], result.model).lower()}"] = changes
    for title, by_policy in spreads.items():
        means, ends = (
            np.array([s.get(k) for s in by_policy], float) for k in ("mean", "mean_high")
        )
        if np.nan_to_num(means).any():
            x_label = "Mean, with its 95% interval" if np.isfinite(ends).any() else "Difference"
            draw = partial(bars, list(differences), means, x_label, errors=ends - means)
            panels.append(Panel(f"{title}, against {names[0]}", draw))
    return panels + _overflow_panels(result) + compared_setting_panels(result)


def _overflow_panels(result: Result) -> list[Panel]:
    policies = result.summary["policies"].items()
    chances = {
        name: each["overflow_chance"] for name, each in policies if "overflow_chance" in each
    }
    if not chances:
        return []
    mean, low, high = (
        100 * np.array([each[k] for each in chances.values()], float)
        for k in ("mean", "low", "high")
    )
    errors = np.maximum([mean - low, high - mean], 0)
    draw = partial(bars, list(chances), mean, "%, with its 95% interval", errors=errors)
    return [Panel("Chance of overflow", draw)]


def contour_map(
    x: np.ndarray,
    y: np.ndarray,
    values: np.ndarray,
    levels: np.ndarray,
    labels: tuple[str, str, str],
    axes: Axes,
) -> None:
    """values[x, y]. Axes that are not numbers get cells instead of contours."""
    if x.dtype.kind in "if" and y.dtype.kind in "if":
        across, up = np.argsort(x), np.argsort(y)
        surface = x[across], y[up], values[np.ix_(across, up)].T
        picture: Any = axes.contourf(*surface, levels=levels, cmap=COLOUR_MAP)
        lines = axes.contour(*surface, levels=levels, colors="white", linewidths=0.6)
        for text in axes.clabel(lines, fontsize=7, fmt="%g"):
            text.set(color="black", bbox={"facecolor": "white", "alpha": 0.7, "pad": 1, "lw": 0})
        if values.size <= 100:
            axes.plot(*np.meshgrid(x, y), "k.", markersize=2, clip_on=False)
    else:
        picture = axes.imshow(
            values.T,
            origin="lower",
            cmap=COLOUR_MAP,
            aspect="auto",
            vmin=levels[0],
            vmax=levels[-1],
        )
        axes.set_xticks(range(len(x)), [textwrap.fill(str(each), 14) for each in x])
        axes.set_yticks(range(len(y)), [textwrap.fill(str(each), 14) for each in y])
    axes.set(xlabel=labels[0], ylabel=labels[1])
    colour_bar(axes, picture, labels[2])


def levels_for(values: np.ndarray) -> np.ndarray:
    known = values[np.isfinite(values)]
    low, high = (known.min(), known.max()) if len(known) else (0, 0)
    margin = 0 if high - low > 1e-9 * abs(high) else max(abs(high) * 0.05, 0.5)
    return np.asarray(MaxNLocator(10).tick_values(low - margin, high + margin))


def _maps(result: Result, metric: str, keys: list[str], varied: list[str]) -> list[Panel]:
    """A map of two keys, numeric ones if possible, for each combination of the others."""
    runs = result["runs"]
    x, y = sorted(varied, key=lambda key: runs[key].dtype.kind in "if")[-2:]
    values, z_label = _measured(result, metric)
    means = np.moveaxis(np.nanmean(values, axis=-1), [keys.index(x), keys.index(y)], [-2, -1])
    others, levels = [key for key in keys if key not in (x, y)], levels_for(means)
    if (count := means[..., 0, 0].size) > MOST_MAPS:
        warn(f"only the first {MOST_MAPS} of {count} maps are drawn. `seria export` gives all.")
    labels = (key_label(x), key_label(y), z_label)
    return [
        Panel(
            "; ".join(f"{k}: {runs[k][n]}" for k, n in zip(others, at, strict=True))
            or label(metric, result.model),
            partial(contour_map, runs[x], runs[y], means[at], levels, labels),
        )
        for at in islice(np.ndindex(means.shape[:-2]), MOST_MAPS)
    ]


def sweep_panels(result: Result, metric: str | None) -> list[Panel]:
    runs, metrics = result["runs"], metrics_of(result, metric)
    keys = list(runs.dims("digest")[:-1])
    varied = [key for key in keys if len(runs[key]) > 1] or keys[:1]
    if len(varied) > 2:
        return _maps(result, metrics[0], keys, varied)
    metrics = [m for m in metrics if m == metrics[0] or np.ptp(np.nan_to_num(runs[m]))]
    if len(varied) == 2:
        return [panel for each in metrics for panel in _maps(result, each, keys, varied)]
    key, panels = varied[0], []
    order = np.argsort(runs[key]) if runs[key].dtype.kind in "if" else np.arange(len(runs[key]))
    for each in metrics:
        values, y_label = _measured(result, each)
        by_run = values.reshape(len(order), -1)[order].T
        if each == "overflow":  # the median of yes and no says little
            by_run, y_label = np.nanmean(by_run, axis=0), "Chance of overflow, %"
        draw = partial(
            curves,
            x=runs[key][order],
            runs_by_name={each: by_run},
            x_label=key_label(key),
            y_label=y_label,
        )
        panels.append(Panel(label(each, result.model), draw))
    shown = order[np.unique(np.linspace(0, len(order) - 1, 5).round().astype(int))]
    points = {
        f"{key} = {figure(runs[key].tolist()[at])}": tuple(at if k == key else 0 for k in keys)
        for at in shown.tolist()
    }
    return panels + compared_panels(result, points)[:2]
