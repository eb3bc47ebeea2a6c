"""How much memory a run needs, known before it starts."""

from dataclasses import dataclass

from seria_gpu.backends import Backend
from seria_gpu.backends.layout import C, dtype
from seria_gpu.backends.limits import free_address_space
from seria_gpu.scenario import Scenario
from seria_gpu.scenario.agents import AgentSettings

ROWS_AT_ONCE = 1 << 20
REMEMBERED_BYTES = 6  # at most, per agent, for the pairs that recursive prevention counts twice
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


def history_days(settings: AgentSettings) -> int:
    """Days that can be replayed: at least 16, which leaves a branch room for a longer window."""
    return max(16, -(-settings.tracing.window // 8) * 8)


def estimate(settings: AgentSettings, table_in_memory: bool) -> Estimate:
    size = settings.size
    prevention, vaccination = settings.prevention, settings.vaccination
    state = dtype("Agent").itemsize + 2 + 2 * (settings.tracing.manual or settings.tracing.digital)
    if prevention.enabled:
        state += 5 + history_days(settings) // 8 + prevention.average_days
        state += prevention.recursive * (4 + REMEMBERED_BYTES + 2 * prevention.average_days)
    lists = 2 * dtype("Case").itemsize + dtype("Event").itemsize + 4
    host = 0.0
    if vaccination.coverage or vaccination.doses_per_day or settings.schedule.doses_per_day:
        state, host = state + 2, 14
    if table_in_memory:
        host += _TABLE_ROW_BYTES * (1 + settings.days / (settings.disease.immunity_days or 1e300))
    surveys = 16 * min(settings.output.contact_sample, size) * settings.days
    fixed = _INTERPRETER_BYTES + surveys
    ill = max(_SHARE_ILL_AT_ONCE, settings.disease.initial_share)
    calendar = C.NEVER * max(len(settings.regions), 1) * (8 * C.CALENDAR_COLUMNS + 4)
    rows = min(size, ROWS_AT_ONCE) * dtype("Row").itemsize
    return Estimate(
        cpu=int(fixed + size * (state + lists * ill + host)),
        reserved=int(fixed + calendar + _LIBRARY_BYTES + size * (state + lists + 4 + host) + rows),
        gpu=size * (state + lists + 2) + rows,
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
