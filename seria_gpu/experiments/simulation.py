"""The public handle on a running agent simulation."""

import os
from collections.abc import Mapping
from typing import Any

from seria_gpu.errors import InputError, recorded_warnings, warn
from seria_gpu.experiments import hindsight
from seria_gpu.experiments.placement import backend_for
from seria_gpu.models import warn_of_concerns
from seria_gpu.models.agents import saving
from seria_gpu.models.agents.engine import start_engine
from seria_gpu.models.agents.outcome import last_day, result_of
from seria_gpu.models.common import labelled
from seria_gpu.results import Result
from seria_gpu.results.infections import MemoryTable
from seria_gpu.results.names import refuse_inputs_as_output
from seria_gpu.results.result import guarding_inputs
from seria_gpu.scenario import Scenario


def memory_table(scenario: Scenario) -> MemoryTable | None:
    return MemoryTable() if scenario.settings.output.infections else None


def require_single_agent_run(scenario: Scenario) -> None:
    if scenario.model != "agents":
        raise scenario.error('only model = "agents" can be stepped, saved and resumed.')
    if scenario.settings.seeds:
        raise scenario.error("it has the seeds of many runs. To step or save one, unset seeds.")
    if scenario.uncertain:
        key = next(iter(scenario.uncertain))
        raise scenario.error(f"{key} is a distribution. To step or save a run, give it a number.")


class Simulation:
    """An agent simulation that can be stepped, read, steered, saved and resumed.

    Args:
        scenario: One of agents, with no distributions.
        backend: As in `run`.
        threads: As in `run`.

    Example:
        ```python
        simulation = seria_gpu.Simulation(seria_gpu.load_scenario("no-app"))
        while not simulation.finished and simulation.state["diagnoses"] < 50:
            simulation.step()
        simulation.set_policy({"contacts.per_day": 1.5})
        print(simulation.run().summary["deaths"])
        ```
    """

    def __repr__(self) -> str:
        return f"<Simulation of {self.scenario.name}: day {self.day} of {self.scenario['days']}>"

    def __init__(
        self, scenario: Scenario, backend: str = "auto", threads: int | None = None
    ) -> None:
        require_single_agent_run(scenario)
        with recorded_warnings() as self._warnings:
            warn_of_concerns(scenario)
            if scenario.settings.sweep or (scenario.settings.replicates or 1) > 1:
                warn("a Simulation is one run, so replicates and [sweep] are left aside.")
        self._engine = start_engine(
            scenario, backend_for(scenario, backend, threads), memory_table(scenario)
        )

    @classmethod
    def load(
        cls, path: str | os.PathLike[str], backend: str = "auto", threads: int | None = None
    ) -> "Simulation":
        """Resumes a checkpoint, on any back end.

        Args:
            path: From `save`, or from `seria run --checkpoint`.
            backend: As in `run`.
            threads: As in `run`.
        """
        simulation = cls.__new__(cls)
        simulation._warnings = []
        simulation._engine = saving.restore(
            path, lambda saved: backend_for(saved, backend, threads), memory_table
        )
        return simulation

    @property
    def scenario(self) -> Scenario:
        """With the values of any triggers that are in force."""
        return self._engine.inputs.scenario

    @property
    def day(self) -> int:
        """The number of days simulated, which is also the next day's number."""
        return self._engine.day

    @property
    def finished(self) -> bool:
        """Whether all the scenario's days have been simulated."""
        return self.day >= self.scenario.settings.days

    @property
    def state(self) -> dict[str, float]:
        """The last simulated day's value of each daily count."""
        return last_day(self._engine)

    def step(self, days: int = 1) -> None:
        """Simulates more days. An interrupt takes effect between two, so it can go on.

        Args:
            days: How many.
        """
        left = self.scenario.settings.days - self.day
        if not 0 <= days <= left:
            raise InputError(
                f"cannot step {days} days, with {left} left. To go on, raise days with set_policy."
            )
        self._engine.run(self.day + days)

    def set_policy(self, values: Mapping[str, Any]) -> None:
        """Changes dotted keys from the next day on.

        Args:
            values: By dotted key.
        """
        with recorded_warnings() as raised:
            saving.change_policy(self._engine, values)
        self._warnings += [each for each in raised if each not in self._warnings]

    def save(self, path: str | os.PathLike[str], force: bool = False) -> None:
        """Writes a checkpoint.

        Args:
            path: The file.
            force: Replace it if it exists.
        """
        refuse_inputs_as_output(path, [self.scenario])
        saving.save(self._engine, path, force)

    def result(self) -> Result:
        """The days simulated so far."""
        base = self._engine.policy.base
        result = labelled(result_of(self._engine), base)
        late = hindsight.of_one_run(base, result.summary) if self.finished else []
        for concern in late:
            warn(concern)
        result.summary["warnings"] = [*self._warnings, *late]
        return guarding_inputs(result, [self.scenario])

    def run(self) -> Result:
        """Simulates the remaining days."""
        self.step(self.scenario.settings.days - self.day)
        return self.result()
