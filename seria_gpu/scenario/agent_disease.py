"""The agent model's keys for the disease, its variants and its patients."""

from typing import Any, ClassVar, Literal

from pydantic import model_validator

from seria_gpu.scenario.fields import (
    MAX_POPULATION,
    Day,
    RateOrSource,
    RelativeOrSource,
    Section,
    Source,
    Whole,
    is_real,
    key,
    named,
    share,
)

MAX_VARIANTS = 15


class _Shaped(Section):
    """A distribution, for which a bare number or file name is enough."""

    @model_validator(mode="before")
    @classmethod
    def _expand(cls, value: Any) -> Any:
        if is_real(value):
            return {"shape": "fixed", "days" if "days" in cls.model_fields else "value": value}
        if isinstance(value, str) or (isinstance(value, dict) and "file" in value):
            return {"shape": "table", "table": value}
        if isinstance(value, dict) and "table" in value:
            return {"shape": "table", **value}
        if isinstance(value, dict) and "sd" in value and "sd" in cls.model_fields:
            return {"shape": "gamma", **value}
        return value


PeriodShape = Literal["lognormal", "fixed", "exponential", "gamma", "table"]
_DAYS = "The mode if lognormal, the mean if exponential."


class Latency(_Shaped):
    """From infection to infectiousness. A bare number is a fixed period; a file is a table."""

    shape: PeriodShape = key("lognormal", "The distribution.")
    days: float = key(4.0, _DAYS, 0.05, 100)
    width: float = key(0.42, "Lognormal: density exp(-ln²(t / days) / (2 width²)).", 0.01, 5)
    shortest: float = key(2.0, "Lognormal: lower limit in days.", 0, 365)
    longest: float = key(20.0, "Lognormal: upper limit in days.", 0.05, 365)
    mean: float | None = key(None, "Gamma: the mean in days.", 0.05, 100)
    sd: float | None = key(None, "Gamma: the standard deviation in days.", 0.01, 100)
    table: Source | None = key(None, "Table: the weight of each whole number of days.")


class InfectiousPeriod(Latency):
    """How long a case is infectious."""

    shape: PeriodShape = key("fixed", "The distribution.")
    days: float = key(14.0, _DAYS, 0.05, 100)


class Period(Latency):
    """Written as disease.latency is: days, `{ mean = 8, sd = 4 }` for a gamma, or a file."""

    inline: ClassVar[bool] = True
    shape: PeriodShape = key("fixed", "The distribution.")
    days: float = key(0.0, _DAYS, 0, 365)
    shortest: float = key(0.0, "Lognormal: lower limit in days.", 0, 365)
    longest: float = key(365.0, "Lognormal: upper limit in days.", 0.05, 365)


class Infectiousness(_Shaped):
    """The profile f3 over the infectious period, scaled to a maximum of 1 (eq. 5)."""

    shape: Literal["lognormal", "flat", "table"] = key("lognormal", "The profile.")
    log_centre: float = key(0.97, "Lognormal: exp(-(ln d - log_centre)² / spread) / d.", -3, 5)
    spread: float = key(1.125, "Lognormal: see log_centre.", 0.01, 10)
    table: Source | None = key(None, "Table: a value for each day of being infectious.")


class Strength(_Shaped):
    """Each case's peak chance of transmitting in a contact, m (eq. 6)."""

    shape: Literal["lognormal", "fixed"] = key("lognormal", "The distribution.")
    floor: float = key(0.08, "Lognormal: density exp(-ln²(rate (m - floor))) up to 1.", 0, 0.99)
    rate: float = key(60.0, "Lognormal: see floor.", 0.1, 1000)
    value: float = share(0.115, "Fixed: m for everybody.")


class Disease(Section):
    """The infection."""

    preset: Literal["covid-19", "influenza", "measles"] = key(
        "covid-19", "Published values for the keys that are not set."
    )
    r0: float | None = key(None, "Sets transmission_scale, to give this expected R.", 0, 100)
    initial_share: float = share(0.003, "Share of agents infected at time 0.")
    initial_cases: Whole | None = key(None, "Their number, instead.", 0, MAX_POPULATION)
    transmission_scale: float = key(0.68, "Multiplies m * f3. Fitted to R = 1.5.", 0, 100)
    onset: float = key(2.5, "Days from turning infectious to symptoms.", 0, 100)
    symptoms: RateOrSource = key(named("poletti-2020"), "Share with symptoms, or one by age.")
    fatality: RateOrSource = key(named("ene-covid-spain"), "Deaths per infection, or by age.")
    immunity_days: float | None = key(None, "Mean length of immunity; else lifelong.", 1, 100_000)
    imports_per_day: float = key(0.0, "Agents exposed from outside each day.", 0, MAX_POPULATION)
    immune: RateOrSource = key(0.0, "Share who are immune at the start, or by age.")
    susceptibility: RelativeOrSource = key(1.0, "Multiplies the chance of infection, or by age.")
    asymptomatic_infectiousness: float = share(
        1.0, "Of cases without symptoms, relative to others."
    )
    dispersion: float | None = key(
        None, "Superspreading: m is gamma with this shape, k.", 0.01, 1e4
    )
    death_delay: Period | None = key(None, "From onset. Else death ends the infectious period.")
    latency: Latency = Latency.model_construct()
    infectious_period: InfectiousPeriod = InfectiousPeriod.model_construct()
    infectiousness: Infectiousness = Infectiousness.model_construct()
    strength: Strength = Strength.model_construct()


class Hospital(Section):
    """Admissions and beds. It is off until `admission` is set."""

    admission: RateOrSource | None = key(None, "Share of infections that need a bed, or by age.")
    critical: RateOrSource = key(0.0, "Share of those who need critical care, or by age.")
    delay: Period = key(Period.model_construct(days=6.0), "From onset to admission.")
    stay: Period = key(Period.model_construct(days=8.0), "On a ward, without critical care.")
    critical_delay: Period = key(
        Period.model_construct(days=0.0), "On a ward, before critical care."
    )
    critical_stay: Period = key(Period.model_construct(days=14.0), "In critical care.")
    deaths_outside: float = share(0.0, "Share of deaths that are of people never admitted.")
    beds: Whole | None = key(None, "All beds, critical ones too. Else no limit.", 0, MAX_POPULATION)
    critical_beds: Whole | None = key(None, "Those for critical care.", 0, MAX_POPULATION)
    risk_without_bed: float = key(2.0, "Multiplies the fatality of those turned away.", 1, 1000)
    risk_without_critical_bed: float = key(2.0, "Likewise, from critical care.", 1, 1000)


class Variant(Section):
    """A variant of the disease. Its figures are relative to the original's."""

    transmission: float = key(1.0, "Multiplies the chance of transmitting.", 0, 100)
    severity: float = key(1.0, "Multiplies the chances of admission and death.", 0, 100)
    escape: float = share(0.0, "Chance that past infection with another variant does not protect.")
    vaccine_escape: float = share(0.0, "Share of a vaccine's efficacy against infection lost.")
    start: Day = key(0, "Day or date of its first cases.")
    initial_cases: Whole = key(10, "Their number.", 0, MAX_POPULATION)
    imports_per_day: float = key(0.0, "Exposures from outside, from then on.", 0, MAX_POPULATION)
