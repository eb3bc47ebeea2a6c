"""Scenarios: the validated schema, presets, and the files that a scenario names."""

from seria_gpu.scenario.loading import load_scenario, shipped_scenarios
from seria_gpu.scenario.scenario import Scenario

__all__ = ["Scenario", "load_scenario", "shipped_scenarios"]
