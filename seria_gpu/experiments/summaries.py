"""The summary of an ensemble, a sweep or a comparison."""

import json
import logging
from collections.abc import Iterator
from typing import Any

import numpy as np

from seria_gpu.errors import warn
from seria_gpu.experiments import differences, hindsight
from seria_gpu.experiments.runs import Runs
from seria_gpu.experiments.sensitivity import SobolStudy, sobol_summary
from seria_gpu.experiments.statistics import chance_of, correlation, mean_of, spread
from seria_gpu.experiments.study import Study
from seria_gpu.results.tabulate import as_words
from seria_gpu.scenario.idle import changed_keys, chosen_keys

log = logging.getLogger("seria_gpu")
POINTS_LISTED = 2000


def plain(value: Any) -> Any:
    """As JSON would give it back."""
    return json.loads(json.dumps(value, default=str))


def _marks(runs: Runs, at: Any) -> dict[str, dict[str, int]]:
    """How many runs at a point have each figure cut off, and how many have it undefined."""
    whole, undefined = runs.errors[at] == "", {}
    for name, values in runs.outcomes().items():
        missing = np.isnan(values[at]) & whole
        undefined[name] = missing & ~runs.cut_off[name][at] if name in runs.cut_off else missing
    found = {"cut_off": {k: v[at] for k, v in runs.cut_off.items()}, "undefined": undefined}
    return {
        kind: {name: int(marks.sum()) for name, marks in each.items() if marks.any()}
        for kind, each in found.items()
    }


def _means(runs: Runs, at: Any) -> dict[str, Any]:
    means: dict[str, Any] = {k: mean_of(values[at]) for k, values in runs.outcomes().items()}
    if runs.model == "agents" and "overflow" in means:
        means["overflow_chance"] = chance_of(runs.figures["overflow"][at])
    return _marks(runs, at) | means


def _one_point(runs: Runs, at: Any) -> dict[str, Any]:
    figures = {name: values[at] for name, values in runs.outcomes().items()}
    summary = _means(runs, at)
    summary["statistics"] = {name: spread(values) for name, values in figures.items()}
    if runs.drawn:
        summary["correlations"] = {
            key: {name: mean_of(correlation(x[at], y)[None]) for name, y in figures.items()}
            for key, x in runs.drawn.items()
        }
    return summary


def _comparison(study: Study, runs: Runs) -> dict[str, Any]:
    for concern in differences.policies_that_did_nothing(study, runs):
        warn(concern)
    names = study.axes["policy"]
    others = list(enumerate(names))[1:]
    return {
        "baseline": names[0],
        "policies": {name: _one_point(runs, at) for at, name in enumerate(names)},
        "differences": {name: differences.against_baseline(study, runs, at) for at, name in others},
        "differing_keys": {
            name: changed_keys(study.scenarios[at], study.base) for at, name in others
        },
        "chosen_keys": {name: chosen_keys(study.scenarios[at], study.base) for at, name in others},
    }


def _in_hindsight(study: Study, runs: Runs) -> Iterator[str]:
    def at(point: int) -> dict[str, Any]:
        return {k: v.reshape(-1, study.replicates)[point] for k, v in runs.outcomes().items()}

    if study.kind == "comparison":
        for point, name in enumerate(study.axes["policy"]):
            for concern in hindsight.of_runs(study.scenarios[point], at(point)):
                yield f"{name}: {concern}"
        return
    # A sweep may well include points at which a trigger rests, or hardly anybody is infected.
    infections = np.nan_to_num(runs.figures["infections"], nan=-1)
    point = int(infections.reshape(-1, study.replicates).max(axis=1).argmax())
    yield from hindsight.of_any_run(study.scenario_at(point), runs.outcomes())
    where = f"even at {as_words(study.values_at(point))}, " if study.axes else ""
    yield from (where + c for c in hindsight.from_few_agents(study.scenario_at(point), at(point)))


def summary_of(study: Study, runs: Runs) -> dict[str, Any]:
    if runs.model == "agents":
        for concern in _in_hindsight(study, runs):
            warn(concern)
        if study.replicates > 1 and study.base.settings.people_per_agent > 1:
            log.info(hindsight.SPREAD_OF_AGENTS)
    if isinstance(study, SobolStudy):
        return sobol_summary(study, runs)
    if study.kind == "ensemble":
        return _one_point(runs, ())
    if study.kind == "comparison":
        return _comparison(study, runs)
    for concern in (
        *differences.axes_that_did_nothing(study, runs),
        *differences.changes_of_diagnosis(study),
    ):
        warn(concern)
    points = [
        plain(study.values_at(point)) | _means(runs, np.unravel_index(point, study.shape))
        for point in range(min(study.runs // study.replicates, POINTS_LISTED))
    ]
    return {"axes": plain(study.axes), "points": points}
