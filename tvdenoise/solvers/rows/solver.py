"""PURE-CD (Alg. 6) as printed, with image rows as its blocks."""

from collections.abc import Callable

import numpy as np

from tvdenoise.common.observations import Need, Progress
from tvdenoise.kernels import team, threads
from tvdenoise.kernels.stopwatch import off_the_clock
from tvdenoise.objectives.base import Array, Point, Problem
from tvdenoise.objectives.tv.problem import TVProblem
from tvdenoise.solvers.base import Solver
from tvdenoise.solvers.rows import step_sizes
from tvdenoise.solvers.rows.average import RowAverage
from tvdenoise.solvers.rows.draw import Draw

_LINES_PER_BAND = 16
_LINES_PER_EPOCH = 40
# On fewer samples, reordering the draws for the cache does not pay.
_FEWEST_SCHEDULED = 1000


class RowPureCD(Solver):
    """An epoch is as many independent, uniform draws as there are rows, alike in all channels."""

    randomised = True
    measures = frozenset({Need.RESIDUALS, Need.AVERAGE})
    problem: TVProblem
    _average: RowAverage | None = None

    @classmethod
    def refusal(cls, problem: Problem) -> str | None:
        return None if isinstance(problem, TVProblem) else "needs an image"

    @classmethod
    def start(cls, problem: Problem) -> Point:
        assert isinstance(problem, TVProblem)
        return problem.start(stagger=True)

    def steps(self, s: float) -> tuple[float, float]:
        return self._steps(s)[:2]

    def advance(self, epochs: int, s: float) -> Progress:
        if Need.AVERAGE in self.needs and self._average is None:
            self.restart_average()
        return self._advance(np.full(epochs, s))

    def _advance(self, course: Array) -> Progress:
        residuals = Need.RESIDUALS in self.needs
        if not len(course):
            self._compile(residuals)
            return Progress()
        if not residuals:
            self._run_epochs(course)
            return Progress()
        if len(course) > 1:
            self._run_epochs(course[:-1], residuals=True)
        sums = self._run_epochs(course[-1:], residuals=True)
        primal, dual, _ = np.sqrt(sums.sum(axis=0)).tolist()
        return Progress(primal, dual)

    def _compile(self, residuals: bool) -> None:
        self.run(np.empty(0, np.int64), 1.0, residuals)

    def _run_epochs(self, course: Array, residuals: bool = False) -> Array:
        """`course` has the same s for each epoch."""
        height = self.x.shape[1]
        # Unlike `integers`, this gives the same stream however it is cut into calls.
        draws = (self.rng.random(len(course) * height) * height).astype(np.int64)
        return self.run(draws, course[0], residuals)

    def run(self, draws: Array, s: float, residuals: bool = False) -> Array:
        """Update the rows `draws` as if one after another; return what each row reported."""
        grid, (channels, height, width) = self.problem.grid, self.x.shape
        update, sums = self._updater(s, residuals)
        if self._average is not None:
            self._average.run(draws, update, self.x, self.y, grid.axes * self.steps(s)[1])
            return sums
        if self.x.size < _FEWEST_SCHEDULED:
            update(team.at_once(draws))
            return sums
        with off_the_clock():  # numba is slow to import
            from tvdenoise.solvers.rows.schedule import schedule

        lines = max(grid.slices, height // grid.slices)
        for some in _turns(draws, height, lines if grid.slices > 1 else None):
            _, bands = threads.share(self.problem.threads, len(some) * channels * width)
            # A seam's work spreads by a line or two an epoch, and must not meet the next.
            most = lines // (_LINES_PER_BAND + 4 * len(some) // height)
            for stage in schedule(some, height, max(1, min(bands, most)), grid.slices):
                update(team.at_once(*stage))
        return sums

    def restart_average(self) -> None:
        self._average = RowAverage(self.problem, self.x, self.y)

    def average(self) -> tuple[Point, int]:
        assert self._average is not None
        return self._average.point(), self._average.iterations

    def _updater(
        self, s: float | Array, residuals: bool
    ) -> tuple[Callable[[team.Plan], None], Array]:
        """A function that updates rows, and the array in which they report."""
        rows, (draw, ahead) = self.problem.rows, self._program(residuals)
        sums = rows.new_sums()
        return rows.bound(draw, self.x, self.y, sums, *self._steps(s), ahead=ahead), sums

    def _program(self, residuals: bool) -> tuple[Draw, Array | None]:
        """What updates a row, and the copy of x that it keeps ahead, if any."""
        return Draw(residuals), None

    def _steps(self, s: float | Array) -> step_sizes.Steps:
        return step_sizes.printed(self.problem, s)


def _turns(draws: Array, height: int, lines: int | None) -> list[Array]:
    """A volume has so few `lines` to share among threads that it takes a few epochs at a time."""
    if lines is None:
        return [draws]
    step = max(1, lines // _LINES_PER_EPOCH) * height
    return np.split(draws, range(step, len(draws), step))
