"""Reductions in R from isolation and tracing, beside those of Kucharski et al. 2020."""

from typing import Any

import numpy as np
from publish import MATCHED, publish

from seria_gpu import load_scenario, run

SEEDS, TRACED = 8, 0.95
KINDS = ("pupils", "workers", "other_children", "other_adults")
ISOLATION = {
    "isolation": {"symptomatic": True, "compliance": 0.9, "leak": 0},
    "disease.onset": 2.55,  # their mean number of infectious days before isolation
}
# Tracing ends before the second generation is diagnosed: they follow one case at a time.
HOUSEHOLDS = ISOLATION | {
    "detection": {"symptomatic": 0.9, "delay": 2},
    "tracing.whole_household": True,
    "tracing.compliance": 0.9,
    "tracing.window": 5,
    "tracing.end": 9,
}
APP = {"tracing.digital": True, "app": {"adoption": 0.53, "logging": 1}}


def interviews(*known: float) -> dict[str, Any]:
    """The share of each of KINDS whom a case can name."""
    recall = {f"places.{k}.recall": TRACED * share for k, share in zip(KINDS, known, strict=True)}
    return HOUSEHOLDS | recall | {"tracing.manual": True}


ACQUAINTANCES = interviews(0.9, 0.79, 0.52, 0.52)
# Their R, their reduction, and our keys.
STRATEGIES: dict[str, tuple[float, float, dict[str, Any]]] = {
    "No measures": (2.6, 0, {}),
    "Isolation away from home": (1.7, 0.35, ISOLATION),
    "Isolation and household quarantine": (1.6, 0.37, interviews(0, 0, 0, 0)),
    "With tracing at work and school": (1.2, 0.53, interviews(1, 1, 0, 0)),
    "With tracing of acquaintances": (1.1, 0.57, ACQUAINTANCES),
    "With tracing of all contacts": (0.94, 0.64, interviews(1, 1, 1, 1)),
    "With an app": (1.4, 0.47, HOUSEHOLDS | APP | {"detection": {"symptomatic": 0.9, "delay": 0}}),
    "With tracing of acquaintances and an app": (1.0, 0.61, ACQUAINTANCES | APP),
}


def generations(values: dict[str, Any]) -> list[int]:
    """The initial cases, those whom they infect, and those whom these infect."""
    result = run(load_scenario(MATCHED / "kucharski.toml", values), backend="cpu", threads=1)
    infector = np.asarray(result.groups["infections"]["infector_row"])
    members = [infector < 0]
    for _ in range(2):
        members.append(members[-1][infector] & ~members[0])
    return [int(each.sum()) for each in members]


def reproduction_numbers(seeds: int) -> dict[str, np.ndarray]:
    """By strategy and seed: a case's infections, each weighted by the share of its own onward
    transmission that quarantine leaves. That is how they define R."""
    counts = {
        name: np.array([generations(values | {"seed": seed}) for seed in range(1, seeds + 1)]).T
        for name, (_, _, values) in STRATEGIES.items()
    }
    _, infected, onward = counts["Isolation away from home"]
    found = {}
    for name, (initial, first, second) in counts.items():
        left = second / first / (onward / infected) if STRATEGIES[name][2] else 1
        found[name] = first / initial * left
    return found


def main() -> None:
    found, rows = reproduction_numbers(SEEDS), []
    for name, (r, reduction, values) in STRATEGIES.items():
        ours = 1 - found[name] / found["No measures"]
        error = 196 * ours.std(ddof=1) / SEEDS**0.5
        reductions = [f"{reduction:.0%}", f"{ours.mean():.1%} ± {error:.1f}"]
        rows.append(
            [name, str(r), f"{found[name].mean():.2f}", *(reductions if values else ["", ""])]
        )
    header = ["Strategy", "Their R", "Our R", "Their reduction", "Our reduction"]
    publish("kucharski", header, rows, "validation-peers.md")


if __name__ == "__main__":
    main()
