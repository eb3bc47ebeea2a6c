"""Which compartments hold the dead, and how many die in each run."""

import re
from collections import defaultdict
from typing import Any

import numpy as np

from seria_gpu.results.contents import Contents
from seria_gpu.results.stored_scenario import scenarios_of

_DEATHS = re.compile(r"(\w+_)?(deaths?|dead|died|deceased|fatalities)", re.IGNORECASE)


def is_deaths(name: str, keys: dict[str, Any]) -> bool:
    """By its name. A D that anybody leaves is something else, such as the diagnosed."""
    if (family := name.partition("[")[0]) != "D":
        return bool(_DEATHS.fullmatch(family))
    sources = (each.partition("->")[0] for each in keys.get("reactions", ()))
    return not any(re.search(r"(?<![A-Za-z_])D\b", source) for source in sources)


def deaths_by_run(result: Contents) -> dict[str, np.ndarray]:
    """As "deaths (D)". Strata are added up, but not compartments: one may count another's."""
    if result.kind == "run":
        figures = result.summary
        finals = figures.get("final", {})
    else:
        figures = result.groups["runs"].variables
        finals = {k[len("final.") :]: v.data for k, v in figures.items() if k.startswith("final.")}
    if "deaths" in figures:  # the scenario's own output
        return {}
    scenarios, series = scenarios_of(result).values(), result.groups.get("series")
    strata = defaultdict(list)
    for name, final in finals.items():
        if all(is_deaths(name, own.keys) for own in scenarios):
            before = series.variables[name].data[..., 0] if series and name in series else 0
            died = np.asarray(final, float) - np.nan_to_num(before)
            strata[f"deaths ({name.partition('[')[0]})"].append(died)
    # A policy may lack some strata of another.
    return {
        name: np.where(np.isnan(each).all(axis=0), np.nan, np.nansum(each, axis=0))
        for name, each in strata.items()
    }
