"""Panels for ensembles, comparisons and sweeps."""

from functools import partial
from itertools import islice
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from seria_gpu.errors import InputError, suggest, warn
from seria_gpu.plots.bars import bars
from seria_gpu.plots.lettering import wrapped
from seria_gpu.plots.over_time import compared_panels
from seria_gpu.plots.places import compared_setting_panels
from seria_gpu.plots.points import keys_of, points_drawn, setting_in_words, swept_keys, varied_keys
from seria_gpu.plots.series import colours_of
from seria_gpu.plots.style import COLOUR_MAP, COLOURS, Panel, colour_bar, curves
from seria_gpu.results import Result
from seria_gpu.results.key_words import key_in_words, without_unit
from seria_gpu.results.stored_scenario import scenario_of
from seria_gpu.results.tabulate import all_headlines, points_of
from seria_gpu.results.wording import SHARES, cut_off, figure, heading, is_death_figure, label

MOST_MAPS = 18
_FEWEST_FOR_CONTOURS = 5  # values on each axis: between fewer, contours would invent thresholds
_MOST_TICKS = 8


def metrics_of(result: Result, metric: str | None) -> list[str]:
    runs = result["runs"]
    numbers = [name for name in runs.measures() if runs[name].dtype.kind == "f"]
    known = [name for name in numbers if np.isfinite(runs[name]).any()]
    if metric is not None and metric not in known:
        raise InputError(f"this result has no figure {metric!r}. {suggest(metric, known)}")
    return [metric] if metric else all_headlines(result.model, known)


def _measured(result: Result, metric: str) -> tuple[np.ndarray, str]:
    values = result["runs"][metric]
    words = heading(metric, result.model, scenario_of(result).time_unit)
    values, words = (
        (100 * values, f"{without_unit(words)}, %") if metric in SHARES else (values, words)
    )
    return values, words + " (cut off)" * any(metric in cut_off(p) for p in points_of(result))


def _in_sentence(words: str) -> str:
    """Symbols, such as R0, keep their case."""
    return words[0].lower() + words[1:] if words[1:2].islower() else words


def _histogram(values: np.ndarray, x_label: str, axes: Axes) -> None:
    known = values[np.isfinite(values)]
    distinct = len(known) > 1 and np.ptp(known) > 1e-9 * np.abs(known).max()
    bins = int(np.clip(np.sqrt(len(known)), 5, 40)) if distinct else 1
    axes.hist(known, bins=bins, color=COLOURS[0], edgecolor="white")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel=x_label, ylabel="Runs")


def ensemble_panels(result: Result, metric: str | None) -> list[Panel]:
    metric = metrics_of(result, metric)[0]
    panels = [Panel("Spread between runs", partial(_histogram, *_measured(result, metric)))]
    if "correlations" in result.groups and metric in result["correlations"]:
        table = result["correlations"]
        x_label, keys = f"Correlation with {_in_sentence(label(metric))}", keys_of(result)
        names = [without_unit(key_in_words(key, keys)) for key in table["parameter"].tolist()]
        panels.append(Panel("What drives it", partial(bars, names, table[metric], x_label)))
    return panels


def _difference_panels(result: Result, metric: str | None) -> list[Panel]:
    names, differences = result["runs"]["policy"], result.summary["differences"]
    colours = [colours_of(names.tolist())[name] for name in differences]
    is_capped = any(each.get("turned_away") for each in points_of(result))
    chosen, panels = metrics_of(result, metric), []
    spreads = {
        label(name, result.model): [each.get(name, {}) for each in differences.values()]
        for paired in differences.values()
        for name in paired
        if (name.endswith("_averted") and name not in SHARES) or name.startswith("extra_")
    }
    changed = ["turned_away", *["open_days"] * (result.model == "school")]
    if metric or result.model == "compartments":
        changed += [chosen[0], *filter(is_death_figure, chosen)]
    in_points, unit = set[str](), scenario_of(result).time_unit
    for name in changed:
        title = f"Change in {_in_sentence(heading(name, result.model, unit))}"
        spreads[title] = [each["change"].get(name, {}) for each in differences.values()]
        in_points |= {title} if name in SHARES else set()
    for title, by_policy in spreads.items():
        means, ends = (
            np.array([s.get(k) for s in by_policy], float) for k in ("mean", "mean_high")
        )
        if np.nan_to_num(means).any():
            x_label = "Mean, with its 95% interval" if np.isfinite(ends).any() else "Difference"
            if title in in_points:
                means, ends, x_label = 100 * means, 100 * ends, f"{x_label} (percentage points)"
            if is_capped and title == label("admissions_averted"):
                x_label += ". Full beds cap admissions: see those turned away"
            draw = partial(
                bars, [*differences], means, x_label, errors=ends - means, colours=colours
            )
            panels.append(Panel(f"{title}, against {names[0]}", draw))
    return panels


def comparison_panels(result: Result, metric: str | None) -> list[Panel]:
    panels = compared_panels(result, points_drawn(result)) + _difference_panels(result, metric)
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
    colours = [colours_of([*result.summary["policies"]])[name] for name in chances]
    x_label = "%, with its 95% interval"
    draw = partial(bars, list(chances), mean, x_label, errors=errors, colours=colours)
    return [Panel("Chance of overflow", draw)]


def _takes_contours(*axes: np.ndarray) -> bool:
    return all(own.dtype.kind in "if" and len(own) >= _FEWEST_FOR_CONTOURS for own in axes)


def _order(values: np.ndarray) -> np.ndarray:
    return np.argsort(values) if values.dtype.kind in "if" else np.arange(len(values))


def _cell_ticks(values: np.ndarray) -> dict[int, str]:
    """Every word is named, but only some of many numbers."""
    if values.dtype.kind not in "if":
        return dict(enumerate(map(str, values)))
    step = -(-len(values) // _MOST_TICKS)
    return {at: figure(values[at].item()) for at in range(0, len(values), step)}


def contour_map(
    x: np.ndarray,
    y: np.ndarray,
    values: np.ndarray,
    levels: np.ndarray,
    labels: tuple[str, str, str],
    axes: Axes,
) -> None:
    """values[x, y]. Axes of words, or of few numbers, get cells instead of contours."""
    across, up = _order(x), _order(y)
    x, y, values = x[across], y[up], values[np.ix_(across, up)]
    if _takes_contours(x, y):
        surface = x, y, values.T
        picture: Any = axes.contourf(*surface, levels=levels, cmap=COLOUR_MAP)
        lines = axes.contour(*surface, levels=levels, colors="white", linewidths=0.6)
        for text in axes.clabel(lines, fontsize=7, fmt="{:,.6g}".format):
            # The frame would cut a label near it, and leave what reads as another number.
            place = axes.transLimits.transform(text.get_position())
            text.set_visible(bool((np.abs(place - 0.5) < 0.42).all()))
            text.set(color="black", bbox={"facecolor": "white", "alpha": 0.7, "pad": 1, "lw": 0})
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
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
        below, beside = _cell_ticks(x), _cell_ticks(y)
        axes.set_xticks([*below], [wrapped(text, 2.4 / len(below)) for text in below.values()])
        axes.set_yticks([*beside], [wrapped(text, 0.9) for text in beside.values()])
    axes.set(xlabel=labels[0], ylabel=labels[1])
    colour_bar(axes, picture, labels[2])


def levels_for(values: np.ndarray) -> np.ndarray:
    known = values[np.isfinite(values)]
    low, high = (known.min(), known.max()) if len(known) else (0, 0)
    margin = 0 if high - low > 1e-9 * abs(high) else max(abs(high) * 0.05, 0.5)
    return np.asarray(MaxNLocator(10).tick_values(low - margin, high + margin))


def _map_keys(result: Result) -> list[str]:
    return sorted(varied_keys(result), key=lambda key: result["runs"][key].dtype.kind in "if")[-2:]


def has_contours(result: Result) -> bool:
    """Of a sweep that has maps."""
    return _takes_contours(*(result["runs"][key] for key in _map_keys(result)))


def _maps(result: Result, metric: str, keys: list[str]) -> list[Panel]:
    """A map of two keys, numeric ones if possible, for each combination of the others."""
    runs = result["runs"]
    x, y = _map_keys(result)
    values, z_label = _measured(result, metric)
    means = np.moveaxis(np.nanmean(values, axis=-1), [keys.index(x), keys.index(y)], [-2, -1])
    others, levels = [key for key in keys if key not in (x, y)], levels_for(means)
    if (count := means[..., 0, 0].size) > MOST_MAPS:
        warn(f"only the first {MOST_MAPS} of {count} maps are drawn. `seria export` gives all.")
    labels = (key_in_words(x, keys_of(result)), key_in_words(y, keys_of(result)), z_label)
    return [
        Panel(
            label(metric, result.model)
            + f". {setting_in_words(result, dict(zip(others, at, strict=True)))}" * bool(others),
            partial(contour_map, runs[x], runs[y], means[at], levels, labels),
        )
        for at in islice(np.ndindex(means.shape[:-2]), MOST_MAPS)
    ]


def sweep_panels(result: Result, metric: str | None) -> list[Panel]:
    runs, metrics = result["runs"], metrics_of(result, metric)
    keys, varied = swept_keys(result), varied_keys(result)
    if len(varied) > 2:
        return _maps(result, metrics[0], keys)
    metrics = [m for m in metrics if m == metrics[0] or np.ptp(np.nan_to_num(runs[m]))]
    if len(varied) == 2:
        return [panel for each in metrics for panel in _maps(result, each, keys)]
    panels = [_along_key(result, varied[0], each) for each in metrics]
    return panels + compared_panels(result, points_drawn(result, 5), 2)


def _along_key(result: Result, key: str, metric: str) -> Panel:
    """A line along numbers. Other values have no order, so they get bars."""
    x, (values, words) = result["runs"][key], _measured(result, metric)
    title, x_label = label(metric, result.model), key_in_words(key, keys_of(result))
    by_run = values.reshape(len(x), -1).T
    if metric == "overflow":  # the median of yes and no says little
        by_run, words = np.nanmean(by_run, axis=0, keepdims=True), "Chance of overflow, %"
    if x.dtype.kind in "if":
        order = np.argsort(x)
        runs = {title: by_run[:, order]}
        draw = partial(curves, x=x[order], runs_by_name=runs, x_label=x_label, y_label=words)
        return Panel(title, draw)
    low, middle, high = np.nanquantile(by_run, [0.025, 0.5, 0.975], axis=0)
    errors = [middle - low, high - middle] if (high > low).any() else None
    words += " (median, and 95% of runs)" * (errors is not None)
    names, points = (
        [setting_in_words(result, {key: at}) for at in range(len(x))],
        points_drawn(result, 5),
    )
    colours = [colours_of([*points]).get(name, "0.7") for name in names]
    return Panel(title, partial(bars, names, middle, words, errors=errors, colours=colours))
