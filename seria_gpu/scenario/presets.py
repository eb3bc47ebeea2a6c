"""Tables that ship with the package. Each file names its publisher."""

from dataclasses import dataclass, field
from pathlib import Path

from seria_gpu.tables.options import TableSource

FOLDER = Path(__file__).parent / "presets"
_COUNTRIES = {
    "argentina": "Argentina", "india": "India", "italy": "Italy", "spain": "Spain",
    "united-kingdom": "United Kingdom", "united-states": "United States of America",
}  # fmt: skip
_STUDIES = {
    "ene-covid-spain": "ene_covid_spain", "verity-2020": "verity2020", "levin-2020": "levin2020",
    "odriscoll-2021": "odriscoll2021", "brazeau-2020": "brazeau2020",
}  # fmt: skip


@dataclass(frozen=True)
class Preset:
    kind: str
    source: TableSource
    constants: dict[str, float] = field(default_factory=dict)


def _mixing(file: str, level: float) -> Preset:
    # `level` is the factor by which the table was divided to peak at 1. It turns mean P_soc back
    # into contacts a day, so that opening schools adds the contacts that the survey found there.
    return Preset("mixing", TableSource(file=file, unit="p_soc"), {"level": level})


def _profile(file: str, transmission: float, symptomatic: float, efficacy: float) -> Preset:
    # Burns and Gutfraind (2021), Table S2.
    constants = {"transmission": transmission, "symptomatic": symptomatic, "efficacy": efficacy}
    return Preset("profile", TableSource(file=file), constants)


def _columns(name: str, file: str, *kinds: str) -> list[tuple[str, Preset]]:
    return [(name, Preset(kind, TableSource(file=file, column=kind))) for kind in kinds]


_OF_ONE_KIND = {
    "argentina-2010": Preset("ages", TableSource(file="argentina_census.csv")),
    **{
        f"{name}-2020": Preset("ages", TableSource(file="populations.csv", column=country))
        for name, country in _COUNTRIES.items()
    },
    "argentina-2017": Preset("household ages", TableSource(file="household_ages.csv")),
    "schools-closed": _mixing("schools_closed.csv", 66.01),
    "schools-open": _mixing("schools_open.csv", 173.49),
    "uniform": Preset("mixing", TableSource(file="uniform.csv", unit="p_soc")),
    **{
        name: Preset("sensitivity", TableSource(file="test_sensitivity.csv", column=name))
        for name in ("pcr", "antigen")
    },
    "poletti-2020": Preset("symptoms", TableSource(file="symptoms.csv")),
    **{
        name: Preset("fatality", TableSource(file="fatality.csv", region=study))
        for name, study in _STUDIES.items()
    },
    "influenza": _profile("influenza.csv", 0.000402, 0.84, 0.5),
    "covid-19": _profile("covid19.csv", 0.000511, 0.181, 0.7),
}
_ALL = [
    *_OF_ONE_KIND.items(),
    *_columns("salje-2020", "salje2020.csv", "admission", "critical", "fatality"),
    *_columns("covid-19", "salje2020.csv", "admission", "critical"),
    *_columns("davies-2020", "davies2020.csv", "susceptibility", "symptoms"),
    *_columns("influenza", "influenza_severity.csv", "admission", "fatality"),
    *_columns("measles", "measles_severity.csv", "admission", "fatality"),
]
# By name. For a name that serves several kinds of table, the first.
PRESETS = dict(reversed(_ALL))
BY_KIND = {
    first.kind: {name: each for name, each in _ALL if each.kind == first.kind} for _, first in _ALL
}
# The settings in the tables of population.country. Home is in none: the model has cohabitants.
MIXINGS = {
    "country": ("school", "work", "other"),
    "country-without-school": ("work", "other"),
    "country-without-work": ("school", "other"),
    "country-school": ("school",),
    "country-work": ("work",),
    "country-other": ("other",),
}
OF_COUNTRY = {"ages": ("country",), "mixing": tuple(MIXINGS)}
