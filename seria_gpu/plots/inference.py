"""Panels for a posterior, a forecast and a sensitivity analysis."""

import textwrap
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from seria_gpu.plots.style import COLOURS, Panel
from seria_gpu.results import Group, Result
from seria_gpu.results.fit_tables import verdict_sentence
from seria_gpu.results.wording import label, with_interval

_FAN = ((0.025, 0.975, 0.18), (0.25, 0.75, 0.35))  # levels, and how dark
_HELD_OUT_SHOWN = 0.5  # of the time fitted
_BINS = 40
Rows = dict[str, np.ndarray]


def _rows(group: Group, column: str, name: str) -> Rows:
    own = group[column] == name
    return {key: group[key][own] for key in group}


def _times(rows: Rows) -> Any:
    return rows["date"].astype("datetime64[D]") if "date" in rows else rows["day"]


def _dots(axes: Axes, times: Any, values: np.ndarray, held_out: np.ndarray) -> None:
    style: dict[str, Any] = {"markersize": 3, "markeredgewidth": 0.8}
    axes.plot(times[~held_out], values[~held_out], "o", color="black", label="Data", **style)
    if held_out.any():
        style |= {"color": COLOURS[1], "markerfacecolor": "none", "label": "Data not fitted"}
        axes.plot(times[held_out], values[held_out], "o", **style)
    axes.set(xlabel="Date" if times.dtype.kind == "M" else "Day", ylim=(0, None))


def _fit(rows: Rows, units: str, axes: Axes) -> None:
    fitted = rows["day"][np.isfinite(rows["median"])]
    shown = rows["day"] <= fitted[-1] + _HELD_OUT_SHOWN * (fitted[-1] - fitted[0])
    rows = {name: values[shown] for name, values in rows.items()}
    times, band = _times(rows), partial(axes.fill_between, color=COLOURS[0], linewidth=0)
    band(times, rows["data_low"], rows["data_high"], alpha=0.15, label="95% of data it could give")
    band(times, rows["low"], rows["high"], alpha=0.35, label="95% of the model's means")
    axes.plot(times, rows["median"], color=COLOURS[0], label="Median")
    _dots(axes, times, rows["observed"], np.isnan(rows["median"]))
    axes.set(ylabel=units)


def _prior_and_posterior(key: str, result: Result, axes: Axes) -> None:
    prior, posterior = (result[group][key][0] for group in ("prior", "posterior"))
    ends = np.quantile(prior, [0.005, 0.995])
    low, high = min(ends[0], posterior.min()), max(ends[1], posterior.max())
    bins: Any = np.linspace(low, high, _BINS + 1)
    in_logs = low > 0 and np.median(prior) < low + (high - low) / 5
    origin = result["posterior"].variables[key].units.removeprefix("days since ")
    if origin:
        bins = np.arange(low - 0.5, high + 1.5, max((high - low) // _BINS, 1))
    elif in_logs:
        bins = np.geomspace(low, high, _BINS + 1)
        axes.set(xscale="log")
        axes.xaxis.set(major_formatter="{x:,g}", minor_formatter="")
    else:
        axes.xaxis.set_major_locator(MaxNLocator(5))
    edges = np.datetime64(origin, "h") + (24 * bins).astype("m8[h]") if origin else bins
    for name, values, colour in (
        ("Prior", prior, COLOURS[7]),
        ("Posterior", posterior, COLOURS[0]),
    ):
        shares = 100 * np.histogram(values, bins)[0] / len(values)
        style: dict[str, Any] = {"color": colour, "alpha": 0.6, "linewidth": 0, "label": name}
        axes.fill_between(edges, np.append(shares, 0), step="post", **style)
    axes.set(xlabel=key, ylabel="% of draws", ylim=(0, None))


def _posterior_panels(result: Result) -> list[Panel]:
    panels = [
        Panel(label(name), partial(_fit, _rows(result["fitted"], "series", name), each["units"]))
        for name, each in result.summary["series"].items()
    ]
    for key, each in result.summary["posterior"].items():
        title = "{} (95%: {})".format(*with_interval(each["median"], each["low"], each["high"]))
        title += ", mostly the prior" * (not each["informed"])
        panels.append(Panel(title, partial(_prior_and_posterior, key, result)))
    return panels


def _fan(quantiles: Rows, observed: Rows, units: str, axes: Axes) -> None:
    def at(level: float) -> np.ndarray:
        return quantiles["value"][quantiles["output_type_id"] == level]

    kind = "datetime64[D]" if "date" in observed else float
    times = quantiles["target_end_date"][quantiles["output_type_id"] == 0.5].astype(kind)
    for low, high, alpha in _FAN:
        style: dict[str, Any] = {"alpha": alpha, "label": f"{high - low:.0%} interval"}
        axes.fill_between(times, at(low), at(high), color=COLOURS[0], linewidth=0, **style)
    axes.plot(times, at(0.5), "." if len(times) < 2 else "-", color=COLOURS[0], label="Median")
    start = quantiles["reference_date"][:1].astype(kind)[0]
    axes.axvline(start, color="dimgrey", linestyle=":", label="Forecast starts")
    _dots(axes, _times(observed), observed["value"], observed["held_out"] == 1)
    axes.set(ylabel=units)


def _forecast_panels(result: Result) -> list[Panel]:
    panels = []
    for name, target in result.summary["targets"].items():
        rows = _rows(result["quantiles"], "target", name), _rows(result["observed"], "series", name)
        ratio = result.summary["scores"].get(name, {}).get("relative_wis")
        score = "" if ratio is None else f": error {ratio:.2f} of a flat baseline's"
        panels.append(Panel(label(name) + score, partial(_fan, *rows, target["units"])))
    return panels


def _indices(inputs: dict[str, dict[str, float]], axes: Axes) -> None:
    ranked = sorted(inputs, key=lambda key: -inputs[key]["total"])
    for at, (order, name) in enumerate((("first", "Alone"), ("total", "In all"))):
        low, middle, high = (
            100 * np.array([inputs[key][order + end] for key in ranked]).clip(0)
            for end in ("_low", "", "_high")
        )
        places, errors = np.arange(len(ranked)) + 0.36 * at - 0.18, [middle - low, high - middle]
        axes.barh(places, middle, 0.36, xerr=np.maximum(errors, 0), color=COLOURS[at], label=name)
    axes.set_yticks(range(len(ranked)), [textwrap.fill(key, 26) for key in ranked])
    axes.set(xlabel="% of variance, with its 95% interval", ylim=(len(ranked) - 0.4, -0.6))


def inference_panels(result: Result) -> list[Panel]:
    if result.kind == "sensitivity":
        figures = result.summary["indices"].items()
        return [Panel(label(name, result.model), partial(_indices, own)) for name, own in figures]
    return _posterior_panels(result) if result.kind == "posterior" else _forecast_panels(result)


def caption(result: Result) -> str:
    summary = result.summary
    if result.kind == "sensitivity":
        return f"What causes the variance, from {summary['runs']:,} runs."
    if result.kind == "posterior":
        return verdict_sentence(summary["verdict"])
    doubt = (
        "" if summary["fit_verdict"] == "good" else f" {verdict_sentence(summary['fit_verdict'])}"
    )
    return f"{summary['days']:,} days ahead, if the scenario goes on as fitted.{doubt}"
