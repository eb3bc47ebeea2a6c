"""The agent model: its features, and the order of a day."""

import time
import weakref
from collections.abc import Callable

from seria_gpu.backends import Array, Backend
from seria_gpu.backends.layout import C
from seria_gpu.errors import SeriaError
from seria_gpu.interrupts import uninterrupted
from seria_gpu.models.agents import features
from seria_gpu.models.agents.features.breakdowns import splits_for
from seria_gpu.models.agents.features.infections import NO_EVENTS
from seria_gpu.models.agents.features.population import Shelf
from seria_gpu.models.agents.inputs import Inputs, read_inputs
from seria_gpu.models.agents.ledger import Ledger
from seria_gpu.models.agents.memory import refuse_if_too_large
from seria_gpu.models.agents.world import World
from seria_gpu.results.infections import InfectionTable, MemoryTable
from seria_gpu.scenario import Scenario


class Engine:
    """Start or restore each feature, then `plan`, then `run`. `start_engine` does the first two."""

    def __init__(
        self,
        inputs: Inputs,
        backend: Backend,
        table: InfectionTable | None,
        shelf: Shelf | None = None,
    ) -> None:
        refuse_if_too_large(inputs.scenario, backend, isinstance(table, MemoryTable))
        self.inputs, self.setup_seconds, self.run_seconds = inputs, 0.0, 0.0
        self._mid_day = False  # stays true if an error breaks a day off
        self.world = world = World(backend, inputs.settings.seed, inputs.sizes)
        self.ledger = ledger = Ledger(backend, splits_for(inputs), table)

        self.population = population = features.Population(world, shelf)
        self.contacts = contacts = features.Contacts(world, population)
        self.places = places = features.Places(world, population, ledger, inputs)
        self.disease = features.Disease(world)
        self.infections = features.Infections(world, population, ledger)
        self.immunity = features.Immunity(world)
        self.seeding = features.Seeding(world, ledger)
        self.detection = features.Detection(world, ledger)
        self.app = features.App(world)
        self.tracing = features.Tracing(world, contacts, places)
        self.testing = features.Testing(world, self.infections, places, self.tracing)
        self.prevention = features.Prevention(
            world, contacts, self.app, places, _pilot_on(backend.host)
        )
        self.vaccination = features.Vaccination(world, population, len(inputs.doses))
        self.hospital = features.Hospital(world, ledger)
        self.sample = features.Sample(world, contacts)
        self.breakdowns = features.Breakdowns(world, ledger.splits)
        # A circle of references would hold a run's memory well into the next run.
        self.policy = features.Policy(world, weakref.proxy(self))
        self.features = {k: v for k, v in vars(self).items() if isinstance(v, features.Feature)}

    def _day(self) -> None:
        self.contacts.balance.step(self.world.day)
        self.vaccination.give_doses()
        self.hospital.admit_and_discharge()
        self.prevention.warn_and_count()
        self.tracing.count_quarantined()
        self.places.count_absent()
        self.sample.record()
        events = NO_EVENTS
        if self.infections.active or self.seeding.is_due():
            self.world.shared.clear("counters")
            self.contacts.draw_rounds()
            self.seeding.expose()
            events = self.infections.transmit(self.places.meet_today())
            self.detection.note_isolation(self.infections.active)
            self.infections.admit(self.hospital.take_patients)
        if len(events):
            self._remove(events[events["flags"] & C.DIED != 0])
        self._remove(self.hospital.record_deaths())
        events = self.testing.test(events)
        self.places.send_home(events)
        self.tracing.trace(events)
        self.world.day = self.world.fields.day = self.world.day + 1
        self.policy.end_day()

    def _remove(self, deaths: Array) -> None:
        for feature in self.features.values() if len(deaths) else ():
            feature.remove(deaths)

    @property
    def day(self) -> int:
        """The number of days simulated."""
        if self._mid_day:
            raise SeriaError(
                f"an error broke off day {self.world.day}, so this simulation cannot go on. "
                "Start a new one, or load a checkpoint."
            )
        return self.world.day

    def plan(self, inputs: Inputs) -> None:
        """The days from today on. Only the contacts can refuse, and they do before any change."""
        with uninterrupted():
            for feature in self.features.values():
                feature.plan(inputs)
            self.inputs = inputs

    def run(self, until: int | None = None, each_day: Callable[[int], None] | None = None) -> None:
        """Simulates days until so many are done, by default all. Ctrl-C acts between two days."""
        until = self.inputs.settings.days if until is None else until
        while self.day < until:
            with uninterrupted() as interrupts:
                began = time.perf_counter()
                try:
                    while self.world.day < until and not interrupts:
                        self._mid_day = True
                        self._day()
                        self._mid_day = False
                        if each_day:
                            each_day(self.world.day)
                finally:
                    broken, self._mid_day = self._mid_day, True
                    self.ledger.wait()
                    self._mid_day = broken
                    self.run_seconds += time.perf_counter() - began


def start_engine(
    scenario: Scenario,
    backend: Backend,
    table: InfectionTable | None,
    shelf: Shelf | None = None,
    timed: bool = False,
) -> Engine:
    began, inputs = time.perf_counter(), read_inputs(scenario)
    engine = Engine(inputs, backend, table, shelf)
    engine.world.timed = timed
    for feature in engine.features.values():
        feature.start(inputs)
    engine.plan(inputs)
    backend.synchronize()
    engine.setup_seconds = time.perf_counter() - began
    return engine


def _pilot_on(host: Backend) -> Callable[[Scenario], features.Prevention]:
    def pilot(scenario: Scenario) -> features.Prevention:
        engine = start_engine(scenario, host, None)
        engine.run()
        return engine.prevention

    return pilot
