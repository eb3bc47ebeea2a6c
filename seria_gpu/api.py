"""The functions of the public Python interface."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from seria_gpu.errors import InputError, recorded_warnings, warn
from seria_gpu.experiments import calibration, study
from seria_gpu.experiments.calibration import Fit
from seria_gpu.experiments.dispatch import Resources
from seria_gpu.experiments.sensitivity import sobol_study
from seria_gpu.experiments.single import SingleRun, Target
from seria_gpu.experiments.study_runner import StudyRunner
from seria_gpu.progress import progress_if
from seria_gpu.results import Result, open_result
from seria_gpu.results.names import refuse_if_among, warn_of_ending
from seria_gpu.results.safe_file import replacing
from seria_gpu.scenario import Scenario, load_scenario

ScenarioLike = Scenario | str | os.PathLike[str] | Mapping[str, Any]
ResultLike = Result | str | os.PathLike[str]


def _scenario(given: ScenarioLike) -> Scenario:
    if isinstance(given, Scenario):
        return given
    if isinstance(given, str | os.PathLike | Mapping):
        return load_scenario(given)
    raise InputError(f"{given!r} is not a scenario. Give one, or what load_scenario takes.")


def _run_study(runs: study.Study, runner: StudyRunner, progress: bool | None) -> Result:
    with progress_if(progress, "runs") as runner.progress:
        return runner.run(runs)


@recorded_warnings()
def run(
    scenario: ScenarioLike,
    *,
    replicates: int | None = None,
    backend: str = "auto",
    threads: int | None = None,
    output: Target = None,
    force: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> Result:
    """Runs a scenario once, or as an ensemble if it has replicates or distributions.

    Args:
        scenario: A scenario, or what `load_scenario` takes.
        replicates: Runs, on the seeds `seed`, `seed + 1` and so on.
        backend: `"cpu"`, `"cuda"`, or `"auto"` for whichever should be faster.
        threads: CPU threads in all. By default, one for each core.
        output: A file to write. Without one, the whole result is held in memory.
        force: Replace that file if it exists.
        workers: Processes for many runs. By default, one for each core and GPU.
        scheduler: The address of a Dask scheduler to run them on.
        progress: Show a progress bar. By default, only in a notebook.

    Example:
        ```python
        result = seria_gpu.run("influenza")
        result.plot()
        ```
    """
    scenario = _scenario(scenario)
    if ensemble := study.ensemble_if_needed(scenario, replicates):
        runner = StudyRunner(backend, threads, workers, scheduler, output, force)
        return _run_study(ensemble, runner, progress)
    if workers is not None or scheduler:
        warn("workers and scheduler have no effect on one run. Add replicates.")
    with progress_if(progress, "days") as shown:
        return SingleRun(backend, threads, output, force, shown).run(scenario)


@recorded_warnings()
def sweep(
    scenario: ScenarioLike,
    over: Mapping[str, Iterable[Any]] | None = None,
    *,
    replicates: int | None = None,
    backend: str = "auto",
    threads: int | None = None,
    output: Target = None,
    force: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> Result:
    """Runs every combination of some values.

    Args:
        scenario: A scenario, or what `load_scenario` takes.
        over: Lists of values by dotted key, besides those of the scenario's `[sweep]` table.
        replicates: Runs at each point.
        backend: As in `run`, and so are `threads`, `output`, `force`, `workers`, `scheduler` and
            `progress`.

    Example:
        ```python
        grid = seria_gpu.sweep("seir", {"parameters.beta": [0.2, 0.3, 0.4]})
        print(grid.to_pandas("runs")[["parameters.beta", "final_size"]])
        ```
    """
    grid = study.grid(_scenario(scenario), over or {}, replicates)
    return _run_study(
        grid, StudyRunner(backend, threads, workers, scheduler, output, force), progress
    )


@recorded_warnings()
def compare(
    scenarios: Sequence[ScenarioLike] | Mapping[str, ScenarioLike],
    *,
    replicates: int | None = None,
    backend: str = "auto",
    threads: int | None = None,
    output: Target = None,
    force: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> Result:
    """Runs policies on the first one's seeds, and reports their paired differences from it.

    Args:
        scenarios: A list, or a dict whose keys name them. The first is the baseline.
        replicates: Runs of each. Agent models get 30 unless told otherwise.
        backend: As in `run`, and so are `threads`, `output`, `force`, `workers`, `scheduler` and
            `progress`.

    Example:
        ```python
        today = seria_gpu.load_scenario("no-app", {"population.size": 20_000})
        traced = today.with_values({"tracing.manual": True})
        answer = seria_gpu.compare({"As now": today, "Tracing": traced}, replicates=10)
        print(answer.summary["differences"]["Tracing"]["infections_averted"]["mean"])
        ```
    """
    if isinstance(scenarios, str | os.PathLike | Scenario):
        raise InputError("compare needs a list or a dict of scenarios. The first is the baseline.")
    names = [str(name) for name in scenarios] if isinstance(scenarios, Mapping) else []
    given = scenarios.values() if isinstance(scenarios, Mapping) else scenarios
    policies = study.policies([_scenario(each) for each in given], replicates, names)
    runner = StudyRunner(backend, threads, workers, scheduler, output, force)
    return _run_study(policies, runner, progress)


@recorded_warnings()
def sensitivity(
    scenario: ScenarioLike,
    *,
    samples: int | None = None,
    figures: Sequence[str] = (),
    backend: str = "auto",
    threads: int | None = None,
    output: Target = None,
    force: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> Result:
    """Says how much of the outcome's variance each distribution causes, as Sobol indices.

    Args:
        scenario: One in which some keys are distributions.
        samples: A power of 2. By default 2,048, or 256 for agents.
        figures: Summary figures to explain. By default, the main ones.
        backend: As in `run`, and so are `threads`, `output`, `force`, `workers`, `scheduler` and
            `progress`.

    Example:
        ```python
        either = {"distribution": "uniform", "low": 0.2, "high": 0.3}
        unsure = {"parameters.beta": either, "parameters.alpha": either}
        scenario = seria_gpu.load_scenario("seir", unsure)
        print(seria_gpu.sensitivity(scenario, samples=64).to_pandas())
        ```
    """
    figures = [figures] if isinstance(figures, str) else figures
    design = sobol_study(_scenario(scenario), samples, figures)
    return _run_study(
        design, StudyRunner(backend, threads, workers, scheduler, output, force), progress
    )


@recorded_warnings()
def calibrate(
    scenario: ScenarioLike,
    *,
    posterior: bool = False,
    fit: Mapping[str, Any] | None = None,
    data: Any = None,
    series: str | None = None,
    until: Any = None,
    target: Mapping[str, float] | None = None,
    minutes: float | None = None,
    restart: bool = False,
    backend: str = "auto",
    threads: int | None = None,
    output: Target = None,
    force: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> Result | Fit:
    """Fits keys to data or to target figures.

    Args:
        scenario: A scenario, or what `load_scenario` takes. Its `[calibrate]` table may hold
            everything from `fit` to `target`, and more.
        posterior: Find all the values that fit, as a `Result`. Else only the best, as a `Fit`.
        fit: Bounds or a prior by dotted key.
        data: A file, a DataFrame or a Series.
        series: The model's series that the data observe.
        until: For a posterior, the last date or day to fit. The rest is held out.
        target: For a best fit, summary figures to match.
        minutes: For a posterior, stop after so long. With `output`, the same call goes on.
        restart: Discard what a stopped attempt has left.
        backend: As in `run`, and so are `threads`, `output`, `force`, `workers`, `scheduler` and
            `progress`.

    Example:
        ```python
        cases = seria_gpu.run("seir").to_pandas()[["day", "new_infections"]][1:40].round()
        priors = {"parameters.beta": [0.1, 1], "parameters.E0": [100, 3000]}
        fit = seria_gpu.calibrate("seir", posterior=True, data=cases, fit=priors)
        print(fit.summary["posterior"])
        ```
    """
    given = {"fit": fit, "data": data, "series": series, "until": until, "target": target}
    values = {f"calibrate.{key}": value for key, value in given.items() if value is not None}
    scenario, resources = (
        _scenario(scenario).with_values(values),
        Resources(backend, threads, workers, scheduler),
    )
    if posterior:
        from seria_gpu.inference.fitting import PosteriorRunner

        with progress_if(progress, "runs or so") as shown:
            return PosteriorRunner(resources, output, force, restart, minutes, shown).run(scenario)
    if minutes is not None or restart:
        raise InputError("minutes and restart need posterior=True.")
    if output:
        calibration.check_fit_target(Path(output), scenario, force)
    with progress_if(progress, "generations at most") as shown:
        found = calibration.calibrate(scenario, resources, shown)
    if output:
        calibration.write_fit(found, Path(output), force)
    return found


def forecast(
    fit: ResultLike,
    days: int = 28,
    *,
    weekly: bool = False,
    data: Any = None,
    changes: Mapping[str, Any] | None = None,
    backend: str = "auto",
    threads: int | None = None,
    output: Target = None,
    force: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> Result:
    """Continues a posterior's runs, and scores them if there are later data.

    Args:
        fit: From `calibrate` with `posterior=True`, or its file.
        days: Past the end of the fitted data.
        weekly: By week instead of by day.
        data: A newer copy of the data, to score against; or a list of files, named as before.
        changes: Values by dotted key, such as later steps of a schedule.
        backend: As in `run`, and so are `threads`, `output`, `force`, `workers`, `scheduler` and
            `progress`.

    Example:
        ```python
        ahead = seria_gpu.forecast(fit, days=14)
        print(ahead.to_pandas().query("output_type_id == 0.5"))
        ```
    """
    from seria_gpu.inference.forecasting import Forecaster

    if not isinstance(fit, Result | str | os.PathLike):
        raise InputError(f"{fit!r} is not a posterior. Call calibrate with posterior=True.")
    resources = Resources(backend, threads, workers, scheduler)
    with progress_if(progress, "runs") as shown:
        return Forecaster(resources, days, weekly, data, changes or {}, output, force, shown).run(
            fit
        )


class _Page(str):
    """As a notebook cell's value, it must not print all its text."""

    def __repr__(self) -> str:
        return f"<An HTML page of {len(self):,} characters>"

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(repr(self))


def report(
    result: ResultLike, output: Target = None, *, metric: str | None = None, force: bool = False
) -> str:
    """Makes one self-contained HTML page about a result, and returns its text.

    Args:
        result: A result, or its file.
        output: A file to write the page to.
        metric: The summary figure that a sweep or a comparison shows.
        force: Replace that file if it exists.

    Example:
        ```python
        seria_gpu.report(seria_gpu.run("seir"), "seir.html")
        ```
    """
    from seria_gpu.plots.report import page

    if isinstance(result, str | os.PathLike):
        refuse_if_among(output, {Path(result): "the result itself"})
        with open_result(result) as opened:
            return report(opened, output, metric=metric, force=force)
    if not isinstance(result, Result):
        raise InputError(f"{result!r} is not a result. Give one, or its file.")
    text = page(result, metric)
    if output:
        refuse_if_among(output, result._inputs)
        warn_of_ending(output, "HTML")
        with replacing(output, force) as scratch:
            scratch.write_text(text, "utf-8")
    return _Page(text)
