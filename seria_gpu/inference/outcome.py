"""A sampler's state as a result, with its verdict."""

import datetime as dt
import hashlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.errors import listed, warn, warnings_so_far
from seria_gpu.inference import checks, tables
from seria_gpu.inference.problem import Problem
from seria_gpu.inference.sampler import State
from seria_gpu.inference.streams import OF_NOISE, Stream
from seria_gpu.models.agents import expected
from seria_gpu.models.agents.inputs import read_inputs
from seria_gpu.results import Group, Result, Variable
from seria_gpu.results.fits import as_toml, inputs_group
from seria_gpu.version import VERSION

_PRIOR_DRAWS = 2000
_MANY_FAILURES = 0.01
_WORST_FIRST = ("unfinished", "failed", "poor", "good")


def _compared_with(problem: Problem, stream: Stream) -> str:
    text = stream.seen.description["compared_with"]
    if problem.is_stochastic and expected.covers(read_inputs(problem.central), stream.seen.name):
        text += ", as expected from the infections"
    return (
        text
        + f" in {stream.region}" * bool(stream.region)
        + f" at {stream.ages}" * bool(stream.ages)
    )


def _of_series(problem: Problem, numbers: Array, at: int) -> dict[str, Any]:
    stream = problem.streams[at]
    first, last = tables.dates_of(stream.data)[[0, -1]].tolist()
    figures = {
        "compared_with": _compared_with(problem, stream),
        "units": stream.units,
        "observations": len(stream.data.days),
        "held_out": len(stream.later.days),
        "first": first,
        "last": last,
        "least_drift": stream.least_drift,
        "weekdays": None if stream.weekdays is None else stream.weekdays.tolist(),
    }
    for name in OF_NOISE:
        ends = np.quantile(problem.quantity(numbers, at, name), checks.INTERVAL).tolist()
        figures[name] = dict(zip(("low", "median", "high"), ends, strict=True))
    return figures


def _findings(
    state: State, posterior: checks.Posterior, series: dict[str, Any]
) -> Iterator[tuple[str, str]]:
    if state.power < 1:
        yield (
            "unfinished",
            f"this is not yet the posterior: the data have only {state.power:.2g} of their weight, "
            "so the intervals are too wide, and may be off centre.",
        )
        return
    for name, figures in series.items():
        yield from checks.misfits(name, figures)
    yield from (("poor", sentence) for sentence in posterior.problems())


def _with_draws(problem: Problem, state: State) -> str:
    """The scenario whose replicates are the draws, shuffled so that any few are a fair sample."""
    order = np.random.default_rng(problem.scenario.settings.seed).permutation(len(state.seeds))
    values: dict[str, Any] = dict.fromkeys(("calibrate", "sweep", "replicates", "checksums"))
    values |= problem.kept_values()
    for (key, prior), numbers in zip(problem.priors.items(), state.numbers[order].T, strict=False):
        drawn = [x if isinstance(x, dt.date) else float(x) for x in map(prior.as_value, numbers)]
        values[key] = {"distribution": "draws", "values": drawn}
    if problem.is_stochastic:
        values["seeds"] = state.seeds[order].tolist()
    return as_toml(problem.scenario.with_values(values))


def _fitted_table(streams: list[Stream], predictions: list[checks.Predicted]) -> Group:
    parts = []
    for stream, each in zip(streams, predictions, strict=True):
        low, median, high = np.quantile(each.means, checks.INTERVAL, axis=0)
        least, most = np.quantile(each.counts, checks.INTERVAL[::2], axis=0)
        bands = {"low": low, "median": median, "high": high, "data_low": least, "data_high": most}
        parts.append(tables.columns_of(stream.name, stream.data, "observed") | bands)
        unknown = dict.fromkeys(bands, np.full(len(stream.later.days), np.nan))
        parts.append(tables.columns_of(stream.name, stream.later, "observed") | unknown)
    return tables.stacked("observation", parts)


def _groups(
    problem: Problem, state: State, predictions: list[checks.Predicted]
) -> dict[str, Group]:
    rng, streams = np.random.default_rng(problem.scenario.settings.seed), problem.streams
    prior = problem.numbers(rng.standard_normal((_PRIOR_DRAWS, len(problem.unknowns))))
    total, repeated = state.log_likelihoods.sum(axis=1), np.hstack([p.counts for p in predictions])
    return {
        "posterior": tables.unknowns_group(problem, state.numbers),
        "prior": tables.unknowns_group(problem, prior),
        "fitted": _fitted_table(streams, predictions),
        "observed_data": tables.stacked(
            "observation", (tables.columns_of(each.name, each.data) for each in streams)
        ),
        "posterior_predictive": tables.by_draw({"value": Variable(("observation",), repeated)}),
        "trajectories": tables.by_draw({"value": Variable(("observation",), state.modelled)}),
        "sample_stats": tables.by_draw(
            {"seed": Variable((), state.seeds), "data_log_likelihood": Variable((), total)}
        ),
        "inputs": inputs_group(problem.scenario),
    }


def result_of(problem: Problem, state: State, modelled: list[Array], seconds: float) -> Result:
    posterior, scenario = checks.Posterior(problem, state), problem.scenario
    predictions = [checks.predicted(problem, state.numbers, *each) for each in enumerate(modelled)]
    series = {
        stream.name: _of_series(problem, state.numbers, at) | predictions[at].figures
        for at, stream in enumerate(problem.streams)
    }
    findings = list(_findings(state, posterior, series))
    for _, sentence in findings:
        warn(sentence)
    uninformed = [key for key, each in posterior.figures.items() if not each["informed"]]
    if uninformed and state.power == 1:
        warn(f"the data say little of {listed(uninformed)}, so the prior decides.")
    if state.failed > _MANY_FAILURES * state.runs:
        warn(
            f"{state.failed:,} of {state.runs:,} runs failed, and their values were taken to be "
            f"impossible. The first: {state.first_failure}"
        )
    summary = {
        "verdict": min([v for v, _ in findings], key=_WORST_FIRST.index, default="good"),
        "problems": [sentence for _, sentence in findings],
        "posterior": posterior.figures,
        "uninformed": uninformed,
        "only_together": posterior.only_together(),
        "effective_sample_size": posterior.effective,
        "effective_seeds": posterior.seeds,
        "series": series,
        "draws": len(state.seeds),
        "stages": len(state.powers) - 1,
        "finished": state.finished and state.power == 1,
        "runs": state.runs,
        "failed": state.failed,
        "digest": hashlib.sha256(state.normals.tobytes() + state.seeds.tobytes()).hexdigest(),
        "wall_seconds": seconds,
        "warnings": warnings_so_far(),
    }
    return Result(
        kind="posterior",
        model=scenario.model,
        name=scenario.name,
        scenario=_with_draws(problem, state),
        seed=scenario.settings.seed,
        version=VERSION,
        summary=summary,
        groups=_groups(problem, state, predictions),
    )
