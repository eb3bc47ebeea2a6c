"""The true contacts of a sample of agents. It never changes the epidemic."""

from collections.abc import Iterator, Mapping

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.models.agents.features.base import Feature, Footprint, Review
from seria_gpu.models.agents.features.contacts import Contacts
from seria_gpu.models.agents.inputs import Inputs
from seria_gpu.models.agents.world import World
from seria_gpu.results import Group, Variable
from seria_gpu.scenario.agents import AgentSettings


class Sample(Feature):
    fixed = ("output.contact_sample",)

    def __init__(self, world: World, contacts: Contacts) -> None:
        super().__init__(world, world.fields.sample)
        self.contacts, self.population = contacts, contacts.population
        self._days: list[Array] = []

    @staticmethod
    def footprint(settings: AgentSettings) -> Footprint:
        return Footprint(
            fixed=16 * min(settings.output.contact_sample, settings.size) * settings.days
        )

    @staticmethod
    def concerns(review: Review) -> Iterator[str]:
        settings = review.inputs.settings
        if settings.output.contact_sample > settings.size and not review.before:
            yield f"output.contact_sample is cut to the {settings.size:,} agents that there are."

    def plan(self, inputs: Inputs) -> None:
        self.size = min(inputs.settings.output.contact_sample, self.world.size)
        self.buffers.empty("contacts", 2 * self.size, np.uint32)

    def record(self) -> None:
        if self.size:
            self.contacts.draw_rounds()
            self.world.launch("survey_samples", self.size)
            self._days.append(self.buffers.read("contacts").astype(np.int32))

    def state(self) -> dict[str, Array]:
        return {"days": np.array(self._days, np.int32)}

    def restore(self, inputs: Inputs, state: Mapping[str, Array]) -> None:
        self._days = list(state["days"])

    def groups(self, days: dict[str, Variable]) -> dict[str, Group]:
        if not self.size:
            return {}
        self.world.launch("list_samples", self.size)
        agents = self.world.shared.read("roster", self.size).astype(np.int64)
        order = np.argsort(agents)
        agents = agents[order]
        met = np.array(self._days, np.int32).reshape(self.world.day, self.size, 2)[:, order]
        cohabitants = self.population.buffers.read("cohabitants")
        sample = {
            "agent": Variable(("agent",), agents),
            "age": Variable(("agent",), self.population.ages()[0][agents], "years"),
            "cohabitants": Variable(("agent",), cohabitants[agents], "people"),
            "social": Variable(("day", "agent"), met[..., 0], "contacts"),
            "indirect": Variable(("day", "agent"), met[..., 1], "contacts"),
        }
        return {"contacts": Group(days | sample)}
