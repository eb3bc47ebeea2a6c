"""Shared harness. Import it first: it limits every library to one thread."""

import argparse
import json
import os
import resource
import time
from collections.abc import Callable
from importlib.metadata import version
from typing import Any

for name in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
    os.environ[f"{name}_NUM_THREADS"] = "1"
os.environ.update(MPLBACKEND="agg", TQDM_DISABLE="1", COVASIM_VERBOSE="0")

SEEDED = 0.001
CONTACTS = 3
HOUSEHOLD = 3


def peak_rss() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024


def timed(function: Callable[..., Any], *args: Any) -> tuple[Any, float, float]:
    wall, cpu = time.perf_counter(), time.process_time()
    result = function(*args)
    return result, time.perf_counter() - wall, time.process_time() - cpu


def main(
    package: str,
    betas: dict[str, Any],
    build: Callable[..., Any],
    run: Callable[..., None],
    summarize: Callable[..., dict[str, Any]],
) -> None:
    """Warm up on a small model (JIT, lazy imports), then time one build and run."""
    parser = argparse.ArgumentParser()
    parser.add_argument("agents", type=lambda text: int(float(text)))
    parser.add_argument("days", type=int)
    parser.add_argument("mode", choices=list(betas))
    parser.add_argument("--beta", type=float, help="default: tuned for each mode")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    if args.beta is None:
        args.beta = betas[args.mode]

    import_cpu = time.process_time()
    small = argparse.Namespace(**{**vars(args), "agents": 2000, "days": 30})
    _, _, warmup_cpu = timed(lambda: run(build(small), small))
    base_rss = peak_rss()
    model, setup_wall, setup_cpu = timed(build, args)
    _, run_wall, run_cpu = timed(run, model, args)
    rss = peak_rss()

    row = dict(
        peer=package,
        version=version(package),
        **vars(args),
        import_cpu=import_cpu,
        warmup_cpu=warmup_cpu,
        setup_wall=setup_wall,
        setup_cpu=setup_cpu,
        run_wall=run_wall,
        run_cpu=run_cpu,
        agent_days_per_cpu_s=round(args.agents * args.days / run_cpu),
        rss_per_agent=round(rss / args.agents),
        net_rss_per_agent=round((rss - base_rss) / args.agents),
        **summarize(model, args),
    )
    print(json.dumps({k: round(v, 4) if isinstance(v, float) else v for k, v in row.items()}))
