"""The models: a scenario goes in, and a result comes out."""

import importlib
from collections.abc import Iterator, Sequence
from typing import Any, Protocol, cast

from seria_gpu.backends import Backend
from seria_gpu.errors import SeriaError, warn
from seria_gpu.results import Result
from seria_gpu.scenario import Scenario

_MODULES = {"agents": "agents.model", "compartments": "compartments.model", "school": "school"}


class Model(Protocol):
    def validate(self, scenario: Scenario) -> list[str]:
        """Raises for whatever would stop a run. Returns concerns that would not."""

    def describe(self, scenario: Scenario) -> dict[str, Any]:
        """What was understood, for `seria check`."""

    def simulate(
        self, scenarios: Sequence[Scenario], backend: Backend
    ) -> Iterator[Result | SeriaError]:
        """An outcome for each scenario, in order. One failure does not stop the others."""


def model_of(scenario: Scenario) -> Model:
    return cast(Model, importlib.import_module(f"{__name__}.{_MODULES[scenario.model]}"))


def concerns_of(scenario: Scenario) -> list[str]:
    """Raises for whatever would stop a run."""
    found = [*scenario.files.doubts, *model_of(scenario).validate(scenario)]
    return found + [
        f"{name} has changed since the run that stored this scenario, so the results may differ. "
        "Restore it, or delete its line in [checksums]."
        for name in scenario.changed_files()
    ]


def warn_of_concerns(scenario: Scenario) -> None:
    for concern in concerns_of(scenario):
        warn(concern)
