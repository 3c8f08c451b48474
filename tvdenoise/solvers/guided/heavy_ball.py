"""Projected gradient descent with momentum, which stores no dual."""

import functools
import math
from collections.abc import Callable

import numpy as np

from tvdenoise.common.observations import Need, Progress
from tvdenoise.kernels import jit, threads
from tvdenoise.objectives.base import Array, Gaps, Point, Problem
from tvdenoise.objectives.guided.problem import GuidedProblem
from tvdenoise.solvers.base import Solver

_PATIENCE = 12
# By this pass, the best step and momentum no longer change.
_PLANNED = 48


class HeavyBall(Solver):
    """An epoch is one pass, which also gives the gap. s has no effect, and y is empty.

    Full momentum is proved to converge on quadratics only. So whenever the gap has not fallen for
    a while, the momentum is lowered, towards plain gradient descent, which always converges.
    """

    tunable = False
    problem: GuidedProblem

    def __init__(
        self, problem: Problem, x: Array, y: Array, rng: np.random.Generator, needs: frozenset[Need]
    ) -> None:
        super().__init__(problem, x, y, rng, needs)
        self._stiffest = 1 + problem.operator_norm**2 / problem.dual_convexity
        # Known neighbours hold a missing sample far more firmly than its own data term does. Faint
        # detail lies in the softest modes and counts little in the gap, so the plan aims lower.
        self._softest = 1.0 if self.problem.fix_known else math.sqrt(problem.primal_convexity) / 2
        self._before, self._gradient = x.copy(), np.empty_like(x)
        self._gaps: Gaps | None = None
        self._passes = self._waited = 0
        self._lowest = math.inf

    @classmethod
    def refusal(cls, problem: Problem) -> str | None:
        return None if isinstance(problem, GuidedProblem) else "needs the problem of refinement"

    @classmethod
    def start(cls, problem: Problem) -> Point:
        assert isinstance(problem, GuidedProblem)
        return problem.start_primal(), np.empty(0, problem.dtype)

    def steps(self, s: float) -> tuple[float, float]:
        return self._step()[0], math.nan

    def advance(self, epochs: int, s: float) -> Progress:
        if not epochs:
            self._move(slice(0))
        for _ in range(epochs):
            gaps = self.gaps()
            threads.by_rows(self._move, self.x.shape[1], self.x.size, self.problem.threads)
            self.x, self._before, self._gaps = self._before, self.x, None
            self.problem.restore_known(self.x)
            self._watch(gaps)
        return Progress()

    def gaps(self) -> Gaps:
        if self._gaps is None:
            self._gaps = self.problem.gaps_and_gradient(self.x, self._gradient)
        return self._gaps

    def _move(self, rows: slice) -> None:
        box, steps = (np.asarray(each, self.x.dtype) for each in (self.problem.box, self._step()))
        _kernel()(self.x, self._before, self._gradient, box, steps, rows.start or 0, rows.stop)

    def _step(self) -> tuple[float, float]:
        return _plan(self._softest, self._stiffest)[min(self._passes, _PLANNED - 1)]

    def _watch(self, gaps: Gaps) -> None:
        self._passes += 1
        self._waited = 0 if gaps.smoothed < self._lowest else self._waited + 1
        self._lowest = min(self._lowest, gaps.smoothed)
        if self._waited == _PATIENCE:
            self._softest = min(2 * self._softest, self._stiffest / 2)
            self._lowest, self._passes = math.inf, 0


def _update(
    x: Array, before: Array, gradient: Array, box: Array, steps: Array, top: int, bottom: int
) -> None:
    """Replace `before` by x − length · gradient + momentum · (x − before), within the box."""
    length, momentum = steps[0], steps[1]
    for c in range(len(x)):
        low, high = box[c, 0], box[c, 1]
        for row in range(top, bottom):
            own, old, slope = x[c, row], before[c, row], gradient[c, row]
            for j in range(len(own)):
                moved = own[j] - length * slope[j] + momentum * (own[j] - old[j])
                old[j] = min(max(moved, low), high)


@functools.cache
def _kernel() -> Callable[..., None]:
    return jit.kernel(_update)  # not on import, since listing the solvers must not load numba


@functools.cache
def _plan(softest: float, stiffest: float) -> list[tuple[float, float]]:
    """Each pass's step and momentum: those that shrink the gradient most on a model quadratic.

    Its curvatures are Chebyshev's nodes, and its error is the same in every mode. Stiff modes then
    hold most of the gap, and are damped sooner than under Chebyshev's own momentum.
    """
    angles = np.linspace(0, np.pi, 4 * _PLANNED)
    curvatures = softest + (stiffest - softest) * np.sin(angles / 2) ** 2
    plan, before, gradient = [], curvatures, curvatures
    for _ in range(_PLANNED):
        moves = np.column_stack([curvatures * gradient, before - gradient])
        best = np.linalg.lstsq(moves, gradient)[0]
        plan.append((float(best[0]), float(best[1])))
        before, gradient = gradient, gradient - moves @ best
    return plan
