"""Parameter sets of the gonorrhoea model that give a baseline prevalence.

Plain rejection sampling finds next to none. So kappa_low is solved for the overall level, and a
draw is kept if the ratio of women's to men's prevalence is right and kappa_low is within bounds.
Plain rejection would accept a draw in proportion to the range of kappa_low that keeps prevalence
near its target, so draws are thinned by that too.

The unvaccinated equilibrium has a closed enough form to try millions of draws; the tests hold it
against the engine.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.backends.cpu import philox
from seria_gpu.backends.layout import C

Parameters = dict[str, Array]
# The supplement's Table 1. The first eight set the ratio of the sexes when infection is rare.
BOUNDS = {
    "eps_beta": (0.5, 0.75),
    "phi_M": (0.3, 0.9),
    "eps_phi": (0.1, 0.5),
    "eps_gamma_i": (0.17, 0.67),
    "gamma_iM": (3.65, 6.08),
    "gamma_bF": (0.1, 0.3),
    "eps_gamma_b": (0.25, 0.75),
    "gamma_t": (14.4, 43.2),
    "eps_kappa": (10, 100),
    "rho": (0.05, 0.15),
    "psi": (0, 1),
}
KAPPA_LOW_BOUNDS = (0.3, 3)
BETA_M, PI_L, MU = 0.7, 0.2, 0.1
SEX_RATIO, RATIO_TOLERANCE = 1.5, 0.02
_DRAWS_AT_ONCE = 100_000
_PILOT_CONTEXTS = 1000


@dataclass
class Contexts:
    parameters: Parameters
    infected: Array  # [sex, course, activity, context], as shares of each sex


def _courses(p: Parameters) -> tuple[Array, Array]:
    """Each course's share of infections, and its rate of ending: [sex, course, context]."""
    phi = np.array([p["eps_phi"] * p["phi_M"], p["phi_M"]])
    women = MU + p["gamma_bF"] + p["eps_gamma_i"] * p["gamma_iM"]
    silent = np.array([women, MU + p["eps_gamma_b"] * p["gamma_bF"] + p["gamma_iM"]])
    return np.stack([phi, 1 - phi], axis=1), np.stack([silent + p["gamma_t"], silent], axis=1)


def rare_ratio(p: Parameters) -> Array:
    """Women's prevalence over men's as both tend to 0. At equilibrium it is somewhat lower."""
    shares, rates = _courses(p)
    women, men = (shares / rates).sum(axis=1)
    return np.sqrt(women / (p["eps_beta"] * men))


def equilibrium(p: Parameters, level: float, sweeps: int) -> tuple[Array, Array]:
    """kappa_low at which the two sexes' mean prevalence is `level`, and the infected then."""
    rho, (shares, rates) = p["rho"], _courses(p)
    size, pi_h = np.array([rho, 1 - rho]), rho / (1 - rho) * PI_L
    between = (1 - p["psi"]) * np.minimum(p["eps_kappa"] * rho, 1 - rho)
    within = np.array([p["eps_kappa"] * rho, 1 - rho]) - between
    # Time spent infected in each class per infection in each class: [sex, course, in, from].
    stay = np.array([[rates + pi_h, pi_h + 0 * rates], [PI_L + 0 * rates, rates + PI_L]])
    stay = np.moveaxis(stay * shares / (rates * (rates + PI_L + pi_h)), (0, 1), (2, 3))
    total_stay, beta = stay.sum(axis=1), (BETA_M, BETA_M * p["eps_beta"])
    kappa, men, incidence = np.ones_like(rho), level * np.array([0.5 + 0 * rho] * 2), [size, size]
    for _ in range(sweeps):
        infected = [men, men]
        for sex in (0, 1):
            partners = infected[1 - sex] / size
            force = kappa * beta[sex] * (within * partners + between * partners[::-1])
            (a, b), (c, d) = total_stay[sex] * force  # solves x = M (size - x)
            high, low = a * size[0] + b * size[1], c * size[0] + d * size[1]
            solved = np.array([(1 + d) * high - b * low, (1 + a) * low - c * high])
            infected[sex] = solved / ((1 + a) * (1 + d) - b * c)
            incidence[sex] = force * (size - infected[sex])
        kappa = kappa * np.sqrt(men.sum(axis=0) / infected[1].sum(axis=0))
        men = infected[1] * 2 * level / (infected[0] + infected[1]).sum(axis=0)
    return kappa, (stay * np.array(incidence)[:, None, None]).sum(axis=3)


def _box(cut: float) -> dict[str, tuple[float, float]]:
    """Bounds that leave out only draws whose rare_ratio is above the cut whatever the rest."""
    names = list(BOUNDS)[:8]
    corners = dict(
        zip(names, np.array([*itertools.product(*(BOUNDS[n] for n in names))]).T, strict=True)
    )
    box = dict(BOUNDS)
    for name in names[:4]:
        grid = np.linspace(*BOUNDS[name], 101)
        best = [rare_ratio(corners | {name: np.full(256, value)}).min() for value in grid]
        possible = np.flatnonzero(np.array(best) <= cut)
        box[name] = grid[max(possible[0] - 1, 0)], grid[min(possible[-1] + 1, 100)]
    return box


def _subset(p: Parameters, keep: Array | slice) -> Parameters:
    return {name: values[keep] for name, values in p.items()}


def _latitude(p: Parameters, level: float, sweeps: int) -> Array:
    """The change in kappa_low per relative change in prevalence."""
    return (equilibrium(p, 1.001 * level, sweeps)[0] - equilibrium(p, level, sweeps)[0]) / 0.001


def _sample(level: float, count: int, cut: float, seed: int, widest: float | None) -> Parameters:
    """Without `widest`, the greatest latitude, the draws are not thinned."""
    box, found, total = _box(cut), [], 0
    for batch in itertools.count():
        counters = np.arange(3)[:, None], np.arange(_DRAWS_AT_ONCE), batch
        shares = np.moveaxis(philox(seed, C.FOR_PARAMETER, *counters), 2, 1).reshape(12, -1) / 2**32
        p = {name: a + (b - a) * u for (name, (a, b)), u in zip(box.items(), shares, strict=False)}
        p["luck"] = shares[-1]
        p = _subset(p, rare_ratio(p) <= cut)
        for sweeps, slack in ((6, 0.01), (60, 0)):  # a rough pass first, which drops most
            kappa, infected = equilibrium(p, level, sweeps)
            women, men = infected.sum(axis=(1, 2))
            low, high = KAPPA_LOW_BOUNDS
            keep = np.abs(women / men / SEX_RATIO - 1) <= RATIO_TOLERANCE + slack
            p = _subset(p, keep & (low - 30 * slack <= kappa) & (kappa <= high + 30 * slack))
            if widest and slack:
                p = _subset(p, p["luck"] * widest < _latitude(p, level, 20))
        found.append(p)
        if (total := total + len(p["rho"])) >= count:
            break
    return {name: np.concatenate([p[name] for p in found])[:count] for name in BOUNDS}


def fit_contexts(women: float, count: int, seed: int = 1) -> Contexts:
    """Contexts with this prevalence in women, and two thirds of it in men."""
    level, cut = women * (1 + 1 / SEX_RATIO) / 2, 1.56
    # Draws above the cut are not tried. Raise it until a pilot finds no context near it.
    while rare_ratio(pilot := _sample(level, _PILOT_CONTEXTS, cut, seed, None)).max() > cut - 0.01:
        cut += 0.02
    p = _sample(level, count, cut, seed, float(_latitude(pilot, level, 20).max()))
    kappa, infected = equilibrium(p, level, 200)
    return Contexts(p | {"kappa_low": kappa}, infected)
