"""Posteriors whose right answers are known, at a size for the tests or for `make validate`."""

import datetime as dt

import numpy as np
from scipy.integrate import solve_ivp
from scipy.stats import poisson

from seria_gpu import calibrate, forecast, load_scenario, run

SEIR_PRIORS = {"parameters.beta": [0.2, 0.6], "parameters.E0": [5, 100]}
SEIR_DAYS = 50


def seir_infections(beta, first, days=SEIR_DAYS):
    """Of the shipped `seir`, by SciPy: [day from 1, set]."""
    beta, first = np.broadcast_arrays(np.ravel(beta), np.ravel(first))

    def slopes(_, state):
        s, e, i = state.reshape(3, -1)
        new = beta * s * i / 100_000
        return np.concatenate([-new, new - 0.2 * e, 0.2 * e - 0.125 * i])

    start = np.concatenate([100_000.0 - first, first, 0 * first])
    solved = solve_ivp(slopes, (0, days), start, t_eval=np.arange(days + 1), rtol=1e-9, atol=1e-9)
    return -np.diff(solved.y[: len(beta)], axis=1).T


def seir_data(seed, days=SEIR_DAYS):
    counts = np.random.default_rng(seed).poisson(seir_infections(0.34, 30, days)[:, 0])
    return np.append(np.nan, counts)


def grid_quantiles(data):
    """2.5%, 50% and 97.5% of each key, on a grid that holds all the posterior."""
    axes = np.linspace(0.31, 0.37, 161), np.linspace(15, 50, 161)
    means = seir_infections(*np.meshgrid(*axes, indexing="ij"))
    logs = poisson.logpmf(data[1:, None], means).sum(axis=0).reshape(161, 161)
    weights = np.exp(logs - logs.max())
    assert max(weights[[0, -1]].max(), weights[:, [0, -1]].max()) < 1e-3
    margins = weights.sum(axis=1) / weights.sum(), weights.sum(axis=0) / weights.sum()
    return {
        key: np.interp([0.025, 0.5, 0.975], margin.cumsum() - margin / 2, axis)
        for key, margin, axis in zip(SEIR_PRIORS, margins, axes, strict=True)
    }


def seir_scenario(data, draws, **keys):
    table = {"fit": SEIR_PRIORS, "data": data, "draws": draws, **keys}
    return load_scenario("seir", {"calibrate": table})


def quantiles_of(fit):
    found = fit.summary["posterior"]
    return {k: np.array([v["low"], v["median"], v["high"]]) for k, v in found.items()}


def agent_epidemic(number, size, days, priors, draws):
    """A fit to the diagnoses of one run whose values are drawn from the priors, and those."""
    rng = np.random.default_rng([7, number])
    truth = {key: rng.uniform(*ends) for key, ends in priors.items()}
    keys = {"population.size": size, "days": days, "disease.initial_cases": size // 500}
    scenario = load_scenario("no-app", keys)
    diagnoses = run(scenario.with_values(truth | {"seed": 1000 + number})).series["diagnoses"]
    table = {"fit": priors, "data": diagnoses, "series": "diagnoses", "draws": draws}
    return scenario.with_values({"calibrate": table}), truth


def italy(file, until):
    """The national file of the Protezione Civile, as far as `until`."""
    observed = {
        "deaths": {"data": {"file": str(file), "column": "deceduti", "cumulative": True}},
        "in_hospital": {"data": {"file": str(file), "column": "totale_ospedalizzati"}},
    }
    for each in observed.values():
        each["reporting"] = {"distribution": "lognormal", "median": 1, "sigma": 0.5}
    keys = {"extends": "first-wave", "calibrate": {"observed": observed, "until": until}}
    return load_scenario(keys, {"population.country": "Italy"})


def italy_forecast(file, until: dt.date):
    fit = calibrate(italy(file, until), posterior=True)
    return fit, forecast(fit), forecast(fit, weekly=True)
