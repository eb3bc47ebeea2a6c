"""Summaries of many runs: intervals, correlations and paired differences."""

import json
import math
from typing import Any

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.experiments.study import Study
from seria_gpu.results import Variable

TIMINGS = ("setup_seconds", "run_seconds")
POINTS_LISTED = 2000
# What a policy gains and what it costs: the figure, and the sign of (policy - baseline).
TRADE_OFFS = {
    "infections_averted": ("infections", -1),
    "deaths_averted": ("deaths", -1),
    "extra_quarantine_days": ("quarantine_days", 1),
    "extra_contacts_forgone": ("contacts_forgone", 1),
    "extra_school_days_lost": ("school_days_lost", 1),
}


def plain(value: Any) -> Any:
    """As JSON would give it back."""
    return json.loads(json.dumps(value, default=str))


def _mean(values: Array) -> float | None:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else None


def spread(values: Array) -> dict[str, float | None]:
    """`low` to `high` holds 95% of runs; `mean_low` to `mean_high` is the mean's 95% interval."""
    from scipy.special import stdtrit

    known = values[np.isfinite(values)]
    figures = dict.fromkeys(("mean", "sd", "mean_low", "mean_high", "median", "low", "high"))
    if len(known):
        median, low, high = np.quantile(known, [0.5, 0.025, 0.975]).tolist()
        figures.update(mean=float(known.mean()), median=median, low=low, high=high)
    if len(known) > 1:
        mean, sd = float(known.mean()), float(known.std(ddof=1))
        margin = float(stdtrit(len(known) - 1, 0.975)) * sd / math.sqrt(len(known))
        figures.update(sd=sd, mean_low=mean - margin, mean_high=mean + margin)
    return figures


def correlation(x: Array, y: Array) -> Array:
    """Pearson's, along the last axis and over the runs that have both. NaN if one is constant."""
    known = np.isfinite(x) & np.isfinite(y)
    count, centred = np.maximum(known.sum(axis=-1, keepdims=True), 1), []
    for values in (np.where(known, x, 0), np.where(known, y, 0)):
        gaps = (values - values.sum(axis=-1, keepdims=True) / count) * known
        varies = np.abs(gaps).max(axis=-1, keepdims=True) > 1e-12 * np.abs(values).max(initial=0)
        centred.append(np.where(varies, gaps, np.nan))
    a, b = centred
    return (a * b).sum(axis=-1) / np.sqrt((a * a).sum(axis=-1) * (b * b).sum(axis=-1))


def _outcomes(figures: dict[str, Array]) -> dict[str, Array]:
    return {name: values for name, values in figures.items() if name not in TIMINGS}


def correlation_table(
    axes: dict[str, Variable], drawn: dict[str, Array], figures: dict[str, Array]
) -> dict[str, Variable]:
    table = {name: axis for name, axis in axes.items() if name != "replicate"}
    table["parameter"] = Variable(("parameter",), np.array(list(drawn)))
    dims = tuple(table)
    for name, values in _outcomes(figures).items():
        table[name] = Variable(dims, np.stack([correlation(x, values) for x in drawn.values()], -1))
    return table


def _one_point(figures: dict[str, Array], drawn: dict[str, Array]) -> dict[str, Any]:
    summary: dict[str, Any] = {name: _mean(values) for name, values in figures.items()}
    summary["statistics"] = {name: spread(values) for name, values in figures.items()}
    if drawn:
        summary["correlations"] = {
            key: {name: _mean(correlation(x, y)[None]) for name, y in figures.items()}
            for key, x in drawn.items()
        }
    return summary


def _against_baseline(figures: dict[str, Array], policy: int) -> dict[str, Any]:
    changes = {name: values[policy] - values[0] for name, values in figures.items()}
    paired: dict[str, Any] = {
        label: spread(sign * changes[name] + 0.0)
        for label, (name, sign) in TRADE_OFFS.items()
        if name in changes
    }
    if "infections" in changes:
        baseline = np.where(figures["infections"][0] > 0, figures["infections"][0], np.nan)
        paired["share_of_infections_averted"] = spread(0.0 - changes["infections"] / baseline)
    return paired | {"change": {name: spread(values) for name, values in changes.items()}}


def summary_of(study: Study, figures: dict[str, Array], drawn: dict[str, Array]) -> dict[str, Any]:
    figures = _outcomes(figures)
    if study.kind == "ensemble":
        return _one_point(figures, drawn)
    if study.kind == "comparison":
        names = study.axes["policy"]
        return {
            "baseline": names[0],
            "policies": {
                name: _one_point(
                    *({k: v[at] for k, v in each.items()} for each in (figures, drawn))
                )
                for at, name in enumerate(names)
            },
            "differences": {n: _against_baseline(figures, at) for at, n in enumerate(names) if at},
        }
    by_point = {name: values.reshape(-1, study.replicates) for name, values in figures.items()}
    points = [
        plain(study.values_at(point)) | {k: _mean(v[point]) for k, v in by_point.items()}
        for point in range(min(study.runs // study.replicates, POINTS_LISTED))
    ]
    return {"axes": plain(study.axes), "points": points}
