"""What the randomised solvers that draw one block at a time share, with Alg. 8's"""

import math
from abc import abstractmethod

import numpy as np

from tvdenoise.common.observations import Need, Progress
from tvdenoise.kernels.jit import kernel
from tvdenoise.objectives.base import Array, Point
from tvdenoise.solvers.base import Solver

# Sums that are kept up to date draw by draw gather rounding, so they are made anew this often.
_REFRESH_EPOCHS = 32
_DRAWS_AT_ONCE = 2**16


class RandomisedSolver(Solver):
    """An epoch is as many independent draws as there are blocks.

    The residuals are the root mean squares of the last epoch's estimates.
    """

    randomised = True
    measures = frozenset({Need.RESIDUALS})
    blocks: int
    _epoch = 0

    def advance(self, epochs: int, s: float) -> Progress:
        if not epochs:
            self.run(self._draws(0), s)
            return Progress()
        end = self._epoch + epochs
        while self._epoch < end:
            until_refresh = _REFRESH_EPOCHS - self._epoch % _REFRESH_EPOCHS
            count = min(end - self._epoch, until_refresh, max(_DRAWS_AT_ONCE // self.blocks, 1))
            primal, dual = self.run(self._draws(count), s)
            self._epoch += count
            if count == until_refresh:
                self._refresh()
        if Need.RESIDUALS not in self.needs:
            return Progress()
        return Progress(math.sqrt(primal / self.blocks), math.sqrt(dual / self.blocks))

    @abstractmethod
    def run(self, draws: Array, s: float) -> tuple[float, float]:
        """Update the blocks `draws` in turn.

        Returns the sums, over the last `blocks` draws, of their estimates of the squared primal
        and dual residuals.
        """

    def _refresh(self) -> None:
        """Compute anew whatever follows from x and y."""

    def _draws(self, epochs: int) -> Array:
        # Unlike `integers`, this gives the same stream however it is cut into calls.
        return self._pick(self.rng.random(epochs * self.blocks))

    def _pick(self, uniform: Array) -> Array:
        return (uniform * self.blocks).astype(np.int64)


class AveragingSolver(RandomisedSolver):
    """Also keeps, on request, the means of x and of y as it was before extrapolation."""

    measures = frozenset({Need.RESIDUALS, Need.AVERAGE})
    _tallies: Point | None = None
    _iterations = 0

    def restart_average(self) -> None:
        feasible = self.problem.prox_dual(self.y, 0.0)
        self._tallies = _new_tallies(self.x), _new_tallies(feasible)
        self._iterations = 0

    def average(self) -> tuple[Point, int]:
        assert self._tallies is not None
        x, y = (_means(tallies, self._iterations) for tallies in self._tallies)
        return (x, y), self._iterations

    def _averaging(self, draws: Array) -> tuple[Array, Array, int]:
        """The tallies for a kernel, empty if none are kept, and the number of its first draw."""
        if self._tallies is None and Need.AVERAGE in self.needs:
            self.restart_average()
        x, y = self._tallies or (_new_tallies(z[:0]) for z in (self.x, self.y))
        self._iterations += len(draws)
        return x, y, self._iterations - len(draws)


TALLY = np.dtype([("value", np.float64), ("total", np.float64), ("since", np.float64)], align=True)
"""One entry's mean over all iterations. Its value is added only when it is about to change."""


def _new_tallies(values: Array) -> Array:
    tallies = np.zeros(values.shape, TALLY)
    tallies["value"] = values
    return tallies


def _means(tallies: Array, iterations: int) -> Array:
    if not iterations:
        return tallies["value"].copy()
    return (tallies["total"] + (iterations - tallies["since"]) * tallies["value"]) / iterations


@kernel
def record(tally: np.record, value: float, iteration: int) -> None:
    """Note that the entry takes `value` in the iteration of this number, counted from 0."""
    tally.total += (iteration - tally.since) * tally.value
    tally.value = value
    tally.since = iteration
