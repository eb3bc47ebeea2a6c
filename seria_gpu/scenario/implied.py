"""Values that follow from one key, such as a disease's name. What is written comes first."""

import tomllib
from collections.abc import Iterator
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

from seria_gpu.errors import listed
from seria_gpu.scenario.countries import CARRIED, Country, country_named
from seria_gpu.scenario.files import Files
from seria_gpu.scenario.keys import flattened, laid_over, nested
from seria_gpu.scenario.presets import FOLDER, MIXINGS

if TYPE_CHECKING:
    from seria_gpu.scenario.scenario import Scenario

# So many keys at their plain defaults were more likely left in a file than chosen.
SEVERAL = 3
_PEOPLE_SOURCE = "UN World Population Prospects 2024"


class Implied(NamedTuple):
    key: str
    value: Any
    source: str  # for `seria check`
    by: str  # the key that it follows from


def written_at(tree: Any, key: str) -> Any:
    for part in key.split("."):
        tree = tree.get(part) if isinstance(tree, dict) else None
    return tree


@cache
def _presets(file: str) -> dict[str, dict[str, dict[str, Any]]]:
    return tomllib.loads((FOLDER / file).read_text(encoding="utf-8"))


@cache
def _disease_presets() -> dict[str, list[Implied]]:
    return {
        name: [
            Implied(key, row["value"], row["source"], "disease.preset") for key, row in rows.items()
        ]
        for name, rows in _presets("diseases.toml").items()
    }


def _by_disease(written: dict[str, Any]) -> Iterator[Implied]:
    name = written_at(written, "disease.preset")
    scale, r0 = (written_at(written, f"disease.{key}") for key in ("transmission_scale", "r0"))
    scaled = scale is not None and r0 is None
    for each in _disease_presets().get(name, ()) if isinstance(name, str) else ():
        if not (scaled and each.key == "disease.r0"):
            yield each


def _by_places(written: dict[str, Any]) -> Iterator[Implied]:
    for name, rows in _presets("places.toml").items():
        if not isinstance(own := written_at(written, f"places.{name}"), dict):
            continue
        # Most workplaces are smaller than a team, and would cut down a size that was asked for.
        has_units = name != "work" or "size" not in own or "unit_size" in own or own.get("in_unit")
        for key, row in rows.items():
            if has_units or key not in ("unit_size", "in_unit"):
                yield Implied(f"places.{name}.{key}", row["value"], row["source"], f"places.{name}")


def _by_testing(written: dict[str, Any]) -> Iterator[Implied]:
    key, sweep = "testing.symptomatic", written.get("sweep")
    if written_at(written, key) or (isinstance(sweep, dict) and key in flattened(sweep)):
        yield Implied("detection.symptomatic", 0.0, f"Assumed: {key} diagnoses them instead", key)


def mixing_beside(places: Any) -> str:
    """The country's table of the settings that these kinds of place do not stand for."""
    kinds = places.keys() - {"other"} if isinstance(places, dict) else ()
    rest = tuple(setting for setting in MIXINGS["country"] if setting not in kinds)
    return next(name for name, settings in MIXINGS.items() if settings == rest)


def _country(written: dict[str, Any], files: Files) -> Country | None:
    name = written_at(written, "population.country")
    return country_named(name, files) if isinstance(name, str) else None


def _by_country(written: dict[str, Any], country: Country) -> Iterator[Implied]:
    mixing = written_at(written, "contacts.mixing.file") or written_at(written, "contacts.mixing")
    if not (isinstance(mixing, str) and mixing in MIXINGS):
        mixing = mixing_beside(written.get("places"))
    households = (
        f"{country.households_of} in {country.households_year} (UN Database on Household Size and "
        "Composition 2022), its classes spread over single sizes so as to give its mean"
    )
    is_own = country.households_of == country.name
    contacts = f"{country.contacts_source}: {' + '.join(MIXINGS[mixing])}, without home"
    values = {
        "population.ages": ("country", f"{_PEOPLE_SOURCE}: {country.name} in 2020"),
        "population.household_sizes": (
            country.household_sizes,
            f"{'Derived: from' if is_own else 'Assumed: as in'} {households}",
        ),
        "population.household_ages": (
            "argentina-2017",
            "Assumed: who lives with whom as in Argentina, adjusted to the ages and sizes",
        ),
        "contacts.mixing": (mixing, contacts),
        "contacts.per_day": (country.per_day(mixing), f"{contacts}; the mean over its people"),
    }
    return (Implied(key, *row, "population.country") for key, row in values.items())


def implied_by(written: dict[str, Any], files: Files) -> list[Implied]:
    """For the agent model. Those that the scenario replaces are among them."""
    country = _country(written, files)
    by_country = _by_country(written, country) if country else ()
    return [*by_country, *_by_disease(written), *_by_places(written), *_by_testing(written)]


def held(scenario: "Scenario") -> dict[str, Any]:
    """What a trigger or a branch must not imply anew, since a stored scenario could not."""
    key = "detection.symptomatic"
    is_free = scenario.model == "agents" and written_at(scenario.written, key) is None
    return {key: scenario.settings.detection.symptomatic} if is_free else {}


def with_implied(written: dict[str, Any], implied: list[Implied]) -> dict[str, Any]:
    return laid_over(nested({each.key: each.value for each in implied}), written)


def _values(scenario: "Scenario", instead: list[Implied] | None = None) -> dict[str, Any]:
    """Every key's value: in the scenario, or in one that has only these implied keys."""
    if instead is not None:
        scenario = type(scenario)(scenario.name, with_implied({}, instead), scenario.files)
    return flattened(scenario.resolved()) | scenario.uncertain


def _under(key: str, values: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if f"{name}.".startswith(f"{key}.")}


def _in_force(scenario: "Scenario") -> list[Implied]:
    """Writing an implied value again, as a stored scenario does, changes nothing."""
    if not scenario.implied:
        return []
    found, meant = _values(scenario), _values(scenario, scenario.implied)
    return [each for each in scenario.implied if _under(each.key, found) == _under(each.key, meant)]


def implied_keys(scenario: "Scenario") -> set[str]:
    """Those that have their implied values, with their parts, such as hospital.stay.mean."""
    if not scenario.implied:
        return set()
    found, meant = _values(scenario), _values(scenario, scenario.implied)
    return {each.key for each in _in_force(scenario)} | {
        name
        for each in scenario.implied
        for name, value in _under(each.key, meant).items()
        if found.get(name) == value
    }


def described(scenario: "Scenario") -> dict[str, dict[str, Any]]:
    """The implied values in force, and where each comes from."""
    found = {each.key: {"value": each.value, "source": each.source} for each in _in_force(scenario)}
    if country := _country(scenario.written, scenario.files):
        source = f"{_PEOPLE_SOURCE}: {country.name} in 2020. A value for population.represents"
        found = {"people_in_country": {"value": sum(country.people), "source": source}} | found
    return found


def _left_as(scenario: "Scenario", own: list[Implied], other: list[Implied]) -> list[str]:
    """The keys that have the values which `other` gives them, and not those of `own`."""
    found, meant, left = _values(scenario), _values(scenario, own), _values(scenario, other)
    keys = dict.fromkeys(each.key for each in [*own, *other])
    return [key for key in keys if _under(key, found) == _under(key, left) != _under(key, meant)]


def _masked(scenario: "Scenario", by: str) -> Iterator[str]:
    if (name := written_at(scenario.written, by)) is None:
        return
    own = [each for each in scenario.implied if each.by == by]
    others: dict[str, list[Implied]] = {"the plain defaults": []} if own else {}
    if by == "disease.preset":
        others |= {f"the values for {k}": v for k, v in _disease_presets().items() if k != name}
    for whose, other in others.items():
        keys = _left_as(scenario, own, other)
        if len(keys) >= max(SEVERAL, len(other) // 2):
            scale = ["disease.transmission_scale"] * (by == "disease.preset" and not other)
            keys += [key for key in scale if written_at(scenario.written, key) is not None]
            yield (
                f'{by} = "{name}" is not fully in force: what is written comes first, and these '
                f"keys are written with {whose}: {listed(keys, 30)}. Remove them."
            )


def _sets_transmission(scenario: "Scenario") -> bool:
    settings = scenario.settings
    varied = [*flattened(settings.sweep), *flattened(settings.calibrate.fit)]
    return settings.disease.r0 is not None or any(
        key in varied or written_at(scenario.written, key) is not None
        for key in ("disease.r0", "disease.transmission_scale")
    )


def _mixing_names(scenario: "Scenario") -> list[str]:
    settings = scenario.settings
    schedules = [settings.schedule, *(region.schedule for region in settings.regions.values())]
    steps = [step for each in schedules if isinstance(each.mixing, list) for step in each.mixing]
    names = [settings.contacts.mixing.file, *(written_at(t, "file") or t for _, t in steps)]
    return list(dict.fromkeys(name for name in names if isinstance(name, str)))


def _of_places(scenario: "Scenario") -> Iterator[str]:
    places = scenario.settings.places
    meeting = [f"places.{name}" for name, place in places.items() if place.per_day]
    if meeting and not _sets_transmission(scenario):
        yield (
            f"contacts in {listed(meeting)} come on top of contacts.per_day, but the default "
            "disease.transmission_scale was fitted without them. Set disease.r0."
        )
    settings = MIXINGS | {"schools-open": ("school",)}
    for name in _mixing_names(scenario):
        if twice := [k for k in ("school", "work") if k in settings.get(name, ()) and k in places]:
            rest = mixing_beside(places) if name in MIXINGS else "schools-closed"
            yield (
                f'"{name}" has contacts at {listed(twice)}, and so do the places, so they count '
                f'twice. Use "{rest}", with contacts.per_day to match, and close a place with '
                f"schedule.attendance.{twice[0]}."
            )


def _of_country(scenario: "Scenario", country: Country) -> Iterator[str]:
    settings, in_force = scenario.settings, implied_keys(scenario)
    if country.households_of != country.name and "population.household_sizes" in in_force:
        yield (
            f"the UN has no household sizes for {country.name}, so those of "
            f"{country.households_of} are used, whose ages are the most alike. Set "
            "population.household_sizes."
        )
    if "contacts.per_day" in in_force and not _sets_transmission(scenario):
        yield (
            f"{country.name} has {settings.contacts.per_day:.1f} social contacts a day, but the "
            "default disease.transmission_scale was fitted to 3. Set disease.r0."
        )
    surveys = {"schools-open", "schools-closed"}
    used = {name for name in scenario.file_names() if name in MIXINGS or name in surveys}
    if used & surveys and used - surveys:
        yield (
            f"{listed(sorted(used & surveys))} is from a European survey, and counts contacts at "
            f"home, so a change between it and the tables of {country.name} is not only one of "
            'schools. Use "country" and "country-without-school".'
        )


def _of_another_country(scenario: "Scenario", country: Country) -> Iterator[str]:
    """A stored scenario holds its country's numbers, which a new country does not replace."""
    settings = scenario.settings
    stored = {name: sha for name, sha in settings.checksums.items() if name.startswith(CARRIED)}
    own = CARRIED + settings.population.country
    if not stored or own in stored or scenario.checksums()[own] in stored.values():
        return
    if keys := {"population.household_sizes", "contacts.per_day"} - implied_keys(scenario):
        yield (
            f"this scenario was stored for {listed(name[len(CARRIED) :] for name in stored)}. "
            f"For the figures of {country.name}, remove {listed(sorted(keys))}."
        )


def concerns(scenario: "Scenario") -> Iterator[str]:
    yield from _masked(scenario, "disease.preset")
    yield from _masked(scenario, "population.country")
    yield from _of_places(scenario)
    if country := _country(scenario.written, scenario.files):
        yield from _of_country(scenario, country)
        yield from _of_another_country(scenario, country)
