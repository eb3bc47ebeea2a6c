"""Panels of a compartment model: its compartments, their strata and its outputs."""

from collections import defaultdict
from typing import Any

import numpy as np

from seria_gpu.errors import listed
from seria_gpu.plots.points import keys_of
from seria_gpu.plots.series import OF_PEOPLE, clock, drawn_runs, lines_panel, units_of
from seria_gpu.plots.style import Panel
from seria_gpu.results import Group, Result
from seria_gpu.results.deaths import is_deaths
from seria_gpu.results.wording import label

_FEW_LINES = 8
_MOST_STRATA_PANELS = 9
_MOST_OUTPUT_PANELS = 7


def _family(name: str) -> str:
    return name.split("[")[0]


def _labels(name: str) -> list[str]:
    return name.partition("[")[2].removesuffix("]").split(",") if "[" in name else []


def families_of(series: Group) -> dict[str, list[str]]:
    """The strata of each compartment of people, which can be added up."""
    families = defaultdict(list)
    for name in filter(_labels, series.measures()):
        if series.variables[name].units in OF_PEOPLE:
            families[_family(name)].append(name)
    return dict(families)


def compartment_in_words(name: str, keys: dict[str, Any]) -> str:
    """A symbol keeps its case, since x and X may differ."""
    if _family(name) == "D" and is_deaths(name, keys):
        return f"Deaths ({name})"
    return label(name) if len(_family(name)) > 2 else name


def _added_up(series: Group, title_of: dict[str, str]) -> dict[str, np.ndarray]:
    lines: dict[str, np.ndarray] = {}
    for name, title in title_of.items():
        lines[title] = lines.get(title, 0) + drawn_runs(series, name)
    return lines


def _by_stratum(series: Group, people: list[str], written: dict[str, Any]) -> list[Panel]:
    """Each compartment by each of its strata, added up over the others. The infected come first."""
    families, panels = defaultdict(list), list[Panel]()
    for name in filter(_labels, people):
        families[_family(name), len(_labels(name))].append(name)
    infected = [_family(name).strip() for name in written.get("infected", ())][::-1]
    rank = {family: at for at, family in enumerate(infected)}
    for family, depth in sorted(families, key=lambda key: rank.get(key[0], len(infected))):
        members = families[family, depth]
        for at in range(depth):
            lines = _added_up(series, {name: _labels(name)[at] for name in members})
            strata = written.get("strata", {}).items()
            stratum = next((name for name, own in strata if {*own} >= {*lines}), "stratum")
            title, y_label = f"{family} by {stratum}", units_of(series, members[0])
            if len(lines) > 1 and len(panels) < _MOST_STRATA_PANELS:
                panels.append(lines_panel(title, clock(series), y_label, lines))
    return panels


def compartment_panels(result: Result) -> list[Panel]:
    series, keys = result.series, keys_of(result)
    time = clock(series)
    names = [name for name in series.measures() if name != "date"]
    people = [name for name in names if series.variables[name].units in OF_PEOPLE]
    too_many = len(people) > _FEW_LINES
    lines = _added_up(series, {name: _family(name) if too_many else name for name in people})
    dead = {name: lines.pop(name) for name in [*lines] if is_deaths(name, keys)}
    y_label = units_of(series, (people or names)[0])
    top = max((np.nanmax(runs) for runs in lines.values()), default=0)
    panels = [lines_panel("Compartments", time, y_label, lines)]
    if small := {name: runs for name, runs in lines.items() if np.nanmax(runs) < 0.25 * top}:
        panels.append(lines_panel("The smaller compartments", time, y_label, small, [*lines]))
    if dead:
        panels.append(lines_panel(f"Deaths ({listed(dead, 3)})", time, y_label, dead))
    families = defaultdict(list)
    for name in names:
        if name not in people:
            families[_family(name)].append(name)
    for family, members in [*families.items()][:_MOST_OUTPUT_PANELS]:
        title = compartment_in_words(family, keys)
        runs = {",".join(_labels(name)) or title: drawn_runs(series, name) for name in members}
        panels.append(lines_panel(title, time, units_of(series, members[0]), runs))
    return panels + _by_stratum(series, people, keys)
