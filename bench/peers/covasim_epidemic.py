"""Epidemics in Covasim's hybrid population, as JSON. Its defaults, without waning."""

import json
import sys
from collections import Counter

import common  # noqa: F401 (one thread)
import covasim as cv

if __name__ == "__main__":
    agents, days, initial_cases, redrawn, seeds = json.loads(sys.argv[1])
    runs = []
    for seed in range(1, seeds + 1):
        sim = cv.Sim(
            pop_type="hybrid", pop_size=agents, n_days=days - 1, pop_infected=initial_cases,
            dynam_layer=dict.fromkeys(redrawn, 1), use_waning=False, rand_seed=seed, verbose=0,
        )  # fmt: skip
        sim.run()
        layers = Counter(row["layer"] for row in sim.people.infection_log)
        runs.append(
            {
                "infections": list(map(float, sim.results["new_infections"])),
                "layers": [layers[key] for key in "hswc"],
                "deaths": float(sim.results["cum_deaths"][-1]),
            }
        )
    print(json.dumps(runs))
