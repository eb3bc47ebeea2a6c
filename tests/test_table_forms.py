"""Tables as statistics offices, R and spreadsheets write them."""

import datetime as dt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from test_tables import CLEAN, LABELS, VALUES, ages, table, warnings_of, workbook

from seria_gpu import InputError, load_scenario
from seria_gpu.models.agents.inputs.population import household_ages, read_regions
from seria_gpu.tables.ages import read_rates
from seria_gpu.tables.bands import parse_band
from seria_gpu.tables.households import read_by_size
from seria_gpu.tables.matrix import read_matrix, read_square
from seria_gpu.tables.selection import long_entries

SPELLINGS = {
    "0": "Less than 1 year|unter 1 Jahr|Y_LT1|Moins d'un an|Menos de 1 año|0 anni|Under 1 year",
    "1": "1-Jährige|1 year|Y1|1 an|1 anno|1-year-olds|1 ano",
    "0-4": "Y_LT5|Y_LE4|meno di 5 anni|fino a 4 anni|até 4 anos|Menores de 5 años|X0.4|X.0.5.|"
    "4 years and under|age_0_4|contact_[0,5)|contact_.0.5.|moins de 5 ans|0-4y|<5",
    "5-9": "Y5-9|Y5T9|From 5 to 9 years|5 bis unter 10 Jahre|De 5 a 9 años|da 5 a 9 anni|"
    "De 5 à 9 ans|5 a 9 anos|5- bis 9-Jährige|5 to under 10|5 à moins de 10 ans|entre 5 y 9|X5.9",
    "85+": "Y_GE85|85 anni e più|85 ans ou plus|85 anos ou mais|85 y más años|85 Jahre und mehr|"
    "85 Jahre und älter|85 years or over|85 ans et plus|ab 85|X85.|85 e oltre|más de 84|85-|"
    "More than 84 years|85 años o más|X.85.Inf.",
    "None": "TOTAL|UNK|999|X1|V1|1e5|-4|9-5|2020|Y_OPEN|0.25|09-May",
}


@pytest.mark.parametrize("band", SPELLINGS)
def test_age_labels_in_codes_and_six_languages(band):
    labels = SPELLINGS[band].split("|")
    assert {label: str(parse_band(label)) for label in labels} == dict.fromkeys(labels, band)


def by_age(form, scale=1):
    """The clean table's rows. {n} is the count, and {m} and {f} its two parts."""
    rows = (("0-4", 700, 800), ("5-79", 5000, 7000), ("80+", 100, 400))
    return "".join(
        form.format(age=age, m=m * scale, f=f * scale, n=(m + f) * scale) + "\n"
        for age, m, f in rows
    )


FOOTNOTES = "Notes:\n20200220 09:30\n+46 010-479 64 26\n" + "Counted, then checked\n" * 9
FORMS = {
    "open class": "AGE,Value\nTotal,14000\nLess than 5 years,1500\nFrom 5 to 79 years,12000\n"
    "Open-ended age class,500\nUnknown,0\n",
    "open class after empty ages": "age,n\nY_LT5,1500\nY5-79,12000\nY80,:\nY81,:\nY_OPEN,500\n",
    "over the next age": CLEAN.replace("80+", "Over 80"),
    "subtotals": CLEAN + "0-79,13500\n5+,12500\nMedian age,41\n",
    "totals in Spanish": "edad;n\nTodas las edades;14010\n" + by_age("{age};{n}") + "No consta;10",
    "sex codes and 999": "SEX,AGE,POP\n"
    + by_age("0,{age},{n}\n1,{age},{m}\n2,{age},{f}")
    + "0,999,14000\n1,999,5800\n2,999,8200\n",
    "sex codes, total last": "sexo,edad,n\n" + by_age("1,{age},{m}\n2,{age},{f}\n9,{age},{n}"),
    "two sex codes": "sex,age,n\n" + by_age("1,{age},{m}\n2,{age},{f}"),
    "a sex's code and name": "sex,name,age,n\n" + by_age("1,men,{age},{m}\n2,women,{age},{f}"),
    "flags by sex": "sex,age,n,flag\n" + by_age("M,{age},{m},p\nF,{age},{f},"),
    "a state that is the whole": "state,age,n\n" + by_age("A,{age},{m}\nUS,{age},{n}\nB,{age},{f}"),
    "German sexes": "Alter;männlich;weiblich\n" + by_age("{age};{m};{f}"),
    "band numbers beside labels": "age_id,n,label\n1,1500,0-4\n2,12000,5-79\n3,500,80+\n",
    "title with a tab": "XYZ, Population size\tLast modified: 01 Jan 2020; MPv5\n\n"
    "  Year  Age  Female  Male  Total\n" + by_age("  2010  {age}  {f}.00  {m}.00  {n}.00"),
    "merged ages": "age,sex,n\n" + by_age("{age},men,{m}\n,women,{f}"),
    "merged sexes": "sex,age,n\nM,0-4,700\n,5-79,5000\n,80+,100\nF,0-4,800\n,5-79,7000\n,80+,400\n",
    "long footnotes": "age;n\n" + by_age("{age};{n},0") + FOOTNOTES,
    "numbered footnote": CLEAN + "1,Without those living abroad\nSource:,2021\n",
    "no header, and a name": by_age("Peru,{age},{n}"),
    "total beside the ages": "country,age,n\n" + by_age("Peru,{age},{n}") + "Total,,14000\n",
    "band numbers beside ends": "age_id,from,to,n\n1,0,4,1500\n2,5,79,12000\n3,80,,500\n",
    "interval estimates": "age,population,lower,upper\n" + by_age("{age},{n},1,9"),
    "flagged": CLEAN.replace("1500", "1500 p"),
    "two header rows": "Age,Population,\n,Male,Female\n" + by_age("{age},{m},{f}"),
    "wide with an open class": "geo,Y_LT5,Y5-79,Y_OPEN,UNK\nAA,1500,12000,500,0\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_ages_as_offices_publish_them(form):
    assert ages(FORMS[form]) == pytest.approx(ages(CLEAN))
    assert warnings_of(FORMS[form]) == ""


BY_YEAR = {
    "merged sexes": "By age and sex,,,\n,,2011,2012\n" + by_age("{age},men,1,{m}\n,women,1,{f}"),
    "dates": (
        "Tabelle: 1\nBevölkerung;;\n;Stichtag;Stichtag\n;31.12.2011;31.12.2012\n"
        + by_age("{age};1;{n}")
    ).encode("cp1252"),
    "bulk": "unit,sex,age,geo\\time\t2012 \t2011 \nNR,T,TOTAL,AA\t14000 \t: \n"
    "NR,T,Y_LT5,AA\t1500 bp\t: c\nNR,T,Y5-79,AA\t12000 \t1 \nNR,T,Y_GE80,AA\t500 \t1 \n",
    "years over sexes": "Age,2011,,2012,\n,M,F,M,F\n" + by_age("{age},1,1,{m},{f}"),
    "years over totals": ",2011,,,2012,,\nAge,M,F,Total,M,F,Total\n"
    + by_age("{age},1,1,2,{m},{f},{n}"),
    "sexes over years": "Age,Men,,Women,\n,2011,2012,2011,2012\n" + by_age("{age},1,{m},1,{f}"),
    "years over a unit": "Age,2011,2012\n,Number,Number\n" + by_age("{age},1,{n}"),
    "in titles": "age,POP2011,POP2012\n" + by_age("{age},1,{n}"),
    "workbook": workbook(
        [
            ["Population"],
            [None, None, None, 2011, 2012],
            ["-4", "0-4 years", "men", 1, 700],
            [None, None, "women", 1, 800],
            ["5-79", "5-79 years", "men", 1, 5000],
            [None, None, "women", 1, 7000],
            ["80+", "80+ years", "men", 1, 100],
            [None, None, "women", 1, 400],
            *([line] for line in FOOTNOTES.splitlines()),
        ]
    ),
}


@pytest.mark.parametrize("form", BY_YEAR)
def test_years_across_are_listed_and_chosen_by_number(form):
    with pytest.raises(InputError, match=r"Choose one with column = .*2012"):
        ages(BY_YEAR[form])
    assert ages(BY_YEAR[form], column=2012) == pytest.approx(ages(CLEAN))
    assert warnings_of(BY_YEAR[form], column=2012) == ""


def test_a_year_or_a_date_needs_no_quotes_in_a_scenario(tmp_path):
    (tmp_path / "ages.csv").write_bytes(BY_YEAR["dates"])
    for column in ("2012", "2012-12-31"):
        path = tmp_path / "mine.toml"
        path.write_text(f'population.ages = {{ file = "ages.csv", column = {column} }}')
        assert read_regions(load_scenario(path))[0].ages[:5].sum() == pytest.approx(1500 / 14_000)


WPP = "Index,Country,Reference date (as of 1 July),0-4,5-79,80+\n1,Aland,2015,3,6,1\n"
WPP += "2,Aland,2020,1500,12000,500\n3,Bland,2015,1,1,1\n4,Bland,2020,1,1,1\n"
WPP_LONG = "Location,Time,MidPeriod,AgeGrp,AgeGrpStart,PopMale,PopFemale,PopTotal\n"
WPP_LONG += by_age("Aland,2015,2015.5,{age},0,1,1,2") + by_age(
    "Aland,2020,2020.5,{age},0,{m},{f},{n}"
)


@pytest.mark.parametrize(
    ("data", "title"), [(WPP, "Reference date (as of 1 July)"), (WPP_LONG, "Time")]
)
def test_repeated_ages_name_the_column_that_differs(data, title):
    with pytest.raises(InputError, match=r"where = .* = 2015 \} or .* = 2020 \}") as refusal:
        ages(data, region="Aland")
    assert f"several values of {title}." in str(refusal.value)
    for name in (title, "year"):
        assert ages(data, region="Aland", where={name: 2020}) == pytest.approx(ages(CLEAN))


def test_rows_are_chosen_by_a_date_in_any_spelling():
    data = "on,age,n\n" + by_age("31.12.2011,{age},1") + by_age("31.12.2012,{age},{n}")
    assert ages(data, where={"on": dt.date(2012, 12, 31)}) == pytest.approx(ages(CLEAN))


def test_a_merged_region_covers_its_whole_block():
    data = "country,age,n\nPeru,0-4,1500\n,5-79,12000\n,80+,500\n"
    for more in ("", "Chile,0-4,1\n,5-79,1\n,80+,1\n"):
        assert ages(data + more, region="Peru") == pytest.approx(ages(CLEAN))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("sex,age,n\n" + by_age("1,{age},{m}\n2,{age},{f}\n3,{age},9"), r"\{ sex = 3 \}"),
        ("age,n\n0,5\n5,:\n10,5\n15,5\n", "row 3: a value is missing"),
        ("age,m,f\n0-4,1,1\n5-9,1,:\n10+,1,1\n", "row 3: a value is missing"),
        ("sex,age,n\nM,0-9,2\nM,10+,1\nF,0-4,1\nF,5-9,1\nF,10+,1\n", "the same bands"),
        ("sex,age,n\nM,0-4,many\nM,5+,3\n", "no column holds numbers"),
        ("geo,0-4,0-4,5+\nAA,1,2,3\n", "0-4 heads two columns"),
    ],
)
def test_what_cannot_be_trusted_is_refused(data, message):
    with pytest.raises(InputError, match=message):
        ages(data)


@pytest.mark.parametrize(
    ("data", "concern"),
    [
        (CLEAN + "0-79,20000\n", "the band 0-79 is 20,000 but its ages add up to 13,500"),
        ("sex,age,n\n" + by_age("F,{age},{f}"), "one sex only"),
        ("age,n\n2,1\n7,1\n12,1\n", "midpoints"),
    ],
)
def test_what_is_doubtful_draws_a_warning(data, concern):
    assert concern in warnings_of(data)


@given(st.sets(st.integers(1, 99), min_size=2, max_size=8), st.data())
def test_subtotals_in_any_order_change_nothing(cuts, data):
    edges = [0, *sorted(cuts), 106]

    def row(low, high):
        first, last = edges[low], edges[high] - 1
        return f"{first}{'+' if last == 105 else f' to {last}'},{sum(range(low + 1, high + 1))}"

    fine = [row(at, at + 1) for at in range(len(edges) - 1)]
    low = data.draw(st.integers(0, len(fine) - 2))
    high = data.draw(st.integers(low + 2, len(fine)))
    mixed = data.draw(st.permutations([*fine, row(low, high)]))
    assert (ages("\n".join(["age,n", *mixed])) == ages("\n".join(["age,n", *fine]))).all()


@pytest.mark.parametrize("header", ["", "band,n\n", "age_group,n\n"])
@pytest.mark.parametrize("numbers", [("0.0", "1.0", "2.0"), (1, 2, 3)])
def test_band_numbers_ask_for_bands_and_use_them(header, numbers):
    data = header + "{},0.15\n{},0.8\n{},0.05\n".format(*numbers)
    for reader in (ages, lambda *given, **options: read_rates(table(*given, **options))):
        with pytest.raises(InputError, match=r"may number bands.*bands = "):
            reader(data)
        with pytest.raises(InputError, match="3 bands, not 2"):
            reader(data, bands=[0, 5])
    assert ages(data, bands=[0, 5, 80]) == pytest.approx(ages("0-4,15\n5-79,80\n80+,5"))
    rates = read_rates(table(data, bands=[0, 5, 80]))
    assert rates.tolist() == [0.15] * 5 + [0.8] * 75 + [0.05] * 26


def test_small_numbers_titled_age_are_years_unless_bands_are_given():
    data = "Age,n\n0,1500\n1,12000\n2,500\n"
    assert ages(data)[:3] * 14_000 == pytest.approx([1500, 12_000, 500])
    assert "bands = " in warnings_of(data)
    assert ages(data, bands=[0, 5, 80]) == pytest.approx(ages(CLEAN))
    named = "group,n\nyoung,1500\nmiddle,12000\nold,500\n"
    assert ages(named, bands=[0, 5, 80]) == pytest.approx(ages(CLEAN))


@pytest.mark.parametrize(
    "data",
    [
        "age_cat,ifr,age_cat_label\n1,0.001,0-59\n2,0.05,60+\n",
        'age,"deaths per 1,000"\n0-59,1\n60+,50\n',
        "age,deaths_per_100k\n0-59,100\n60+,5000\n",
        "Alter;Tote je 100.000\n0-59;100\n60+;5000\n",
        "âge;décès (‰)\n0-59;1\n60+;50\n",
        "age,deaths per million\n0-59,1000\n60+,50000\n",
        "edad,letalidad (por ciento)\n0-59,0.1\n60+,5\n",
        "Deaths per 1000 infections\nage,ifr\n0-59,1\n60+,50\n",
        "age,upper 95% limit\n0-59,0.001\n60+,0.05\n",
        "age,50th percentile\n0-59,0.001\n60+,0.05\n",
        "age,ifr\n0-59,0.001\n60+,0.05\n0+,0.01\nAll ages,0.01\n",
    ],
)
def test_rates_in_any_unit(data):
    assert read_rates(table(data)) == pytest.approx([0.001] * 60 + [0.05] * 46)


@pytest.mark.parametrize(
    "data", ["Fatality (%)\nage,ifr\n0-59,0.1\n60+,0.5\n", "age,ifr\n0-59,0.1\n60+,5%\n"]
)
def test_a_doubtful_unit_draws_a_warning_until_it_is_given(data):
    read_rates(read := table(data))
    assert 'unit = "share" or "percent"' in read.reading.warnings[0]
    assert read_rates(read := table(data, unit="percent"))[0] == pytest.approx(0.001)
    assert not read.reading.warnings


def test_rates_are_never_added_up():
    with pytest.raises(InputError, match=r'where = \{ sex = "M" \} or \{ sex = "F" \}'):
        read_rates(table("sex,age,ifr\nM,0+,0.1\nF,0+,0.2\n"))


def test_a_regions_name_is_no_evidence():
    data = "age,Percent County,New Zealand\n0-59,0.1,0.1\n60+,0.5,0.5\n"
    assert read_rates(table(data, region="Percent County"))[0] == 0.1
    assert long_entries(table(data, region="New Zealand"), [0])[1] == ""
    assert warnings_of("age,Male,Addu\n0-59,1,1\n60+,1,1\n", region="Male") == ""


def stacked(form, scales):
    return "".join(
        form.format(name, label, ",".join(str(value * scale) for value in row)) + "\n"
        for name, scale in scales.items()
        for label, row in zip(LABELS, VALUES, strict=True)
    )


@pytest.mark.parametrize(
    ("header", "form", "options"),
    [
        ("country,participant_age,0-19,20-64,65+", "{0},{1},{2}", {}),
        ("country,0-19,20-64,65+", "{0},{2}", {}),
        ("country,V1,V2,V3", "{0},{2}", {"bands": [0, 20, 65]}),
        ("country,age,V1,V2,V3", "{0},{1},{2}", {}),
    ],
)
def test_one_of_stacked_matrices_is_chosen(header, form, options):
    data = header + "\n" + stacked(form, {"AA": 2, "BB": 1})
    with pytest.raises(InputError, match='region = "AA" or "BB"'):
        read_matrix(table(data, **options))
    for choice in ({"region": "BB"}, {"where": {"country": "BB"}}):
        matrix = read_matrix(table(data, **options, **choice))
        assert (matrix.values.tolist(), list(map(str, matrix.bands))) == (VALUES, LABELS)


@pytest.mark.parametrize(
    "data",
    [
        '"contact_[0,20)","contact_[20,65)","contact_65+"\n' + stacked("{2}", {"": 1}),
        '"","X0.19","X20.64","X65."\n' + stacked("{1},{2}", {"": 1}),
        "age.group,X.0.20.,X.20.65.,X65.\n" + stacked("{1},{2}", {"": 1}),
        ",contact.age.group,,\nage.group,0-19,20-64,65+\n" + stacked("{1},{2}", {"": 1}),
        "age,V1,V2,V3\n" + stacked("{1},{2}", {"": 1}),
        "setting,age,0-19,20-64,65+\n" + stacked("{0},{1},{2}", {"home": 0.25, "work": 0.75}),
        "setting,age,0-19,20-64,65+\n"
        + stacked("{0},{1},{2}", {"home": 0.25, "overall": 1, "work": 0.75}),
    ],
)
def test_matrices_from_r_and_by_setting(data):
    matrix = read_matrix(table(data))
    assert (matrix.values.tolist(), list(map(str, matrix.bands))) == (VALUES, LABELS)


def test_a_long_matrix_of_band_numbers_asks_for_bands():
    rows = [f"{i + 1},{j + 1},{VALUES[i][j]}" for i in range(3) for j in range(3)]
    data = "\n".join(["age_participant,age_contact,n", *rows])
    with pytest.raises(InputError, match="bands = "):
        read_matrix(table(data))
    matrix = read_matrix(table(data, bands=[0, 20, 65]))
    assert (matrix.values.tolist(), list(map(str, matrix.bands))) == (VALUES, LABELS)


def test_one_of_stacked_cohort_matrices_is_chosen():
    data = "school,a,b\nX,1,2\nX,3,4\nY,5,6\nY,7,8\n"
    assert read_square(table(data, region="Y")).tolist() == [[5, 6], [7, 8]]


def sizes(data):
    return read_by_size(table(data), ("share",))


@pytest.mark.parametrize(
    "data",
    [
        "Country,1 member,2-3 members,4-5 members,6 or more members\nAland,20,40,30,10\n",
        "size,n\nOne person,20\n2 to 3 persons,40\n4 or 5,30\nMore than 5,10\nTotal,100\n",
        "tamaño;n\n1 persona;20\nDe 2 a 3 personas;40\n4-5;30\n6 personas o más;10\n",
        "year,n_person,n\n2020,1,20\n2020,2-3,40\n2020,4-5,30\n2020,GE6,10\n2020,GE4,40\n",
    ],
)
def test_ranges_of_household_sizes_are_spread_evenly(data):
    assert sizes(data).tolist() == [20, 20, 20, 15, 15, 10]


UN = "Country or area,Average household size,1 member,2-3 members,4-5 members,6 or more members\n"


@given(st.integers(285, 440))
def test_a_stated_average_size_is_matched_within_the_classes(hundredths):
    found = sizes(UN + f"Aland,{hundredths / 100},20,40,30,10\n")
    assert np.add.reduceat(found, [0, 1, 3, 5]) == pytest.approx([20, 40, 30, 10])
    assert found @ np.arange(1, len(found) + 1) == pytest.approx(hundredths)
    assert found[2] / found[1] == pytest.approx(found[6] / found[5])


def test_an_average_size_that_cannot_be_met_draws_a_warning():
    read = table(UN + "Aland,1.5,20,40,30,10\n")
    assert read_by_size(read, ()).tolist() == [20, 20, 20, 15, 15, 10]
    assert "average size of 1.5" in read.reading.warnings[0]


def test_one_column_cannot_stand_for_children_adults_and_elderly(tmp_path):
    (tmp_path / "a.csv").write_text("size,children,adults,elderly\n1,0,6,4\n2-3,3,5,2\n")
    source = {"file": str(tmp_path / "a.csv")}
    shares = household_ages(load_scenario(None, {"population.household_ages": source}), 3)
    assert shares == pytest.approx(np.array([[0, 0.6, 0.4], [0.3, 0.5, 0.2], [0.3, 0.5, 0.2]]))
    source["column"] = "adults"
    with pytest.raises(InputError, match="cannot stand for"):
        household_ages(load_scenario(None, {"population.household_ages": source}), 3)
