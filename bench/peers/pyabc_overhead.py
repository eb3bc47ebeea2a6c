"""pyABC's processor time for each run of a model that takes none. It needs `pip install pyabc`."""

import logging
import tempfile
import time

import numpy as np
import pyabc

DAYS, DRAWS, GENERATIONS = 70, 250, 4


def main() -> None:
    logging.getLogger("ABC").setLevel(logging.ERROR)
    days, rng = np.arange(DAYS), np.random.default_rng(0)
    sampler = pyabc.ABCSMC(
        lambda values: {"cases": rng.poisson(10 * np.exp(values["growth"] * days)) + 1.0},
        pyabc.Distribution(growth=pyabc.RV("uniform", 0, 0.1)),
        pyabc.PNormDistance(),
        population_size=DRAWS,
        sampler=pyabc.SingleCoreSampler(),
    )
    with tempfile.TemporaryDirectory() as folder:
        sampler.new(f"sqlite:///{folder}/history.db", {"cases": 10 * np.exp(0.05 * days)})
        began = time.process_time()
        runs = sampler.run(max_nr_populations=GENERATIONS).total_nr_simulations
        print(
            f"pyABC {pyabc.__version__}: {(time.process_time() - began) / runs * 1e3:.2f} ms a run"
        )


if __name__ == "__main__":
    main()
