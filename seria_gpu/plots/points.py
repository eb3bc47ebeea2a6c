"""The policies or swept values that are drawn as lines, and the scenario of each."""

import copy
import datetime as dt
import tomllib
from contextlib import suppress
from typing import Any

import numpy as np

from seria_gpu.results import Result
from seria_gpu.results.key_words import key_in_words, without_unit
from seria_gpu.results.wording import figure

Points = dict[str, tuple[int, ...]]  # a line's name, and its place on the study's axes


def keys_of(result: Result) -> dict[str, Any]:
    """The scenario; of a comparison, the baseline's."""
    keys = tomllib.loads(result.scenario)
    return next(iter(keys.values())) if result.kind == "comparison" else keys


def swept_keys(result: Result) -> list[str]:
    return list(result["runs"].dims("digest")[:-1])


def varied_keys(result: Result) -> list[str]:
    keys = swept_keys(result)
    return [key for key in keys if len(result["runs"][key]) > 1] or keys[:1]


def setting_in_words(result: Result, settings: dict[str, int]) -> str:
    """`settings` has the index of a value for each of some swept keys."""
    keys, runs = keys_of(result), result["runs"]
    return "; ".join(
        f"{without_unit(key_in_words(key, keys))}: {figure(runs[key].tolist()[at])}"
        for key, at in settings.items()
    )


def points_drawn(result: Result, most_swept: int = 8) -> Points:
    """Every policy; or points spread evenly over a sweep, from its lowest to its highest."""
    runs = result["runs"]
    if result.kind == "comparison":
        return {name: (at,) for at, name in enumerate(runs["policy"].tolist())}
    keys, varied = swept_keys(result), varied_keys(result)
    orders = [
        np.argsort(runs[key]) if runs[key].dtype.kind in "if" else np.arange(len(runs[key]))
        for key in keys
    ]
    shape, points = [len(order) for order in orders], Points()
    for flat in np.unique(np.linspace(0, np.prod(shape) - 1, most_swept).round().astype(int)):
        ranks = np.unravel_index(flat, shape)
        at = {key: int(order[rank]) for key, order, rank in zip(keys, orders, ranks, strict=True)}
        points[setting_in_words(result, {key: at[key] for key in varied})] = tuple(at.values())
    return points


def _put(keys: Any, key: str, value: Any) -> None:
    with suppress(TypeError, ValueError):
        value = dt.date.fromisoformat(value)
    *tables, last = key.split(".")
    # A key inside a preset or a bare number has no table here, and is no change of policy.
    with suppress(AttributeError, LookupError, TypeError, ValueError):
        for part in tables:
            keys = keys[int(part)] if isinstance(keys, list) else keys.setdefault(part, {})
        keys[int(last) if isinstance(keys, list) else last] = value


def scenarios_at(result: Result, points: Points) -> list[dict[str, Any]]:
    keys = tomllib.loads(result.scenario)
    if result.kind == "comparison":
        return [keys[name] for name in points]
    scenarios = [copy.deepcopy(keys) for _ in points]
    for scenario, at in zip(scenarios, points.values(), strict=True):
        for key, index in zip(swept_keys(result), at, strict=True):
            _put(scenario, key, result.summary["axes"][key][index])
    return scenarios
