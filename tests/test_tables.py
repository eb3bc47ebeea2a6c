"""Users' tables: every spelling gives the clean file's result, or a message with the fix."""

import io

import numpy as np
import openpyxl
import pytest
from helpers import SMALL, digest
from hypothesis import given
from hypothesis import strategies as st

from seria_gpu import InputError, SeriaWarning, load_scenario
from seria_gpu.models.agents.inputs.mixing import read_mixing
from seria_gpu.models.agents.inputs.population import household_sizes, read_regions
from seria_gpu.scenario.presets import FOLDER
from seria_gpu.tables.ages import read_population, read_rates
from seria_gpu.tables.households import read_by_size
from seria_gpu.tables.matrix import read_matrix
from seria_gpu.tables.options import TableSource
from seria_gpu.tables.table import Table


def table(data, **options):
    data = data.encode() if isinstance(data, str) else data
    return Table(data, "mine.csv", TableSource(file="mine.csv", **options))


def ages(data, **options):
    return read_population(table(data, **options), np.ones(106))


def warnings_of(data, **options):
    read_population(read := table(data, **options), np.ones(106))
    read.reading.warn_of_unused(read.source)
    return " ".join(read.reading.warnings)


def workbook(*sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(data)
    return data.getvalue()


CLEAN = "age,population\n0-4,1500\n5-79,12000\n80+,500\n"
AGES = {
    "intervals": 'age,n\n"[0,5)",1500\n"[5,80)",12000\n"[80,120)",500\n',
    "unquoted intervals": "age,n\n[0,5),1500\n[5,80),12000\n[80,Inf),500\n",
    "words": "Age group,People\nUnder 5,1500\n5 to 79 years,12000\n80 and over,500\n",
    "shared ends": "age,n\n0-5,1500\n5-80,12000\n80+,500\n",
    "lower ends": "age,n\n0,1500\n5,12000\n80,500\n",
    "two columns": "age_min,age_max,n\n0,4,1500\n5,79,12000\n80,,500\n",
    "thousands": "age,n\n0-4,1.5\n5-79,12\n80+,0.5\n",
    "percent": "age;share\n0-4;15%\n5-79;120 %\n80+;5%\n",
    "by sex": "Age,M,F\n0-4,700,800\n5-79,6000,6000\n80+,100,400\n",
    "by sex with total": "age,male,female,total\n0-4,1,1,1500\n5-79,1,1,12000\n80+,1,1,500\n",
    "long by sex": "sex,age,value\nM,0-4,700\nM,5-79,6000\nM,80+,100\n"
    "F,0-4,800\nF,5-79,6000\nF,80+,400\n",
    "wide": "country,0-4,5-79,80+,Total\nPeru,1500,12000,500,14000\n",
    "from pandas": "age_min,age_max,n\n0,4.0,1500\n5,79.0,12000\n80,,500\n",
    "units row": CLEAN.replace("\n", "\n(years),-\n", 1),
    "total row": CLEAN + "TOTAL,14000\n",
    "no header": CLEAN.partition("\n")[2],
    "unsorted": "age,n\n80+,500\n0-4,1500\n5-79,12000\n",
    "title and notes": "Census of 2020\n\n"
    + CLEAN.replace("\n5", "\n,\n5")
    + "\nSource: the census office\n",
    "comma thousands": 'age,n\n0-4,"1,500"\n5-79,"12,000"\n80+,500\n',
    "point thousands": "edad;población\n0–4;1.500\n5–79;12.000\n80 y más;500\n".encode("cp1252"),
    "space thousands": "age\tn\n0-4\t1\xa0500\n5-79\t12 000\n80+\t500\n".encode("utf-16"),
    "decimal comma": "sep=;\r\nAGE;N\r\n0-4;1,5\r\n5-79;12,0\r\n80+;0,5\r\n".encode("utf-8-sig"),
    "spaces": "age   n\n0-4   1500\n5-79  12000\n80+   500\n",
    "xlsx": workbook(
        [["About"]],
        [
            ["Census"],
            [],
            [None, "age", "n"],
            [None, "0-4", 1500],
            [None, "5-79", 12000],
            [None, "80+", "500"],
        ],
    ),
}


def test_bands_are_spread_over_their_years():
    assert ages(CLEAN) * 14_000 == pytest.approx([300] * 5 + [160] * 75 + [500 / 26] * 26)


@pytest.mark.parametrize("form", AGES)
def test_ages_in_any_form(form):
    assert ages(AGES[form]) == pytest.approx(ages(CLEAN))


COUNTRIES = "country,year,age,n\n" + "".join(
    f"{country},{year},{age},{count}\n"
    for country, year, counts in (
        ("Perú", 2020, (1500, 12000, 500)),
        ("Perú", 2010, (1, 1, 1)),
        ("Chile", 2020, (2, 1, 1)),
    )
    for age, count in zip(("0-4", "5-79", "80+"), counts, strict=True)
)


@pytest.mark.parametrize(
    ("data", "message", "options"),
    [
        (COUNTRIES, 'region = "Perú" or "Chile"', {"region": "peru", "where": {"year": 2020}}),
        ("age,a,b\n0-4,1500,1\n5-79,12000,1\n80+,500,1\n", 'column = "a" or "b"', {"column": "A"}),
        ("age,n\n0-4,1.500\n5-79,12.000\n80+,500\n", 'decimal = ","', {"decimal": ","}),
        (
            workbook(*[[["age", "n"], ["0-4", 1500], ["5-79", 12000], ["80+", 500]]] * 2),
            'sheet = "Sheet1" or "Sheet2"',
            {"sheet": "Sheet2"},
        ),
    ],
)
def test_what_is_ambiguous_names_the_key_that_settles_it(data, message, options):
    with pytest.raises(InputError, match=message):
        ages(data)
    assert ages(data, **options) == pytest.approx(ages(CLEAN))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (CLEAN.replace("12000", "many"), "row 3: 'many' is not a number"),
        (CLEAN.replace(",500", ","), "row 4: a value is missing"),
        (CLEAN.replace("12000", "-1"), "row 3: -1 is negative"),
        (CLEAN.replace("5-79", "10-79"), "row 3: ages 5-9 are missing"),
        (CLEAN.replace("5-79", "3-79"), "row 3: ages 3-79 overlap 0-4"),
        (CLEAN + "0-4,7\n", "row 5: 0-4 is in row 2 too"),
        (CLEAN.replace("5-79", "09-May"), "made a date of it"),
        (CLEAN.replace("12000", "12,000"), "row 3: it has more cells than the header"),
        ("age,n\n0-4,0\n5+,0\n", "0 people"),
        ("", "no table"),
        ("age,n\n", "no rows"),
        (b"\xd0\xcf\x11\xe0rest", "Save it as xlsx"),
        (b"PK\x03\x04broken", "not a readable xlsx"),
        (b"\x89PNG\0\0\0\1" + bytes(range(256)), "not a text file"),
    ],
)
def test_a_broken_table_gets_its_row_and_the_fix(data, message):
    with pytest.raises(InputError, match=f"mine.csv.*{message}"):
        ages(data)


def test_one_sex_alone_draws_a_warning():
    assert "one sex only" in warnings_of("age,male,female\n0-49,5,\n50+,3,\n")


def test_a_total_that_does_not_add_up_draws_a_warning():
    assert "no row is missing" in warnings_of(CLEAN + "Total,20000\n")


cells = st.sampled_from(
    [
        "",
        "age",
        "date",
        "0-4",
        "5+",
        "0",
        "1",
        "1,5",
        "1.500",
        "-2",
        "x",
        "Total",
        "2020-01-01",
        "1/2/20",
        "2020",
        "sex",
        "Y_OPEN",
        ":",
        '"',
    ]
)


@pytest.mark.filterwarnings("ignore::seria_gpu.SeriaWarning")
@pytest.mark.parametrize(
    "reader",
    [
        lambda t: read_population(t, np.ones(106)),
        read_rates,
        lambda t: read_matrix(t).values,
        lambda t: read_by_size(t, ()),
    ],
)
@given(
    st.lists(st.lists(st.lists(cells, max_size=4), max_size=5), min_size=10, max_size=10),
    st.sampled_from(",;\t"),
)
def test_any_table_is_read_or_explained(reader, grids, separator):
    for rows in grids:
        try:
            assert np.isfinite(reader(table("\n".join(map(separator.join, rows))))).all()
        except InputError as refusal:
            assert "mine.csv" in str(refusal)


@pytest.mark.parametrize(
    "data",
    [
        "age,ifr\n0-59,0.001\n60+,0.05\n",
        "age,ifr_percent\n0-59,0.1\n60+,5\n",
        "age;IFR (%)\n0-59;0,1\n60+;5\n",
        "age,ifr\n0-59,0.1%\n60+,5%\n",
        "age,ifr\nyears,%\n0-59,0.1\n60+,5\n",
    ],
)
def test_rates_in_shares_or_percent(data):
    assert read_rates(table(data)) == pytest.approx([0.001] * 60 + [0.05] * 46)


def test_rates_above_one_ask_for_the_unit():
    with pytest.raises(InputError, match='unit = "percent"'):
        read_rates(table("age,ifr\n0-59,0.1\n60+,5\n"))


VALUES = [[5.5, 2, 0.25], [1, 4, 0.5], [0.75, 1.5, 3]]
LABELS = ["0-19", "20-64", "65+"]
LONG = [(a, b, VALUES[i][j]) for i, a in enumerate(LABELS) for j, b in enumerate(LABELS)]
ROWS = [",".join(map(str, row)) for row in VALUES]
MATRICES = {
    "labelled": ",0-19,20-64,65+\n"
    + "\n".join(f"{a},{row}" for a, row in zip(LABELS, ROWS, strict=True)),
    "labels last": "0-19,20-64,65+,age\n"
    + "\n".join(f"{row},{a}" for a, row in [*zip(LABELS, ROWS, strict=True)][::-1]),
    "header only": "0-19,20-64,65+\n" + "\n".join(ROWS),
    "long": "participant_age,contact_age,mean_contacts\n"
    + "\n".join(f"{a},{b},{v}" for a, b, v in LONG),
    "long, contact first": "age_contact,age_participant,n\n"
    + "\n".join(f"{b},{a},{v}" for a, b, v in LONG),
    "long by setting": "setting,age,contact age,value\n"
    + "\n".join(f"{place},{a},{b},{v / 2}" for place in ("home", "work") for a, b, v in LONG),
    "headerless": "\n".join(ROWS),
    "from R": '"","V1","V2","V3"\n' + "\n".join(f'"{at}",{row}' for at, row in enumerate(ROWS, 1)),
}


@pytest.mark.parametrize("form", MATRICES)
def test_matrices_in_any_form(form):
    options = {"bands": [0, 20, 65]} if form in ("headerless", "from R") else {}
    matrix = read_matrix(table(MATRICES[form], **options))
    assert (matrix.values.tolist(), list(map(str, matrix.bands))) == (VALUES, LABELS)
    if options:
        with pytest.raises(InputError, match="bands = "):
            read_matrix(table(MATRICES[form]))


def test_mean_contacts_become_p_soc_for_the_scenarios_population(tmp_path):
    scenario = load_scenario(None, {"population.ages": "italy-2020"})
    people = read_regions(scenario)[0].ages
    preset = read_mixing(scenario, "key", TableSource(file="schools-closed"), people)
    p_soc = np.loadtxt(
        FOLDER / "schools_closed.csv", delimiter=",", skiprows=2, usecols=range(1, 16)
    )
    contacts = 40 * p_soc * np.add.reduceat(people, np.arange(0, 75, 5))
    np.savetxt(tmp_path / "mine.csv", contacts, delimiter=",")
    mine = read_mixing(scenario, "key", TableSource(file=str(tmp_path / "mine.csv")), people)
    midpoints = np.ix_(*[range(2, 75, 5)] * 2)
    assert mine.p_soc[midpoints] == pytest.approx(preset.p_soc[midpoints])
    assert mine.level == pytest.approx(40)
    np.savetxt(tmp_path / "lopsided.csv", np.triu(contacts), delimiter=",")
    with pytest.warns(SeriaWarning, match="far from reciprocal"):
        read_mixing(scenario, "key", TableSource(file=str(tmp_path / "lopsided.csv")), people)


def test_household_sizes_and_profiles_load_from_files(tmp_path):
    (tmp_path / "sizes.csv").write_text(
        "Household size,Households\n1 person,200\n2,500\n4+,300\nTotal,1000\n"
    )
    scenario = load_scenario(None, {"population.household_sizes": str(tmp_path / "sizes.csv")})
    assert household_sizes(scenario).tolist() == [0.2, 0.5, 0, 0.3]
    (tmp_path / "latency.csv").write_text("day,weight\n2,0\n3,7\n")
    assert digest(None, SMALL | {"disease.latency": str(tmp_path / "latency.csv")}) == digest(
        None, SMALL | {"disease.latency": 3}
    )
    (tmp_path / "flat.csv").write_text(
        "day,shedding\n" + "".join(f"{day},4\n" for day in range(1, 15))
    )
    from_file = digest(None, SMALL | {"disease.infectiousness": str(tmp_path / "flat.csv")})
    assert from_file == digest(None, SMALL | {"disease.infectiousness.shape": "flat"})
