"""Whether a point solves a problem that gives no finite gap, judged on the problem's own scale."""

import numpy as np

from tvdenoise.objectives.base import Array, Point, Problem

# Where x or y tends to 0, its size counts as this share of the largest that it has had.
_SHARE_OF_PEAK = 1e-4
# The ratio of the two steps while x, or y, has only ever been 0.
_EXTREME_RATIO = 1e12
# The residuals may change the objective by this many times their own share.
_OBJECTIVE_SLACK = 10


def size(array: Array) -> float:
    return float(np.abs(array).max(initial=0))


class Residuals:
    """Takes a step of PDHG that suits the sizes of x and y. At a solution, it stands still."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._peaks = np.zeros(2)

    def sizes(self, x: Array, y: Array) -> Array:
        """Of x and of y. Call it now and then, so that it knows how large they have been."""
        norm = self._problem.operator_norm
        now = size(x), max(size(y), size(self._problem.smooth_gradient(x)) / norm)
        self._peaks = np.fmax(self._peaks, now)
        return np.maximum(now, _SHARE_OF_PEAK * self._peaks)

    def small(self, point: Point, share: float, objective: float) -> bool:
        """Whether both residuals are within `share` of the sizes, and could change `objective` by
        little more than that share."""
        (x, y), problem = point, self._problem
        primal, dual = self.sizes(x, y).tolist()
        ratio = dual / primal if primal and dual else _EXTREME_RATIO ** (bool(dual) - bool(primal))
        tau, sigma = 1 / (ratio * problem.operator_norm), ratio / problem.operator_norm
        dx, dy = problem.descend(x, y, tau) - x, problem.ascend(y, x, sigma) - y
        if size(dx) > share * primal or size(dy) > share * dual:
            return False
        change = np.abs(dx * x).sum() / tau + np.abs(dy * y).sum() / sigma
        least = _SHARE_OF_PEAK * self._peaks.prod() * problem.operator_norm
        return bool(change <= _OBJECTIVE_SLACK * share * max(abs(objective), least))
