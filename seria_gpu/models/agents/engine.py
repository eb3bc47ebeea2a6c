"""The agent model's set-up and its day."""

import time
from functools import cache

import numpy as np

from seria_gpu.backends import Array, Backend
from seria_gpu.backends.cpu import philox, uniform
from seria_gpu.backends.layout import C, dtype
from seria_gpu.models.agents import thresholds
from seria_gpu.models.agents.app import App
from seria_gpu.models.agents.forgone import ContactBalance
from seria_gpu.models.agents.households import build_households
from seria_gpu.models.agents.inputs import places_of
from seria_gpu.models.agents.ledger import Ledger
from seria_gpu.models.agents.memory import ROWS_AT_ONCE, history_days, refuse_if_too_large
from seria_gpu.models.agents.plans import daily_limits, make_plans
from seria_gpu.models.agents.policy import policy_of
from seria_gpu.models.agents.tracer import NO_AGENTS, Tracer
from seria_gpu.models.agents.vaccination import Vaccination
from seria_gpu.models.agents.world import World
from seria_gpu.results.infections import InfectionTable, MemoryTable
from seria_gpu.scenario import Scenario
from seria_gpu.scenario.agents import AgentSettings

# Columns of Engine.notes: what only the host knows, by day and region.
DOSES, BACKLOG = range(2)


class Engine:
    """Call `populate`, or restore a checkpoint; then `configure`; then `step` for each day."""

    def __init__(self, scenario: Scenario, backend: Backend, table: InfectionTable | None) -> None:
        self.scenario, self.backend = scenario, backend
        self.places = places_of(scenario)
        self.sizes = [place.size for place in self.places]
        self.size = sum(self.sizes)
        refuse_if_too_large(scenario, backend, isinstance(table, MemoryTable))
        self.day = self.active_cases = 0
        self.setup_seconds = self.run_seconds = 0.0
        self.world = World(backend)
        self.ledger = Ledger(backend.host, len(self.sizes), table)
        self.tracer = Tracer(self.world)
        self.app = App(self.world, self.sizes)
        self.vaccination = Vaccination(self.world, self.sizes)
        self.notes: Array = np.zeros((0, len(self.sizes), 2))
        self.rate_at_dawn: Array = np.empty((0, len(self.sizes)))
        self.mid_day = False  # stays true if a day is broken off
        self.surveys: list[Array] = []
        self._allocate()

    def _allocate(self) -> None:
        world, fields, settings = self.world, self.world.fields, self.scenario.settings
        fields.seed, fields.size, fields.regions = settings.seed, self.size, len(self.sizes)
        fields.app_key, fields.other_app_key = philox(settings.seed, C.FOR_APP)[:2].tolist()
        fields.history = history_days(settings)
        self.region_first = np.append(0, np.cumsum(self.sizes)).astype(np.uint32)
        world.put("region_first", self.region_first)
        world.zeros("counters", C.COUNTERS, np.uint32)
        world.empty("roster", self.size, np.uint32)
        world.empty("rows", min(self.size, ROWS_AT_ONCE), dtype("Row"))
        world.empty("cases", self.size, dtype("Case"))
        world.empty("kept_cases", self.size, dtype("Case"))
        world.empty("events", self.size, dtype("Event"))
        self.sample_size = min(settings.output.contact_sample, self.size)
        world.empty("survey", 2 * self.sample_size, np.uint32)

    def populate(self) -> None:
        world = self.world
        for name, table in thresholds.disease_tables(self.scenario).items():
            world.put(name, table)
        world.put("age_chance", thresholds.age_chances(self.places))
        world.empty("age", self.size, np.uint8)
        world.launch("draw_ages", self.size)
        age = world.read("age")
        self.age_counts = self.count_by_region(age)
        self.balance = ContactBalance(self.scenario.settings.contacts, self.age_counts)
        agents, cohabitants = build_households(
            self.scenario, self.backend.host, age, self.age_counts
        )
        world.put("agents", agents)
        world.put("cohabitants", cohabitants)
        world.zeros("first_row", 0, np.uint32)
        world.zeros("tallies", 0, np.uint32)
        world.zeros("mixing", 0, np.uint16)

    def count_by_region(self, age: Array) -> Array:
        """The living, by region and year."""
        return np.array([_count_ages(part) for part in np.split(age, self.region_first[1:-1])])

    def configure(self, scenario: Scenario) -> None:
        """Plans the days from today on. Earlier days stay as they were."""
        from seria_gpu.models.agents.pilot import automatic_limit  # it runs an Engine of its own

        settings: AgentSettings = scenario.settings
        world, places = self.world, places_of(scenario)
        policy = policy_of(scenario, places, self.rate_at_dawn[: self.day + 1])
        tables = list(world.read("mixing").reshape(-1, C.AGE_STRIDE, C.AGE_STRIDE))
        numbers = [_place_in(tables, thresholds.mixing_table(m.p_soc)) for m in policy.mixings]
        past = world.read("plans").reshape(-1, len(places) + 1)[: self.day] if self.day else None
        pilot = cache(lambda adoption: automatic_limit(scenario, adoption, self.backend.host))
        plans = make_plans(scenario, policy, self.age_counts, np.array(numbers), past, pilot)
        limits = daily_limits(settings.prevention, plans, self.day, pilot)
        profiles = thresholds.profile_tables(scenario, world.buffers["duration_cdf"].length)

        # Nothing above has changed the engine, so a bad policy leaves it usable.
        self.scenario, self.places, self.policy = scenario, places, policy
        mixing = np.array(tables)
        for name, table in {
            "mixing": mixing,
            "mixing_peak": mixing.max(axis=2),
            **profiles,
        }.items():
            world.put(name, table)
        world.put("plans", plans)
        self._set_constants(settings)
        self._lay_out_days(settings.days, max(1, int(plans["rounds"].max())))
        self.rate_at_dawn = policy.rate_at_dawn
        self.balance.configure(scenario, policy, self.day)
        self.imports = np.floor(policy.imports)
        if (policy.imports % 1).any():
            days, regions = np.indices(policy.imports.shape)
            luck = uniform(settings.seed, C.FOR_IMPORT_COUNT, days, regions)
            self.imports += luck < policy.imports % 1
        self.imports = np.minimum(self.imports, self.sizes).astype(np.int64)
        self.tracer.configure(settings.tracing)
        self.app.configure(settings.prevention, plans, limits)
        self.vaccination.configure(settings, policy.doses)

    def _set_constants(self, settings: AgentSettings) -> None:
        fields, books = self.world.fields, self.ledger.fields
        for name in ("latency", "duration", "strength", "immunity"):
            if f"{name}_cdf" in self.world:
                setattr(fields, f"{name}_length", self.world.buffers[f"{name}_cdf"].length)
        fields.onset_hours = books.onset_hours = round(settings.disease.onset * C.HOURS)
        fields.self_isolation = books.self_isolation = settings.isolation.symptomatic
        fields.delay_hours = round(settings.detection.delay * C.HOURS)
        fields.household_hour = settings.contacts.household_hour
        fields.isolation_leak = int(thresholds.chance(settings.isolation.leak))

    def _lay_out_days(self, days: int, max_rounds: int) -> None:
        world, fields, regions = self.world, self.world.fields, len(self.sizes)
        world.resize("first_row", days, self.day)
        world.resize("tallies", days * regions * C.TALLIES, self.day * regions * C.TALLIES)
        self.notes = np.pad(self.notes[: self.day], [(0, days - self.day), (0, 0), (0, 0)])
        fields.max_rounds = max_rounds
        self._round_slots = (regions + 1) * max_rounds
        world.empty("rounds", fields.history * self._round_slots, dtype("Round"))
        for day in range(max(self.day - fields.history, 0), self.day):
            fields.day = day
            world.launch("draw_rounds", self._round_slots)
        fields.day = self.day

    def step(self) -> None:
        """One day, in order."""
        world, day, began = self.world, self.day, time.perf_counter()
        world.fields.day, self.mid_day = day, True
        world.clear("counters")
        world.launch("draw_rounds", self._round_slots)
        self._vaccinate()
        self.balance.step(day)
        self.app.step(day)
        if "release_day" in world:
            world.launch_in_regions("count_quarantined", self.sizes)
        if self.sample_size:
            world.launch("survey_samples", self.sample_size)
            self.surveys.append(world.read("survey").astype(np.int32))
        self._seed_cases()
        exposed, diagnosed = self._step_cases()
        self._admit(exposed)
        if self.policy.tracing[day]:
            self.tracer.trace(diagnosed)
        self.notes[day, 0, BACKLOG] = len(self.tracer.backlog)
        self.day, self.mid_day = day + 1, False
        self.run_seconds += time.perf_counter() - began

    def _vaccinate(self) -> None:
        if len(dosed := self.vaccination.step(self.day)):
            regions = np.searchsorted(self.region_first, dosed, side="right") - 1
            self.notes[self.day, :, DOSES] = np.bincount(regions, minlength=len(self.sizes))

    def _seed_cases(self) -> None:
        if self.day == 0:
            self.world.fields.seeding = C.INITIAL
            self.world.launch_in_regions("seed_cases", [p.initial_cases for p in self.places])
        if any(imports := self.imports[self.day].tolist()):
            self.world.fields.seeding = C.IMPORTED
            self.world.launch_in_regions("seed_cases", imports)

    def _step_cases(self) -> tuple[int, Array]:
        """Transmission, diagnoses and deaths. Returns how many were exposed, and who diagnosed."""
        world = self.world
        world.launch("step_cases", self.active_cases)
        world.swap("cases", "kept_cases")
        counters = world.read("counters").tolist()
        self.active_cases, diagnosed = counters[C.KEPT_CASES], NO_AGENTS
        if counters[C.EVENTS]:
            events = world.read("events", counters[C.EVENTS])
            self.ledger.book_events(self.day, events)
            if len(deaths := events[events["flags"] & C.DIED != 0]):
                self.balance.remove(deaths)
                self.vaccination.remove(deaths["agent"])
            if self.policy.tracing[self.day]:
                diagnosed = events["agent"][events["flags"] & C.DIAGNOSED != 0]
        return counters[C.EXPOSED], diagnosed

    def _admit(self, exposed: int) -> None:
        world, fields = self.world, self.world.fields
        world.write("first_row", np.array([self.ledger.rows], np.uint32), self.day)
        if not exposed:
            return
        # Kernels list the exposed in any order; sorting them fixes the order of the table.
        world.write("roster", np.sort(world.read("roster", exposed)))
        self.make_room(self.active_cases + exposed)
        for first in range(0, exposed, ROWS_AT_ONCE):
            count = min(ROWS_AT_ONCE, exposed - first)
            fields.roster_offset, fields.case_offset = first, self.active_cases
            fields.row_offset = self.ledger.reserve_rows(count)
            world.launch("admit_cases", count)
            self.active_cases += count
            self.ledger.book_infections(world.read("rows", count))

    def make_room(self, cases: int) -> None:
        """Cases outnumber agents only if some are reinfected while an old test is pending."""
        if cases > self.world.buffers["cases"].length:
            self.world.resize("cases", 2 * cases, self.active_cases)
            self.world.empty("kept_cases", 2 * cases, dtype("Case"))
            self.world.empty("events", 2 * cases, dtype("Event"))


def _count_ages(age: Array) -> Array:
    # In pieces, because bincount widens its input to 64 bits.
    pieces = np.array_split(age, len(age) // 65_536 + 1)
    return np.sum([np.bincount(piece, minlength=C.AGES)[: C.AGES] for piece in pieces], axis=0)


def _place_in(tables: list[Array], table: Array) -> int:
    for number, known in enumerate(tables):
        if np.array_equal(known, table):
            return number
    tables.append(table)
    return len(tables) - 1


def start_engine(scenario: Scenario, backend: Backend, table: InfectionTable | None) -> Engine:
    began = time.perf_counter()
    engine = Engine(scenario, backend, table)
    engine.populate()
    engine.configure(scenario)
    backend.synchronize()
    engine.setup_seconds = time.perf_counter() - began
    return engine
