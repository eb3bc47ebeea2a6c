"""What a worker does for a posterior: a run, reduced to what each series of data would show."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from seria_gpu.backends import Array, Backend
from seria_gpu.errors import InputError, SeriaError
from seria_gpu.experiments.observations import COUNT
from seria_gpu.inference.streams import Stream
from seria_gpu.models import model_of
from seria_gpu.models.agents import expected
from seria_gpu.models.agents.inputs import Inputs
from seria_gpu.models.agents.inputs.by_age import band_of_age
from seria_gpu.models.agents.inputs.people import in_people
from seria_gpu.models.agents.model import finished_engine
from seria_gpu.models.agents.outcome import result_of
from seria_gpu.results import Result
from seria_gpu.results.infections import MemoryTable
from seria_gpu.scenario import Scenario
from seria_gpu.tables.series import Series

SMOOTHING_REACH = 4
# A quadratic through nine days (Savitzky and Golay 1964), which does not bias a rise or a peak.
_SMOOTHING = np.array([-21, 14, 39, 54, 59, 54, 39, 14, -21]) / 231
_DELAY_POINTS = 15
_WHATEVER_THE_BEDS = ("diagnoses", "beds_needed")


class Point(NamedTuple):
    values: dict[str, Any]
    seed: int
    delays: list[float]  # by stream, in days
    late_start: int  # days from the data's day 0 to this run's


def smoothed(counts: Array) -> Array:
    """The intensity behind a run's daily counts. Day 0 is left, since it holds the first cases."""
    if len(counts) <= len(_SMOOTHING):
        return counts
    padded = np.pad(counts[1:], SMOOTHING_REACH, "reflect", reflect_type="odd")
    return np.append(counts[0], np.convolve(padded, _SMOOTHING, "valid").clip(0))


def _lags(mean: float, sd: float) -> Array:
    if not (sd and mean):
        return np.array([mean])
    from scipy.special import gammaincinv

    lags = gammaincinv(max(mean / sd, 0.1) ** 2, (np.arange(_DELAY_POINTS) + 0.5) / _DELAY_POINTS)
    return lags * mean / lags.mean()


def _drawn(stream: Stream, result: Result) -> Array:
    name = stream.seen.name
    if stream.region is None and stream.ages is None:
        return result.series[name]
    group = result["regions" if stream.ages is None else "age_bands"]
    labels = group[group.dims(name)[1]].tolist()
    return group[name][:, labels.index(stream.ages or stream.region)]


def _of_agents(stream: Stream, result: Result, inputs: Inputs) -> Array:
    was_full = result.summary.get("turned_away") and stream.seen.name not in _WHATEVER_THE_BEDS
    if was_full or not expected.covers(inputs, stream.seen.name):
        drawn = _drawn(stream, result).astype(float)
        return smoothed(drawn) if stream.seen.kind == COUNT else drawn
    rows = {name: result["infections"][name] for name in result["infections"]}
    if stream.region is not None:
        own = rows["region"] == list(inputs.settings.regions).index(stream.region)
        rows = {name: column[own] for name, column in rows.items()}
    if stream.ages is not None:
        own = band_of_age([stream.ages])[rows["age"]] == 0
        rows = {name: column[own] for name, column in rows.items()}
    return in_people(inputs.settings, expected.Expected(inputs, rows).series(stream.seen.name))


@dataclass(frozen=True)
class Measuring:
    scenario: Scenario
    streams: list[Stream]
    intervals: list[list[Series]]  # for each stream

    def _measured(self, point: Point, result: Result, inputs: Inputs | None) -> Array:
        """Everything in a row, by stream."""
        parts = []
        for stream, delay, wanted in zip(self.streams, point.delays, self.intervals, strict=True):
            values = _of_agents(stream, result, inputs) if inputs else _drawn(stream, result)
            days, lags = stream.seen.days_of(result), _lags(delay, stream.delay_sd)
            shifted = [days + lag + point.late_start for lag in lags]
            parts += [
                np.mean([stream.seen.over(at, each, values) for each in shifted], axis=0)
                for at in wanted
            ]
        return np.concatenate(parts)

    def _scenario_at(self, point: Point) -> Scenario | InputError:
        try:
            return self.scenario.with_values(point.values | {"seed": point.seed})
        except InputError as error:
            return error

    def _agents(self, point: Point, scenario: Scenario, backend: Backend) -> Array | SeriaError:
        needs_rows = any(stream.seen.name in expected.SERIES for stream in self.streams)
        try:
            engine = finished_engine(scenario, backend, MemoryTable() if needs_rows else None)
        except InputError as error:
            return error
        return self._measured(point, result_of(engine), engine.inputs)

    def outcomes(self, points: Sequence[Point], backend: Backend) -> Iterator[Array | SeriaError]:
        scenarios = [self._scenario_at(point) for point in points]
        sound = [each for each in scenarios if isinstance(each, Scenario)]
        results = model_of(self.scenario).simulate(sound, backend)
        for point, scenario in zip(points, scenarios, strict=True):
            if isinstance(scenario, InputError):
                yield scenario
            elif scenario.model == "agents":
                yield self._agents(point, scenario, backend)
            else:
                result = next(results)
                yield self._measured(point, result, None) if isinstance(result, Result) else result

    def split(self, measured: Array) -> list[list[Array]]:
        """Rows that `outcomes` gave, by stream and set of intervals."""
        ends = np.cumsum([len(at.days) for wanted in self.intervals for at in wanted])
        parts = iter(np.split(measured, ends[:-1], axis=1))
        return [[next(parts) for _ in wanted] for wanted in self.intervals]

    def travelling(self) -> "Measuring":
        """Without the held-out data, which no worker needs."""
        light = [
            replace(s, later=s.later.part(slice(0)), seen=replace(s.seen, whole=s.data))
            for s in self.streams
        ]
        return replace(self, streams=light)
