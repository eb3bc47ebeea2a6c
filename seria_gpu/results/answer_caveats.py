"""Sentences about what may undo an answer, which must travel with it."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from seria_gpu.results.answer_context import last_moment
from seria_gpu.results.prose import in_runs, joined, key_name, quoted
from seria_gpu.results.result import Result
from seria_gpu.results.shown import points_of
from seria_gpu.results.stored_scenario import StoredScenario, scenarios_of
from seria_gpu.results.wording import cut_off
from seria_gpu.scenario.idle import caveats

_OUTCOMES = ("infections", "final_size", "attack_rate", "deaths", "admissions", "turned_away")
_POLICIES_NAMED = 6
# Runs died out early if they infected under this share, and far fewer than all the others,
_MOST_IN_A_SMALL_RUN = 0.05
_GAP = 5
_LEAST_IN_A_LARGE_RUN = 0.01  # which infected at least this share


def died_out_early(sizes: np.ndarray) -> np.ndarray:
    """Marks the small runs if the final sizes fall in two groups, which no average stands for."""
    ordered = np.sort(sizes[np.isfinite(sizes)])
    below, above = ordered[:-1], ordered[1:]
    is_gap = (below <= _MOST_IN_A_SMALL_RUN) & (above >= _LEAST_IN_A_LARGE_RUN)
    return np.asarray(sizes <= below[is_gap & (above >= _GAP * below)].max(initial=-1))


def mixed_points(result: Result) -> Iterator[str]:
    """Of a sweep."""
    if result.model != "agents" or "final_size" not in result["runs"]:
        return
    sizes = result["runs"]["final_size"].reshape(-1, result.summary["replicates"])
    if count := sum(died_out_early(own).any() for own in sizes):
        yield (
            f"At {count:,} of {len(sizes):,} points the epidemic takes off in only some runs, so "
            "the figures there may be ones that no run had."
        )


def _where(result: Result, counts: list[int]) -> str:
    """The start of a sentence about so many runs at each point."""
    runs = 1 if result.kind == "run" else result.summary["replicates"]
    if result.kind != "comparison":
        total = runs * len(counts)
        return "The" if sum(counts) == total else f"In {sum(counts):,} of {total:,} runs the"
    if min(counts) == runs:
        return "Under every policy, the"
    named = (
        quoted(name) + f" ({in_runs(count, runs)})" * (runs > 1)
        for name, count in zip(result.summary["policies"], counts, strict=True)
        if count
    )
    return f"Under {joined(named, _POLICIES_NAMED, 'other policies')}, the"


def _runs_cut_off(point: dict[str, Any]) -> int:
    cut = cut_off(point)
    counts = cut if isinstance(cut, dict) else dict.fromkeys(cut, 1)
    return int(max(counts.get(name, 0) for name in _OUTCOMES))


def unfinished(result: Result) -> Iterator[str]:
    points, scenarios = points_of(result), list(scenarios_of(result).values())
    if not any("cut_off" in point for point in points):
        yield "This file does not record whether the epidemic was over when the run ended."
        return
    if not any(counts := [*map(_runs_cut_off, points)]):
        return
    ends = {
        last_moment(scenarios[at % len(scenarios)], points[at]) for at in np.flatnonzero(counts)
    }
    end = (ends.pop() if len(ends) == 1 else "") or "the end of the run"
    then = ": what seems averted may only be delayed" * (result.kind in ("comparison", "sweep"))
    yield (
        f"{_where(result, counts)} epidemic is not over by {end}, so the totals are cut off "
        f"there{then}."
    )


def faded_out(result: Result) -> Iterator[str]:
    if result.model != "agents":
        return
    if result.kind == "run":
        parts = [result.summary, *result.summary.get("regions", {}).values()]
        counts = [int(any(part.get("faded_out") for part in parts))]
    else:
        runs = result["runs"]
        marks = [runs[name] == 1 for name in runs if name.split(".")[-1] == "faded_out"]
        by_run = np.any(marks or [np.zeros(runs["digest"].shape)], axis=0)
        counts = by_run.reshape(-1, result.summary["replicates"]).sum(axis=1).tolist()
    if any(counts):
        yield (
            f"{_where(result, counts)} epidemic fell to a handful of simulated people, too few to "
            "stand for the real ones. Chance decided whether it died out or came back, so those "
            "totals may be far too low."
        )


def cancelled(differing: Iterable[str], scenario: StoredScenario) -> Iterator[str]:
    """Of keys that differ between scenarios with the same disease.r0."""
    if "disease.r0" not in scenario.values and not scenario.varies("disease.r0"):
        return
    # With one R0, they draw one caveat more.
    keys = [key for key in differing if [*caveats([key], True)] != [*caveats([key])]]
    if names := joined(dict.fromkeys(key_name(key, scenario) for key in keys), 3):
        yield (
            f"R0 is held fixed, which cancels the effect of {names} on it, so these figures do "
            "not show what such a change would do."
        )
