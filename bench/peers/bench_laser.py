"""LASER SEIR in one well-mixed patch: it has no households, contacts or tracing.

Mode: none. Beta is per day.
"""

from argparse import Namespace
from typing import Any

import common
from laser.core import PropertySet, distributions
from laser.core.utils import grid
from laser.generic import SEIR, Model

# Made once: each new sampler makes Numba compile the kernels again.
LATENT = distributions.normal(loc=4, scale=1.5)
INFECTIOUS = distributions.normal(loc=8, scale=2)


def build(args: Namespace) -> Any:
    seeded = round(args.agents * common.SEEDED)
    patch = grid(M=1, N=1, population_fn=lambda row, col: args.agents)
    patch["S"], patch["E"], patch["I"], patch["R"] = args.agents - seeded, 0, seeded, 0
    model = Model(patch, PropertySet({"nticks": args.days, "beta": args.beta, "seed": args.seed}))
    model.components = [
        SEIR.Susceptible(model),
        SEIR.Recovered(model),
        SEIR.Infectious(model, INFECTIOUS),
        SEIR.Exposed(model, LATENT, INFECTIOUS),
        SEIR.Transmission(model, LATENT),
    ]
    return model


def run(model: Any, args: Namespace) -> None:
    model.run()


def summarize(model: Any, args: Namespace) -> dict[str, Any]:
    return {"attack": 1 - int(model.nodes.S[-1].sum()) / args.agents}


if __name__ == "__main__":
    common.main("laser-generic", {"none": 0.21}, build, run, summarize)
