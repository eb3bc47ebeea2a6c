"""Keys whose value is a number, bands of ages or a table."""

from typing import Any

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.backends.layout import C
from seria_gpu.scenario import Scenario
from seria_gpu.tables import ages
from seria_gpu.tables.bands import Band, parse_band
from seria_gpu.tables.options import TableSource


def by_age(scenario: Scenario, key: str, given: Any) -> Array:
    """By single year."""
    kind = key.rpartition(".")[2]
    if isinstance(given, TableSource):
        read = ages.read_relative if kind == "susceptibility" else ages.read_rates
        return scenario.files.read(key, given, kind, read)
    if isinstance(given, dict):
        return np.array(list(given.values()), float)[band_of_age(list(given))]
    return np.full(C.AGES, float(given))


def band_of_age(labels: list[str]) -> Array:
    """For each year, its band's place in the list, or else the list's length."""
    places = np.full(C.AGES, len(labels), np.uint8)
    for place, label in reversed(list(enumerate(labels))):
        if band := parse_band(str(label)):
            places[band.first : band.last + 1] = place
    return places


def ages_named(chosen: Array) -> str:
    """The first run of ages of which something is true."""
    first = int(chosen.argmax())
    return str(Band(first, first + int(np.append(chosen[first:], False).argmin()) - 1))
