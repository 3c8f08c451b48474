"""PURE-CD (Alg. 6) with image rows, drawn independently and uniformly, as its blocks."""

import math
from typing import Self

import numpy as np

from tvdenoise.common.observations import Need, Progress
from tvdenoise.kernels import threads
from tvdenoise.objectives.base import Array, Gaps, Point, Problem
from tvdenoise.objectives.tv.problem import TVProblem
from tvdenoise.solvers.base import GAMMA, Solver
from tvdenoise.solvers.rows.average import RowAverage
from tvdenoise.solvers.rows.draw import draw, draw_with_residuals
from tvdenoise.solvers.rows.schedule import schedule
from tvdenoise.solvers.rows.tail import SampledMean, row_chances

_LINES_PER_BAND = 16
_LINES_PER_EPOCH = 40
# The epochs from which rows are drawn by their gap, and from which the run may restart.
_UNEVEN_FROM, _RESTARTS_FROM = 32, 1000


class RowPureCD(Solver):
    """An epoch is as many draws as there are rows. All channels take the same draws."""

    randomised = True
    measures = frozenset({Need.RESIDUALS, Need.AVERAGE})
    problem: TVProblem
    _average: RowAverage | None = None
    _mean: SampledMean | None = None
    _chances: Array | None = None
    _epoch = 0

    @classmethod
    def refusal(cls, problem: Problem) -> str | None:
        return None if isinstance(problem, TVProblem) else "needs an image"

    def steps(self, s: float) -> tuple[float, float]:
        grid, height = self.problem.grid, self.x.shape[1]
        # ‖A_i‖² for a row: at most 4 from its horizontal differences, and 2 from any others.
        parts = zip((4, 2 * (height > grid.slices), 2), grid.scales, strict=False)
        norm = math.sqrt(sum(part * scale**2 for part, scale in parts)) * self.problem.mixing_norm
        return GAMMA / (s * norm), s / (grid.axes * norm)

    def advance(self, epochs: int, s: float) -> Progress:
        while self._mean and epochs >= (due := self._mean.every - self._epoch % self._mean.every):
            self._advance(due, s)
            self._mean.add(self.x, self.y)
            epochs -= due
        return self._advance(epochs, s)

    def gaps(self) -> Gaps:
        self._terms = self.problem.rows.gap_terms(self.x, self.y, *self.problem.smoothing())
        return self.problem.gaps_of(self._terms)

    def restart(self) -> bool:
        problem, (_, height, _) = self.problem, self.x.shape
        if problem.primal_convexity or self.needs or self._epoch < _UNEVEN_FROM:
            return False
        self._chances = row_chances(self._terms[:, 1].reshape(-1, height).sum(axis=0))
        better = False
        if self._mean:
            x, y = self._mean.point()
            if better := problem.gaps(x, y).ordinary < problem.gaps_of(self._terms).ordinary:
                self.x[...], self.y[...] = x, y
        if self._epoch >= _RESTARTS_FROM:
            self._mean = SampledMean(self.x, self.y, self._epoch)
        return better

    def take_over(self, old: Self) -> None:
        super().take_over(old)
        self._epoch, self._chances, self._mean = old._epoch, old._chances, old._mean

    def _advance(self, epochs: int, s: float) -> Progress:
        self._epoch += epochs
        if Need.AVERAGE in self.needs and self._average is None:
            self.restart_average()
        if Need.RESIDUALS not in self.needs:
            self.run(self._draws(epochs), s)
            return Progress()
        if epochs > 1:
            self.run(self._draws(epochs - 1), s, residuals=True)
        sums = self.run(self._draws(min(epochs, 1)), s, residuals=True)
        primal, dual, _ = np.sqrt(sums.sum(axis=0)).tolist()
        return Progress(primal, dual)

    def run(self, draws: Array, s: float, residuals: bool = False) -> Array:
        """Update the rows `draws` as if one after another; return what each row reported."""
        problem, x, y = self.problem, self.x, self.y
        kernel = problem.rows.kernel(draw_with_residuals if residuals else draw)
        sums = problem.rows.new_sums()
        tau, sigma = self.steps(s)

        def update(rows: Array) -> None:
            kernel(rows, x, y, sums, tau, sigma)

        if self._average is not None:
            self._average.run(draws, update, x, y, problem.grid.axes * sigma)
            return sums
        channels, height, width = x.shape
        slices = problem.grid.slices
        lines = max(slices, height // slices)
        for some in _turns(draws, height, lines if slices > 1 else None):
            workers, bands = threads.share(problem.threads, len(some) * channels * width)
            # A seam's work spreads by a line or two an epoch, and must not meet the next.
            most = lines // (_LINES_PER_BAND + 4 * len(some) // height)
            for stage in schedule(some, height, max(1, min(bands, most)), slices):
                work = sum(map(len, stage)) * channels * width
                threads.run_all(update, stage, threads.share(workers, work)[0])
        return sums

    def restart_average(self) -> None:
        self._average = RowAverage(self.problem, self.x, self.y)

    def average(self) -> tuple[Point, int]:
        assert self._average is not None
        return self._average.point(), self._average.iterations

    def _draws(self, epochs: int) -> Array:
        # Unlike `integers`, this gives the same stream however it is cut into calls.
        height = self.x.shape[1]
        uniform = self.rng.random(epochs * height)
        if self._chances is None:
            return (uniform * height).astype(np.int64)
        return np.searchsorted(self._chances, uniform)


def _turns(draws: Array, height: int, lines: int | None) -> list[Array]:
    """A volume has so few `lines` to share among threads that it takes a few epochs at a time."""
    if lines is None:
        return [draws]
    step = max(1, lines // _LINES_PER_EPOCH) * height
    return np.split(draws, range(step, len(draws), step))
