"""What every reproduction needs: somewhere to run, somewhere to draw, and a verdict."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from seria_gpu.backends import Backend, open_backend
from seria_gpu.errors import SeriaError
from seria_gpu.experiments import study
from seria_gpu.experiments.gather import scenario_text
from seria_gpu.experiments.single import SingleRun
from seria_gpu.experiments.study_runner import StudyRunner
from seria_gpu.plots import save_figure
from seria_gpu.plots.style import Panel, figure_of
from seria_gpu.progress import Progress
from seria_gpu.results import Result, open_result
from seria_gpu.scenario import load_scenario
from seria_gpu.version import VERSION


@dataclass
class Finding:
    claim: str
    published: str
    ours: str
    agrees: bool | None  # None where nothing was published to agree with

    def __post_init__(self) -> None:
        self.agrees = None if self.agrees is None else bool(self.agrees)


def within(claim: str, published: float, ours: float, margin: float, form: str = ",.4g") -> Finding:
    """A number that agrees if it is within the margin, which the table shows."""
    shown = f"{published:{form}}" + (f" ± {margin:{form}}" if margin else "")
    return Finding(claim, shown, f"{ours:{form}}", abs(ours - published) <= margin)


@dataclass
class Reproduction:
    folder: Path
    full: bool
    force: bool
    backend: str
    threads: int | None
    scheduler: str | None
    progress_bar: Callable[[str], AbstractContextManager[Progress]]

    @cached_property
    def device(self) -> Backend:
        too_small = self.backend == "auto" and not self.full  # to repay starting a GPU
        return open_backend("cpu" if too_small else self.backend, self.threads)

    def run(self, name: str, values: Mapping[str, Any] | None = None) -> Result:
        return SingleRun(self.backend, self.threads).run(load_scenario(name, values))

    def run_study(self, runs: study.Study, keep_as: str | None = None) -> Result:
        """A study that is kept in the folder is resumed, or reused if it is finished."""
        path = self.folder / f"{keep_as}.h5" if keep_as else None
        if path and path.exists() and not self.force:
            kept = open_result(path)
            same = (kept.scenario, kept.version) == (scenario_text(runs), VERSION)
            if same and not kept.summary["failed"]:
                return kept
            kept.close()
        with self.progress_bar("runs") as progress:
            result = StudyRunner(
                self.backend, self.threads, None, self.scheduler, path, True, self.force, progress
            ).run(runs)
        if result.summary["failed"]:
            raise SeriaError("some runs failed, so the figures would be incomplete. Run it again.")
        return result

    def draw(self, name: str, panels: list[Panel], columns: int | None = None) -> None:
        save_figure(figure_of(panels, columns=columns), self.folder / f"{name}.png", force=True)
