"""Scenario keys as words, for axes, legends and sentences."""

import re
from typing import Any

from seria_gpu.results.key_phrases import OBSERVED, PARTS, PHRASES, SCHEDULED

_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth")
_UNIT = re.compile(r"(.+) \(([^()]+)\)", re.DOTALL)
_LONGEST_FIRST = sorted(PHRASES, key=lambda pattern: -pattern.count("."))


def without_unit(phrase: str) -> str:
    return found[1] if (found := _UNIT.fullmatch(phrase)) else phrase


def _before_unit(phrase: str, template: str) -> str:
    """`{}` in the template is the phrase, whose unit moves to the end."""
    name = without_unit(phrase)
    return template.replace("{}", name, 1) + phrase.removeprefix(name)


def _capital(words: str) -> str:
    return words[:1].upper() + words[1:]


def _plain(parts: list[str]) -> str:
    return " ".join(f"item {int(p) + 1}" if p.isdecimal() else p.replace("_", " ") for p in parts)


def _at(keys: Any, parts: list[str]) -> Any:
    """None where the scenario has no such value."""
    for part in parts:
        if isinstance(keys, list) and part.isdecimal() and int(part) < len(keys):
            keys = keys[int(part)]
        else:
            keys = keys.get(part) if isinstance(keys, dict) else None
    return keys


def _scheduled(parts: list[str], keys: dict[str, Any]) -> str:
    """`parts` follow `schedule`, in the scenario or the region whose keys these are."""
    name, rest = parts[0], parts[1:]
    if name in SCHEDULED and keys.get("model") != "compartments":
        thing, unit = SCHEDULED[name]
        if "{}" in thing:
            thing, rest = thing.format(rest[0] if rest else "places"), rest[1:]
        subject = _capital(thing)
    else:  # a parameter of equations keeps its spelling
        thing, subject, unit = name, name, ""
    unit = f" ({unit})" if unit else ""
    if not rest or not rest[0].isdecimal():
        return f"{subject} over time{unit}"
    step = int(rest[0])
    change = f"the {_ORDINALS[step]} change" if step < len(_ORDINALS) else f"change {step + 1}"
    when = _at(keys, ["schedule", *parts[: len(parts) - len(rest)], rest[0], "0"])
    time_unit = keys.get("time_unit", "day")
    if rest[1:] == ["0"]:
        is_number = isinstance(when, int | float)
        return f"{_capital(time_unit) if is_number else 'Date'} of {change} in {thing}"
    if not rest[1:]:
        return f"{_capital(change)} in {thing}"
    if when is None or isinstance(when, dict):
        return f"{subject} after {change}{unit}"
    since = f"{time_unit} {when:g}" if isinstance(when, int | float) else when
    return f"{subject} from {since}{unit}"


def _observed(parts: list[str], keys: dict[str, Any]) -> str | None:
    """`parts` follow `calibrate`."""
    if parts[0] == "observed" and len(parts) > 2:
        series, parts = parts[1], parts[2:]
    else:
        series = _at(keys, ["calibrate", "series"]) or "cases"
    if parts[0] not in OBSERVED:
        return None
    return _with_parts(OBSERVED[parts[0]].format(series.replace("_", " ")), parts[1:])


def _with_parts(phrase: str, rest: list[str]) -> str:
    if not rest:
        return phrase
    return _before_unit(phrase, PARTS.get(".".join(rest)) or "{}, " + _plain(rest))


def _trigger(number: str, keys: dict[str, Any]) -> str:
    name = _at(keys, ["triggers", number, "name"])
    return str(name or (f"trigger {int(number) + 1}" if number.isdecimal() else number))


def _listed(parts: list[str], keys: dict[str, Any]) -> str | None:
    for pattern in _LONGEST_FIRST:
        wanted = pattern.split(".")
        pairs = list(zip(wanted, parts, strict=False))
        if len(pairs) == len(wanted) and all(each in ("*", part) for each, part in pairs):
            names = [part for each, part in pairs if each == "*"]
            names = [_trigger(names[0], keys)] if parts[0] == "triggers" else names
            return _with_parts(PHRASES[pattern].format(*names), parts[len(wanted) :])
    return None


def key_in_words(key: str, scenario: dict[str, Any] | None = None) -> str:
    """A short noun phrase for a dotted key of any model, with its unit in brackets.

    `scenario` holds the keys, nested as in TOML. It gives the days of a schedule's steps and the
    names of triggers.
    """
    keys = scenario or {}
    parts = [quoted or bare for quoted, bare in re.findall(r'"([^"]+)"|([^.]+)', key)]
    match parts:
        case ["schedule", name, *rest] if name != "lag" or keys.get("model") == "compartments":
            return _scheduled([name, *rest], keys)
        case ["regions", region, "schedule", *rest] if rest:
            own = _at(keys, ["regions", region])
            words = key_in_words(".".join(["schedule", *rest]), own)
            return _before_unit(words, "{} in " + region)
        case ["triggers", number, "set", *rest] if rest:
            words = key_in_words(".".join(rest), keys)
            return _before_unit(words, "{} under " + _trigger(number, keys))
        case ["calibrate", *rest] if rest and (found := _observed(rest, keys)):
            return found
    if found := _listed(parts, keys):
        return found
    # The last part says what the value is, and those before it whose it is.
    owner = f", {_plain(parts[:-1])}" if len(parts) > 1 else ""
    return _capital(_plain(parts[-1:])) + owner
