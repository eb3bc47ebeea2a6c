"""Checks that every back end of this machine gives the same bits."""

import platform
from typing import Any

from seria_gpu.backends import Backend, CpuBackend
from seria_gpu.backends.cuda import CudaBackend, CudaUnavailable, device_count
from seria_gpu.experiments.single import succeeded
from seria_gpu.scenario import load_scenario
from seria_gpu.version import VERSION

# Between them, these launch every kernel.
_TRIALS: dict[str, dict[str, Any]] = {
    "ct-cp": {
        "days": 25, "population.size": 2000, "disease.initial_share": 0.05,
        "tracing.manual": True, "tracing.recursive": True, "tracing.manual_capacity": 1,
        "prevention.recursive": True, "prevention.indirect_limit": 5,
        "vaccination.doses_per_day": 10, "output.contact_sample": 20,
    },
    "seir": {},
    "school-influenza": {},
}  # fmt: skip


def _digests(backend: Backend) -> dict[str, str]:
    results = (succeeded(load_scenario(name, values), backend) for name, values in _TRIALS.items())
    return {result.model: result.summary["digest"] for result in results}


def examine() -> dict[str, Any]:
    cpu, plain = CpuBackend(), _digests(CpuBackend(1, avx2=False))
    report = {
        "seria_gpu": f"{VERSION}, on Python {platform.python_version()}, {platform.platform()}",
        "memory": f"{cpu.free_bytes() / 1e9:,.1f} GB free",
    }
    backends: dict[str, Backend] = {"cpu": cpu}
    try:
        for device in range(device_count()):
            backends[f"cuda:{device}"] = CudaBackend(device=device)
    except CudaUnavailable as reason:
        report["cuda"] = f"not available: {reason}"
    agrees = {}
    for name, backend in backends.items():
        if isinstance(backend, CudaBackend):
            backend.make_current()
        differing = [model for model, digest in _digests(backend).items() if digest != plain[model]]
        verdict = f"DIFFERS in {', '.join(differing)} from" if differing else "same digests as"
        report[name] = f"{backend.describe()}; {verdict} one plain CPU thread"
        agrees[name] = not differing
    return {"healthy": all(agrees.values()), "agrees": agrees, "digests": plain, "report": report}
