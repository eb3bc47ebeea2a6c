"""Seats the agents in households that match both the sizes and the drawn ages."""

import numpy as np

from seria_gpu.backends import Array, structs
from seria_gpu.backends.cpu import uniform
from seria_gpu.backends.layout import C
from seria_gpu.models.agents.inputs import Inputs
from seria_gpu.models.agents.inputs.household_plan import count_households, seat_quotas
from seria_gpu.models.agents.world import Buffers, World


def seat_everybody(inputs: Inputs, world: World, agents: Buffers, age_counts: Array) -> None:
    """Fills the agents' health, rings and cohabitants. `age_counts` is by region and year."""
    population, age = inputs.settings.population, agents.read("age")
    seating = structs.Seating(
        seed=inputs.population_seed,
        oldest_child=population.oldest_child,
        oldest_adult=population.oldest_adult,
        age=age.ctypes.data,
        health=agents["health"].address,
        next=agents["next"].address,
        cohabitants=agents["cohabitants"].address,
    )
    class_ends = [population.oldest_child, population.oldest_adult, C.AGES - 1]
    for by_year in age_counts:
        class_first = np.append(0, np.cumsum(by_year)[class_ends]).astype(np.uint32)
        _seat_region(inputs, world, seating, class_first)


def _seat_region(
    inputs: Inputs, world: World, seating: structs.Seating, class_first: Array
) -> None:
    """Leaves `seating` at the next region's first agent and household."""
    shares, people = inputs.household_sizes, int(class_first[-1])
    by_class = np.empty(people, np.uint32)
    seating.class_first, seating.by_class = class_first.ctypes.data, by_class.ctypes.data
    world.backend.host.launch("sort_by_class", seating, people)

    draws = np.arange(len(shares) * (len(shares) + 1) // 2)
    luck = uniform(seating.seed, C.FOR_HOUSEHOLD, seating.first_agent, C.NOBODY, draws)
    counts = count_households(people, shares, luck)
    quotas = seat_quotas(counts, inputs.household_ages, np.diff(class_first).astype(np.int64))
    rows = quotas.reshape(-1, C.AGE_CLASSES)
    taken = (np.cumsum(rows, axis=0) - rows).reshape(quotas.shape)
    plan = Buffers(world.backend, seating)
    plan.put("by_class", by_class)
    plan.put("class_first", class_first)
    for index, households in enumerate(counts.tolist()):
        seating.members, seating.households = index + 1, households
        plan.put("quota", quotas[index].astype(np.uint32))
        plan.put("taken", taken[index].astype(np.uint32))
        world.launch("seat_households", households, seating)
        seating.first_household += households
    seating.first_agent += people
