"""Covasim 3 or 4: households and 3 community contacts redrawn daily.

Modes: none, trace (symptomatic testing and contact tracing), default (Covasim's own),
hybrid (its own four static layers, as in ../matched/covasim.toml).
"""

from argparse import Namespace
from typing import Any

import common
import covasim as cv
import numpy as np


def build(args: Namespace) -> Any:
    pars = {"pop_size": args.agents, "n_days": args.days, "rand_seed": args.seed, "verbose": 0}
    if args.mode == "hybrid":
        seeded = round(args.agents * common.SEEDED)
        pars.update(pop_type="hybrid", pop_infected=seeded, use_waning=False)
    elif args.mode != "default":
        pars.update(
            pop_type="hybrid",
            pop_infected=round(args.agents * common.SEEDED),
            contacts={"h": common.HOUSEHOLD, "s": 0, "w": 0, "c": common.CONTACTS},
            dynam_layer={"h": 0, "s": 0, "w": 0, "c": 1},
            beta_layer={"h": 2.0, "s": 0.0, "w": 0.0, "c": 1.0},
            beta=args.beta,
            use_waning=False,
        )
    if args.mode == "trace":
        pars["interventions"] = [
            cv.test_prob(symp_prob=0.05, test_delay=1),
            cv.contact_tracing(trace_probs={"h": 1.0, "s": 0, "w": 0, "c": 0.3}, trace_time=1),
        ]
    sim = cv.Sim(pars)
    sim.initialize()
    return sim


def run(sim: Any, args: Namespace) -> None:
    sim.run()


def summarize(sim: Any, args: Namespace) -> dict[str, Any]:
    return {
        "attack": 1 - np.count_nonzero(sim.people.naive) / args.agents,
        "diagnosed": int(sim.results["cum_diagnoses"][-1]),
        "quarantined": int(sim.results["cum_quarantined"][-1]),
        "edges": {key: len(layer) for key, layer in sim.people.contacts.items()},
    }


if __name__ == "__main__":
    betas = {"none": 0.034, "trace": 0.034, "default": None, "hybrid": None}
    common.main("covasim", betas, build, run, summarize)
