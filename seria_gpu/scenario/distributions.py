"""Distributions that may stand in for any number or date in a scenario."""

import datetime as dt
import math
from dataclasses import dataclass
from typing import Any

from seria_gpu.errors import InputError, suggest
from seria_gpu.scenario.fields import Drawn, is_real

# The arguments that each kind needs. All but draws may also be cut off at `low` and `high`.
_NEEDED = {
    "uniform": ("low", "high"), "loguniform": ("low", "high"), "normal": ("mean", "sd"),
    "lognormal": ("median", "sigma"), "gamma": ("mean", "sd"), "beta": ("mean", "sd"),
    "draws": ("values",),
}  # fmt: skip
_MAY_BE_DATES = {"uniform": ("low", "high"), "normal": ("mean", "low", "high")}
_REACH = 6.5  # in standard deviations: past what a 32-bit draw can give
_TAIL = 4e-11  # what lies beyond that
MAX_DRAWS = 20_000


@dataclass(frozen=True)
class Distribution:
    """Between `low` and `high`. Dates are held as their ordinals."""

    kind: str
    low: float
    high: float
    mean: float = 0.0  # of the logarithm if lognormal, as is `sd`
    sd: float = 0.0
    of_dates: bool = False
    values: tuple[float, ...] = ()  # draws, which all such keys of a scenario take in step

    def _whole(self) -> Any:
        """Before it is cut off."""
        if self.kind in ("normal", "lognormal"):
            from statistics import NormalDist

            return NormalDist(self.mean, self.sd)
        return _BySpecialFunctions(self.kind, self.mean, self.sd)

    def quantile(self, share: float) -> Drawn:
        if self.kind == "draws":
            return Drawn(sorted(self.values)[round(share * (len(self.values) - 1))])
        in_logs = self.kind.startswith("log")
        low, high = map(math.log if in_logs else float, (self.low, self.high))
        if self.kind.endswith("uniform"):
            value = low + share * (high - low)
        else:
            whole = self._whole()
            below, within = whole.cdf(low), whole.cdf(high) - whole.cdf(low)
            value = whole.inv_cdf(min(max(below + share * within, 1e-16), 1 - 1e-16))
        return Drawn(min(max(math.exp(value) if in_logs else value, self.low), self.high))

    def as_value(self, number: float) -> Drawn | dt.date:
        """What the scenario's key takes."""
        return dt.date.fromordinal(round(number)) if self.of_dates else Drawn(number)


@dataclass(frozen=True)
class _BySpecialFunctions:
    """A gamma or a beta, with the methods of a NormalDist."""

    kind: str
    mean: float
    sd: float

    def _beta_shapes(self) -> tuple[float, float]:
        weight = self.mean * (1 - self.mean) / self.sd**2 - 1
        return self.mean * weight, (1 - self.mean) * weight

    def cdf(self, value: float) -> float:
        from scipy.special import betainc, gammainc

        if self.kind == "beta":
            return float(betainc(*self._beta_shapes(), value))
        return float(gammainc((self.mean / self.sd) ** 2, value * self.mean / self.sd**2))

    def inv_cdf(self, share: float) -> float:
        from scipy.special import betaincinv, gammaincinv

        if self.kind == "beta":
            return float(betaincinv(*self._beta_shapes(), share))
        return float(gammaincinv((self.mean / self.sd) ** 2, share) * self.sd**2 / self.mean)


def _as_date(value: Any) -> dt.date | None:
    try:
        return value if isinstance(value, dt.date) else dt.date.fromisoformat(value)
    except (TypeError, ValueError):
        return None


def _draws(name: str, values: Any) -> Distribution:
    if isinstance(values, list) and 0 < len(values) <= MAX_DRAWS:
        if all(map(is_real, values)):
            return Distribution("draws", min(values), max(values), values=tuple(values))
        days = tuple(date.toordinal() for date in map(_as_date, values) if date)
        if len(days) == len(values):
            return Distribution("draws", min(days), max(days), of_dates=True, values=days)
    raise InputError(f"{name}.values must list 1 to {MAX_DRAWS:,} numbers, or as many dates.")


def _numbers(name: str, kind: str, given: dict[str, Any]) -> tuple[dict[str, float], bool]:
    """And whether they were dates. A bound is widened by half a day, to include all of it."""
    moments = [word for word in _MAY_BE_DATES.get(kind, ()) if word in given]
    dates = {word: date for word in moments if (date := _as_date(given[word]))}
    if dates and len(dates) < len(moments):
        raise InputError(f"{name}: {' and '.join(moments)} must all be dates, or all numbers.")
    if "low" in dates and "high" in dates and dates["low"] >= dates["high"]:
        raise InputError(f"{name}: low must be before high.")
    widening = {"low": -0.499, "mean": 0, "high": 0.499}
    numbers = given | {word: date.toordinal() + widening[word] for word, date in dates.items()}
    for word, value in numbers.items():
        if not is_real(value):
            raise InputError(f"{name}.{word} = {value!r} must be a number.")
    return numbers, bool(dates)


def _check_shape(name: str, kind: str, given: dict[str, float]) -> None:
    for word in ("sd", "sigma"):
        if given.get(word, 1) <= 0:
            raise InputError(f"{name}.{word} must be above 0. For a fixed value, write the number.")
    positive = {"loguniform": "low", "lognormal": "median", "gamma": "mean", "beta": "mean"}
    if kind in positive and given[positive[kind]] <= 0:
        raise InputError(f"{name}.{positive[kind]} must be above 0 in a {kind} distribution.")
    if kind == "beta" and given["sd"] ** 2 >= given["mean"] * (1 - given["mean"]):
        raise InputError(f"{name}: a beta needs a mean below 1, and sd² below mean × (1 − mean).")
    if given.get("sigma", 0) > 10:
        raise InputError(f"{name}.sigma is the SD of the logarithm, and may be 10 at most.")


def parse_distribution(name: str, table: dict[str, Any]) -> Distribution:
    kind = table["distribution"]
    if not isinstance(kind, str) or kind not in _NEEDED:
        raise InputError(f"{name}: unknown distribution {kind!r}. {suggest(str(kind), _NEEDED)}")
    given = {word: value for word, value in table.items() if word != "distribution"}
    allowed = (*_NEEDED[kind], *("low", "high") * (kind != "draws"))
    for word in given:
        if word not in allowed:
            raise InputError(f"{name}: {kind} has no {word!r}. {suggest(word, allowed)}")
    if missing := [word for word in _NEEDED[kind] if word not in given]:
        raise InputError(f"{name}: a {kind} distribution needs {' and '.join(missing)}.")
    if kind == "draws":
        return _draws(name, given["values"])
    given, of_dates = _numbers(name, kind, given)
    _check_shape(name, kind, given)
    mean, sd, ends = given.get("mean", 0.0), given.get("sd", 0.0), (-1e300, 1e300)
    if kind == "normal":
        ends = mean - _REACH * sd, mean + _REACH * sd
    elif kind == "lognormal":
        mean, sd = math.log(given["median"]), given["sigma"]
        ends = given["median"] / math.exp(_REACH * sd), given["median"] * math.exp(_REACH * sd)
    elif kind in ("gamma", "beta"):
        whole = _BySpecialFunctions(kind, mean, sd)
        ends = whole.inv_cdf(_TAIL), whole.inv_cdf(1 - _TAIL)
    low, high = max(given.get("low", ends[0]), ends[0]), min(given.get("high", ends[1]), ends[1])
    if low >= high:
        near = ", within reach of the mean" * (not kind.endswith("uniform"))
        raise InputError(f"{name}: low must be below high{near}.")
    if of_dates and not 1 <= low < high < dt.date.max.toordinal():
        raise InputError(f"{name}.sd is in days, and reaches past the calendar. Lower it.")
    return Distribution(kind, low, high, mean, sd, of_dates)


def parse_prior(name: str, given: Any) -> Distribution:
    """Bounds are short for a uniform distribution."""
    if isinstance(given, dict) and "distribution" in given:
        return parse_distribution(name, given)
    if isinstance(given, list) and len(given) == 2:
        table = {"distribution": "uniform", "low": given[0], "high": given[1]}
        return parse_distribution(name, table)
    raise InputError(
        f'{name} needs [low, high], or a distribution: {{ distribution = "normal", mean = 2, '
        "sd = 0.5 }."
    )
