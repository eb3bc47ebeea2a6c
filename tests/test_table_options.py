"""No option of a table is ignored, and how the table was read is on record."""

import contextlib
import typing
import warnings
from pathlib import Path

import numpy as np
import pytest
from test_tables import CLEAN, MATRICES, workbook

from seria_gpu import InputError, SeriaWarning, load_scenario
from seria_gpu.models.agents.inputs.population import household_ages
from seria_gpu.models.school import prepare
from seria_gpu.scenario.files import Files
from seria_gpu.scenario.presets import FOLDER, PRESETS
from seria_gpu.tables.ages import read_population, read_rates
from seria_gpu.tables.households import read_by_size
from seria_gpu.tables.matrix import read_matrix, read_square
from seria_gpu.tables.options import TableSource
from seria_gpu.tables.table import Table


def population(table):
    return read_population(table, np.ones(106))


def matrix(table):
    found = read_matrix(table)
    return np.append(found.values, found.bands)


def sizes(table):
    return read_by_size(table, ("share",))


# Each with the options that only confirm what is guessed, or that the model goes on to use.
TEXT = {("encoding", "cp1252"), ("separator", ",")}
DECIMALS = TEXT | {("decimal", ".")}
MIXING = DECIMALS | {("unit", "contacts"), ("unit", "p_soc")}
KINDS = {
    "ages": (population, CLEAN, TEXT),
    "wide ages": (population, "country,0-4,5-79,80+\nPeru,3,24,1\n", TEXT),
    "workbook": (population, workbook([["age", "n"], ["0-4", 3], ["5+", 2.5]]), set()),
    "rates": (read_rates, "age,ifr\n0-59,0.001\n60+,0.05\n", DECIMALS | {("unit", "share")}),
    "matrix": (matrix, MATRICES["labelled"], MIXING),
    "matrix with no side": (matrix, MATRICES["header only"], MIXING),
    "long matrix": (matrix, MATRICES["long"], MIXING),
    "headerless matrix": (matrix, "\n".join(["1.5" + ",2" * 15] * 16), MIXING),
    "cohorts": (read_square, "1,0.5\n0.5,1\n", DECIMALS),
    "households": (sizes, "size,n\n1,5\n2,4\n3+,1\n", TEXT),
    "wide households": (sizes, "country,1,2,3+\nPeru,5,4,1\n", TEXT),
}
SAMPLES = {"separator": [",", ";"], "encoding": ["cp1252"], "bands": [[0, 30, 60]]}
SAMPLES["where"] = [{"place": "other"}]


def values_to_try(option):
    """From the option's type, so that a new option is tried too."""
    kind = typing.get_args(TableSource.model_fields[option].annotation)[0]
    usual = {bool: [True, False], str: ["other"], int: [7], float: [0.5]}
    return SAMPLES.get(option) or usual.get(kind) or typing.get_args(kind)


def read(reader, data, **options):
    """The result, its facts and its warnings."""
    files = Files(Path(), {"mine": data.encode() if isinstance(data, str) else data})
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = files.read("key", TableSource(file="mine", **options), "kind", reader)
    return result, files.readings["key"], " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize("kind", KINDS)
def test_every_option_changes_the_reading_confirms_it_or_draws_a_message(kind):
    reader, data, confirming = KINDS[kind]
    plain, _, concerns = read(reader, data)
    assert concerns == ""
    unnoticed = set()
    for option in TableSource.model_fields.keys() - {"file"}:
        assert values_to_try(option)
        for value in values_to_try(option):
            with contextlib.suppress(InputError):
                result, _, concerns = read(reader, data, **{option: value})
                if np.array_equal(result, plain) and f"{option} = " not in concerns:
                    unnoticed.add((option, str(value)))
    assert unnoticed == confirming


def test_an_unused_option_is_named_on_every_use():
    data = "age,Peru,Chile\n0-59,3,1\n60+,1,1\n"
    for _ in range(2):
        result, _, concerns = read(population, data, region="Peru", column="Chile")
        assert concerns.startswith('key: mine: column = "Chile" has no effect')
        assert result[:60].sum() == pytest.approx(0.75)


def test_bands_that_replace_a_matrixs_labels_draw_a_warning():
    assert "no effect" in read(matrix, MATRICES["labelled"], bands=[0, 20, 65])[2]
    assert "in place of its own labels" in read(matrix, MATRICES["labelled"], bands=[0, 9, 65])[2]


def test_a_preset_takes_no_options():
    with pytest.warns(SeriaWarning, match="takes no options. Remove region"):
        Files(Path()).read("key", TableSource(file="italy-2020", region="x"), "ages", population)


def test_a_column_given_for_a_course_of_illness_draws_a_warning():
    source = {"file": str(FOLDER / "influenza.csv"), "column": "onset"}
    given = {"model": "school", "disease.symptomatic": 0.5, "disease.transmission": 0.001}
    with pytest.warns(SeriaWarning, match='column = "onset" has no effect'):
        prepare(load_scenario(None, given | {"disease.profile": source}))


def test_no_preset_draws_a_warning():
    readers = {"ages": population, "mixing": matrix, "symptoms": read_rates, "fatality": read_rates}
    for name, preset in PRESETS.items():
        if preset.kind in readers:
            table = Table((FOLDER / preset.source.file).read_bytes(), name, preset.source)
            readers[preset.kind](table)
            table.reading.warn_of_unused(preset.source)
            assert table.reading.warnings == []


def test_a_file_draws_a_note_where_a_preset_does_not(caplog):
    caplog.set_level("INFO", "seria_gpu")
    household_ages(load_scenario(None), 8)
    assert caplog.messages == []
    read(sizes, "size,n\n1,5\n2+,1\n")
    assert caplog.messages == ["mine: 2+ counts as 2."]


def test_the_reading_is_on_record():
    rows = [["country", "sex", "age", "n"]] + [
        [country, sex, age, 1] for country in "AB" for sex in "MF" for age in ("0-59", "60+")
    ]
    assert read(population, workbook(rows), region="b")[1] == {
        "file": "mine",
        "sheet": "Sheet1",
        "ages": "age",
        "column": "n",
        "rows": {"country": "B"},
        "added_up": {"sex": ["M", "F"]},
        "bands": "0-59, 60+",
    }
    assert read(read_rates, "age,deaths per 1000\n0+,5\n")[1]["unit"] == "per 1,000"
