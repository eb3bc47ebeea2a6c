"""Checks that every back end of this machine gives the same bits."""

import ctypes
import platform
from typing import Any, cast

from numpy.typing import DTypeLike

from seria_gpu.backends import Backend, Buffer, CpuBackend, open_gpu
from seria_gpu.backends.cards import CudaUnavailable, device_count
from seria_gpu.backends.cuda import BLOCK
from seria_gpu.backends.layout import cuda_kernels
from seria_gpu.errors import SeriaError, listed
from seria_gpu.experiments.tasks import reason
from seria_gpu.models import model_of
from seria_gpu.models.agents.engine import Engine, start_engine
from seria_gpu.models.agents.outcome import result_of
from seria_gpu.results import Result
from seria_gpu.results.infections import MemoryTable
from seria_gpu.scenario import Scenario, load_scenario
from seria_gpu.version import VERSION

# Every kernel leaves a mark in this result, and gets several blocks of work if it ever can.
_AGENTS = {
    "days": 9, "population.size": None, "regions.north.size": 1500, "regions.south.size": 801,
    "population.household_sizes": [1, 2, 0, 1],
    "contacts.between_regions": 0.1, "contacts.per_day": 12, "disease.initial_share": 0.2,
    "disease.transmission_scale": 0.3, "detection.asymptomatic": 0.5, "detection.delay": 0,
    "tracing.manual": True, "tracing.recursive": True, "tracing.manual_capacity": 50,
    "tracing.window": 3, "tracing.quarantine": 2,
    "prevention.recursive": True, "prevention.indirect_limit": 5,
    "vaccination.coverage": 0.2, "vaccination.doses_per_day": 10, "output.contact_sample": 300,
    "disease.latency": 1, "disease.onset": 0.5, "disease.symptoms": 0.9, "disease.fatality": 0.7,
    "disease.death_delay": 4, "disease.immune": 0.1, "hospital.admission": 0.8, "hospital.delay": 1,
    "hospital.beds": 350, "variants.new": {"escape": 0.5, "start": 2, "initial_cases": 300},
    "places.club": {
        "size": 2, "unit_size": 9, "per_day": 2, "in_unit": 0.5, "transmission": 3,
        "send_home_after": 1, "send_home_days": 2,
    },
    "screening.all": {"every": 3, "sensitivity": [1] * 9, "specificity": 0.9},
    "testing": {"contacts": 1, "contact_day": 1, "release": True, "delay": 0, "isolation": 2},
}  # fmt: skip
# The scenario, its changes, and the key that differs between the sets of a batch, with its largest.
_BATCHES = [
    ("seir", {"duration": 4}, "parameters.beta", 2.0),
    ("school-influenza", {"days": 12, "school.cohorts": 2}, "disease.initial_cases", 5.0),
]
_SETS = BLOCK + 44


class _Watched:
    """A back end that remembers which kernels were given work."""

    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self.launched: set[str] = set()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._backend, name)

    def empty(self, length: int, dtype: DTypeLike) -> Buffer:
        """Stale memory could pass for the work of a kernel that did none, or crash the host."""
        return self._backend.zeros(length, dtype)

    def launch(self, kernel: str, arguments: ctypes.Structure, items: int) -> None:
        if items:
            self.launched.add(kernel)
        self._backend.launch(kernel, arguments, items)


def trials() -> list[list[Scenario]]:
    """A batch for each model."""
    batches = [[load_scenario("ct-cp", _AGENTS)]]
    for name, values, key, largest in _BATCHES:
        base = load_scenario(name, values)
        batches.append([base.with_values({key: largest * (n + 1) / _SETS}) for n in range(_SETS)])
    return batches


def _plain_cpu() -> CpuBackend:
    return CpuBackend(1, vector_bits=128)


def _check_households(engine: Engine) -> None:
    """Kernels walk round a household until they are back, so a broken ring would hang them."""
    ours = engine.population
    plain = start_engine(engine.inputs.scenario, _plain_cpu(), None).population
    if ours.buffers.read("next").tobytes() != plain.buffers.read("next").tobytes():
        raise SeriaError("its households differ from those of one plain CPU thread.")


def _results(batch: list[Scenario], backend: Backend) -> list[Result]:
    if batch[0].model == "agents":  # `simulate` would keep no infection table
        engine = start_engine(batch[0], backend, MemoryTable())
        _check_households(engine)
        engine.run()
        return [result_of(engine)]
    results = []
    for outcome in model_of(batch[0]).simulate(batch, backend):
        if isinstance(outcome, SeriaError):
            raise outcome
        results.append(outcome)
    return results


def recorded(batches: list[list[Scenario]], backend: Backend) -> dict[str, list[Any]]:
    """Each array's bytes, and the digest, of every run."""
    found: dict[str, list[Any]] = {}
    for batch in batches:
        for result in _results(batch, backend):
            found.setdefault(f"{result.model} digest", []).append(result.summary["digest"])
            for title, group in result.groups.items():
                for name, array in group.items():
                    kept = array.tolist() if array.dtype.hasobject else array.tobytes()
                    found.setdefault(f"{result.model} {title}/{name}", []).append(kept)
    return found


def problem_of(
    backend: Backend, batches: list[list[Scenario]], expected: dict[str, list[Any]]
) -> str | None:
    watched = _Watched(backend)
    try:
        found = recorded(batches, cast(Backend, watched))
    except CudaUnavailable:
        raise
    except Exception as error:  # a faulty card's numbers can break the host in any way
        return f"FAILS: {reason(error)}"
    if differing := [name for name in expected | found if found.get(name) != expected.get(name)]:
        return f"DIFFERS in {listed(differing, 4)} from one plain CPU thread"
    if idle := [kernel for kernel in cuda_kernels() if kernel not in watched.launched]:
        return f"UNTESTED: {listed(idle)} never ran"
    return None


def examine() -> dict[str, Any]:
    cpu, batches = CpuBackend(), trials()
    expected = recorded(batches, _plain_cpu())
    report = {
        "seria_gpu": f"{VERSION}, on Python {platform.python_version()}, {platform.platform()}",
        "memory": f"{cpu.free_bytes() / 1e9:,.1f} GB free",
    }
    agrees = {}

    def compare(name: str, backend: Backend) -> None:
        problem = problem_of(backend, batches, expected)
        same = "same digests as one plain CPU thread, and the same arrays"
        report[name], agrees[name] = f"{backend.describe()}; {problem or same}", not problem

    compare("cpu", cpu)
    try:
        for device in range(device_count()):
            try:
                compare(f"cuda:{device}", open_gpu(None, device))
            except CudaUnavailable as refusal:
                report[f"cuda:{device}"] = f"not available: {refusal}"
    except CudaUnavailable as refusal:
        report["cuda"] = f"not available: {refusal}"
    models = [batch[0].model for batch in batches]
    digests = {model: expected[f"{model} digest"][-1] for model in models}
    return {"healthy": all(agrees.values()), "agrees": agrees, "digests": digests, "report": report}
