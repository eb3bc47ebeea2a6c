"""The agent model's keys. Symbols and equation numbers are those of Soldano et al. (2021)."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, model_validator

from seria_gpu.scenario.agent_disease import MAX_VARIANTS, Disease, Hospital, Variant
from seria_gpu.scenario.agent_places import MAX_PLACES, Place
from seria_gpu.scenario.agent_testing import MAX_SCREENINGS, Screening, Testing
from seria_gpu.scenario.agent_vaccination import Vaccination
from seria_gpu.scenario.common import Settings
from seria_gpu.scenario.fields import (
    MAX_DAYS,
    MAX_PEOPLE,
    MAX_POPULATION,
    Bands,
    Date,
    Day,
    NumbersOrSource,
    Section,
    Source,
    Steps,
    Weekday,
    Whole,
    is_real,
    key,
    named,
    share,
)

MAX_CONTACTS = 100
MAX_REGIONS = 100
MAX_TRIGGERS = 50


class Population(Section):
    """Who is simulated."""

    size: Whole = key(100_000, "Agents. With regions, the sum of theirs.", 1, MAX_POPULATION)
    country: str | None = key(
        None, "Gives ages, household sizes and contacts, unless they are set."
    )
    represents: Whole | None = key(
        None, "The people that the agents stand for. Counts are then in people.", 1, MAX_PEOPLE
    )
    ages: Source = key(named("argentina-2010"), "People by age: a preset or a file.")
    household_sizes: NumbersOrSource = key(
        [0.18, 0.23, 0.20, 0.18, 0.10, 0.06, 0.02, 0.03],
        "Shares of households with 1, 2, ... members (up to 100), or a file.",
    )
    household_ages: Source = key(
        named("argentina-2017"), "Shares of children, adults and elderly by household size."
    )
    oldest_child: Whole = key(20, "Each household has an older member if ages allow.", 0, 105)
    oldest_adult: Whole = key(65, "Older agents are elderly.", 0, 105)
    seed: Whole | None = key(
        None, "Gives every run the same ages and households. Unset, each draws its own.", 0, 2**62
    )


class Contacts(Section):
    """Who meets whom."""

    per_day: float = key(3.0, "Mean social contacts, households apart.", 0, MAX_CONTACTS)
    mixing: Source = key(named("schools-closed"), "Contacts by age (P_soc): a preset or a file.")
    household_hour: Whole = key(12, "Hour at which cohabitants meet each day.", 0, 23)
    weekend: float = key(1.0, "Social contacts at weekends, relative to weekdays.", 0, 10)
    weekend_days: list[Weekday] = key(["saturday", "sunday"], "The days of the weekend.")
    seasonality: float = share(0.0, "Amplitude of a yearly cosine in social contacts.")
    season_peak: Whole = key(0, "Day of the year of its peak; 1 January is 1.", 0, 365)
    between_regions: float = share(0.01, "Share of social contacts that join two regions.")


class Isolation(Section):
    """Isolation of cases, and what it and quarantine achieve."""

    symptomatic: bool = key(True, "Cases isolate from the onset of symptoms, detected or not.")
    leak: float = share(0.1, "Transmission that remains if either person is confined (Q).")
    compliance: float = share(1.0, "Share of people who isolate when they should.")


class Detection(Section):
    """Diagnosis. The defaults are IDR2; IDR1 has symptomatic = 0.5, IDR3 asymptomatic = 0.15."""

    symptomatic: float = share(1.0, "Share of symptomatic cases diagnosed.")
    asymptomatic: float = share(0.0, "Share of asymptomatic cases diagnosed.")
    delay: float = key(3.0, "Days from onset, or from when onset would have been.", 0, 365)


class App(Section):
    """The phone app, which digital tracing and prevention both need."""

    adoption: float = share(0.0, "Share of agents who use it (A).")
    logging: float = share(0.85, "Share of meetings between users that it notices.")


class Tracing(Section):
    """Quarantine for the contacts of diagnosed cases."""

    manual: bool = key(False, "Trace by interview.")
    digital: bool = key(False, "Trace through the app.")
    recursive: bool = key(False, "Also trace from everybody found.")
    window: Whole = key(7, "Days of contacts traced, the day of diagnosis included.", 1, 90)
    quarantine: Whole = key(14, "Days of quarantine, from the next day.", 0, 365)
    manual_success: float = share(0.4, "Share of meetings that an interview finds.")
    whole_household: bool = key(False, "Find every cohabitant, instead of each as one meeting.")
    manual_capacity: Whole | None = key(
        None, "Index cases interviewed a day; the rest wait. Else no limit.", 0, MAX_POPULATION
    )
    compliance: float | None = share(None, "Share who keep quarantine; else isolation.compliance.")
    start: Day = key(0, "First day or date of tracing.")
    end: Day | None = key(None, "Last day or date of tracing.")


def _auto_or_number(value: Any) -> Any:
    if value != "auto" and not (is_real(value) and 0 <= value <= 1e6):
        raise ValueError('must be "auto" or a number from 0 to 1,000,000')
    return value


class Prevention(Section):
    """App warnings for users with too many contacts."""

    enabled: bool = key(False, "Warn users.")
    recursive: bool = key(False, "Also warn for contacts of contacts.")
    contact_limit: float = key(3.1, "Advised social contacts a day (C_max).", 0, 1000)
    indirect_limit: Annotated[Any, BeforeValidator(_auto_or_number)] = key(
        "auto", 'Indirect contacts a day as the app counts them (rC_max), or "auto".'
    )
    auto_quantile: float | None = share(None, 'If set, "auto" is this quantile among users.')
    average_days: Whole = key(7, "Days over which the app averages.", 1, 90)
    household_factor: float = share(0.03, "Share of the limit that each cohabitant uses up.")
    response_centre: float = share(0.6, "Commonest share of contacts kept when warned (d_0).")
    response_sharpness: float = key(12.0, "Its density is exp(-this * (d - d_0)²).", 0, 1e6)
    start: Day = key(0, "First day or date of counting.")
    end: Day | None = key(None, "Last day or date of warnings.")


def _replacing(plain: str, most: float) -> Any:
    """A schedule of the values of another key, which holds before its first step."""
    return Field(
        None, description=f"Replaces {plain}.", json_schema_extra={"of": plain, "most": most}
    )


class RegionSchedule(Section):
    """Changes over time. Each key is `[[day or date, value], ...]` or a file."""

    contact_rate: Steps | None = key(None, "Social contacts relative to per_day (0 to 10).")
    lag: float | None = key(None, "Time constant in days with which contacts follow.", 0, 1000)
    adoption: Steps | None = _replacing("app.adoption", 1)
    detection_symptomatic: Steps | None = _replacing("detection.symptomatic", 1)
    detection_asymptomatic: Steps | None = _replacing("detection.asymptomatic", 1)
    mixing: Steps | None = key(None, 'Replaces contacts.mixing: `[[60, "schools-open"]]`.')
    imports_per_day: Steps | None = _replacing("disease.imports_per_day", MAX_POPULATION)
    attendance: dict[str, Steps] = key({}, "By kind of place: `attendance.school = [[30, 0]]`.")
    place_transmission: dict[str, Steps] = key({}, "Likewise, replaces its `transmission`.")
    send_home_after: dict[str, Steps] = key({}, "Likewise, replaces that key.")
    days_a_week: dict[str, Steps] = key({}, "Likewise: it opens on the first so many days.")
    holiday: dict[str, Steps] = key({}, "Likewise: 1 while it is shut and no day counts as lost.")


class Schedule(RegionSchedule):
    """Changes over time: `[[day or date, value], ...]` or a file. A value holds until the next."""

    doses_per_day: Steps | None = _replacing("vaccination.doses_per_day", MAX_POPULATION)
    tests_per_day: Steps | None = _replacing("testing.tests_per_day", MAX_PEOPLE)


class Region(Section):
    """A part of the population with contacts mostly of its own. Unset keys are the scenario's."""

    size: Whole = key(..., "Agents.", 1, MAX_POPULATION)
    ages: Source | None = key(None, "As population.ages.")
    initial_share: float | None = share(None, "As disease.initial_share.")
    initial_cases: Whole | None = key(None, "As disease.initial_cases.", 0, MAX_POPULATION)
    schedule: RegionSchedule = RegionSchedule.model_construct()


class Output(Section):
    """What is recorded. It never changes the epidemic."""

    infections: bool = key(True, "Keep the infection table of a single run.")
    contact_sample: Whole = key(0, "Agents whose true contacts are recorded daily.", 0, 1_000_000)
    age_bands: Bands | None = key(None, 'Daily series for these ages: `["0-17", "18-64", "65+"]`.')


class Trigger(Section):
    """Keys that change when the epidemic meets a condition. Write `[[triggers]]` for each."""

    when: str = key(..., 'Over the daily series, at a day\'s end: `"diagnoses > 50"`.')
    until: str | None = key(None, "Then the keys go back, and it may fire again. Else never.")
    average_days: Whole = key(1, "Each series is its mean over so many days.", 1, 365)
    set: dict[str, Any] = key(..., 'From the next day: `{ "contacts.per_day" = 1.5 }`.')
    name: str | None = key(None, "For results and plots. Else `trigger_1`, `trigger_2`, ...")


class AgentSettings(Settings):
    days: Whole = key(365, "Days simulated, from day 0.", 1, MAX_DAYS)
    start_date: Date | None = key(None, "The date of day 0. Dates, weekends and seasons need it.")
    population: Population = Population.model_construct()
    contacts: Contacts = Contacts.model_construct()
    places: dict[str, Place] = key({}, f"Kinds of place by name, up to {MAX_PLACES}.")
    disease: Disease = Disease.model_construct()
    hospital: Hospital = Hospital.model_construct()
    variants: dict[str, Variant] = key({}, f"Variants by name, up to {MAX_VARIANTS}.")
    isolation: Isolation = Isolation.model_construct()
    detection: Detection = Detection.model_construct()
    testing: Testing = Testing.model_construct()
    screening: dict[str, Screening] = key({}, f"Programmes by name, up to {MAX_SCREENINGS}.")
    app: App = App.model_construct()
    tracing: Tracing = Tracing.model_construct()
    prevention: Prevention = Prevention.model_construct()
    vaccination: Vaccination = Vaccination.model_construct()
    schedule: Schedule = Schedule.model_construct()
    triggers: list[Trigger] = key([], f"Up to {MAX_TRIGGERS}.")
    regions: dict[str, Region] = key({}, "Regions by name, up to 100.")
    output: Output = Output.model_construct()

    @property
    def size(self) -> int:
        return sum(region.size for region in self.regions.values()) or self.population.size

    @property
    def people_per_agent(self) -> float:
        return (self.population.represents or self.size) / self.size

    @model_validator(mode="after")
    def _check_together(self) -> "AgentSettings":
        limits = {
            "variants": MAX_VARIANTS,
            "triggers": MAX_TRIGGERS,
            "places": MAX_PLACES,
            "screening": MAX_SCREENINGS,
        }
        for name, most in limits.items():
            if len(getattr(self, name)) > most:
                raise ValueError(f"{name}: there may be {most} at most. Remove some")
        if self.people_per_agent < 1:
            raise ValueError(
                f"population.represents is fewer people than the {self.size:,} agents. Lower "
                "population.size to it"
            )
        if len(self.regions) > MAX_REGIONS:
            raise ValueError(f"regions: there may be {MAX_REGIONS} at most. Merge some")
        if self.size > MAX_POPULATION:
            raise ValueError(f"regions: their sizes may add up to {MAX_POPULATION:,} at most")
        if self.regions and "size" in self.population.model_fields_set:
            raise ValueError("population.size is not used with regions. Set each region's size")
        if self.population.oldest_adult < self.population.oldest_child:
            raise ValueError("population.oldest_adult must be at least population.oldest_child")
        return self
