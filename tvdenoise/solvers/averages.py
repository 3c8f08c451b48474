"""The averaged iterates of coordinate-wise PURE-CD, which Alg. 8 tests."""

import numpy as np

from tvdenoise.kernels.jit import kernel
from tvdenoise.objectives.base import Array

TALLY = np.dtype([("value", np.float64), ("total", np.float64), ("since", np.float64)], align=True)
"""One entry's mean over all iterations. Its value is added only when it is about to change."""


def new_tallies(values: Array) -> Array:
    tallies = np.zeros(values.shape, TALLY)
    tallies["value"] = values
    return tallies


def means(tallies: Array, iterations: int) -> Array:
    if not iterations:
        return tallies["value"].copy()
    return (tallies["total"] + (iterations - tallies["since"]) * tallies["value"]) / iterations


@kernel
def record(tally: np.record, value: float, iteration: int) -> None:
    """Note that the entry takes `value` in the iteration of this number, counted from 0."""
    tally.total += (iteration - tally.since) * tally.value
    tally.value = value
    tally.since = iteration
