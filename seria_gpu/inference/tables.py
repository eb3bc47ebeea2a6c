"""Observations and draws as the groups of a result."""

from collections.abc import Iterable

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.inference.problem import Problem
from seria_gpu.results import Group, Variable
from seria_gpu.scenario import timeline
from seria_gpu.tables.series import Series

_DRAWN = ("chain", "draw")


def dates_of(data: Series) -> Array:
    """As text; the days' numbers if there are no dates."""
    if not data.first_date:
        return np.array([f"{day:g}" for day in data.days], str)
    return timeline.dates(data.first_date, np.floor(data.days + 1e-6).astype(int)).astype("U10")


def columns_of(name: str, data: Series, value: str = "value") -> dict[str, Array]:
    columns = {"series": np.full(len(data.days), name), "day": data.days.astype(float)}
    if data.first_date:
        columns["date"] = dates_of(data)
    covered = np.zeros(len(data.days)) if data.lengths is None else data.lengths
    return columns | {"days_covered": covered, value: data.values}


def stacked(dim: str, parts: Iterable[dict[str, Array]]) -> Group:
    """One long table."""
    first, *others = parts
    columns = {name: np.concatenate([first[name], *(p[name] for p in others)]) for name in first}
    return Group({name: Variable((dim,), values) for name, values in columns.items()})


def by_draw(variables: dict[str, Variable]) -> Group:
    """With the axes that ArviZ expects: one chain of draws."""
    count = len(next(iter(variables.values())).data)
    axes = {dim: Variable((dim,), np.arange(n)) for dim, n in zip(_DRAWN, (1, count), strict=True)}
    drawn = {k: Variable(_DRAWN + v.dims, v.data[None], v.units) for k, v in variables.items()}
    return Group(axes | drawn)


def _origins(problem: Problem) -> Array:
    """What is taken from each unknown to store it: a date becomes its day of the run."""
    start = problem.start_date.toordinal() if problem.start_date else 0
    return np.array([start * each.prior.of_dates for each in problem.unknowns])


def unknowns_group(problem: Problem, numbers: Array) -> Group:
    return by_draw(
        {
            each.key: Variable((), values, f"days since {problem.start_date}" * each.prior.of_dates)
            for each, values in zip(problem.unknowns, (numbers - _origins(problem)).T, strict=True)
        }
    )


def stored_numbers(problem: Problem, group: Group) -> Array:
    return np.array([group[each.key][0] for each in problem.unknowns]).T + _origins(problem)
