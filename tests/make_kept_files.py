"""`python tests/make_kept_files.py` writes a small file of each kind, in today's format.

The files of a format that has been released never change.
"""

import tempfile
from pathlib import Path

from helpers import AND_PLACES, ROOT

from seria_gpu import Simulation, calibrate, forecast, load_scenario, open_result, sweep
from seria_gpu.results.container import CHECKPOINT, FORMAT_VERSIONS, RESULT

DATA = ROOT / "tests" / "data"
SMALL_WITH_ALL = AND_PLACES | {
    "days": 30, "regions.north.size": 300, "regions.south.size": 201, "hospital.beds": 24,
    "hospital.critical_beds": 6, "population.represents": 1503,
    "triggers.0.when": "in_hospital > 9",
    "regions.north.initial_cases": 60, "vaccination.doses_per_day": 45,
}  # fmt: skip


def first_scenario(name, folder):
    with open_result(DATA / f"{name}-v1.h5") as kept:
        (folder / f"{name}.toml").write_text(kept.scenario)
    scenario = load_scenario(folder / f"{name}.toml")
    scenario.name = name  # so that the file does not record a temporary folder
    return scenario


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        simulation = Simulation(load_scenario(None, SMALL_WITH_ALL), "cpu")
        for _ in range(15):
            simulation.step()
        simulation.save(DATA / f"checkpoint-v{FORMAT_VERSIONS[CHECKPOINT]}.h5", force=True)
        simulation.run().save(DATA / f"result-v{FORMAT_VERSIONS[RESULT]}.h5", force=True)
        output = DATA / f"sweep-v{FORMAT_VERSIONS[RESULT]}.h5"
        sweep(first_scenario("sweep", Path(folder)), backend="cpu", output=output, force=True)
        fit = load_scenario("boarding-school", {"calibrate.draws": 50, "calibrate.until": 9})
        posterior = DATA / f"posterior-v{FORMAT_VERSIONS[RESULT]}.h5"
        calibrate(fit, posterior=True, output=posterior, force=True)
        forecast(posterior, 5, output=DATA / f"forecast-v{FORMAT_VERSIONS[RESULT]}.h5", force=True)
