"""Plain coordinate descent, for a quadratic g. y is then kept at its optimum, ∇g(Ax).

An epoch needs no prox for each entry of A, so it costs a small part of one of PURE-CD. It lacks
PURE-CD's acceleration, however, and is soon overtaken on an ill-conditioned problem.
"""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from tvdenoise.objectives.base import Array
from tvdenoise.objectives.linear_algebra import Lines
from tvdenoise.objectives.matrix import MatrixProblem
from tvdenoise.objectives.piecewise import prox
from tvdenoise.solvers.matrix.base import compiled

_MOST_PASSES = 8
_vectorised = register_jitable(fastmath={"reassoc", "contract"}, error_model="numpy")


def can_descend(problem: MatrixProblem) -> bool:
    return problem.dual_convexity > 0 and problem.f2 is None and problem.probabilities is None


class Descent:
    """It changes `x` and `y` in place, and must be made anew when anything else has."""

    def __init__(self, problem: MatrixProblem, columns: Lines, x: Array, y: Array) -> None:
        g, curvature = problem.g, problem.g["curvature"].copy()
        y[:] = curvature * (problem.apply(x) - g["centre"]) + g["left"]
        lipschitz = _coordinate_lipschitz(columns, curvature)
        lipschitz[lipschitz == 0] = lipschitz.max() or 1.0  # any step suits such a column
        self._arguments = problem.f, curvature, columns, 1 / lipschitz, x, y

    def run(self, epochs: int) -> None:
        _descend(epochs, *self._arguments)


@_vectorised
def _dot(rows: Array, values: Array, y: Array) -> float:
    total = 0.0
    if len(rows) == len(y):
        for j in range(len(y)):
            total += values[j] * y[j]
    else:
        for k in range(len(rows)):
            total += values[k] * y[rows[k]]
    return total


@_vectorised
def _push(rows: Array, values: Array, change: float, curvature: Array, y: Array) -> None:
    if len(rows) == len(y):
        for j in range(len(y)):
            y[j] += change * values[j] * curvature[j]
    else:
        for k in range(len(rows)):
            y[rows[k]] += change * values[k] * curvature[rows[k]]


@compiled
def _coordinate_lipschitz(columns: Any, curvature: Array) -> Array:
    starts, places, values = columns
    lipschitz = np.empty(len(starts) - 1)
    for i in range(len(lipschitz)):
        own = values[starts[i] : starts[i + 1]]
        lipschitz[i] = _dot(places[starts[i] : starts[i + 1]], own * own, curvature)
    return lipschitz


@compiled
def _descend(
    epochs: int, f: Array, curvature: Array, columns: Any, steps: Array, x: Array, y: Array
) -> None:
    """An epoch visits every coordinate, and then those that moved, for as many visits again."""
    starts, places, values = columns
    for _ in range(epochs):
        chosen, count, budget = np.arange(len(x)), len(x), 2 * len(x)
        for _ in range(_MOST_PASSES):
            visited, count = chosen[:count], 0
            for i in visited:
                rows, own = places[starts[i] : starts[i + 1]], values[starts[i] : starts[i + 1]]
                new = prox(f[i], x[i] - steps[i] * _dot(rows, own, y), steps[i])
                if new != x[i]:
                    _push(rows, own, new - x[i], curvature, y)
                    x[i], chosen[count] = new, i
                    count += 1
            budget -= len(visited)
            if budget <= count:
                break
