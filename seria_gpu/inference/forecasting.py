"""Continues a posterior's trajectories past the end of its data."""

import hashlib
import os
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.errors import (
    InputError,
    SeriaError,
    listed,
    recorded_warnings,
    warn,
    warnings_so_far,
)
from seria_gpu.experiments.dispatch import Resources
from seria_gpu.experiments.observations import observations_of, trial_of
from seria_gpu.experiments.points import running
from seria_gpu.experiments.single import Target
from seria_gpu.experiments.study import luck_of
from seria_gpu.experiments.summaries import plain
from seria_gpu.inference import scores, tables
from seria_gpu.inference.measuring import Measuring
from seria_gpu.inference.outlook import Outlook
from seria_gpu.inference.problem import Problem
from seria_gpu.inference.streams import Stream
from seria_gpu.models import concerns_of
from seria_gpu.progress import Progress, no_progress
from seria_gpu.results import Result, open_result
from seria_gpu.results.fits import doubts_of, fitted_scenario
from seria_gpu.results.names import refuse_if_among, refuse_inputs_as_output
from seria_gpu.results.safe_file import check_target
from seria_gpu.scenario.idle import is_within
from seria_gpu.scenario.implied import written_at
from seria_gpu.scenario.layers import with_fitted_steps
from seria_gpu.scenario.scenario import from_python
from seria_gpu.tables.series import Series
from seria_gpu.version import VERSION

MAX_DAYS_AHEAD = 3660
_AT_ONCE = 256  # runs between two reports of progress
_MUCH_REVISED = 0.2
_SAME_PAST = 0.02  # the smoothing reaches a few days past the data
_NOT_POLICY = (
    "calibrate",
    "days",
    "duration",
    "seed",
    "seeds",
    "replicates",
    "sweep",
    "output",
    "start_date",
)


def _copy_for(stream: Stream, copies: list[Any], files: set[str]) -> Any:
    """One copy stands for a fit's only file. Among several, each goes by its name."""
    if len(files) == len(copies) == 1:
        return copies[0]
    own = Path(stream.wanted.source.file).name
    named = {Path(each).name: each for each in copies if isinstance(each, str | os.PathLike)}
    if len(named) < len(copies) or named.keys() - {Path(each).name for each in files}:
        raise InputError(f"each newer file must have the name of one of {listed(sorted(files))}.")
    return named.get(own)


def _later_data(problem: Problem, stream: Stream, copies: list[Any]) -> Series:
    files = {each.wanted.source.file for each in problem.streams}
    if not copies or (copy := _copy_for(stream, copies, files)) is None:
        return stream.later
    key, old = f"{stream.table}.data.file", stream.data
    newer = problem.central.with_values(problem.kept_values() | {key: copy})
    source = stream.wanted.source.model_copy(update={"file": written_at(newer.written, key)})
    whole = observations_of(newer, *trial_of(newer), replace(stream.wanted, source=source)).whole
    _, in_old, in_new = np.intersect1d(old.days, whole.days, return_indices=True)
    revised = abs(whole.values[in_new] - old.values[in_old]).sum() / (old.values[in_old].sum() or 1)
    if revised > _MUCH_REVISED:
        warn(f"the newer {stream.name} differs by {revised:.0%} from that fitted. Check its file.")
    if whole.days[-1] <= old.days[-1]:
        warn(f"the newer {stream.name} has nothing after what was fitted, so it is not scored.")
    return whole.part(whole.days > old.days[-1] + 1e-6)


def _changes(problem: Problem, values: Mapping[str, Any]) -> dict[str, Any]:
    if barred := [key for key in values if is_within(key, [*_NOT_POLICY, *problem.priors])]:
        raise InputError(
            f"{listed(barred)} cannot be set in a forecast, which continues the fitted runs. For a "
            "policy, add a step to a schedule."
        )
    written = problem.central.written
    return {
        k: with_fitted_steps(written_at(written, k), from_python(v), f"{k}.")
        for k, v in values.items()
    }


def _quantile_rows(name: str, origin: Series, ahead: Series, quantiles: Array) -> dict[str, Array]:
    levels, count = len(scores.LEVELS), quantiles.size
    return {
        "target": np.full(count, name),
        "reference_date": np.full(count, tables.dates_of(origin)[-1]),
        "horizon": np.repeat(np.arange(len(ahead.days)) + 1, levels),
        "target_end_date": np.repeat(tables.dates_of(ahead), levels),
        "output_type": np.full(count, "quantile"),
        "output_type_id": np.tile(scores.LEVELS, len(ahead.days)),
        "value": quantiles.T.ravel(),
    }


def _target(outlook: Outlook, ahead: Series, quantiles: Array) -> dict[str, Any]:
    stream, dates = outlook.stream, tables.dates_of(ahead).tolist()
    low, median, high = (quantiles[q == scores.LEVELS][0] for q in (0.025, 0.5, 0.975))
    units, is_total = stream.seen.units, stream.last_total is not None
    if stream.seen.are_counts:
        units += " in all" if is_total else " a week" if outlook.weekly else " a day"
    shown = [k for k in range(len(dates)) if outlook.weekly or k % 7 == 6 or k == len(dates) - 1]
    last = outlook.shown()[0]
    return {
        "units": units,
        "last_fitted": tables.dates_of(stream.data)[-1].item(),
        "last_observed": float(last.values[-1]) if stream.data.days[-1] in last.days else None,
        "ahead": [
            {
                "date": dates[k],
                "median": float(median[k]),
                "low": float(low[k]),
                "high": float(high[k]),
            }
            for k in shown
        ],
    }


def warn_of_doubts(fit: Result, name: object) -> None:
    for doubt in doubts_of(fit, name):
        warn(doubt)


@dataclass
class Forecaster:
    resources: Resources = field(default_factory=Resources)
    days: int = 28
    weekly: bool = False
    data: Any = None
    changes: Mapping[str, Any] = field(default_factory=dict)
    output: Target = None
    force: bool = False
    progress: Progress = no_progress

    @recorded_warnings()
    def run(self, fit: Result | str | os.PathLike[str]) -> Result:
        least = 7 if self.weekly else 1
        if not isinstance(self.days, int | np.integer) or not least <= self.days <= MAX_DAYS_AHEAD:
            raise InputError(f"days must be a whole number from {least} to {MAX_DAYS_AHEAD:,}.")
        if isinstance(fit, Result):
            warn_of_doubts(fit, fit.name)
            return self._forecast(fit)
        refuse_if_among(self.output, {Path(fit): "the posterior"})
        with open_result(fit) as opened:
            warn_of_doubts(opened, fit)
            return self._forecast(opened)

    def _continued(self, problem: Problem, job: Measuring, numbers: Array, seeds: Array) -> Array:
        points, outcomes = problem.points(numbers, seeds), list[Any]()
        for key, each in job.scenario.uncertain.items():  # among the changes
            for point, share in zip(
                points, luck_of(job.scenario, key, range(len(points))), strict=True
            ):
                point.values[key] = each.as_value(each.quantile(share))
        with running(job, len(points), self.resources) as run_points:
            for first in range(0, len(points), _AT_ONCE):
                self.progress(first, len(points))
                outcomes += run_points(points[first : first + _AT_ONCE])
        if error := next((each for each in outcomes if isinstance(each, SeriaError)), None):
            raise InputError(f"a fitted run could not be continued: {error}")
        return np.array(outcomes)

    def _check_past(self, fit: Result, again: list[Array]) -> None:
        fitted, now = fit["trajectories"]["value"][0], np.hstack(again)
        ends = np.cumsum([each.shape[1] for each in again])[:-1]
        pairs = zip(
            np.split(abs(now - fitted), ends, 1), np.split(abs(fitted), ends, 1), strict=True
        )
        if (moved := max(gap.sum() / (size.sum() or 1) for gap, size in pairs)) > _SAME_PAST:
            cause = listed(self.changes) if self.changes else "the longer run"
            warn(
                f"{cause} changes the fitted past by {moved:.0%}, so the forecast does not "
                "continue it. Let every change begin after the data end, as a schedule's step can."
            )

    def _forecast(self, fit: Result) -> Result:
        began, scenario = time.perf_counter(), fitted_scenario(fit)
        problem = Problem(scenario)
        if self.output:
            refuse_inputs_as_output(self.output, [scenario])
            check_target(Path(self.output), self.force)
        end = problem.last_day + int(self.days)
        copies = self.data if isinstance(self.data, list) else [self.data] * (self.data is not None)
        outlooks = [
            Outlook(problem, at, _later_data(problem, stream, copies), end, self.weekly)
            for at, stream in enumerate(problem.streams)
        ]
        changes = _changes(problem, self.changes)
        job = problem.measuring([each.intervals() for each in outlooks], changes)
        for concern in concerns_of(job.scenario) if changes else ():
            warn(concern)
        numbers = tables.stored_numbers(problem, fit["posterior"])
        measured = self._continued(problem, job, numbers, fit["sample_stats"]["seed"][0])
        modelled = job.split(measured)
        self._check_past(fit, [parts[0] for parts in modelled])
        result = self._result(fit, outlooks, numbers, modelled)
        result.summary |= {
            "wall_seconds": time.perf_counter() - began,
            "warnings": warnings_so_far(),
        }
        if self.output:
            result.save(self.output, self.force)
        return result

    def _result(
        self, fit: Result, outlooks: list[Outlook], numbers: Array, modelled: list[list[Array]]
    ) -> Result:
        rows, observed, targets, scored = [], [], {}, dict[str, Any]()
        for outlook, own in zip(outlooks, modelled, strict=True):
            name = outlook.stream.name
            ahead, quantiles, score = outlook.forecast(numbers, own)
            rows.append(_quantile_rows(name, outlook.stream.data, ahead, quantiles))
            targets[name] = _target(outlook, ahead, quantiles)
            scored |= {name: score} if score else {}
            observed += [
                tables.columns_of(name, data) | {"held_out": np.full(len(data.days), held, "u1")}
                for held, data in enumerate(outlook.shown())
            ]
        groups = {"quantiles": tables.stacked("target", rows)}
        groups["observed"] = tables.stacked("observation", observed)
        summary = {
            "days": int(self.days),
            "interval": "week" if self.weekly else "day",
            "fit_verdict": fit.summary["verdict"],
            "changes": plain(from_python(dict(self.changes))),
            "targets": targets,
            "scores": scored,
            "runs": len(numbers),
            "digest": hashlib.sha256(groups["quantiles"]["value"].tobytes()).hexdigest(),
        }
        return Result(
            "forecast", fit.model, fit.name, fit.scenario, fit.seed, VERSION, summary, groups
        )
