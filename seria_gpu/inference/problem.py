"""What a posterior is over: the unknowns with their priors, and the likelihood of the data."""

import datetime as dt
import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.errors import InputError, listed, warn
from seria_gpu.experiments.fit_search import MAX_KEYS
from seria_gpu.experiments.points import without_data
from seria_gpu.experiments.study import dotted
from seria_gpu.inference.measuring import SMOOTHING_REACH, Measuring, Point
from seria_gpu.inference.streams import OF_NOISE, Prior, Stream, read_streams
from seria_gpu.models import concerns_of
from seria_gpu.models.agents import expected
from seria_gpu.models.agents.inputs import read_inputs
from seria_gpu.scenario import Scenario
from seria_gpu.scenario.distributions import Distribution, parse_prior
from seria_gpu.scenario.idle import caveats, is_within, solves_for_r0
from seria_gpu.tables.series import Series

log = logging.getLogger("seria_gpu")
_DRAWS = {"agents": 250, "compartments": 1000, "school": 1000}
_NOT_QUANTITIES = (
    "seed", "seeds", "population.seed", "days", "duration", "start_time", "output_step",
    "replicates", "calibrate", "sweep", "output",
)  # fmt: skip
_MOST_VALUES = 20_000_000  # draws times observations


@dataclass(frozen=True)
class Unknown:
    key: str
    prior: Prior
    stream: int | None = None  # else it is a key of the scenario
    quantity: str = ""

    @property
    def needs_a_run(self) -> bool:
        return self.stream is None or self.quantity == "delay"

    @property
    def is_of_noise(self) -> bool:
        return self.quantity in OF_NOISE


def _priors(scenario: Scenario) -> dict[str, Distribution]:
    """A distribution anywhere in the scenario is a prior too."""
    given = dotted(scenario.settings.calibrate.fit, "distribution")
    priors = {key: parse_prior(f"calibrate.fit: {key}", value) for key, value in given.items()}
    if also := [key for key in scenario.uncertain if key not in priors]:
        log.info("Their distributions are priors too: %s.", listed(also))
    priors |= {key: scenario.uncertain[key] for key in also}
    if not 0 < len(priors) <= MAX_KEYS:
        raise InputError(f"calibration needs 1 to {MAX_KEYS} of --fit KEY=LOW:HIGH.")
    for key, prior in priors.items():
        if is_within(key, _NOT_QUANTITIES):
            raise InputError(f"calibrate.fit: {key} is not a quantity to fit. Remove it.")
        if prior.values or scenario.draws:
            raise InputError("a posterior's draws cannot be a prior. Fit the first scenario again.")
    return priors


class Problem:
    """A draw is a row of standard normals, one for each unknown, which the priors bend to shape."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, own = scenario, scenario.settings.calibrate
        try:
            self.priors = _priors(scenario)
            if own.target:
                raise InputError(
                    "calibrate.target has no error to weigh it by, so a posterior cannot use it. "
                    "Give the figure as a row of data in [calibrate.observed.NAME], or as a prior."
                )
        except InputError as error:
            raise scenario.error(str(error)) from None
        self.is_stochastic = scenario.model == "agents"
        middle = {key: each.as_value(each.quantile(0.5)) for key, each in self.priors.items()}
        self.central = scenario.with_values(middle)
        if start := self.priors.get("start_date"):  # the data are placed by its earliest
            self.central = self.central.with_values({"start_date": start.as_value(start.low)})
        self.streams = self._read_streams()
        self.draws: int = own.draws or _DRAWS[scenario.model]
        if self.draws * sum(len(each.data.days) for each in self.streams) > _MOST_VALUES:
            raise scenario.error("calibrate.draws is too many for so much data. Lower it.")
        self.unknowns = [Unknown(key, prior) for key, prior in self.priors.items()]
        self.unknowns += [
            Unknown(f"{stream.table}.{quantity}", prior, at, quantity)
            for at, stream in enumerate(self.streams)
            for quantity, prior in stream.quantities.items()
            if not isinstance(prior, float)
        ]
        self.last_day = max(float(each.data.days[-1]) for each in self.streams)
        self.start_date: dt.date | None = self.streams[0].data.first_date

    def _read_streams(self) -> list[Stream]:
        try:
            return read_streams(self.central)
        except InputError as error:
            is_named = str(error).startswith(f"{self.scenario.name}: ")
            raise error if is_named else self.scenario.error(str(error)) from None

    def check(self) -> None:
        """Refuses priors that reach what a key cannot be, and warns once for all the runs."""
        for key, prior in self.priors.items():
            for end in (prior.low, prior.high):
                try:
                    self.central.with_values({key: prior.as_value(end)})
                except InputError as error:
                    raise InputError(
                        f"{error}\nIts prior must stay within what it may be."
                    ) from None
        for concern in self._concerns():
            warn(concern)

    def _concerns(self) -> Iterator[str]:
        settings = self.scenario.settings
        yield from concerns_of(self.central)
        yield from caveats(list(self.priors), solves_for_r0(self.central))
        if settings.sweep or settings.replicates:
            yield "replicates and [sweep] play no part in a posterior: calibrate.draws is its size."
        if settings.calibrate.generations != type(settings.calibrate).model_construct().generations:
            yield "calibrate.generations has no effect on a posterior."
        for stream in self.streams if self.is_stochastic else ():
            name = stream.seen.name
            if name in expected.OF_SEVERE_CASES and not expected.covers(
                read_inputs(self.central), name
            ):
                yield (
                    f"with severe_efficacy, {name} is compared as drawn, not as expected. If the "
                    "agents are few, raise population.size."
                )

    def kept_values(self) -> dict[str, Any]:
        """What every draw's run has besides the scenario's own keys, then and in later use."""
        settings, values = self.central.settings, dict[str, Any]()
        if self.start_date and not settings.start_date:
            values["start_date"] = self.start_date
        if self.is_stochastic and settings.population.seed is None:
            values["population.seed"] = settings.seed
        return values

    def measuring(
        self, intervals: list[list[Series]], changes: dict[str, Any] | None = None
    ) -> Measuring:
        """Its runs last only as long as the intervals need."""
        scenario, values = self.central, self.kept_values()
        last = max(float(at.days[-1]) for wanted in intervals for at in wanted if len(at.days))
        if scenario.model == "compartments":
            steps = [each.seen.finer_records(scenario).get("output_step") for each in self.streams]
            step = values["output_step"] = min(filter(None, [*steps, scenario["output_step"]]))
            length = last / self.streams[0].seen.unit_days - scenario["start_time"]
            values["duration"] = step * max(math.ceil(length / step - 1e-9), 1)
        else:
            values["days"] = math.ceil(last) + 1 + SMOOTHING_REACH * self.is_stochastic
        if self.is_stochastic:
            bands = list(dict.fromkeys(each.ages for each in self.streams if each.ages))
            values |= {"output.age_bands": bands or None, "output.infections": True}
            values["output.contact_sample"] = 0
        bare = without_data(scenario.with_values(values | (changes or {})))
        return Measuring(bare, self.streams, intervals).travelling()

    def numbers(self, normals: Array, columns: list[int] | None = None) -> Array:
        """The unknowns' values. Dates are ordinals."""
        from scipy.special import ndtr

        columns = list(range(len(self.unknowns))) if columns is None else columns
        numbers = np.full(normals.shape, np.nan)
        for at in columns:
            quantile = self.unknowns[at].prior.quantile
            numbers[:, at] = [quantile(share) for share in ndtr(normals[:, at]).tolist()]
            if self.unknowns[at].prior.of_dates:
                numbers[:, at] = numbers[:, at].round()
        return numbers

    def quantity(self, numbers: Array, stream: int, name: str) -> Array:
        for at, unknown in enumerate(self.unknowns):
            if (unknown.stream, unknown.quantity) == (stream, name):
                return numbers[:, at]
        return np.full(len(numbers), self.streams[stream].quantities[name])

    def points(self, numbers: Array, seeds: Array) -> list[Point]:
        delays = np.array([self.quantity(numbers, at, "delay") for at in range(len(self.streams))])
        points = []
        for row, seed, own in zip(numbers.tolist(), seeds.tolist(), delays.T.tolist(), strict=True):
            values = {k: p.as_value(x) for (k, p), x in zip(self.priors.items(), row, strict=False)}
            start: Any = values.get("start_date")
            points.append(Point(values, seed, own, (start - self.start_date).days if start else 0))
        return points

    def noise_of(self, numbers: Array, stream: int, modelled: Array) -> tuple[Array, ...]:
        """The counts, their means, and each draw's overdispersion and drift."""
        own = self.streams[stream]
        means = own.means(modelled, self.quantity(numbers, stream, "reporting"))
        return own.counts, means, *(self.quantity(numbers, stream, name) for name in OF_NOISE)

    def log_likelihood(self, numbers: Array, stream: int, modelled: Array) -> Array:
        """Minus infinity for a run that failed, whose row is NaN."""
        found, ran = np.full(len(numbers), -np.inf), np.isfinite(modelled).all(axis=1)
        with np.errstate(all="ignore"):
            noise = self.noise_of(numbers[ran], stream, modelled[ran])
            found[ran] = self.streams[stream].drift.log_likelihood(*noise)
        return np.where(np.isfinite(found), found, -np.inf)
