"""The keys that every model has."""

from typing import Any

from seria_gpu.scenario.fields import Section, Source, Whole, key

MAX_RUNS = 10_000_000
LOADING_KEYS = ("extends", "unset")  # a loaded scenario is flat, and has neither


class Calibration(Section):
    """What `seria calibrate` fits, and to what."""

    fit: dict[str, Any] = key({}, 'Bounds by key: `"disease.transmission_scale" = [0.3, 1.2]`.')
    target: dict[str, Any] = key({}, "Summary figures to match: `r_initial = 1.5`.")
    data: Source | None = key(None, "A series to match, by date or day.")
    series: str | None = key(None, "The model's series that `data` observes.")
    reporting: Any = key(1.0, 'Share of that series that is observed, or `"fit"`.')
    generations: Whole = key(60, "Most generations of the optimiser.", 1, 10_000)


class Settings(Section):
    model: str = key("agents", "`agents`, `compartments` or `school`.")
    description: str = key("", "One line, shown by `seria scenarios` and in reports.")
    extends: str | None = key(None, "A file or a shipped name, over whose keys these are laid.")
    unset: list[str] | None = key(None, 'Keys not to inherit from it: `["hospital.beds"]`.')
    seed: Whole = key(1, "Replicate k runs on seed + k.", 0, 2**62)
    replicates: Whole | None = key(
        None,
        "Runs at each point. If a value is a distribution, 200 (agents: 30); else 1.",
        1,
        MAX_RUNS,
    )
    sweep: dict[str, Any] = key({}, 'Values by key, for `seria sweep`: `"app.adoption" = [0, 1]`.')
    checksums: dict[str, str] = key({}, "SHA-256 by data file, as a result records them.")
    calibrate: Calibration = Calibration.model_construct()
