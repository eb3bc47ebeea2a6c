"""Panels for a posterior, a forecast and a sensitivity analysis."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import num2date
from matplotlib.ticker import MaxNLocator

from seria_gpu.plots.bars import grouped_bars
from seria_gpu.plots.points import keys_of
from seria_gpu.plots.policy import draw_marks, planned_marks
from seria_gpu.plots.series import Clock
from seria_gpu.plots.style import COLOURS, Panel
from seria_gpu.results import Group, Result
from seria_gpu.results.fit_tables import verdict_sentence
from seria_gpu.results.key_words import key_in_words, without_unit
from seria_gpu.results.wording import label, with_interval
from seria_gpu.scenario.timeline import days_per_unit

_FAN = ((0.025, 0.975, 0.18), (0.25, 0.75, 0.35))  # levels, and how dark
_HELD_OUT_SHOWN = 0.5  # of the time fitted
_BINS = 40
Rows = dict[str, np.ndarray]


class Look(NamedTuple):
    """Series that share a panel are told apart by colour and by name."""

    colour: str = COLOURS[0]
    dots: str = "black"
    held_out: str = COLOURS[1]
    prefix: str = ""


def _rows(group: Group, column: str, name: str) -> Rows:
    own = group[column] == name
    return {key: group[key][own] for key in group}


def _times(rows: Rows) -> Any:
    return rows["date"].astype("datetime64[D]") if "date" in rows else rows["day"]


def _dots(axes: Axes, times: Any, values: np.ndarray, held_out: np.ndarray, look: Look) -> None:
    style: dict[str, Any] = {"markersize": 3, "markeredgewidth": 0.8}
    axes.plot(
        times[~held_out],
        values[~held_out],
        "o",
        color=look.dots,
        label=f"{look.prefix}Data",
        **style,
    )
    if held_out.any():
        style |= {"color": look.held_out, "mfc": "none", "label": f"{look.prefix}Data not fitted"}
        axes.plot(times[held_out], values[held_out], "o", **style)
    axes.set(xlabel="Date" if times.dtype.kind == "M" else "Day")


def _fit(rows: Rows, look: Look, axes: Axes) -> None:
    fitted = rows["day"][np.isfinite(rows["median"])]
    shown = rows["day"] <= fitted[-1] + _HELD_OUT_SHOWN * (fitted[-1] - fitted[0])
    rows = {name: values[shown] for name, values in rows.items()}
    times, band = _times(rows), partial(axes.fill_between, color=look.colour, linewidth=0)
    for part, alpha, words in (
        ("data_", 0.15, "data it could give"),
        ("", 0.35, "the model's means"),
    ):
        words = f"{look.prefix}95% of {words}"
        band(times, rows[f"{part}low"], rows[f"{part}high"], alpha=alpha, label=words)
    axes.plot(times, rows["median"], color=look.colour, label=f"{look.prefix}Median")
    _dots(axes, times, rows["observed"], np.isnan(rows["median"]), look)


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
    axes.set(xlabel=key_in_words(key, keys_of(result)), ylabel="% of draws", ylim=(0, None))


def _key_panels(result: Result) -> list[Panel]:
    panels, keys = [], keys_of(result)
    for key, each in result.summary["posterior"].items():
        middle, interval = with_interval(each["median"], each["low"], each["high"])
        unbroken = f"(95%: {interval})".replace(" ", "\N{NO-BREAK SPACE}")
        title = f"{without_unit(key_in_words(key, keys))}: {middle} {unbroken}"
        title += ", mostly the prior" * (not each["informed"])
        panels.append(Panel(title, partial(_prior_and_posterior, key, result)))
    return panels


def _fan(quantiles: Rows, observed: Rows, look: Look, axes: Axes) -> None:
    def at(level: float) -> np.ndarray:
        return quantiles["value"][quantiles["output_type_id"] == level]

    kind = "datetime64[D]" if "date" in observed else float
    times = quantiles["target_end_date"][quantiles["output_type_id"] == 0.5].astype(kind)
    for low, high, alpha in _FAN:
        style: dict[str, Any] = {"alpha": alpha, "label": f"{look.prefix}{high - low:.0%} interval"}
        axes.fill_between(times, at(low), at(high), color=look.colour, linewidth=0, **style)
    shape = "." if len(times) < 2 else "-"
    axes.plot(times, at(0.5), shape, color=look.colour, label=f"{look.prefix}Median")
    start = quantiles["reference_date"][:1].astype(kind)[0]
    axes.axvline(
        start, color="black", linestyle="--", lw=0.8, label=f"{look.prefix}Forecast starts"
    )
    _dots(axes, _times(observed), observed["value"], observed["held_out"] == 1, look)


def _series_panel(result: Result, names: list[str]) -> Panel:
    """Data, under the fit or the forecast."""
    is_fit, summary = result.kind == "posterior", result.summary
    described = summary["series" if is_fit else "targets"]

    def draw(axes: Axes) -> None:
        for number, name in enumerate(names):
            colour = COLOURS[number % len(COLOURS)]
            look = Look(colour, colour, colour, f"{label(name)}: ") if names[1:] else Look()
            if is_fit:
                _fit(_rows(result["fitted"], "series", name), look, axes)
            else:
                quantiles = _rows(result["quantiles"], "target", name)
                _fan(quantiles, _rows(result["observed"], "series", name), look, axes)
        units = "; ".join(dict.fromkeys(described[name]["units"] for name in names))
        axes.set(ylabel=units, ylim=(0, None))
        _mark_plans(result, axes)

    ratio = None if is_fit or names[1:] else summary["scores"].get(names[0], {}).get("relative_wis")
    score = "" if ratio is None else f": error {ratio:.2f} of a flat baseline's"
    return Panel(", ".join(map(label, names)) + score, draw)


def _mark_plans(result: Result, axes: Axes) -> None:
    """Over the time that is drawn. Undated data are by day, whatever the model's unit."""
    ends = axes.dataLim.intervalx
    if axes.get_xlabel() == "Date":
        days = [np.datetime64(num2date(end).date(), "h") for end in ends]
        draw_marks(planned_marks(result, Clock(np.array(days), "Date")), axes)
    elif days_per_unit(keys_of(result).get("time_unit", "day")) == 1:
        draw_marks(planned_marks(result, Clock(ends, "Day")), axes)


def _indices_panel(result: Result, names: list[str]) -> Panel:
    """For one figure, what each input causes alone and in all; for several, in all."""
    indices, keys = result.summary["indices"], keys_of(result)
    ranked = sorted(indices[names[0]], key=lambda key: -indices[names[0]][key]["total"])
    shown = {f"{label(name, result.model)}, in all": (name, "total") for name in names}
    if len(names) == 1:
        shown = {"Alone": (names[0], "first"), "With its interactions": (names[0], "total")}
    groups = {}
    for at, (title, (name, order)) in enumerate(shown.items()):
        low, middle, high = (
            100 * np.array([indices[name][key][order + end] for key in ranked]).clip(0)
            for end in ("_low", "", "_high")
        )
        errors = np.maximum([middle - low, high - middle], 0)
        groups[title] = middle, errors, COLOURS[at % len(COLOURS)]
    inputs = [without_unit(key_in_words(key, keys)) for key in ranked]
    draw = partial(grouped_bars, inputs, groups, "% of variance, with its 95% interval")
    return Panel(", ".join(label(name, result.model) for name in names), draw)


def names_of(result: Result) -> list[str]:
    """The series that were fitted or forecast, or the figures that were analysed."""
    field = {"posterior": "series", "forecast": "targets", "sensitivity": "indices"}[result.kind]
    return list(result.summary[field])


def named_panels(result: Result, names: list[str], as_one: bool = False) -> list[Panel]:
    panel = _indices_panel if result.kind == "sensitivity" else _series_panel
    return [panel(result, names)] if as_one else [panel(result, [name]) for name in names]


def inference_panels(result: Result) -> list[Panel]:
    panels = named_panels(result, names_of(result))
    return panels + (_key_panels(result) if result.kind == "posterior" else [])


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
