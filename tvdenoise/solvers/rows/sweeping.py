"""PURE-CD with the rows taken in order, less extrapolation and longer steps."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from tvdenoise.common.observations import Need, Progress
from tvdenoise.kernels import team
from tvdenoise.objectives.base import Array, Gaps, Point, Problem
from tvdenoise.objectives.tv.problem import TVProblem
from tvdenoise.solvers.rows import step_sizes
from tvdenoise.solvers.rows.draw import Draw
from tvdenoise.solvers.rows.solver import RowPureCD
from tvdenoise.solvers.rows.sweeps import Sweeps, sweeps_of
from tvdenoise.solvers.rows.tail import SampledMean, UnevenDraws, row_shares

_BANDS_PER_THREAD = 4
_ROWS_PER_FIRST_DRAW = 16
_PRIMAL_PLANES = 3  # f, x and its copy
# The epochs from which rows are drawn by their gap, and from which the run may restart.
_UNEVEN_FROM, _RESTARTS_FROM = 32, 200
# Where the rule does not end phases, the solver does, each time the run has grown by this factor.
_LONGEST_PHASE = 1.3
# Sweeps have no proof of convergence, so a very long run ends as Alg. 6, which has one.
_SWEEPS_UNTIL = 20_000
# So does one whose gap flares up to this many times its lowest, as it can on a very flat picture.
_MOST_GAP_GROWTH = 10
# On fewer samples, time does not matter, and random draws are the surer way to damp the iterates.
_FEWEST_SWEPT = 1000
# A restart gives up the iterates' momentum, so the mean must be clearly better.
_CLEARLY_BETTER = 0.7
# Projections are rough until these epochs, with strong convexity and without. So early, their
# error is still negligible beside the gap.
_ROUGH_UNTIL_CONVEX, _ROUGH_UNTIL = 300, 70


class SweepPureCD(RowPureCD):
    """An epoch is a sweep, which takes each row once."""

    departs = True
    _mean: SampledMean | None = None
    """For restarts, or else for `Need.AVERAGE`."""
    _uneven: UnevenDraws | None = None
    _ahead: Array | None = None
    _epoch = 0
    _fallen_back = False
    _lowest_gap = np.inf
    _phase_ends = _RESTARTS_FROM

    @classmethod
    def advised_growth(cls, problem: Problem) -> float:
        assert isinstance(problem, TVProblem)
        return step_sizes.acceleration(problem) if problem.samples.size >= _FEWEST_SWEPT else 0.0

    @classmethod
    def damps(cls, problem: Problem) -> bool:
        assert isinstance(problem, TVProblem)
        return problem.samples.size >= _FEWEST_SWEPT and not problem.curved

    @property
    def interlude(self) -> str | None:
        return None if self._sweeping else "pure-cd-random"

    def advance(self, epochs: int, s: float) -> Progress:
        return self.follow([s] * epochs) if epochs else self._advance(np.empty(0))

    def follow(self, course: Sequence[float]) -> Progress:
        if Need.AVERAGE in self.needs and self._mean is None:
            self.restart_average()
        progress, rest = Progress(), np.array(course, float)
        while len(rest):
            if self._epoch >= self._phase_ends:
                self.gaps()
                self.restart()
            count = self._phase_ends - self._epoch
            if self._mean:
                count = min(count, self._mean.every - self._epoch % self._mean.every)
            if self._uneven or not self._sweeping:  # only plain sweeps can change s as they go
                count = min(count, int(np.argmax(rest != rest[0])) or len(rest))
            progress, rest = self._advance(rest[:count]), rest[count:]
            if self._mean and not self._epoch % self._mean.every:
                self._mean.add(self.x, self.y)
        return progress

    def gaps(self) -> Gaps:
        self._terms = self.problem.rows.gap_terms(self.x, self.y, *self.problem.smoothing())
        return self.problem.gaps_of(self._terms)

    def restart(self) -> bool:
        problem, (_, height, _) = self.problem, self.x.shape
        self._phase_ends = max(int(_LONGEST_PHASE * self._epoch), _RESTARTS_FROM)
        self._fallen_back |= self._epoch >= _SWEEPS_UNTIL
        if problem.primal_convexity or Need.AVERAGE in self.needs or self._epoch < _UNEVEN_FROM:
            return False
        shares = row_shares(self._terms[:, 1].reshape(-1, height).sum(axis=0))
        self._uneven = (
            None if shares is None else UnevenDraws(self._sweeps.order, shares, self._epoch)
        )
        better, own = False, problem.gaps_of(self._terms).ordinary
        self._fallen_back |= own > _MOST_GAP_GROWTH * self._lowest_gap
        self._lowest_gap = min(self._lowest_gap, own)
        if self._mean:
            x, y = self._mean.point()
            if better := problem.gaps(x, y).ordinary < _CLEARLY_BETTER * own:
                self.x[...], self.y[...], self._ahead = x, y, None
        if self._epoch >= _RESTARTS_FROM:
            self._mean = SampledMean(self.x, self.y, self._epoch)
        return better

    def take_over(self, old: Self) -> None:
        super().take_over(old)
        self._epoch, self._uneven, self._fallen_back = old._epoch, old._uneven, old._fallen_back
        self._phase_ends, self._lowest_gap = old._phase_ends, old._lowest_gap

    def restart_average(self) -> None:
        self._mean = SampledMean(self.x.astype(np.float64), self.y.astype(np.float64))

    def average(self) -> tuple[Point, int]:
        """Of the iterates at the ends of the epochs."""
        assert self._mean is not None
        return self._mean.point(), (self._mean.count - 1) * self.x.shape[1]

    def _compile(self, residuals: bool) -> None:
        if not self._sweeping:
            return super()._compile(residuals)
        self.problem.rows.compile(self._draw(residuals))

    def _run_epochs(self, course: Array, residuals: bool = False) -> Array:
        if 0 < (rough := self._rough_epochs) < len(course):
            self._run_epochs(course[:rough], residuals)
            return self._run_epochs(course[rough:], residuals)
        epochs, height = len(course), self.x.shape[1]
        if not self._sweeping:
            sums = super()._run_epochs(course, residuals)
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

    @property
    def _sweeping(self) -> bool:
        return self.x.size >= _FEWEST_SWEPT and not self._fallen_back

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

    def _program(self, residuals: bool) -> tuple[Draw, Array | None]:
        draw = self._draw(residuals)
        if not draw.leads:
            self._ahead = None
        elif self._ahead is None:
            self._ahead = self.problem.copy_ahead(self.x)
        return draw, self._ahead

    def _steps(self, s: float | Array) -> step_sizes.Steps:
        if self._sweeping:
            return step_sizes.swept(self.problem, s, self.calm)
        return super()._steps(s)
