"""What happens in a run, in an ensemble, or along a sweep, in sentences."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from seria_gpu.results.answer_caveats import died_out_early
from seria_gpu.results.answer_context import is_per_person
from seria_gpu.results.assumptions import value_in_words
from seria_gpu.results.headlines import headlines, own_outputs
from seria_gpu.results.prose import (
    Estimate,
    estimate_of,
    in_runs,
    in_sentence,
    joined,
    key_name,
    moment,
    number,
    spread_of,
)
from seria_gpu.results.result import Result
from seria_gpu.results.shown import points_of, runs_at
from seria_gpu.results.stored_scenario import StoredScenario
from seria_gpu.results.wording import cut_off, is_death_figure, label

_PEAKS = {
    "agents": ("peak_infectious", "peak_day", "infectious"),
    "school": ("peak_infected", "peak_day", "infected"),
    "compartments": ("peak", "peak_time", "infected"),
}
_FIGURES = {
    "final_size": "the share ever infected", "attack_rate": "the share ever infected",
    "deaths": "the number of deaths", "admissions": "the number of hospital admissions",
    "illnesses": "the number of illnesses", "peak": "the peak",
    "r_initial": "the R of the first cases",
}  # fmt: skip


def figure_name(name: str, model: str) -> str:
    if name.startswith("final."):
        return f"the final {name.removeprefix('final.')}"
    if is_death_figure(name):
        return f"the number of {name}"
    return _FIGURES.get(name) or in_sentence(label(name, model))


def _possible(found: Estimate, name: str, model: str) -> Estimate:
    """An output of equations may be anything."""
    is_free = model == "compartments" and not is_death_figure(name)
    return found if is_free else found.within_bounds(name)


def death_names(names: Iterable[str]) -> dict[str, str]:
    """In words. A compartment is named only if there are several."""
    found = [*filter(is_death_figure, names)]
    return {name: name if len(found) > 1 else "deaths" for name in found}


class Outcome:
    """The figures of one run, or of the runs at one point."""

    def __init__(self, result: Result, at: int, scenario: StoredScenario, of_runs: bool) -> None:
        point = points_of(result)[at]
        finals = {f"final.{name}": value for name, value in point.get("final", {}).items()}
        self.point, self.scenario = point | finals, scenario
        self._result, self._at, self._of_runs = result, at, of_runs
        self._each = " per person" * is_per_person(result)
        sizes = self._runs("final_size") if result.model == "agents" else np.empty(0)
        self._small, self._count = died_out_early(sizes), int(np.isfinite(sizes).sum())
        self.is_split = bool(self._small.any())

    def _runs(self, name: str) -> np.ndarray:
        return runs_at(self._result, name, self._at)

    def _estimate(self, name: str) -> Estimate:
        """Without the runs that die out early."""
        if name not in self.point.get("statistics", {}):
            return Estimate(self.point[name])
        spread = self.point["statistics"][name]
        if self.is_split and np.isfinite(rest := self._runs(name)[~self._small]).any():
            spread = spread_of(rest)
        return _possible(Estimate.of(spread, self._of_runs), name, self.scenario.model)

    def _has(self, name: str) -> bool:
        return isinstance(self.point.get(name), int | float)

    def _said(self, name: str, unit: str = "") -> str:
        found = self._estimate(name)
        is_one = found.texts()[0] == "1" and unit.endswith("s")
        return found.words(unit.removesuffix("s") if is_one else unit, name)

    def totals(self, under: str = "") -> str:
        """A sentence or two. `under` names the policy."""
        if not self.is_split:
            return f"{f'Under {under}' if under else 'In all'}, {self._totals()}."
        small, cut = int(self._small.sum()), self._result["runs"].get("cut_off")
        is_over = cut is not None and not any(
            "infections" in each
            for each in cut.reshape(-1, len(self._small))[self._at][self._small]
        )
        most = number(self._runs("infections")[self._small].max())
        rest = f" {self._count - small:,}" * (self._count - small > 1)
        return (
            f"{f'Under {under}, the' if under else 'The'} epidemic "
            f"{'dies out early' if is_over else 'stays small'} {in_runs(small, self._count)}, "
            f"with at most {most} infected. In the other{rest}, {self._totals()}."
        )

    def _totals(self) -> str:
        """The end of a sentence, such as "40% of people are infected, and there are 9 deaths"."""
        model, clauses, counts = self.scenario.model, [], {}
        if share := next(filter(self._has, ("final_size", "attack_rate")), None):
            clauses.append(f"{self._said(share, 'of people')} are infected")
        if not (share and self._each):
            counts["infections"] = f"infections{self._each}"
        if model == "agents":
            counts |= {"admissions": "hospital admissions", "deaths": "deaths"}
        elif model == "school":
            counts |= {"illnesses": "illnesses", "school_days_lost": "school days lost"}
        else:
            counts |= {name: words + self._each for name, words in death_names(self.point).items()}
        if said := [self._said(name, unit) for name, unit in counts.items() if self._has(name)]:
            clauses.append(f"there are {joined(said)}")
        if not clauses:
            names = headlines(model, list(filter(self._has, self.point)))
            return joined(f"{figure_name(name, model)} is {self._said(name)}" for name in names)
        return ", and ".join(clauses)

    def outputs(self) -> Iterator[str]:
        names = own_outputs(filter(self._has, self.point))[::-1][:3]
        if names and self.scenario.model == "compartments" and self._has("infections"):
            said = (f"{in_sentence(label(name))} is {self._said(name)}" for name in names)
            yield f"At the end, {joined(said)}."

    def peak(self) -> Iterator[str]:
        size, time, state = _PEAKS[self.scenario.model]
        if not (self._has(size) and self._has(time) and self.point[size]):
            return
        when = self._estimate(time)
        day = moment(when.middle, self.scenario)
        ends = [moment(end, self.scenario) for end in (when.low, when.high) if end is not None]
        day += f" ({' to '.join(ends)})" * (len(set(ends)) > 1)
        if counted := self.scenario.values.get("peak_of"):
            state = f"counted in {value_in_words('', counted, self.scenario)}"
        many = self._estimate(size).words(*(("of people", "share") if self._each else ("people",)))
        who = f"{many} are {state}"
        on = "on" if self.scenario.time_unit == "day" or self.scenario.date_of(0) else "at"
        if size in cut_off(self.point):
            yield f"The peak may be still to come: at the highest so far, {on} {day}, {who}."
        else:
            yield f"At the peak, {on} {day}, {who}."

    def overflows(self) -> tuple[int, int]:
        """The runs in which beds run out, and all those in which they have a limit."""
        marks = self._runs("overflow")
        return int((marks == 1).sum()), int(np.isfinite(marks).sum())

    def hospitals(self) -> Iterator[str]:
        if self.scenario.model != "agents" or not self._has("overflow"):
            return
        count, runs = self.overflows()
        if not count:
            yet = " before the end, but still could" * ("overflow" in cut_off(self.point))
            where = f" in any of {runs:,} runs" * (runs > 1)
            yield f"Hospitals do not run out of beds{where}{yet}."
            return
        days, away = (self._runs(name) for name in ("first_overflow_day", "turned_away"))
        when = ""
        if np.isfinite(days).any():
            on = {1: "on", 2: "around"}.get(count, "typically on")
            when = f" {on} {moment(float(np.nanmedian(days)), self.scenario)}"
        if runs > 1:
            when = f" {in_runs(count, runs)}" + f",{when}" * bool(when)
        those = (" in that run" if count == 1 else " in those runs") * (count < runs)
        found = estimate_of(away[self._runs("overflow") == 1], self._of_runs)
        many = found.within_bounds("turned_away").words("patients", "turned_away")
        many = "1 patient" if many == "1 patients" else many
        yield f"Hospitals run out of beds{when}, and{those} turn away {many}."


def axis_in_words(key: str, values: list[Any], scenario: StoredScenario) -> str:
    texts = [value_in_words("", value, scenario) for value in values]
    if len(values) > 3 and all(type(value) in (int, float) for value in values):
        ends = (value_in_words("", end, scenario) for end in (min(values), max(values)))
        texts = [" to ".join(ends)]
    return f"{key_name(key, scenario)} ({joined(texts, 4)})"


def along_sweep(result: Result, scenario: StoredScenario, of_runs: bool) -> Iterator[str]:
    """Where each main figure is lowest and highest."""
    axes, table = result.summary["axes"], result["runs"]
    points = result.summary["points"]
    defined = dict.fromkeys(k for point in points for k, v in point.items() if isinstance(v, float))
    known = [name for name in defined if name in table and name not in axes]

    def where(point: int) -> str:
        places = np.unravel_index(point, [len(values) for values in axes.values()])
        return joined(
            f"{key_name(key, scenario)} at {value_in_words('', values[int(at)], scenario)}"
            for (key, values), at in zip(axes.items(), places, strict=True)
        )

    for name in headlines(result.model, known)[:2]:
        runs = table[name].reshape(-1, result.summary["replicates"])
        whole = np.flatnonzero(np.isfinite(runs).any(axis=1))
        middles = (np.nanmedian if of_runs else np.nanmean)(runs[whole], axis=1)
        least, most = int(whole[middles.argmin()]), int(whole[middles.argmax()])
        low, high = (
            _possible(estimate_of(runs[at], of_runs), name, result.model).words(name=name)
            for at in (least, most)
        )
        what = figure_name(name, result.model)
        what = what[0].upper() + what[1:]
        if np.isclose(middles.min(), middles.max(), rtol=1e-9, atol=0):
            yield f"{what} is {low} throughout."
            continue
        ends = f"from {low} with {where(least)}, to {high} with {where(most)}"
        gaps = runs[most] - runs[least]
        if any(estimate_of(gaps, kind).holds_zero for kind in {False, of_runs}):
            yield f"{what} shows no clear difference: it goes {ends}."
        else:
            yield f"{what} ranges {ends}."
