"""Names and figures as words, and plain values as small tables of text."""

import datetime as dt
import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

LABELS = {
    "final_size": "Final size (ever infected)", "r_initial": "R of the initial cases", "r0": "R0",
    "household_share": "Infections caught at home", "peak_infectious": "Peak infectious",
    "quarantine_days": "Quarantine days per agent", "warned_share": "Agent-days under warning",
    "contacts_forgone": "Contacts forgone per agent", "peak_backlog": "Peak tracing backlog",
    "extra_quarantine_days": "Extra quarantine days per agent", "r_e": "R_e",
    "extra_contacts_forgone": "Extra contacts forgone per agent", "r_start": "R at the start",
    "expected_r": "Expected R, with no policy", "usual_contacts": "Usual contacts per agent",
    "expected_r_on_day_0": "Under day 0's policy, without tracing or warnings",
    "herd_immunity_threshold": "Herd-immunity threshold", "rmse": "Root mean square error",
    "r_squared": "R squared", "memory_bytes": "Memory", "gpu_memory_bytes": "GPU memory",
    "peak_hospital": "Peak in hospital", "peak_hospital_day": "First day at the hospital peak",
    "peak_critical_care": "Peak in critical care", "overflow": "Hospitals overflow",
    "dominant_r": "R once the age mix settles", "peak_beds_needed_day": "Day of peak beds needed",
    "left_out_of_r": "Left out of R", "offspring_dispersion": "Offspring dispersion (k)",
}  # fmt: skip
SHARES = {
    "final_size", "household_share", "warned_share", "attack_rate", "herd_immunity_threshold",
    "share_of_infections_averted", "share", "symptomatic", "fatality", "overflow", "share_positive",
}  # fmt: skip
# Only as columns and rows of `seria check`: an output of equations may have such a name.
_CHECKED_SHARES = {
    "admission",
    "critical",
    "immune",
    "uptake",
    "efficacy",
    "severe_efficacy",
    "specificity",
    "peak_sensitivity",
}
# Of people or things, though a mean or population.represents gives them fractions.
COUNTS = {
    "infections", "deaths", "diagnoses", "vaccinated", "doses", "admissions", "turned_away",
    "population", "peak_infectious", "peak_backlog", "peak_hospital", "peak_critical_care",
    "peak_beds_needed", "members", "days_lost", "sent_home", "tests", "false_positives",
    "tests_refused",
}  # fmt: skip
FROM_FIGURE = {
    "infections_averted": "infections", "share_of_infections_averted": "infections",
    "deaths_averted": "deaths", "admissions_averted": "admissions",
}  # fmt: skip
ROWS_SHOWN = 60
_WIDE_FOR_A_COUNT = 2
_TIME = re.compile(r"(.*[._])?(day|peak_time)|peaks\..+\.time")
_ROWS_UNFOLDED = 12
ROUNDING_ERROR = 1e-9
_MOST_PLACES = 9
_GROWS_WITH_INFECTIONS = re.compile(
    r"infections_by_setting\.\w+|\w+_days_lost|tests|false_positives|tests_refused"
)


@dataclass
class TextTable:
    title: str
    rows: list[list[str]]
    header: list[str] | None = None
    named_by: int = 1  # the columns that say what a row is, which each part of a split table has
    is_messages: bool = False  # each row is a warning or an error


def is_death_figure(name: str) -> bool:
    """The deaths in a compartment. No name in a scenario has a space."""
    return name.startswith("deaths (")


def is_count(name: str) -> bool:
    thing = name.rpartition(".")[2].removesuffix("_averted").removeprefix("extra_")
    return thing in COUNTS or "vaccinated" in thing or is_death_figure(name)


def label(name: str, model: str = "") -> str:
    if is_death_figure(name):
        return "D" + name[1:]
    if model == "agents" and re.fullmatch(r"\w+_days_lost", name):  # a school's are its own
        return f"{label(name)} per member"
    if found := re.fullmatch(r"infections_by_setting\.(\w+)", name):
        return f"Infections, {found[1]}"
    if found := re.fullmatch(r"peaks\.(.+)\.(value|time)", name):
        return f"{'Peak' if found[2] == 'value' else 'Time of peak'} of {found[1]}"
    if found := re.fullmatch(r"(?:variants|triggers|places)\.(.+)\.(\w+)", name):
        return f"{label(found[2])}, {found[1]}"
    if found := re.fullmatch(r"(mean_\w+|\w+_time|\w*waning|after)_days", name):
        return f"{label(found[1])} (days)"
    plain = name.replace("_", " ")
    return LABELS.get(name) or (plain.capitalize() if name.islower() and "." not in name else name)


def as_words(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name}={as_words(inner)}" for name, inner in value.items()) or "default"
    if isinstance(value, list):
        return f"[{', '.join(map(as_words, value))}]"
    return str(value).lower() if isinstance(value, bool) else str(value)


def figure(value: Any, name: str = "") -> str:
    if value is None:
        return "-"
    if isinstance(value, bool | str | list | dict):
        return as_words(value)
    if name in SHARES:
        return f"{100 * value:.3g}%"
    if name.endswith("_bytes"):
        return f"{value / 1e9:,.2f} GB"
    return f"{value:,.0f}" if abs(value) >= 1000 and abs(value) < 1e15 else f"{value:.4g}"


def rounded_together(
    middle: Any, low: Any, high: Any, name: str = "", most_digits: int = 15
) -> list[str]:
    """A figure and its interval's ends, to the second digit of the width. Empty if it has none."""
    if isinstance(middle, str) or None in (middle, low, high):
        return []
    if not high - low > ROUNDING_ERROR * max(abs(low), abs(high)):
        return []
    scale, unit = (100, "%") if name in SHARES else (1, "")
    places = 1 - math.floor(math.log10(scale * (high - low)))
    size = math.floor(math.log10(scale * max(abs(low), abs(high))))
    places = min(places, most_digits - 1 - size)
    if is_count(name) and high - low > _WIDE_FOR_A_COUNT:
        places = min(places, 0)

    def text(value: float, may_vanish: bool) -> str:
        own = places
        if value and not may_vanish and not round(value, own):  # or the interval would reach 0
            own = -math.floor(math.log10(abs(value)))
        if own > _MOST_PLACES:
            return f"{round(value, own) + 0.0:.6g}{unit}"
        return f"{round(value, own) + 0.0:,.{max(own, 0)}f}{unit}"

    return [text(scale * middle, low < 0 < high), *(text(scale * e, False) for e in (low, high))]


def with_interval(middle: Any, low: Any, high: Any, name: str = "") -> tuple[str, str]:
    """A figure and its interval, rounded to what that supports. Dates are text."""
    texts = rounded_together(middle, low, high, name)
    texts = texts or [figure(each, name) for each in (middle, low, high)]
    return texts[0], "-" if low is None else f"{texts[1]} to {texts[2]}"


def is_time(name: str, model: str) -> bool:
    """An output of equations may be called per_day."""
    return bool(_TIME.fullmatch(name)) and name.endswith("time") == (model == "compartments")


def heading(name: str, model: str, time_unit: str) -> str:
    """The times of equations have their unit."""
    is_timed = model == "compartments" and is_time(name, model)
    return label(name, model) + f" ({time_unit.removesuffix('s')}s)" * is_timed


def with_date(text: str, date: dt.date | None) -> str:
    return f"{text} ({date})" if date else text


def cut_off(point: dict[str, Any]) -> Collection[str]:
    """The figures of a run, or of any run at a point, that its end cut short."""
    found = point.get("cut_off")
    return found if isinstance(found, list | dict) else ()


def star(name: str, cut: Collection[str]) -> str:
    """The parts of the infections, and the totals that they drive, are cut off with them."""
    follows = _GROWS_WITH_INFECTIONS.fullmatch(name) and "infections" in cut
    return " *" * bool(follows or name in cut)


def marked(point: dict[str, Any], name: str) -> str:
    """A mean is rounded to what its interval supports."""
    if (value := point.get(name)) is None:
        return "-"
    # So many runs of so many is an exact share.
    spread = {} if name == "overflow" else point.get("statistics", {}).get(name, {})
    text = with_interval(value, spread.get("mean_low"), spread.get("mean_high"), name)[0]
    return with_date(text, point.get("dates", {}).get(name)) + star(name, cut_off(point))


def nested(title: str, values: dict[str, Any]) -> list[TextTable]:
    """Plain values as one table, and each inner dict as another."""
    rows = [
        [label(k), marked(values, k)] for k, v in values.items() if not isinstance(v, dict | list)
    ]
    tables = [TextTable(title, rows)] if rows else []
    for name, inner in values.items():
        if not isinstance(inner, dict) or not inner:
            continue
        if all(isinstance(column, dict) for column in inner.values()):
            by_row = name in ("peaks", "variants", "triggers")
            tables.append(_rows(name, inner, cut_off(values)) if by_row else _columns(name, inner))
        else:
            tables.append(_by_label(name, inner))
    return tables


def _by_label(name: str, values: dict[str, Any]) -> TextTable:
    """Many names such as S[0-4] get a row for each label, if all have the same labels."""
    parts = [found.groups() for key in values if (found := re.fullmatch(r"(.+)\[(.+)\]", key))]
    families, labels = (list(dict.fromkeys(part[at] for part in parts)) for at in (0, 1))
    if not _ROWS_UNFOLDED < len(values) == len(parts) == len(families) * len(labels):
        return TextTable(label(name), [[k, figure(v)] for k, v in values.items()])
    rows = [[own, *(figure(values.get(f"{each}[{own}]")) for each in families)] for own in labels]
    return TextTable(label(name), rows, ["", *families])


def _rows(name: str, entries: dict[str, dict[str, Any]], cut: Collection[str]) -> TextTable:
    keys = list(dict.fromkeys(k for each in entries.values() for k in each if k != "cut_off"))
    rows = []
    for title, each in entries.items():
        own = [key for key in keys if f"{name}.{title}.{key}" in cut or key in cut_off(each)]
        own += [key for key in keys if name == "variants" and key in cut]
        rows.append([title, *(marked(each | {"cut_off": own}, key) for key in keys)])
    return TextTable(label(name), rows, ["", *map(label, keys)])


def _cell(column: dict[str, Any], key: str, name: str) -> str:
    text = figure(column.get(key), "share" if name in _CHECKED_SHARES else name)
    return text + " *" * (key in cut_off(column))


def _columns(name: str, columns: dict[str, dict[str, Any]]) -> TextTable:
    keys = dict.fromkeys(key for column in columns.values() for key in column if key != "cut_off")
    if name == "by_age":
        rows = [[key, *(_cell(v, key, c) for c, v in columns.items())] for key in keys]
        return TextTable(label(name), rows, ["", *map(label, columns)])
    model = "agents" if name == "regions" else ""
    rows = [[label(k, model), *(_cell(each, k, k) for each in columns.values())] for k in keys]
    return TextTable(label(name), rows, ["", *columns])
