"""A study's journal as one result with labelled axes."""

import hashlib
import json
from collections import defaultdict
from itertools import groupby
from typing import Any

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.experiments import statistics
from seria_gpu.experiments.study import Study
from seria_gpu.results import Group, Result, Variable
from seria_gpu.results.journal import Journal, unpacked
from seria_gpu.results.tabulate import as_words
from seria_gpu.results.writing import ResultFile
from seria_gpu.scenario.fields import is_real
from seria_gpu.scenario.keys import flattened
from seria_gpu.version import VERSION

_REPLICATES_AT_ONCE = 32
_FAILURES_LISTED = 20


def figures_of(summary: dict[str, Any]) -> dict[str, float]:
    """The numbers of a summary, by dotted name."""
    return {name: value for name, value in flattened(summary).items() if is_real(value)}


def _axis_labels(values: list[Any]) -> Array:
    return np.array(values if all(map(is_real, values)) else [as_words(value) for value in values])


class _Layout:
    """The arrays that runs have, on the union of their axes: runs may differ in length."""

    def __init__(self) -> None:
        self.axes: dict[tuple[str, str], Variable] = {}
        self.measures: dict[tuple[str, str], Variable] = {}
        self.dates: dict[str, dict[float, str]] = defaultdict(dict)
        self._seen: set[bytes] = set()

    def add(self, variables: dict[tuple[str, str], Variable]) -> None:
        for (group, name), variable in variables.items():
            if name == "date":
                days = variables[group, variable.dims[0]].data
                if (both := days.tobytes() + variable.data.tobytes()) not in self._seen:
                    self._seen.add(both)
                    for day, date in zip(days.tolist(), variable.data.tolist(), strict=True):
                        same = self.dates[group].get(day, date) == date
                        self.dates[group][day] = date if same else ""
            elif variable.dims != (name,):
                self.measures.setdefault((group, name), variable)
            else:
                known = self.axes.setdefault((group, name), variable)
                if not np.array_equal(known.data, variable.data):
                    union = np.union1d(known.data, variable.data)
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
    return key[0] != "contacts"  # each seed samples other agents, so there is no common axis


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


def gather(study: Study, journal: Journal, file: ResultFile | None, seconds: float) -> Result:
    shape, dims = (*study.shape, study.replicates), (*study.axes, "replicate")
    figures: dict[str, Array] = defaultdict(lambda: np.full(study.runs, np.nan))
    drawn: dict[str, Array] = defaultdict(lambda: np.full(study.runs, np.nan))
    digests, errors = np.zeros(study.runs, "S64"), np.full(study.runs, "", object)
    layout, backends = _Layout(), set()
    for entry in journal.entries():
        summary = json.loads(entry.summary)
        for columns, values in ((figures, figures_of(summary)), (drawn, json.loads(entry.drawn))):
            for name, value in values.items():
                columns[name][entry.run] = value
        digests[entry.run], errors[entry.run] = summary.get("digest", ""), entry.error or ""
        backends.add(summary.get("backend"))
        layout.add({k: v for k, v in unpacked(entry.arrays).items() if _is_shared(k)})

    # An axis may not share its name with an array, as `days` would.
    figures = {k: v.reshape(shape) for k, v in figures.items() if k not in study.axes}
    drawn = {name: values.reshape(shape) for name, values in drawn.items()}
    axes = {key: Variable((key,), _axis_labels(values)) for key, values in study.axes.items()}
    axes["replicate"] = Variable(("replicate",), np.arange(study.replicates))
    per_run = figures | {"digest": digests.reshape(shape), "error": errors.reshape(shape)}
    tables = {"runs": axes | {name: Variable(dims, values) for name, values in per_run.items()}}
    if drawn:
        tables["parameters"] = axes | {k: Variable(dims, values) for k, values in drawn.items()}
        tables["correlations"] = statistics.correlation_table(axes, drawn, figures)
    for (group, name), variable in layout.axes.items():
        tables.setdefault(group, dict(axes))[name] = variable
    for group, dates in layout.dates.items():
        days = tables[group]["day"].data.tolist()
        tables[group]["date"] = Variable(("day",), np.array([dates.get(day, "") for day in days]))
    for key, store in _gather_arrays(study, journal, layout, file).items():
        own = layout.measures[key]
        tables[key[0]][key[1]] = Variable(dims + own.dims, store, own.units)

    failed = np.flatnonzero(errors != "").tolist()
    summary = statistics.summary_of(study, figures, drawn) | {
        "replicates": study.replicates,
        "runs": study.runs,
        "failed": len(failed),
        "failures": [
            {
                "values": statistics.plain(study.values_at(run // study.replicates)),
                "replicate": run % study.replicates,
                "error": errors[run],
            }
            for run in failed[:_FAILURES_LISTED]
        ],
        "digest": hashlib.sha256(digests.data).hexdigest(),
        "backend": "+".join(sorted(filter(None, backends))),
        "setup_seconds": float(np.nansum(figures["setup_seconds"])),
        "run_seconds": float(np.nansum(figures["run_seconds"])),
        "wall_seconds": seconds,
    }
    name = " v ".join(study.axes["policy"]) if study.kind == "comparison" else study.base.name
    groups = {group: Group(variables) for group, variables in tables.items()}
    result = Result(
        study.kind,
        study.base.model,
        name,
        scenario_text(study),
        study.base.settings.seed,
        VERSION,
        summary,
        groups,
    )
    if file:
        file.finish(result)
    return result


def scenario_text(study: Study) -> str:
    """TOML that repeats the study; for a comparison, a table for each policy."""
    import tomllib

    import tomli_w

    if study.kind == "comparison":
        texts = (tomllib.loads(scenario.to_toml()) for scenario in study.scenarios)
        return tomli_w.dumps(dict(zip(study.axes["policy"], texts, strict=True)))
    return study.base.with_values({"sweep": study.axes, "replicates": study.replicates}).to_toml()
