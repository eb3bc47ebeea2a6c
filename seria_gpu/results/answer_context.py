"""The sentences around an answer: whom and when it is about, and how sure it is."""

import re
from collections.abc import Iterator
from typing import Any

from seria_gpu.results.contents import Contents
from seria_gpu.results.prose import counted, date_in_words, joined, key_name, moment, number
from seria_gpu.results.shown import population_of
from seria_gpu.results.stored_scenario import StoredScenario, scenarios_of
from seria_gpu.scenario.idle import is_within

_DISEASES = {"covid-19": "COVID-19", "influenza": "influenza", "measles": "measles"}
_COURSE = ("disease.latency", "disease.infectious_period", "disease.infectiousness")
_FEW_RUNS = 20  # the outer 2.5% of fewer runs than this are hardly seen


def _disease(scenario: StoredScenario) -> str:
    values = scenario.values
    key = "disease.profile" if scenario.model == "school" else "disease.preset"
    name = values.get(key, "covid-19")
    if scenario.varies(key) or not isinstance(name, str) or name not in _DISEASES:
        return "an infection"
    # The other presets' values are stored as if they had been set, so a change does not show.
    course = [each for each in values if is_within(each, _COURSE) and name == "covid-19"]
    is_changed = not all(map(scenario.is_default, course))
    return f"a disease adapted from {_DISEASES[name]}" if is_changed else _DISEASES[name]


def _people(scenario: StoredScenario) -> str:
    values = scenario.values
    regions = list(scenario.keys.get("regions", {}))
    sizes = [values.get(f"regions.{name}.size") for name in regions]
    sizes = sizes or [values.get("population.size")]
    if "population.represents" in values or scenario.varies("population.represents"):
        sizes = [values.get("population.represents")]
    known = [size for size in sizes if isinstance(size, int | float)]
    people = f"{number(sum(known))} people" if known == sizes else "a population"
    ages = re.fullmatch(r"([a-z-]+)-20[12]0", str(values.get("population.ages")))
    if country := values.get("population.country"):
        people += f" in {country}"
    elif ages and not any(f"regions.{name}.ages" in values for name in regions):
        country = ages[1].replace("-", " ").title()
        people += f" with the ages of {'the ' * country.startswith('United')}{country}"
    return people + f" (in {joined(regions, 3, 'other regions')})" * (len(regions) > 1)


def subject(scenario: StoredScenario, point: dict[str, Any]) -> str:
    """The disease and the people. `point` has the figures of its runs, if there are any."""
    if scenario.model == "agents":
        return f"{_disease(scenario)} among {_people(scenario)}"
    if scenario.model == "school":
        size = f" of {number(point['population'])}" if point.get("population") else ""
        return f"{_disease(scenario)} in a school{size}"
    people = population_of(point) or 0
    return "an epidemic" + f" among {number(people)} people" * (people > 2)


def _span(scenario: StoredScenario, point: dict[str, Any]) -> tuple[float, float] | None:
    """The first time and the length. A simulation may have been stopped before its last day."""
    first = scenario.values.get("start_time", 0)
    length = scenario.values.get("duration" if scenario.model == "compartments" else "days")
    length = point.get("days", length) if scenario.model == "agents" else length
    if isinstance(first, int | float) and isinstance(length, int | float):
        return first, length
    return None


def _last(scenario: StoredScenario, first: float, length: float) -> float:
    return first + length - (scenario.model != "compartments")


def period(scenario: StoredScenario, point: dict[str, Any]) -> str:
    if not (span := _span(scenario, point)):
        return "over periods that differ between runs"
    start, end = scenario.date_of(span[0]), scenario.date_of(_last(scenario, *span))
    if start and end and span[1]:
        return f"from {date_in_words(start)} to {date_in_words(end)}"
    return f"over {number(span[1])} {scenario.time_unit}{'s' * (span[1] != 1)}"


def is_per_person(result: Contents) -> bool:
    """Whether the equations are in shares of the population."""
    series = result.groups["series"].variables.values() if "series" in result.groups else ()
    return any(each.units == "share of the population" for each in series)


def last_moment(scenario: StoredScenario, point: dict[str, Any]) -> str:
    """Empty unless it is a date."""
    span = _span(scenario, point)
    return moment(_last(scenario, *span), scenario) if span and scenario.date_of(0) else ""


def uncertain_keys(result: Contents) -> list[str]:
    """As words."""
    scenarios = scenarios_of(result).values() if result.kind != "run" else ()
    return list(dict.fromkeys(key_name(key, own) for own in scenarios for key in own.uncertain))


def certainty(result: Contents, point: dict[str, Any]) -> Iterator[str]:
    runs = result.summary.get("replicates", 1) if result.kind != "run" else 1
    scenarios, is_random = scenarios_of(result).values(), result.model == "agents"
    each = {"comparison": " of each policy", "sweep": " at each point"}.get(result.kind, "")
    uncertain = joined(uncertain_keys(result), 4, "other settings")
    if runs == 1 and (is_random or any(own.uncertain for own in scenarios)):
        luck = "any difference may be chance" if each else "another would give other numbers"
        yield f"There is only one run{each}, so there is no range, and {luck}."
    elif uncertain:
        fitted = ", as fitted to the data" * any(own.is_fitted for own in scenarios)
        yield (
            f"Figures are medians of {runs:,} runs{each}, and the ranges in brackets hold 95% of "
            f"runs. They cover {'chance and ' * is_random}the uncertainty in {uncertain}{fitted}; "
            "all else is taken as known."
        )
    elif is_random:
        ranges = (
            f"Figures are means of {runs:,} runs{each}, with 95% intervals in brackets."
            if each
            else f"Figures are medians of {runs:,} runs, with 95% of runs in brackets."
        )
        yield (
            f"{ranges} These show only the simulation's own chance, not uncertainty about the "
            "disease or about how people behave."
        )
    else:
        yield (
            "The model has no chance in it and takes its assumptions as exact, so there is no "
            "range. That does not make the figures certain."
        )
    if 1 < runs < _FEW_RUNS and (uncertain or (is_random and not each)):
        yield "With so few runs, the ranges are likely too narrow."
    if point.get("agents") and (people := point["population"] / point["agents"]) > 1:
        yield (
            f"Each simulated person stands for {number(people)}, so chance plays a larger part "
            "than it would in the real population."
        )


def failures(result: Contents) -> Iterator[str]:
    if result.kind != "run" and (failed := result.summary.get("failed")):
        yield (
            f"{failed:,} of {counted(result.summary['runs'], 'run')} failed. The figures leave "
            "them out, which may bias them."
        )
