"""Probabilities as the integers against which kernels compare their draws."""

import numpy as np
from numpy.typing import ArrayLike

from seria_gpu.backends import Array
from seria_gpu.backends.layout import C


def chance(probability: ArrayLike) -> Array:
    return np.rint(np.clip(probability, 0, 1) * C.CERTAIN).astype(np.uint32)


def cumulative(weights: Array) -> Array:
    running = np.cumsum(weights)
    return chance(running / running[-1])


def guide(chances: Array) -> Array:
    """For `guided_index`: where the lowest draw with each value of the top bits falls."""
    lowest = np.arange(0, C.CERTAIN, C.CERTAIN >> C.GUIDE_BITS, dtype=np.uint32)
    return np.searchsorted(chances, lowest, side="right").astype(np.uint16)
