"""The averaged iterates of row PURE-CD, which Alg. 8 tests."""

from collections.abc import Callable

import numpy as np

from tvdenoise.objectives.base import Array, Point
from tvdenoise.objectives.tv.problem import TVProblem


class RowAverage:
    """Means over all iterations of x, and of y as it was before extrapolation.

    A row's value is added only when it is about to change, weighted by how long it stood.
    """

    def __init__(self, problem: TVProblem, x: Array, y: Array) -> None:
        self._problem = problem
        self.iterations = 0
        self._x, self._y = x.astype(np.float64), problem.prox_dual(y, 0.0).astype(np.float64)
        self._x_sum, self._y_sum = np.zeros(x.shape), np.zeros(y.shape)
        self._x_since, self._y_since = np.zeros((2, x.shape[1]))

    def run(
        self, draws: Array, update: Callable[[Array], None], x: Array, y: Array, reach: float
    ) -> None:
        """Apply `update` draw by draw, since the order now matters. `reach` is σθ."""
        for index, row in enumerate(draws.tolist()):
            update(draws[index : index + 1])
            first = max(row - 1, 0)
            touched = slice(first, row + 1)
            change = np.zeros_like(self._x[:, first : row + 2])
            change[:, row - first] = x[:, row] - self._x[:, row]
            extrapolation = reach * self._problem.apply(change)[:, :, : row + 1 - first]

            now = self.iterations
            self._x_sum[:, row] += (now - self._x_since[row]) * self._x[:, row]
            stood = now - self._y_since[touched, None]
            self._y_sum[:, :, touched] += stood * self._y[:, :, touched]
            self._x[:, row] = x[:, row]
            self._y[:, :, touched] = y[:, :, touched] - extrapolation
            self._x_since[row] = self._y_since[touched] = now
            self.iterations += 1

    def point(self) -> Point:
        now = self.iterations
        if not now:
            return self._x, self._y
        x = self._x_sum + (now - self._x_since[:, None]) * self._x
        y = self._y_sum + (now - self._y_since[:, None]) * self._y
        return x / now, y / now
