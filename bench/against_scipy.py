"""The gonorrhoea study against a loop over scipy.integrate.solve_ivp, at equal accuracy."""

import time
from itertools import product

import numpy as np
from publish import publish
from scipy.integrate import solve_ivp

from seria_gpu.backends import CpuBackend
from seria_gpu.reproduce.gonorrhoea import BASELINES, CASES, TOLERANCE, reductions
from seria_gpu.reproduce.gonorrhoea_contexts import BETA_M, MU, PI_L, Contexts, fit_contexts

CONTEXTS, SCIPY_CONTEXTS = 10_000, 8


def scipy_reduction(
    p: dict[str, float],
    infected: np.ndarray,
    case: tuple[float, ...],
    method: str,
    tolerance: float,
) -> float:
    """Written for speed: one matrix for the linear part. Axes: state, sex, activity, vaccine."""
    coverage, efficacy, years = case
    size = np.array([p["rho"], 1 - p["rho"]]) / 2
    phi = np.array([p["eps_phi"], 1]) * p["phi_M"]
    silent = (
        np.array([1, p["eps_gamma_b"]]) * p["gamma_bF"]
        + np.array([p["eps_gamma_i"], 1]) * p["gamma_iM"]
    )
    pi_h = PI_L * size[0] / size[1]
    linear = np.kron(np.eye(6), np.kron([[-PI_L, pi_h], [PI_L, -pi_h]], np.eye(2))) - MU * np.eye(
        24
    )
    linear += np.kron(np.eye(12), [[0, 1 / years], [0, -1 / years]])
    for state, rate in ((1, silent + p["gamma_t"]), (2, silent)):
        linear += np.kron(
            np.outer([1, 0, 0] - np.eye(3)[state], np.eye(3)[state]), np.diag(np.repeat(rate, 4))
        )
    between = (1 - p["psi"]) * min(p["eps_kappa"] * p["rho"], 1 - p["rho"])
    within = np.array([p["eps_kappa"] * p["rho"], 1 - p["rho"]]) - between
    contacts = p["kappa_low"] * (np.diag(within - between) + between) / size
    pairs = np.kron([[0, BETA_M], [BETA_M * p["eps_beta"], 0]], contacts)
    force = np.kron([[0, 1, 1]], np.kron(pairs, np.outer([1, 1 - efficacy], [1, 1])))
    outcome = np.vstack([np.diag(np.repeat(share, 4)) for share in (-np.ones(2), phi, 1 - phi)])
    split = np.array([1 - coverage, coverage])
    entry = np.r_[MU * np.kron(np.tile(size, 2), split), np.zeros(16)]
    by_course = infected.swapaxes(0, 1) / 2
    start = np.kron(np.r_[(size - by_course.sum(axis=0)).ravel(), by_course.ravel()], split)

    def slopes(_: float, y: np.ndarray) -> np.ndarray:
        return linear @ y + outcome @ (y[:8] * (force @ y)) + entry

    end = solve_ivp(slopes, (0, 10), start, method, rtol=tolerance, atol=tolerance * 1e-3).y[:, -1]
    return float(1 - end[8:].sum() / start[8:].sum())


def scipy_loop(contexts: Contexts, method: str, tolerance: float) -> tuple[np.ndarray, float]:
    began = time.perf_counter()
    falls = [
        scipy_reduction(
            {k: v[at] for k, v in contexts.parameters.items()},
            contexts.infected[..., at],
            case,
            method,
            tolerance,
        )
        for case, at in product(product(*CASES.values()), range(SCIPY_CONTEXTS))
    ]
    return np.reshape(falls, (2, 3, 3, -1)), (time.perf_counter() - began) / len(falls)


def main() -> None:
    began = time.perf_counter()
    contexts = fit_contexts(BASELINES["high"], CONTEXTS)
    rows = [["Fitting 10,000 contexts", f"{time.perf_counter() - began:.0f} s", "", "", ""]]
    exact, _ = scipy_loop(contexts, "DOP853", 1e-13)
    took = {}
    for threads in (2, 1):
        began = time.perf_counter()
        error = np.abs(
            reductions(contexts, CpuBackend(threads))[..., :SCIPY_CONTEXTS] - exact
        ).max()
        took[threads] = (time.perf_counter() - began) / (18 * CONTEXTS)
        rows.append(
            [
                f"SERIA-GPU, {threads} thread{'s' * (threads > 1)}, tolerance {TOLERANCE:g}",
                f"{took[threads] * 18 * CONTEXTS:.0f} s",
                f"{took[threads] * 1e3:.3f}",
                f"{error:.0e}",
                "",
            ]
        )
    for method in ("RK45", "DOP853", "LSODA"):
        for tolerance in 10.0 ** -np.arange(3, 13):  # the loosest that is as accurate
            falls, seconds = scipy_loop(contexts, method, tolerance)
            if np.abs(falls - exact).max() <= error:
                break
        rows.append(
            [
                f"`solve_ivp` {method}, rtol {tolerance:g}",
                "",
                f"{seconds * 1e3:.1f}",
                f"{np.abs(falls - exact).max():.0e}",
                f"{seconds / took[1]:.0f}×",
            ]
        )
    publish(
        "scipy",
        [
            "Method",
            "Whole study",
            "ms a trajectory",
            "Largest error",
            "Slower than one thread of ours",
        ],
        rows,
    )


if __name__ == "__main__":
    main()
