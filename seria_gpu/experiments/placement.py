"""What `auto` means: the back end that a model of their speeds expects to finish first.

The CPU's figures are rounded from docs/performance.md. The GPU's are assumed, not measured.
Both give the same bits, so a wrong guess costs only time.
"""

from collections.abc import Sequence

from seria_gpu.backends import Backend, CpuBackend, open_backend
from seria_gpu.models.agents.memory import estimate
from seria_gpu.scenario import Scenario

GPU_START_SECONDS = 2.0  # importing CuPy, making a context and loading the kernels
_THREAD_EXPONENT = 0.85  # twice the threads are 1.8 times as fast
# One thread's seconds in the kernels. The host's own share is the same beside either back end.
_AGENT_DAY, _AGENT_DAY_WITH_PREVENTION, _SET = 5e-9, 15e-9, 1e-4
# A GPU as so many threads: fewer for equations, since most cards are slow in double precision.
_GPU_THREADS_FOR_AGENTS, _GPU_THREADS_FOR_SETS = 50, 10
# What a GPU takes however small the work: a day's launches and waits; one thread's whole set.
_GPU_DAY, _GPU_BATCH = 2e-4, 0.05


def cpu_seconds(batch: Sequence[Scenario], threads: int) -> float:
    seconds = len(batch) * _SET
    if batch[0].model == "agents":
        seconds = sum(
            (_AGENT_DAY_WITH_PREVENTION if settings.prevention.enabled else _AGENT_DAY)
            * (settings.size * settings.days)
            for settings in (scenario.settings for scenario in batch)
        )
    return seconds / threads**_THREAD_EXPONENT


def gpu_seconds(batch: Sequence[Scenario]) -> float:
    """Once it has started."""
    if batch[0].model != "agents":
        return _GPU_BATCH + cpu_seconds(batch, 1) / _GPU_THREADS_FOR_SETS
    days = sum(scenario.settings.days for scenario in batch)
    return days * _GPU_DAY + cpu_seconds(batch, 1) / _GPU_THREADS_FOR_AGENTS


def gpu_helps(batch: Sequence[Scenario], batches: int, cores: int) -> bool:
    """Whether so many such batches end sooner if one of the cores drives a GPU."""
    one_core = cpu_seconds(batch, 1)
    batches_a_second = 1 / gpu_seconds(batch) + (cores - 1) / one_core
    return GPU_START_SECONDS + batches / batches_a_second < batches * one_core / cores


def cores_help(batch: Sequence[Scenario], batches: int, gpus: int) -> bool:
    """Whether a core ends two batches before the GPUs end all. If not, they would wait for it."""
    return 2 * cpu_seconds(batch, 1) < batches * gpu_seconds(batch) / gpus


def gpu_bytes(batch: Sequence[Scenario]) -> int:
    """Agents run one at a time. Equations are cut into batches that suit any card."""
    if batch[0].model != "agents":
        return 0
    return max(estimate(scenario.settings, table_in_memory=False).gpu for scenario in batch)


def backend_for(
    scenarios: Scenario | Sequence[Scenario], choice: str = "auto", threads: int | None = None
) -> Backend:
    """The back end for one run, or for runs that are given to `simulate` together.

    `auto` takes a GPU that works, has room and should be faster. For small work it does not look.
    """
    batch = [scenarios] if isinstance(scenarios, Scenario) else scenarios
    if choice == "auto":
        cpu = CpuBackend(threads)
        if cpu_seconds(batch, cpu.threads) <= GPU_START_SECONDS + gpu_seconds(batch):
            return cpu
    return open_backend(choice, threads, batch[0].model, gpu_bytes(batch))
