"""How much memory a run needs, known before it starts."""

from dataclasses import dataclass

import numpy as np

from seria_gpu.backends import Backend
from seria_gpu.backends.layout import C, dtype
from seria_gpu.backends.limits import free_address_space
from seria_gpu.models.agents.features import KINDS
from seria_gpu.models.agents.features.infections import LIST_GROWTH, ROWS_AT_ONCE
from seria_gpu.models.agents.inputs.triggers import in_force, trigger_names
from seria_gpu.scenario import Scenario
from seria_gpu.scenario.agents import AgentSettings

_INTERPRETER_BYTES = 100_000_000
_LIBRARY_BYTES = 100_000_000  # of addresses, for HDF5 and the threads' stacks
_TRIFLE_BYTES = _INTERPRETER_BYTES + 2_000_000  # asking what is free would outlast such a run
_TABLE_ROW_BYTES = 34
_LISTED_BYTES = 12  # the roster and the exposures, which the CPU commits only as far as they fill
_SHARE_ILL_AT_ONCE = 0.2  # the default epidemic peaks at 13%


@dataclass(frozen=True)
class Estimate:
    cpu: int  # the whole run on the CPU
    gpu: int
    gpu_host: int  # beside a GPU
    reserved: int  # on the CPU, with what it reserves but may never touch


def estimate(settings: AgentSettings, table_in_memory: bool) -> Estimate:
    size = settings.size
    state, case, host, fixed = np.sum([kind.footprint(settings) for kind in KINDS], axis=0)
    fixed += _INTERPRETER_BYTES
    if table_in_memory:
        host += _TABLE_ROW_BYTES * (1 + settings.days / (settings.disease.immunity_days or 1e300))
    ill = max(_SHARE_ILL_AT_ONCE, settings.disease.initial_share)
    calendar = C.NEVER * max(len(settings.regions), 1) * (8 * C.CALENDAR_COLUMNS + 4)
    rows = min(size, ROWS_AT_ONCE) * dtype("Row").itemsize
    case_on_gpu = LIST_GROWTH * (case + dtype("Case").itemsize)
    return Estimate(
        cpu=int(fixed + size * (state + (case + _LISTED_BYTES) * ill + host)),
        reserved=int(
            fixed + calendar + _LIBRARY_BYTES + rows + size * (state + case + _LISTED_BYTES + host)
        ),
        gpu=int(size * (state + _LISTED_BYTES + case_on_gpu * ill) + rows),
        gpu_host=int(fixed + size * (6 + host + ill * dtype("Case").itemsize)),
    )


def refuse_if_too_large(scenario: Scenario, backend: Backend, table_in_memory: bool) -> None:
    # Any trigger may turn a feature on.
    fullest = in_force(scenario, tuple(trigger_names(scenario.settings))).settings
    size = scenario.settings.size
    needs = estimate(scenario.settings, table_in_memory)
    if fullest is not scenario.settings:
        needs = max(needs, estimate(fullest, table_in_memory), key=lambda each: each.cpu)
    if backend.name == "cpu" and needs.cpu < _TRIFLE_BYTES and free_address_space() is None:
        return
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
