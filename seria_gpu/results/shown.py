"""A result as sentences, tables and plots show it. Its file and its JSON are not changed."""

import copy
import math
from typing import Any

import numpy as np

from seria_gpu.results.contents import Group, Variable
from seria_gpu.results.deaths import deaths_by_run
from seria_gpu.results.prose import spread_of
from seria_gpu.results.result import Result
from seria_gpu.results.wording import FROM_FIGURE, ROUNDING_ERROR

_SAME_POPULATION = 0.01
_KINDS = ("run", "ensemble", "sweep", "comparison")


def points_of(result: Result) -> list[dict[str, Any]]:
    summary = result.summary
    if result.kind == "comparison":
        return list(summary["policies"].values())
    return summary["points"] if result.kind == "sweep" else [summary]


def population_of(point: dict[str, Any]) -> float | None:
    """Equations give it only through their final size."""
    share, infections = point.get("final_size"), point.get("infections")
    return point.get("population") or (infections / share if share and infections else None)


def runs_at(result: Result, name: str, at: int = 0) -> np.ndarray:
    """A figure in each run at one point, NaN where there is none."""
    if result.kind == "run":
        return np.array([result.summary.get(name)], float)
    replicates, runs = result.summary["replicates"], result["runs"]
    return runs[name].reshape(-1, replicates)[at] if name in runs else np.full(replicates, np.nan)


def _add_deaths(result: Result, name: str, deaths: np.ndarray) -> None:
    if result.kind == "run":
        result.summary[name] = float(deaths)
        if "infections" in result.summary.get("cut_off", ()):
            result.summary["cut_off"].append(name)
        return
    runs = result["runs"]
    added = {name: Variable(runs.dims("digest"), deaths)}
    result.groups = result.groups | {"runs": Group(runs.variables | added)}
    by_point = deaths.reshape(-1, result.summary["replicates"])
    for point, own in zip(points_of(result), by_point, strict=False):
        point[name] = float(np.nanmean(own)) if np.isfinite(own).any() else None
        if "statistics" in point:
            point["statistics"][name] = spread_of(own)
        if cut := point.get("cut_off", {}).get("infections"):
            point["cut_off"][name] = cut
    if result.kind == "comparison":
        for paired, own in zip(result.summary["differences"].values(), by_point[1:], strict=True):
            paired["change"][name] = spread_of(own - by_point[0])


def _vaccines(result: Result, at: int) -> dict[str, np.ndarray]:
    people, doses = (runs_at(result, name, at) for name in ("vaccinated", "doses"))
    found = {"extra_people_vaccinated": people}
    if "doses" in result["runs"]:  # a policy with no later doses does not count its first ones
        found["extra_doses"] = np.where(np.isnan(doses), people, doses)
    return found


def _add_vaccines(result: Result) -> None:
    usual = _vaccines(result, 0)
    for at, paired in enumerate(result.summary["differences"].values(), 1):
        for name, own in _vaccines(result, at).items():
            is_comparable = paired["infections_averted"]["mean"] is not None
            if is_comparable and np.nan_to_num(extra := own - usual[name]).any():
                paired[name] = spread_of(extra)


def _drop_noise(spreads: dict[str, Any], base: dict[str, Any]) -> None:
    for name, spread in spreads.items():
        size = 1 if name.startswith("share_of_") else None
        size = size or base.get(FROM_FIGURE.get(name, name.removeprefix("extra_")))
        if name == "change":
            _drop_noise(spread, base)
        elif size and all(abs(v or 0) <= ROUNDING_ERROR * abs(size) for v in spread.values()):
            spread.update({key: 0.0 for key, value in spread.items() if value})


def _mend_differences(result: Result) -> None:
    points, differences = result.summary["policies"], result.summary["differences"]
    base = points[result.summary["baseline"]]
    if result.model == "agents":
        _add_vaccines(result)
    for name in list(differences):
        people, usual = population_of(points[name]), population_of(base)
        if people and usual and not math.isclose(people, usual, rel_tol=_SAME_POPULATION):
            del differences[name]  # the difference in counts would be that of the populations
        elif result.model != "agents":
            _drop_noise(differences[name], base)


def as_shown(stored: Result) -> Result:
    """With the deaths of equations and the vaccines that a policy takes.

    Without the differences that are rounding noise, or are between unlike populations.
    """
    has_compartments = stored.model == "compartments" and stored.kind in _KINDS
    deaths = deaths_by_run(stored) if has_compartments else {}
    if not deaths and stored.kind != "comparison":
        return stored
    result = copy.copy(stored)
    result.summary = copy.deepcopy(stored.summary)
    for name, values in deaths.items():
        _add_deaths(result, name, values)
    if result.kind == "comparison":
        _mend_differences(result)
    return result
