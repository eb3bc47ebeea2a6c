"""A study's journal as one result with labelled axes."""

import hashlib
from collections import defaultdict
from itertools import groupby
from typing import Any

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.errors import warnings_so_far
from seria_gpu.experiments.runs import TIMINGS, Runs
from seria_gpu.experiments.sensitivity import indices_table
from seria_gpu.experiments.statistics import correlation
from seria_gpu.experiments.study import Study
from seria_gpu.experiments.summaries import plain, summary_of
from seria_gpu.results import Group, Result, Variable
from seria_gpu.results.journal import Journal, unpacked
from seria_gpu.results.tabulate import as_words
from seria_gpu.results.writing import ResultFile
from seria_gpu.scenario.fields import is_real
from seria_gpu.version import VERSION

_REPLICATES_AT_ONCE = 32
_FAILURES_LISTED = 20
Table = dict[str, Variable]


def _axis_labels(values: list[Any]) -> Array:
    return np.array(values if all(map(is_real, values)) else [as_words(value) for value in values])


def _union(known: Array, more: Array) -> Array:
    """Names keep the order in which they came: as text, "10-19" would sort before "5-9"."""
    if known.dtype.kind in "iuf":
        return np.union1d(known, more)
    return np.array(list(dict.fromkeys([*known.tolist(), *more.tolist()])))


class _Layout:
    """The arrays that runs have, on the union of their axes: runs may differ in length."""

    def __init__(self) -> None:
        self.axes: dict[tuple[str, str], Variable] = {}
        self.measures: dict[tuple[str, str], Variable] = {}
        self.dates: dict[tuple[str, str], dict[float, str]] = defaultdict(dict)
        self._seen: set[tuple[str, bytes]] = set()

    def add(self, variables: dict[tuple[str, str], Variable]) -> None:
        for (group, name), variable in variables.items():
            if name == "date":
                days = variables[group, variable.dims[0]].data
                if (both := (group, days.tobytes() + variable.data.tobytes())) not in self._seen:
                    self._seen.add(both)
                    for day, date in zip(days.tolist(), variable.data.tolist(), strict=True):
                        known_dates = self.dates[group, variable.dims[0]]
                        known_dates[day] = date if known_dates.get(day, date) == date else ""
            elif variable.dims != (name,):
                self.measures.setdefault((group, name), variable)
            else:
                known = self.axes.setdefault((group, name), variable)
                if not np.array_equal(known.data, variable.data):
                    union = _union(known.data, variable.data)
                    self.axes[group, name] = Variable((name,), union, known.units)

    def shape(self, key: tuple[str, str]) -> tuple[int, ...]:
        return tuple(len(self.axes[key[0], dim].data) for dim in self.measures[key].dims)

    def places(self, variables: dict[tuple[str, str], Variable]) -> dict[tuple[str, str], Array]:
        """Where a run's labels lie on the shared axes."""
        places = {}
        for key in self.axes.keys() & variables.keys():
            labels, order = self.axes[key].data, np.argsort(self.axes[key].data)
            places[key] = order[np.searchsorted(labels, variables[key].data, sorter=order)]
        return places


def _is_shared(key: tuple[str, str]) -> bool:
    return key[0] not in ("contacts", "patients")  # each run has other agents: no common axis


def _gather_arrays(
    study: Study, journal: Journal, layout: _Layout, file: ResultFile | None
) -> dict[tuple[str, str], Any]:
    """Copies a few runs at a time, so that memory does not grow with their number."""
    lead, block = (*study.shape, study.replicates), min(study.replicates, _REPLICATES_AT_ONCE)
    stores = {
        key: file.reserve(*key, lead + layout.shape(key), (1,) * len(study.shape) + (block,))
        if file
        else np.full(lead + layout.shape(key), np.nan)
        for key in layout.measures
    }

    def block_of(entry: Any) -> tuple[int, int]:
        point, replicate = divmod(entry.run, study.replicates)
        return point, replicate - replicate % block

    for (point, first), entries in groupby(journal.entries() if stores else (), block_of):
        count = min(block, study.replicates - first)
        values = {key: np.full((count, *layout.shape(key)), np.nan) for key in stores}
        for entry in entries:
            variables = unpacked(entry.arrays)
            places = layout.places(variables)
            for key in stores.keys() & variables.keys():
                where = np.ix_(*(places[key[0], dim] for dim in variables[key].dims))
                values[key][entry.run % study.replicates - first][where] = variables[key].data
        at: Any = np.unravel_index(point, study.shape) if study.axes else ()
        for key, store in stores.items():
            store[(*at, slice(first, first + count))] = values[key]
        if file:
            file.check()
    return stores


def _tables_by_run(study: Study, runs: Runs, axes: Table) -> dict[str, Table]:
    dims = tuple(axes)
    per_run = {"cut_off": runs.cut_off_names()} | runs.figures
    per_run |= {"digest": runs.digests, "error": runs.errors}
    tables = {"runs": axes | {name: Variable(dims, values) for name, values in per_run.items()}}
    if runs.drawn:
        tables["parameters"] = axes | {k: Variable(dims, v) for k, v in runs.drawn.items()}
        table = tables["correlations"] = {name: axes[name] for name in study.axes}
        table["parameter"] = Variable(("parameter",), np.array(list(runs.drawn)))
        for name, values in runs.outcomes().items():
            found = np.stack([correlation(x, values) for x in runs.drawn.values()], -1)
            table[name] = Variable((*study.axes, "parameter"), found)
    return tables


def _facts(study: Study, runs: Runs, seconds: float) -> dict[str, Any]:
    failed = np.flatnonzero(runs.errors != "").tolist()
    return {
        "replicates": study.replicates,
        "runs": study.runs,
        "failed": len(failed),
        "failures": [
            {
                "values": plain(study.values_at(run // study.replicates)),
                "replicate": run % study.replicates,
                "error": runs.errors.flat[run],
            }
            for run in failed[:_FAILURES_LISTED]
        ],
        "digest": hashlib.sha256(runs.digests.data).hexdigest(),
        "backend": "+".join(sorted(filter(None, runs.backends))),
        **{name: float(np.nansum(runs.figures[name])) for name in TIMINGS},
        "wall_seconds": seconds,
    }


def gather(study: Study, journal: Journal, file: ResultFile | None, seconds: float) -> Result:
    runs, layout = Runs(study), _Layout()
    for entry in journal.entries():
        runs.add(entry)
        layout.add({k: v for k, v in unpacked(entry.arrays).items() if _is_shared(k)})

    axes = {key: Variable((key,), _axis_labels(values)) for key, values in study.axes.items()}
    axes["replicate"] = Variable(("replicate",), np.arange(study.replicates))
    tables = _tables_by_run(study, runs, axes)
    for (group, name), variable in layout.axes.items():
        tables.setdefault(group, dict(axes))[name] = variable
    for (group, dim), dates in layout.dates.items():
        times = tables[group][dim].data.tolist()
        tables[group]["date"] = Variable((dim,), np.array([dates.get(each, "") for each in times]))
    for key, store in _gather_arrays(study, journal, layout, file).items():
        own = layout.measures[key]
        tables[key[0]][key[1]] = Variable((*axes, *own.dims), store, own.units)

    summary = summary_of(study, runs) | _facts(study, runs, seconds)
    summary.setdefault("warnings", warnings_so_far())
    if summary.get("indices") and study.kind == "sensitivity":
        tables["indices"] = indices_table(summary)
    result = Result(
        kind=study.kind,
        model=study.base.model,
        name=" v ".join(study.axes["policy"]) if study.kind == "comparison" else study.base.name,
        scenario=scenario_text(study),
        seed=study.base.settings.seed,
        version=VERSION,
        summary=summary,
        groups={group: Group(variables) for group, variables in tables.items()},
    )
    if file:
        file.finish(result)
    return result


def scenario_text(study: Study) -> str:
    """TOML that repeats the study; for a comparison, a table for each policy."""
    import tomllib

    import tomli_w

    if study.kind == "comparison":
        texts = (tomllib.loads(scenario.as_stored()) for scenario in study.scenarios)
        return tomli_w.dumps(dict(zip(study.axes["policy"], texts, strict=True)))
    if study.kind == "sensitivity":
        return study.base.as_stored()
    return study.base.with_values({"sweep": study.axes, "replicates": study.replicates}).as_stored()
