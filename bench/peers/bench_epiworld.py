"""epiworldpy. No built-in model has both households and contacts redrawn daily.

Modes: none, trace (households and 3 fixed random contacts); default (ModelSEIRCONN:
3 contacts redrawn daily, no households). The Model*Mixing classes are left out:
in 0.17.0.post2 their run() raised std::bad_alloc at every size we tried.
"""

from argparse import Namespace
from typing import Any

import common
import numpy as np
from epiworldpy import epimodels


def edges(args: Namespace) -> list[list[int]]:
    rng, n = np.random.default_rng(args.seed), args.agents
    sizes = rng.poisson(common.HOUSEHOLD, n)
    home = np.repeat(np.arange(n), sizes)[:n]
    pairs = [rng.integers(0, n, (2, n * common.CONTACTS // 2))]
    for gap in range(1, sizes.max()):
        first = np.flatnonzero(home[:-gap] == home[gap:])
        pairs.append([first, first + gap])
    return np.hstack(pairs).tolist()


def build(args: Namespace) -> Any:
    disease = {"prevalence": common.SEEDED, "transmission_rate": args.beta, "recovery_rate": 1 / 8}
    response = {
        "hospitalization_rate": 0.0,
        "hospitalization_period": 7,
        "days_undetected": 30,
        "quarantine_period": 14,
        "quarantine_willingness": 0.8,
        "isolation_willingness": 0.8,
        "isolation_period": 14,
        "contact_tracing_success_rate": 0.3,
    }
    if args.mode == "default":
        model = epimodels.ModelSEIRCONN(
            "v", args.agents, contact_rate=common.CONTACTS, incubation_days=4, **disease
        )
    elif args.mode == "none":
        model = epimodels.ModelSEIR("v", incubation_days=4, **disease)
    else:
        model = epimodels.ModelSEIRNetworkQuarantine(
            "v", avg_incubation_days=4, **disease, **response
        )
    if args.mode != "default":
        model.agents_from_edgelist(*edges(args), args.agents, False)
    model.verbose_off()
    return model


def run(model: Any, args: Namespace) -> None:
    model.run(args.days, args.seed)


def summarize(model: Any, args: Namespace) -> dict[str, Any]:
    today = model.get_db().get_today_total()
    counts = dict(zip(model.get_states(), today["counts"], strict=False))
    susceptible = sum(int(n) for state, n in counts.items() if "Susceptible" in state)
    return {"attack": 1 - susceptible / args.agents}


if __name__ == "__main__":
    betas = {"none": 0.032, "trace": 0.05, "default": 0.07}
    common.main("epiworldpy", betas, build, run, summarize)
