"""The averaged iterates of row PURE-CD, which Alg. 8 tests."""

from collections.abc import Callable

import numpy as np

from tvdenoise.kernels import team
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
        self,
        draws: Array,
        update: Callable[[team.Plan], None],
        x: Array,
        y: Array,
        sigma_theta: float,
    ) -> None:
        """Apply `update` draw by draw, since the order now matters."""
        for index, row in enumerate(draws.tolist()):
            update(team.at_once(draws[index : index + 1]))
            touched, extrapolation = self._extrapolation(row, x[:, row] - self._x[:, row])

            now = self.iterations
            self._x_sum[:, row] += (now - self._x_since[row]) * self._x[:, row]
            stood = now - self._y_since[touched, None]
            self._y_sum[:, :, touched] += stood * self._y[:, :, touched]
            self._x[:, row] = x[:, row]
            self._y[:, :, touched] = y[:, :, touched] - sigma_theta * extrapolation
            self._x_since[row] = self._y_since[touched] = now
            self.iterations += 1

    def _extrapolation(self, row: int, change: Array) -> tuple[Array, Array]:
        """The dual rows around `row`, and what A makes there of its `change`."""
        problem, grid = self._problem, self._problem.grid
        tall = self._x.shape[1] // grid.slices
        depths, downs = (
            np.arange(max(at - 1, 0), min(at + 2, end))
            for at, end in zip(divmod(row, tall), (grid.slices, tall), strict=True)
        )
        near = (depths[:, None] * tall + downs).ravel()
        outside = None if problem.outside is None else problem.outside[near]
        moved = problem.mix(change[:, None] * (near == row)[:, None])
        touched = (near == row) | (near == row - tall) | ((near == row - 1) & bool(row % tall))
        gradient = grid._replace(slices=len(depths)).gradient(moved, outside)
        return near[touched], gradient[:, :, touched]

    def point(self) -> Point:
        now = self.iterations
        if not now:
            return self._x, self._y
        x = self._x_sum + (now - self._x_since[:, None]) * self._x
        y = self._y_sum + (now - self._y_since[:, None]) * self._y
        return x / now, y / now
