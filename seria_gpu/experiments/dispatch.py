"""Shares runs out among workers."""

from collections.abc import Generator, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from itertools import cycle, islice

from seria_gpu.backends import CpuBackend, check_choice, do_without_gpu
from seria_gpu.backends.cards import Card, CudaUnavailable, card_at, device_count
from seria_gpu.backends.compiling import announce_compiling
from seria_gpu.errors import InputError, warn
from seria_gpu.experiments import placement
from seria_gpu.experiments.cluster import on_cluster
from seria_gpu.experiments.study import Study
from seria_gpu.experiments.tasks import Hardware, RunTasks, StudyWork, Task
from seria_gpu.experiments.workers import in_processes, in_this_process
from seria_gpu.models.agents.memory import estimate, refuse_if_too_large
from seria_gpu.results.journal import Entry
from seria_gpu.scenario import Scenario

MAX_WORKERS = 1024
# Below these, starting processes takes longer than it saves.
_SMALL_AGENT_DAYS = 200_000_000
_SMALL_EQUATION_RUNS = 4000
_EQUATION_RUNS_A_TASK = 512


@dataclass(frozen=True)
class Resources:
    backend: str = "auto"
    threads: int | None = None  # in all, on this machine; or for each task, on a cluster
    workers: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and not 1 <= self.workers <= MAX_WORKERS:
            raise InputError(f"workers must be from 1 to {MAX_WORKERS}, not {self.workers}.")

    def check(self) -> None:
        check_choice(self.backend)
        CpuBackend(self.threads)


def dispatch(
    study: Study, runs: Iterator[int], count: int, resources: Resources, keep_arrays: bool
) -> Generator[list[Entry], None, None]:
    """The entries of `count` runs, as they finish."""
    resources.check()
    if not count:
        return
    batch = _largest_batch(study, count)
    batches = iter(lambda: list(islice(runs, len(batch))), [])
    tasks = (Task(StudyWork(study, keep_arrays), each) for each in batches)
    with open_workers(batch, count, resources, sizes_differ=study.kind == "sweep") as run:
        yield from run(tasks)


def open_workers(
    batch: list[Scenario], runs: int, resources: Resources, sizes_differ: bool = False
) -> AbstractContextManager[RunTasks]:
    """Those that suit so many runs, in tasks like `batch`."""
    resources.check()
    cpu, model = CpuBackend(resources.threads), batch[0].model
    if resources.scheduler:
        hardware = Hardware(resources.backend, resources.threads or 1)
        on_cpu = placement.cpu_seconds(batch, hardware.threads)
        if hardware.backend == "auto" and on_cpu <= placement.gpu_seconds(batch):
            hardware = replace(hardware, backend="cpu")
        return on_cluster(hardware, resources.scheduler)
    cards = _cards(batch, -(-runs // len(batch)), resources.backend, cpu.threads, sizes_differ)
    if model == "agents" and not (sizes_differ or cards):  # else those that fit are run
        refuse_if_too_large(batch[0], cpu, table_in_memory=False)
    workers = _local_workers(batch, runs, resources, cards, cpu)
    if len(workers) == 1:
        spare = [replace(workers[0], device=card.device) for card in cards]
        return in_this_process(replace(workers[0], device=None), spare)
    for card in {card.architecture: card for card in cards}.values():
        announce_compiling(card, model)  # nobody reads the workers' logs
    return in_processes(workers)


def _largest_batch(study: Study, runs: int) -> list[Scenario]:
    """Stands for the runs of one task."""
    if study.base.model != "agents":
        return [study.base] * min(runs, _EQUATION_RUNS_A_TASK)
    ends = [study.scenario_at(0), study.scenario_at(study.runs // study.replicates - 1)]
    points = study.scenarios if study.kind == "comparison" else ends
    return [max(points, key=lambda each: (each.settings.size, placement.cpu_seconds([each], 1)))]


def _cards(
    batch: list[Scenario], batches: int, choice: str, cores: int, sizes_differ: bool
) -> list[Card]:
    """The GPUs to use, as far as can be told without a context, which would shut workers out."""
    if choice == "cpu" or (choice == "auto" and not placement.gpu_helps(batch, batches, cores)):
        return []
    try:
        devices = range(device_count())
    except CudaUnavailable as refusal:
        do_without_gpu(choice, refusal)
        return []
    # A sweep that must use GPUs still runs the points that fit.
    needed = 0 if choice == "cuda" and sizes_differ else placement.gpu_bytes(batch)
    cards, refusals = [], []
    for device in devices:
        try:
            card = card_at(device)
            card.require_room(needed, card.total_bytes)
            cards.append(card)
        except CudaUnavailable as refusal:
            refusals.append(str(refusal))
    if not cards:
        do_without_gpu(choice, "; ".join(dict.fromkeys(refusals)))
        return []
    for why in refusals:
        warn(f"{why}. The other GPUs are used.")
    return cards


def _local_workers(
    batch: list[Scenario], runs: int, resources: Resources, cards: list[Card], cpu: CpuBackend
) -> list[Hardware]:
    """One for each GPU and, where it helps, for each core that is left, as far as memory lasts."""
    batches, settings = -(-runs // len(batch)), batch[0].settings
    gpus_only = resources.backend == "cuda"
    count, worth_it = cpu.threads, runs > _SMALL_EQUATION_RUNS
    if cards:
        with_cores = not gpus_only and placement.cores_help(batch, batches, len(cards))
        count = max(len(cards), count * with_cores)
    if batch[0].model == "agents":
        needs = estimate(settings, table_in_memory=False)
        count = min(count, cpu.free_bytes() // (needs.gpu_host if gpus_only else needs.cpu))
        worth_it = runs * max(settings.size, 30_000) * settings.days > _SMALL_AGENT_DAYS
    count = max(min(resources.workers or (count if worth_it else 1), runs), 1)
    threads = max(cpu.threads // count, 1)
    on_gpus = [
        Hardware(resources.backend, threads, card.device)
        for card in islice(cycle(cards) if gpus_only else cards, count)
    ]
    return on_gpus + [Hardware("cpu", threads)] * (count - len(on_gpus))
