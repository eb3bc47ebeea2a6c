"""One series of data, continued: its future intervals, draws for them, and their score."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.inference import noise, scores
from seria_gpu.inference.problem import Problem
from seria_gpu.inference.streams import Stream
from seria_gpu.tables.series import Series

_DRAWS = 5000  # of the noise, shared among the trajectories
_MOST_VALUES = 5_000_000


def _weekly(stream: Stream, data: Series, values: Array) -> tuple[Series, Array]:
    """Daily values [..., day] by the whole weeks among them, which end where the fitted data do."""
    ends = np.flatnonzero(np.rint(data.days - stream.data.days[-1]) % 7 == 0)
    if not stream.seen.are_counts or data.lengths is None:
        return data.part(ends), values[..., ends]
    firsts = np.searchsorted(data.first_days, data.days[ends] - 6 - 1e-6).clip(max=ends)
    covered, totals = (np.cumsum(each, axis=-1) for each in (data.lengths, values))
    is_whole = covered[ends] - (covered - data.lengths)[firsts] == 7
    is_whole &= data.first_days[firsts] == data.days[ends] - 6
    ends, firsts = ends[is_whole], firsts[is_whole]
    sums = totals[..., ends] - (totals - values)[..., firsts]
    return replace(data.part(ends), lengths=np.full(len(ends), 7.0)), sums


def _lengths(data: Series) -> Array:
    return np.ones(len(data.days)) if data.lengths is None else data.lengths


@dataclass(frozen=True)
class Outlook:
    problem: Problem
    at: int
    later: Series  # the data that were not fitted
    last_day: float
    weekly: bool

    @property
    def stream(self) -> Stream:
        return self.problem.streams[self.at]

    def intervals(self) -> list[Series]:
        """Those fitted, those forecast and those scored. Daily data are forecast by the day."""
        stream, step = self.stream, 7.0 if self.weekly and not self.stream.is_daily else 1.0
        days = np.arange(stream.data.days[-1] + step, self.last_day + 1e-6, step)
        lengths = None if stream.data.lengths is None else np.full(len(days), step)
        ahead = replace(stream.data, days=days, values=np.zeros(len(days)), lengths=lengths)
        return [stream.data, ahead, self.later.part(self.later.days <= self.last_day + 1e-6)]

    def _drawn(self, numbers: Array, fitted: Array, modelled: Array, over: Series) -> Array:
        """The drift goes on from where the data leave it, and fades."""
        stream, seed = self.stream, self.problem.scenario.settings.seed
        rng = np.random.default_rng([seed, self.at, 2])
        counts, means, overdispersion, size = self.problem.noise_of(numbers, self.at, fitted)
        ahead = stream.means(modelled, self.problem.quantity(numbers, self.at, "reporting"), over)
        draws = []
        for _ in range(max(min(_DRAWS // len(numbers), _MOST_VALUES // max(ahead.size, 1)), 1)):
            last = stream.drift.paths(rng, counts, means, overdispersion, size)[1][:, -1]
            drifted = ahead * np.exp(stream.drift.continued(rng, last, size, over.days))
            draws.append(noise.draw_counts(rng, drifted, overdispersion))
        return np.vstack(draws) / stream.scale

    def _as_asked(self, data: Series, values: Array | None = None) -> tuple[Series, Array]:
        values = data.values if values is None else values
        if self.weekly and self.stream.is_daily:
            return _weekly(self.stream, data, values)
        return data, values

    def observed(self) -> list[Series]:
        """The fitted data and the later, by the forecast's intervals where they can be."""
        fitted, _, later = self.intervals()
        return [replace(data, values=own) for data, own in map(self._as_asked, (fitted, later))]

    def _rates(self, data: Series) -> Array:
        """A day's share of each count; levels as they are."""
        return data.values / (_lengths(data) if self.stream.seen.are_counts else 1)

    def shown(self) -> list[Series]:
        """The fitted data and the later, in the forecast's units."""
        total, parts = self.stream.last_total, self.observed()
        if total is None:
            days = 7 if self.weekly and self.stream.seen.are_counts else 1
            return [replace(each, values=days * self._rates(each)) for each in parts]
        fitted, _, later = self.intervals()
        before = total - fitted.values.sum() + fitted.values.cumsum()
        totals = (fitted, before), (later, total + later.values.cumsum())
        return [replace(data, values=values, lengths=None) for data, values in totals]

    def forecast(
        self, numbers: Array, modelled: list[Array]
    ) -> tuple[Series, Array, dict[str, Any] | None]:
        """Its intervals, its quantiles [level, interval], and its score if there are later data."""
        (_, ahead, later), total = self.intervals(), self.stream.last_total
        ahead, draws = self._as_asked(ahead, self._drawn(numbers, modelled[0], modelled[1], ahead))
        values = draws if total is None else total + draws.cumsum(axis=1)
        quantiles, (history, truth) = np.quantile(values, scores.LEVELS, axis=0), self.observed()
        if not (len(truth.days) and len(history.days)):
            return ahead, quantiles, None
        places = np.searchsorted(ahead.days, truth.days - 1e-6).clip(max=len(ahead.days) - 1)
        forecast_for = [ahead.days[places], _lengths(ahead)[places]]
        is_same = np.allclose(forecast_for, [truth.days, _lengths(truth)])
        if is_same:
            draws = draws[:, places]
        else:
            draws = self._as_asked(later, self._drawn(numbers, modelled[0], modelled[2], later))[1]
        gap = float(np.median(np.diff(np.append(history.days, truth.days))))
        steps = np.maximum(np.rint((truth.days - history.days[-1]) / gap), 1).astype(int)
        baseline = scores.flat_baseline(np.random.default_rng(0), self._rates(history), steps)
        baseline *= _lengths(truth) if self.stream.seen.are_counts else 1
        own = np.quantile(draws, scores.LEVELS, axis=0)
        each = {"days_each": float(np.median(_lengths(truth)))}
        return ahead, quantiles, scores.scored(own, baseline, truth.values) | each
