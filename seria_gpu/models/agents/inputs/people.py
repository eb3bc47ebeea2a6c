"""Features count agents. With population.represents, users read people."""

from typing import Any

from seria_gpu.scenario.agents import AgentSettings


def in_people(settings: AgentSettings, agents: Any) -> Any:
    """Of a number or an array. Dividing last makes all the agents exactly all the people."""
    represents = settings.population.represents
    return agents * float(represents) / settings.size if represents else agents
