"""Numbers, dates and lists as they are written in a sentence."""

import datetime as dt
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from seria_gpu.results.key_words import key_in_words, without_unit
from seria_gpu.results.stored_scenario import StoredScenario
from seria_gpu.results.wording import SHARES, rounded_together

_MONTHS = (
    "January", "February", "March", "April", "May", "June", "July", "August", "September",
    "October", "November", "December",
)  # fmt: skip


def joined(
    parts: Iterable[str], most: int | None = None, rest: str = "more", last: str = "and"
) -> str:
    words = list(parts)
    if most and len(words) > most + 1:
        words[most:] = [f"{len(words) - most:,} {rest}"]
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"


def in_runs(count: int, runs: int) -> str:
    return "in every run" if count == runs else f"in {count:,} of {runs:,} runs"


def quoted(name: str) -> str:
    return f'"{name}"'


def in_sentence(phrase: str) -> str:
    """Without its capital, unless it is a symbol such as R0."""
    return phrase[0].lower() + phrase[1:] if re.match(r"[A-Z][a-z]", phrase) else phrase


def key_name(key: str, scenario: StoredScenario, with_unit: bool = False) -> str:
    words = in_sentence(key_in_words(key, scenario.keys))
    return words if with_unit else without_unit(words)


def date_in_words(date: dt.date | str) -> str:
    """Text that is not a date is a day's number."""
    if isinstance(date, str):
        if not re.fullmatch(r"\d{4}-\d\d-\d\d", date):
            return f"day {date}"
        try:
            date = dt.date.fromisoformat(date)
        except ValueError:  # a name that only looks like one
            return str(date)
    return f"{date.day} {_MONTHS[date.month - 1]} {date.year}"


def moment(time: float, scenario: StoredScenario) -> str:
    if date := scenario.date_of(time):
        return date_in_words(date)
    unit = scenario.time_unit
    is_whole = unit == "day" and (time >= 10 or scenario.model != "compartments")
    return f"{unit} {number(time // 1 if is_whole else time)}"


def _in_millions(text: str) -> str:
    if not re.fullmatch(r"-?[\d,]+0,?000", text):
        return text
    value = Decimal(text.replace(",", ""))
    for size, word in ((10**9, "billion"), (10**6, "million")):
        if abs(value) >= size:
            return f"{(value / size).normalize():,f} {word}"
    return text


def number(value: float, name: str = "") -> str:
    """To three digits; a count under 10,000 in full."""
    if name in SHARES:
        return "over 99.9%" if 0.9995 <= value < 1 else f"{number(100.0 * value)}%"
    if 100 <= abs(value) < 10_000:
        return f"{value:,.0f}"
    if abs(value) < 1e-6 and value:
        return f"{value:.2g}"
    return _in_millions(f"{Decimal(f'{value + 0.0:.3g}'):,f}")


@dataclass(frozen=True)
class Estimate:
    """A figure, with the interval that says how sure it is, if there is one."""

    middle: float
    low: float | None = None
    high: float | None = None

    @classmethod
    def of(cls, spread: dict[str, Any], of_runs: bool) -> "Estimate":
        """The median and 95% of runs, or else the mean and its interval."""
        if not of_runs:
            return cls(spread["mean"], spread["mean_low"], spread["mean_high"])
        return cls(spread["median"], spread["low"], spread["high"])

    def __neg__(self) -> "Estimate":
        if self.low is None or self.high is None:
            return Estimate(-self.middle)
        return Estimate(-self.middle, -self.high, -self.low)

    @property
    def holds_zero(self) -> bool:
        return self.low is not None and self.high is not None and self.low <= 0 <= self.high

    def within_bounds(self, name: str) -> "Estimate":
        """Student's interval of a few runs can pass what a count or a share can be."""
        if self.low is None or self.high is None:
            return self
        most = 1 if name in ("final_size", "attack_rate") else self.high
        return Estimate(self.middle, max(self.low, 0), min(self.high, most))

    def texts(self, name: str = "") -> list[str]:
        """The figure, and then the interval's ends unless they are the same."""
        texts = rounded_together(self.middle, self.low, self.high, name, most_digits=3)
        if texts and texts[1] != texts[2]:
            return [*map(_in_millions, texts)]
        is_whole = abs(self.middle) >= 10 and name not in SHARES
        return [number(round(self.middle) if is_whole else self.middle, name)]

    def words(self, unit: str = "", name: str = "") -> str:
        middle, *ends = self.texts(name)
        return f"{middle} {unit}".strip() + f" ({' to '.join(ends)})" * bool(ends)


def estimate_of(values: np.ndarray, of_runs: bool) -> Estimate:
    """From the runs themselves, since a sweep's summary has only means."""
    from scipy.special import stdtrit

    known = values[np.isfinite(values)]
    if len(known) < 2:
        return Estimate(float(known[0]) if len(known) else math.nan)
    if of_runs:
        return Estimate(*np.quantile(known, [0.5, 0.025, 0.975]).tolist())
    mean, error = float(known.mean()), float(known.std(ddof=1)) / math.sqrt(len(known))
    margin = float(stdtrit(len(known) - 1, 0.975)) * error
    return Estimate(mean, mean - margin, mean + margin)


def spread_of(values: np.ndarray) -> dict[str, float | None]:
    """Both estimates, as a summary's statistics hold them."""
    known = values[np.isfinite(values)]
    mean, runs = estimate_of(known, False), estimate_of(known, True)
    spread = {"mean": mean.middle, "mean_low": mean.low, "mean_high": mean.high}
    spread |= {"median": runs.middle, "low": runs.low, "high": runs.high}
    spread["sd"] = float(known.std(ddof=1)) if len(known) > 1 else None
    return spread if len(known) else dict.fromkeys(spread)
