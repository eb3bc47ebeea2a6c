"""The keys that every model has."""

from typing import Annotated, Any

from pydantic import Field

from seria_gpu.scenario.distributions import MAX_DRAWS
from seria_gpu.scenario.fields import Day, Section, Source, Whole, key

MAX_RUNS = 10_000_000
LOADING_KEYS = ("extends", "unset")  # a loaded scenario is flat, and has neither


class Observed(Section):
    """A series of data, and how it arises from the model's."""

    data: Source | None = key(None, "A series to match, by date or day.")
    series: str | None = key(None, "The model's series that `data` observes.")
    region: str | None = key(None, "Posterior: only that of this region of agents.")
    ages: str | None = key(None, 'Posterior: only that of agents of these ages: `"65+"`.')
    reporting: Any = key(None, 'Share of it that is observed: a number, a prior or `"fit"`.')
    delay: Any = key(None, "Posterior: mean days until it is reported, or a prior. Else 0.")
    delay_sd: float | None = key(None, "Posterior: the SD of that delay, a gamma.", 0, 100)
    weekdays: Any = key(
        None, "Posterior: true, false or seven factors from Monday. Else if the data show them."
    )
    counts: bool | None = key(None, "Posterior: false for shares or rates. Else guessed.")
    overdispersion: Any = key(
        None, "Posterior: scatter beyond Poisson, as a relative SD or a prior. Else fitted."
    )
    drift: Any = key(
        None, "Posterior: weekly wander of data from the model, likewise. 0 allows none."
    )


class Calibration(Observed):
    """What `seria calibrate` fits, and to what."""

    fit: dict[str, Any] = key({}, 'Bounds or a prior by key: `"disease.r0" = [1, 4]`.')
    target: dict[str, Any] = key({}, "Summary figures to match: `r_initial = 1.5`.")
    reporting: Any = key(1.0, 'Share of it that is observed: a number, a prior or `"fit"`.')
    generations: Whole = key(60, "Most generations of the optimiser.", 1, 10_000)
    since: Day | None = key(None, "Posterior: the first date or time fitted.")
    until: Day | None = key(None, "Posterior: the last date or time fitted; the rest is held out.")
    draws: Whole | None = key(None, "Posterior: its size. Else 1,000 (agents: 250).", 50, MAX_DRAWS)
    observed: dict[str, Observed] = key({}, "Posterior: more series. Unset keys are those above.")


class Settings(Section):
    model: str = key("agents", "`agents`, `compartments` or `school`.")
    description: str = key("", "One line, shown by `seria scenarios` and in reports.")
    extends: str | None = key(None, "A file, a shipped name or a posterior, under these keys.")
    unset: list[str] | None = key(None, 'Keys not to inherit from it: `["hospital.beds"]`.')
    seed: Whole = key(1, "Replicate k runs on seed + k.", 0, 2**62)
    seeds: list[Annotated[Whole, Field(ge=0, le=2**62)]] | None = key(
        None, "Those of a posterior's draws: replicate k runs on the k-th instead."
    )
    replicates: Whole | None = key(
        None,
        "Runs at each point. If a value is a distribution, 200 (agents: 30); else 1.",
        1,
        MAX_RUNS,
    )
    sweep: dict[str, Any] = key({}, 'Values by key, for `seria sweep`: `"app.adoption" = [0, 1]`.')
    checksums: dict[str, str] = key({}, "SHA-256 by data file, as a result records them.")
    calibrate: Calibration = Calibration.model_construct()
