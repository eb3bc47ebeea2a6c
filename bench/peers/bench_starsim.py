"""Starsim SEIR: households and 3 random contacts redrawn daily.

Modes: none, trace, default (its SIR on its random network, default parameters).
Starsim ships no tracing, so `Trace` is ours; it sees today's edges only.
"""

from argparse import Namespace
from typing import Any

import common
import numpy as np
import starsim as ss


class Trace(ss.Intervention):
    """Test the infectious; isolate positives and their contacts for 14 days."""

    def __init__(self) -> None:
        super().__init__()
        self.define_states(ss.BoolState("diagnosed"), ss.FloatArr("release", default=-1))
        self.tested = ss.bernoulli(p=0.03)
        self.reached = ss.bernoulli(p=0.3)

    def step(self) -> None:
        seir, nets = self.sim.diseases.seir, self.sim.networks
        cases = self.tested.filter((seir.infectious & ~self.diagnosed).uids)
        self.diagnosed[cases] = True
        home = ss.uids(nets.home.find_contacts(cases))
        social = self.reached.filter(ss.uids(nets.social.find_contacts(cases)))
        isolated = ss.uids(np.concatenate([cases, home, social]))
        self.release[isolated] = self.ti + 14
        seir.rel_trans[isolated] = 0.3
        seir.rel_trans[(self.release == self.ti).uids] = 1.0


def build(args: Namespace) -> Any:
    pars = {"n_agents": args.agents, "rand_seed": args.seed, "verbose": 0}
    if args.mode == "default":  # as many steps as days, in its default unit (years)
        return ss.Sim(diseases="sir", networks="random", dur=args.days, **pars).init()
    seir = ss.SEIR(
        beta=ss.perday(args.beta),
        init_prev=ss.bernoulli(p=common.SEEDED),
        dur_exp=ss.lognorm_ex(mean=ss.days(4), std=ss.days(1.5)),
        dur_inf=ss.lognorm_ex(mean=ss.days(8), std=ss.days(2)),
        p_death=ss.bernoulli(p=0),
    )
    networks = [
        ss.ClusterNet(name="home", cluster_size=ss.poisson(common.HOUSEHOLD), beta=2.0),
        ss.RandomNet(name="social", n_contacts=ss.poisson(common.CONTACTS)),
    ]
    return ss.Sim(
        diseases=seir,
        networks=networks,
        interventions=[Trace()] if args.mode == "trace" else [],
        start="2020-01-01",
        dur=ss.days(args.days),
        dt=ss.days(1),
        **pars,
    ).init()


def run(sim: Any, args: Namespace) -> None:
    sim.run()


def summarize(sim: Any, args: Namespace) -> dict[str, Any]:
    return {
        "attack": 1 - int(sim.diseases[0].susceptible.sum()) / args.agents,
        "edges": {key: len(net) for key, net in sim.networks.items()},
    }


if __name__ == "__main__":
    betas = {"none": 0.031, "trace": 0.031, "default": None}
    common.main("starsim", betas, build, run, summarize)
