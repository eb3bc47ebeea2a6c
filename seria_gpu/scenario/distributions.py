"""Distributions that may stand in for any number in a scenario."""

from dataclasses import dataclass
from typing import Any

from seria_gpu.errors import InputError, suggest
from seria_gpu.scenario.fields import Drawn, is_real

_ARGUMENTS = {"uniform": ("low", "high"), "normal": ("mean", "sd", "low", "high")}
_REACH = 6.5  # in standard deviations: past what a 32-bit draw can give


@dataclass(frozen=True)
class Distribution:
    """Uniform if `sd` is None, else normal; either way between `low` and `high`."""

    low: float
    high: float
    mean: float = 0.0
    sd: float | None = None

    def quantile(self, share: float) -> Drawn:
        if self.sd is None:
            return Drawn(self.low + share * (self.high - self.low))
        from statistics import NormalDist

        normal = NormalDist(self.mean, self.sd)
        below, within = normal.cdf(self.low), normal.cdf(self.high) - normal.cdf(self.low)
        value = normal.inv_cdf(min(max(below + share * within, 1e-16), 1 - 1e-16))
        return Drawn(min(max(value, self.low), self.high))


def parse_distribution(name: str, table: dict[str, Any]) -> Distribution:
    kind = table["distribution"]
    if not isinstance(kind, str) or kind not in _ARGUMENTS:
        raise InputError(f"{name}: unknown distribution {kind!r}. {suggest(str(kind), _ARGUMENTS)}")
    given = {word: value for word, value in table.items() if word != "distribution"}
    for word, value in given.items():
        if word not in _ARGUMENTS[kind]:
            raise InputError(f"{name}: {kind} has no {word!r}. {suggest(word, _ARGUMENTS[kind])}")
        if not is_real(value):
            raise InputError(f"{name}.{word} = {value!r} must be a number.")
    if missing := [word for word in _ARGUMENTS[kind][:2] if word not in given]:
        raise InputError(f"{name}: a {kind} distribution needs {' and '.join(missing)}.")
    if kind == "normal":
        if given["sd"] <= 0:
            raise InputError(f"{name}.sd must be above 0. For a fixed value, write the number.")
        reach = _REACH * given["sd"]
        given["low"] = max(given.get("low", -1e300), given["mean"] - reach)
        given["high"] = min(given.get("high", 1e300), given["mean"] + reach)
    if given["low"] >= given["high"]:
        near = ", within reach of the mean" * (kind == "normal")
        raise InputError(f"{name}: low must be below high{near}.")
    return Distribution(**given)
