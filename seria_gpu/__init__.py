"""SERIA-GPU, an epidemic simulator. The names in `__all__` are its public interface."""

import importlib
from typing import TYPE_CHECKING, Any

from seria_gpu.version import VERSION as __version__

if TYPE_CHECKING:
    from seria_gpu.api import Fit, calibrate, compare, forecast, report, run, sensitivity, sweep
    from seria_gpu.errors import InputError, SeriaError, SeriaWarning
    from seria_gpu.experiments.simulation import Simulation
    from seria_gpu.results import Result, open_result
    from seria_gpu.scenario import Scenario, load_scenario

__all__ = [
    "Fit", "InputError", "Result", "Scenario", "SeriaError", "SeriaWarning", "Simulation",
    "__version__", "calibrate", "compare", "forecast", "load_scenario", "open_result", "report",
    "run", "sensitivity", "sweep",
]  # fmt: skip

# Imported on first use, so that `seria --help` does not wait for NumPy.
_HOMES = {
    "errors": ("InputError", "SeriaError", "SeriaWarning"),
    "scenario": ("Scenario", "load_scenario"),
    "results": ("Result", "open_result"),
    "experiments.simulation": ("Simulation",),
    "api": ("Fit", "calibrate", "compare", "forecast", "report", "run", "sensitivity", "sweep"),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
