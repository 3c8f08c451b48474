"""PURE-CD (Alg. 6) with image rows as its blocks."""

from collections.abc import Callable, Sequence
from typing import Self

import numpy as np

from tvdenoise.common.observations import Need, Progress
from tvdenoise.kernels import team, threads
from tvdenoise.objectives.base import Array, Gaps, Point, Problem
from tvdenoise.objectives.tv.problem import TVProblem
from tvdenoise.solvers.base import Solver
from tvdenoise.solvers.rows import step_sizes
from tvdenoise.solvers.rows.average import RowAverage
from tvdenoise.solvers.rows.draw import Draw
from tvdenoise.solvers.rows.sweeps import Sweeps, sweeps_of
from tvdenoise.solvers.rows.tail import SampledMean, UnevenDraws, row_shares

_BANDS_PER_THREAD = 4
_LINES_PER_BAND = 16
_LINES_PER_EPOCH = 40
_ROWS_PER_FIRST_DRAW = 16
_PRIMAL_PLANES = 3  # f, x and its copy
# The epochs from which rows are drawn by their gap, and from which the run may restart.
_UNEVEN_FROM, _RESTARTS_FROM = 32, 200
# Sweeps have no proof of convergence, so a very long run ends as Alg. 6, which has one.
_SWEEPS_UNTIL = 20_000
# On fewer samples, time does not matter, and random draws are the surer way to damp the iterates.
_FEWEST_SWEPT = 1000
# A restart gives up the iterates' momentum, so the mean must be clearly better.
_CLEARLY_BETTER = 0.7
# Until these epochs, with strong convexity and without, the gap is far above what rough
# projections add to it, or the run is over.
_ROUGH_UNTIL_CONVEX, _ROUGH_UNTIL = 300, 70


class RowPureCD(Solver):
    """An epoch is as many draws as there are rows. All channels take the same draws.

    As printed, draws are independent and uniform. If the solver `departs`, they are sweeps.
    """

    randomised = True
    measures = frozenset({Need.RESIDUALS, Need.AVERAGE})
    problem: TVProblem
    _average: RowAverage | None = None
    _mean: SampledMean | None = None
    _uneven: UnevenDraws | None = None
    _ahead: Array | None = None
    _epoch = 0

    @classmethod
    def refusal(cls, problem: Problem) -> str | None:
        return None if isinstance(problem, TVProblem) else "needs an image"

    @classmethod
    def start(cls, problem: Problem) -> Point:
        assert isinstance(problem, TVProblem)
        return problem.start(stagger=True)

    @classmethod
    def advised_growth(cls, problem: Problem) -> float:
        assert isinstance(problem, TVProblem)
        return step_sizes.acceleration(problem) if problem.samples.size >= _FEWEST_SWEPT else 0.0

    @classmethod
    def damps(cls, problem: Problem) -> bool:
        assert isinstance(problem, TVProblem)
        return problem.samples.size >= _FEWEST_SWEPT and not problem.curved

    def steps(self, s: float) -> tuple[float, float]:
        return self._steps(s)[:2]

    def advance(self, epochs: int, s: float) -> Progress:
        while self._mean and epochs >= (due := self._mean.every - self._epoch % self._mean.every):
            self._advance(np.full(due, s))
            self._mean.add(self.x, self.y)
            epochs -= due
        return self._advance(np.full(epochs, s))

    def follow(self, course: Sequence[float]) -> Progress:
        in_order = self._sweeping and not (self._uneven or self._mean)
        return self._advance(np.array(course)) if in_order else super().follow(course)

    def gaps(self) -> Gaps:
        self._terms = self.problem.rows.gap_terms(self.x, self.y, *self.problem.smoothing())
        return self.problem.gaps_of(self._terms)

    def restart(self) -> bool:
        problem, (_, height, _) = self.problem, self.x.shape
        self.departs &= self._epoch < _SWEEPS_UNTIL
        if problem.primal_convexity or Need.AVERAGE in self.needs or self._epoch < _UNEVEN_FROM:
            return False
        shares = row_shares(self._terms[:, 1].reshape(-1, height).sum(axis=0))
        self._uneven = (
            None if shares is None else UnevenDraws(self._sweeps.order, shares, self._epoch)
        )
        better = False
        if self._mean:
            x, y = self._mean.point()
            own = problem.gaps_of(self._terms).ordinary
            if better := problem.gaps(x, y).ordinary < _CLEARLY_BETTER * own:
                self.x[...], self.y[...], self._ahead = x, y, None
        if self._epoch >= _RESTARTS_FROM:
            self._mean = SampledMean(self.x, self.y, self._epoch)
        return better

    def take_over(self, old: Self) -> None:
        super().take_over(old)
        self._epoch, self._uneven = old._epoch, old._uneven

    def _advance(self, course: Array) -> Progress:
        """Only plain sweeps can take a `course` that is not level."""
        if Need.AVERAGE in self.needs and self._average is None:
            self.restart_average()
        residuals = Need.RESIDUALS in self.needs
        if not len(course):
            if self._sweeping:
                self.problem.rows.compile(draw := self._draw(residuals))
                if not self.problem.primal_convexity:
                    self.problem.rows.compile(draw._replace(rough=False))
            else:
                self.run(np.empty(0, np.int64), 1.0, residuals)
            return Progress()
        if not residuals:
            self._run_epochs(course)
            return Progress()
        if len(course) > 1:
            self._run_epochs(course[:-1], residuals=True)
        sums = self._run_epochs(course[-1:], residuals=True)
        primal, dual, _ = np.sqrt(sums.sum(axis=0)).tolist()
        return Progress(primal, dual)

    def _run_epochs(self, course: Array, residuals: bool = False) -> Array:
        if 0 < (rough := self._rough_epochs) < len(course):
            self._run_epochs(course[:rough], residuals)
            return self._run_epochs(course[rough:], residuals)
        epochs, height = len(course), self.x.shape[1]
        if not self._sweeping:
            # Unlike `integers`, this gives the same stream however it is cut into calls.
            draws = (self.rng.random(epochs * height) * height).astype(np.int64)
            sums = self.run(draws, course[0], residuals)
        elif self._uneven:
            sums = self.run(self._uneven.take(epochs * height), course[0], residuals)
        else:
            update, sums = self._updater(course, residuals)
            workers = self.problem.threads
            if not self._epoch:  # so that each seed has a run of its own
                update(
                    team.at_once(self.rng.integers(height, size=1 + height // _ROWS_PER_FIRST_DRAW))
                )
            update(self._sweeps.plan(epochs, _BANDS_PER_THREAD * workers if workers > 1 else 1))
        self._epoch += epochs
        return sums

    def run(self, draws: Array, s: float, residuals: bool = False) -> Array:
        """Update the rows `draws` as if one after another; return what each row reported."""
        grid, (channels, height, width) = self.problem.grid, self.x.shape
        update, sums = self._updater(s, residuals)
        if self._average is not None:
            self._average.run(draws, update, self.x, self.y, grid.axes * self.steps(s)[1])
            return sums
        if self.x.size < _FEWEST_SWEPT:
            update(team.at_once(draws))
            return sums
        from tvdenoise.solvers.rows.schedule import schedule  # numba is slow to import

        lines = self._sweeps.lines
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

    @property
    def _sweeping(self) -> bool:
        return self.departs and self.x.size >= _FEWEST_SWEPT and Need.AVERAGE not in self.needs

    @property
    def _rough_epochs(self) -> int:
        """For how many more epochs projections are rough."""
        if not self._sweeping or self.calm or self._uneven or self.x.dtype != np.float32:
            return 0
        until = _ROUGH_UNTIL_CONVEX if self.problem.primal_convexity else _ROUGH_UNTIL
        return max(until - self._epoch, 0)

    def _draw(self, residuals: bool) -> Draw:
        plane = self.problem.grid.slices == 1 < self.x.shape[1]
        leads = plane and self._sweeping and not self._uneven
        return Draw(residuals, leads, self._rough_epochs > 0)

    @property
    def _sweeps(self) -> Sweeps:
        grid, planes = self.problem.grid, _PRIMAL_PLANES + self.problem.grid.axes
        row_bytes = planes * self.problem.form.channels * self.x.shape[2] * self.x.itemsize
        return sweeps_of(self.x.shape[1], grid.slices, row_bytes)

    def _updater(
        self, s: float | Array, residuals: bool
    ) -> tuple[Callable[[team.Plan], None], Array]:
        """A function that updates rows, and the array in which they report."""
        rows, draw = self.problem.rows, self._draw(residuals)
        if not draw.leads:
            self._ahead = None
        elif self._ahead is None:
            self._ahead = self.problem.copy_ahead(self.x)
        sums = rows.new_sums()
        return rows.bound(draw, self.x, self.y, sums, *self._steps(s), ahead=self._ahead), sums

    def _steps(self, s: float | Array) -> step_sizes.Steps:
        if self._sweeping:
            return step_sizes.swept(self.problem, s, self.calm)
        return step_sizes.printed(self.problem, s)


def _turns(draws: Array, height: int, lines: int | None) -> list[Array]:
    """A volume has so few `lines` to share among threads that it takes a few epochs at a time."""
    if lines is None:
        return [draws]
    step = max(1, lines // _LINES_PER_EPOCH) * height
    return np.split(draws, range(step, len(draws), step))
