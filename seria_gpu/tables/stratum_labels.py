"""Which label of a stratum each label of a table stands for."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from seria_gpu.errors import listed
from seria_gpu.tables.age_labels import bands_of, is_age, is_no_age
from seria_gpu.tables.bands import OLDEST, Band, parse_band, tiled
from seria_gpu.tables.grid import Cell
from seria_gpu.tables.numbers import is_number
from seria_gpu.tables.table import Table
from seria_gpu.tables.text import folded, tidy, unaccented
from seria_gpu.tables.words import MEN, WOMEN


class Axis(NamedTuple):
    """One index of a value by stratum, such as age2 in contacts[age, age2]."""

    index_name: str
    stratum: str
    labels: tuple[str, ...]

    @property
    def is_of_ages(self) -> bool:
        bands = {parse_band(tidy(label)) for label in self.labels}
        return None not in bands and len(bands) == len(self.labels)


def _sex(text: str) -> str:
    return "m" if folded(text) in MEN else "f" if folded(text) in WOMEN else ""


def spelt_like(text: str, axis: Axis) -> str | None:
    """The one label that the text is, but for case, accents, punctuation or the word for a sex."""
    if text in axis.labels:
        return text
    forms = [lambda each: unaccented(tidy(each)).removesuffix(".0")]
    if not axis.is_of_ages:  # <5 is not 5, nor is HIV+ HIV-
        forms.append(lambda each: folded(each) + re.sub(r"[^+<>]", "", each))
    if sorted(map(_sex, axis.labels)) == ["f", "m"] and not is_number(text):
        forms.append(_sex)
    for form in forms:
        if len(found := [label for label in axis.labels if form(label) == form(text)]) == 1:
            return found[0]
    return None


def is_label(text: str, axis: Axis) -> bool:
    """A plain number is not, by itself: it may be a value."""
    return not is_number(text) and bool(
        spelt_like(text, axis) or (axis.is_of_ages and is_age(text))
    )


def is_left_out(text: str, axis: Axis) -> bool:
    return bool(text) and is_no_age(text) and not spelt_like(text, axis)


def are_labels(texts: Sequence[str], axis: Axis) -> bool:
    """Plain numbers are labels only if they are all of the labels, or their lower ages."""
    texts = [text for text in dict.fromkeys(texts) if text and not is_left_out(text, axis)]
    if any(is_label(text, axis) for text in texts):
        return True
    if {spelt_like(text, axis) for text in texts} >= set(axis.labels):
        return True
    ages = [{band and band.first for band in map(parse_band, e)} for e in (texts, axis.labels)]
    return axis.is_of_ages and ages[0] == ages[1]


def are_numbering(texts: Sequence[str]) -> bool:
    """0, 1, 2 or V1, V2, V3, which programs write where there are no labels."""
    bare = [re.sub(r"^(v|x|var|col|column|row)? ?|(?<=\d) 0$", "", folded(text)) for text in texts]
    return any(bare == [str(start + n) for n in range(len(texts))] for start in (0, 1))


def _tiled(bands: dict[str, Band]) -> dict[str, Band]:
    order = sorted(set(bands.values()))
    whole = dict(zip(order, tiled(order), strict=True))
    return {text: whole[band] for text, band in bands.items()}


def _by_age(table: Table, cells: dict[str, Cell], axis: Axis) -> dict[str, str | None]:
    own = _tiled({label: band for label in axis.labels if (band := parse_band(tidy(label)))})
    label_of = {band: label for label, band in own.items()}
    theirs = _tiled(bands_of(table, cells, "age"))
    found = {text: label_of.get(band) for text, band in theirs.items()}
    oldest = max(label_of)
    for text, band in theirs.items():
        is_last = band == max(theirs.values()) and band.first == oldest.first
        if is_last and not found[text] and max(band.last, oldest.last) >= OLDEST:
            found[text] = label_of[oldest]
            table.warn(f"its last band, {text}, is taken for {found[text]}, which ends elsewhere.")
    return found


def matched(table: Table, cells: Sequence[Cell], axis: Axis) -> dict[str, str]:
    """The stratum's label for each text. Each must have its counterpart."""
    by_text = {cell.text: cell for cell in reversed(cells)}
    by_text = {cell.text: by_text[cell.text] for cell in cells}
    found = {text: spelt_like(text, axis) for text in by_text}
    if axis.is_of_ages and not all(found.values()):
        found = _by_age(table, by_text, axis)
    strata = f"strata.{axis.stratum} ({listed(axis.labels, 20)})"
    for text, label in found.items():
        if label is None:
            fix = "Use the same labels in both, or keep some rows with `where`."
            if axis.is_of_ages:
                fix = "Use the same bands in both: they are never merged or split."
            raise table.error(f"{text[:40]!r} is not among {strata}. {fix}", by_text[text])
    if missing := [label for label in axis.labels if label not in found.values()]:
        raise table.error(f"it has nothing for {listed(missing)} of {strata}. Add it, 0 if none.")
    return {text: label for text, label in found.items() if label is not None}
