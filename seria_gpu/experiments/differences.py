"""What a policy changes: paired differences from the baseline, and what they do not show."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.errors import listed
from seria_gpu.experiments.runs import Runs
from seria_gpu.experiments.statistics import spread, student_margin
from seria_gpu.experiments.study import Study
from seria_gpu.models import concerns_of
from seria_gpu.scenario.idle import changed_keys, is_within

# What a policy gains and what it costs: the figure, and the sign of (policy - baseline).
TRADE_OFFS = {
    "infections_averted": ("infections", -1),
    "deaths_averted": ("deaths", -1),
    "admissions_averted": ("admissions", -1),
    "extra_quarantine_days": ("quarantine_days", 1),
    "extra_contacts_forgone": ("contacts_forgone", 1),
    "extra_tests": ("tests", 1),
}
_DAYS_LOST = "*_days_lost"  # of each kind of place, and of the school model
# Figures of what was done, rather than of what came of it.
_EFFORTS = (
    "days", "diagnoses", "quarantine_days", "peak_backlog", "contacts_forgone", "usual_contacts",
    "warned_share", "vaccinated", "doses", "triggers", "tests", "false_positives", "tests_refused",
    "share_positive", "places.*.days_lost", "places.*.sent_home", _DAYS_LOST,
)  # fmt: skip


def share_averted(baseline: Array, policy: Array) -> dict[str, float | None]:
    """The ratio of the means, with Fieller's (1954) paired interval.

    The mean of each pair's own ratio would be ruled by the baselines that die out early. The
    median and the quantiles are of those ratios, since they are not swayed so.
    """
    known = np.isfinite(baseline + policy)
    whole, averted = baseline[known], (baseline - policy)[known]
    figures = spread(averted / np.where(whole > 0, whole, np.nan) + 0.0)
    figures.update(dict.fromkeys(("mean", "sd", "mean_low", "mean_high")))
    if not whole.any():
        return figures
    figures["mean"] = share = float(averted.sum() / whole.sum()) + 0.0
    if len(whole) > 1:
        residuals = (averted - share * whole) / whole.mean()
        figures["sd"] = float(residuals.std(ddof=1))
        # The steps from `share` at which a t test of the residuals is just significant.
        squared = np.cov(residuals, whole / whole.mean()) * student_margin(len(whole)) ** 2
        if (firmness := 1 - squared[1, 1]) > 0:  # else the baseline's mean may be 0
            reach = math.sqrt(squared[0, 1] ** 2 + firmness * squared[0, 0])
            low, high = (share + (sign * reach - squared[0, 1]) / firmness for sign in (-1, 1))
            figures.update(mean_low=float(low), mean_high=float(high))
    return figures


def against_baseline(study: Study, runs: Runs, policy: int) -> dict[str, Any]:
    figures = runs.outcomes()
    if "tests" in figures:  # a scenario that reports none has used none
        figures["tests"] = np.nan_to_num(figures["tests"]) + 0 * figures["infections"]
    lost = {f"extra_{name}": (name, 1) for name in figures if is_within(name, [_DAYS_LOST])}
    changes = {name: values[policy] - values[0] for name, values in figures.items()}
    cut = [name for name, marks in runs.cut_off.items() if marks[[0, policy]].any()]
    gains = {
        label: sign * changes[name] + 0.0
        for label, (name, sign) in (TRADE_OFFS | lost).items()
        if name in changes
    }
    same_span = study.span(0) == study.span(policy)
    if "usual_contacts" in changes and same_span:  # contacts that it never had are forgone too
        gains["extra_contacts_forgone"] -= changes["usual_contacts"]
    paired: dict[str, Any] = {label: spread(values) for label, values in gains.items()}
    if "infections" in figures:
        paired["share_of_infections_averted"] = share_averted(*figures["infections"][[0, policy]])
    if "infections" in cut and not same_span:  # the longer run would seem the worse policy
        paired = {label: dict.fromkeys(found) for label, found in paired.items()}
    return paired | {"change": {name: spread(values) for name, values in changes.items()}}


def _same_outcome(runs: Runs, policy: int) -> bool:
    """An agent run's digest covers only who was infected, and not what became of them."""
    if not (runs.digests[policy].all() and np.array_equal(runs.digests[policy], runs.digests[0])):
        return False
    efforts = [*_EFFORTS, *(f"regions.*.{name}" for name in _EFFORTS)]
    return runs.model != "agents" or all(
        is_within(name, efforts) or np.array_equal(values[policy], values[0], equal_nan=True)
        for name, values in runs.outcomes().items()
    )


def policies_that_did_nothing(study: Study, runs: Runs) -> Iterator[str]:
    names = study.axes["policy"]
    for at, scenario in enumerate(study.scenarios):
        if at and _same_outcome(runs, at):
            differing = changed_keys(scenario, study.base)
            if not differing:
                why = "The two scenarios are the same."
            elif reasons := [c for c in concerns_of(scenario) if any(k in c for k in differing)]:
                why = " ".join(reasons)
            else:
                why = (
                    f"They differ in {listed(differing)}; check that this can alter an infection "
                    "while the epidemic lasts."
                )
            yield f"{names[at]} did nothing: its epidemic is the same as {names[0]}'s. {why}"


def changes_of_diagnosis(study: Study) -> Iterator[str]:
    """A sweep's point with no tests has free diagnoses, unless those are set."""
    key, free = "testing.symptomatic", "detection.symptomatic"
    if free in study.axes or len(values := study.axes.get(key, ())) < 2:
        return
    if len({study.base.with_values({key: value})[free] for value in values}) > 1:
        yield f"{free} is 0 only where {key} is above 0. Set {free} = 0 for all the points."


def axes_that_did_nothing(study: Study, runs: Runs) -> Iterator[str]:
    figures = runs.outcomes().values()
    for axis, (key, values) in enumerate(study.axes.items()):
        if len(values) > 1 and all(
            np.array_equal(each, np.roll(each, 1, axis), equal_nan=each.dtype.kind == "f")
            for each in (runs.digests, *figures)
        ):
            yield f"{key} changed nothing: the results are the same at each of its values."
