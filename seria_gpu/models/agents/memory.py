"""How much memory a run needs, known before it starts."""

from dataclasses import dataclass

import numpy as np

from seria_gpu.backends import Backend
from seria_gpu.backends.layout import C, dtype
from seria_gpu.backends.limits import free_address_space
from seria_gpu.models.agents.features import KINDS
from seria_gpu.models.agents.features.infections import ROWS_AT_ONCE
from seria_gpu.scenario import Scenario
from seria_gpu.scenario.agents import AgentSettings

_INTERPRETER_BYTES = 100_000_000
_LIBRARY_BYTES = 100_000_000  # of addresses, for HDF5 and the threads' stacks
_TABLE_ROW_BYTES = 34
# The CPU commits the lists of cases only as far as they fill. The default epidemic peaks at 13%.
_SHARE_ILL_AT_ONCE = 0.2


@dataclass(frozen=True)
class Estimate:
    cpu: int  # the whole run on the CPU
    gpu: int
    gpu_host: int  # beside a GPU
    reserved: int  # on the CPU, with what it reserves but may never touch


def estimate(settings: AgentSettings, table_in_memory: bool) -> Estimate:
    size = settings.size
    state, lists, host, fixed = np.sum([kind.footprint(settings) for kind in KINDS], axis=0)
    lists += 4  # the roster
    fixed += _INTERPRETER_BYTES
    if table_in_memory:
        host += _TABLE_ROW_BYTES * (1 + settings.days / (settings.disease.immunity_days or 1e300))
    ill = max(_SHARE_ILL_AT_ONCE, settings.disease.initial_share)
    calendar = C.NEVER * max(len(settings.regions), 1) * (8 * C.CALENDAR_COLUMNS + 4)
    rows = min(size, ROWS_AT_ONCE) * dtype("Row").itemsize
    return Estimate(
        cpu=int(fixed + size * (state + lists * ill + host)),
        reserved=int(fixed + calendar + _LIBRARY_BYTES + size * (state + lists + 4 + host) + rows),
        gpu=int(size * (state + lists + 2) + rows),
        gpu_host=int(fixed + size * (dtype("Agent").itemsize + 6 + host)),
    )


def refuse_if_too_large(scenario: Scenario, backend: Backend, table_in_memory: bool) -> None:
    size, needs = scenario.settings.size, estimate(scenario.settings, table_in_memory)
    demands = [("memory", needs.cpu, backend.free_bytes(), "")]
    if backend.name == "cuda":
        demands = [
            ("GPU memory", needs.gpu, backend.free_bytes(), ", or use --backend cpu"),
            ("memory", needs.gpu_host, backend.host.free_bytes(), ""),
        ]
    elif (addresses := free_address_space()) is not None:
        demands.append(("address space", needs.reserved, addresses, ", or raise ulimit -v"))
    for kind, needed, free, advice in demands:
        if needed > free:
            sample = " or output.contact_sample" * bool(scenario.settings.output.contact_sample)
            raise scenario.error(
                f"{size:,} agents need about {needed / 1e9:,.1f} GB of {kind}, and "
                f"{free / 1e9:,.1f} GB is free. Lower population.size{sample}{advice}."
            )
