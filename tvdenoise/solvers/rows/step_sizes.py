"""The step sizes of row PURE-CD: as printed, and for sweeps."""

import math
from typing import Any, NamedTuple

from tvdenoise.objectives.tv.problem import TVProblem
from tvdenoise.solvers.base import GAMMA

# The share of Alg. 6's extrapolation that sweeps make, found by experiment. A smaller one allows
# longer steps but damps less. On a plane, strong convexity or later damping makes up for that; a
# volume would be unstable. With none at all, the gap after 48 epochs is 2 to 17 times as large.
_SHARE, _SHARE_IF_CONVEX, _SHARE_UNTIL_DAMPED = 0.5, 0.08, 0.26
# Runs at a large weight are long, and have time to damp.
_SHARE_IF_FAR = 0.2
# The share of the stable product τσ that is used. On a large volume, from about 0.86 on, an
# oscillation grows as it travels in the order of the sweep.
_MARGIN, _MARGIN_IF_VOLUME = 0.96, 0.84
# Accelerated PDHG raises 1/τ by up to the strong convexity in each step. Sweeps do best with this
# share of it.
_ACCELERATION, _ACCELERATION_IF_VOLUME = 0.35, 0.5


class Steps(NamedTuple):
    """Numbers, or arrays with one for each epoch."""

    tau: Any
    sigma: Any
    share: float
    """Of the printed extrapolation."""


def printed(problem: TVProblem, s: Any) -> Steps:
    return _steps(problem, s, _row_norm(problem), 1.0)


def swept(problem: TVProblem, s: Any, damped: bool) -> Steps:
    share = _share(problem, damped)
    norm = _swept_norm(problem, share)
    # Strong convexity μ damps the oscillation that limits τσ, which allows 1 + τμ/2 times more.
    # Taking the shorter τ for that leaves a margin, without which the first epochs would oscillate.
    longer = (1 + GAMMA * problem.primal_convexity / (2 * s * norm)) ** 0.5
    return _steps(problem, s, norm / longer, share)


def acceleration(problem: TVProblem) -> float:
    """By how much s should grow with each sweep."""
    if problem.dual_convexity:  # the best s then stays put
        return 0.0
    norm = _swept_norm(problem, _share(problem, damped=False))
    share = _ACCELERATION_IF_VOLUME if problem.grid.slices > 1 else _ACCELERATION
    return share * problem.primal_convexity / norm


def _steps(problem: TVProblem, s: Any, norm: Any, share: float) -> Steps:
    return Steps(GAMMA / (s * norm), s / (problem.grid.axes * norm), share)


def _row_norm(problem: TVProblem) -> float:
    grid, height = problem.grid, problem.samples.shape[1]
    # ‖A_i‖² for a row: at most 4 from its horizontal differences, and 2 from any others.
    parts = zip((4, 2 * (height > grid.slices), 2), grid.scales, strict=False)
    return math.sqrt(sum(part * scale**2 for part, scale in parts)) * problem.mixing_norm


def _swept_norm(problem: TVProblem, share: float) -> float:
    """A share e of the extrapolation is stable up to 4 / (1 + 2e) times the printed τσ."""
    margin = _MARGIN_IF_VOLUME if problem.grid.slices > 1 else _MARGIN
    return _row_norm(problem) / math.sqrt(margin * 4 / (1 + 2 * share))


def _share(problem: TVProblem, damped: bool) -> float:
    if damped and not problem.curved:
        return 1.0
    if problem.grid.slices > 1:
        return _SHARE
    if problem.primal_convexity:
        return _SHARE_IF_CONVEX
    if problem.curved:
        return _SHARE
    return _SHARE_IF_FAR if problem.smooths_far else _SHARE_UNTIL_DAMPED
