"""Proves that a problem has no solution, from the direction in which its iterates drift.

As in PDLP (Applegate et al. 2021), y drifts along a plane's normal that separates the constraints
if they contradict each other, and x along a ray of descent if the objective has no lower bound.
"""

import math
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Literal

import numpy as np

from tvdenoise.objectives.base import PROJECTION_STEP, Array, Point, Problem

# A proof rules out every solution up to this many times larger than the iterate and the data.
_RADIUS = 1e7
_FAR = 1e12
# A direction that leaks more than this out of its cone is not worth polishing.
_MOST_LEAK = 0.1
_MOST_POLISHING, _STEPS_PER_LOOK = 2000, 5

Leak = Callable[[Array], tuple[float, Array]]
"""How far a direction is from an exact ray, and the gradient of half its square."""


def diagnose(
    problem: Problem, before: Point, now: Point, epochs: int
) -> Literal["infeasible", "unbounded"] | None:
    """From two points of a run. It spends at most about as much work as `epochs` epochs."""
    x, y = now
    if problem.nearest_allowed(problem.apply(x)) is None:
        return None
    steps = min(epochs, _MOST_POLISHING)
    with np.errstate(all="ignore"):
        if _separates(problem, x, y - before[1], steps):
            return "infeasible"
        if not _descends(problem, x, y, x - before[0], steps):
            return None
        # A ray of descent makes a problem unbounded only if some point is allowed at all.
        x, broken = _least_broken(problem)
        if _norm(broken) <= _norm(x) / _RADIUS:
            return "unbounded"
        return "infeasible" if _separates(problem, x, broken, steps) else None


def _broken(problem: Problem, x: Array) -> Array:
    """By how much Ax is outside the domain of g, in the units of x."""
    ax = problem.apply(x)
    return (ax - problem.nearest_allowed(ax)) / problem.operator_norm


def _least_broken(problem: Problem) -> Point:
    def step(x: Array) -> Array:
        moved = x - problem.adjoint(_broken(problem, x)) / problem.operator_norm
        return problem.prox_primal(moved, PROJECTION_STEP)

    *_, x = islice(_accelerated(problem.start()[0], step), _MOST_POLISHING)
    return x, _broken(problem, x)


def _separates(problem: Problem, x: Array, v: Array, steps: int) -> bool:
    """Go far against Aᵀv within the domain of f, and far along v within that of g. If Ax is then
    still beyond g's point, no x within `_RADIUS` is allowed."""
    norm, ax = problem.operator_norm, problem.apply(x)
    allowed = problem.nearest_allowed(ax)
    assert allowed is not None
    scale, miss = _norm(x) + _norm(allowed) / norm, _norm(ax - allowed) / norm
    if not (miss > scale / _RADIUS and v.any()):
        return False
    far = (_RADIUS * scale) ** 2 / miss * 10

    def ends(v: Array) -> Point:
        own = problem.prox_primal(x - far / norm * problem.adjoint(v), PROJECTION_STEP)
        return own - x, (problem.nearest_allowed(allowed + far * norm * v) - allowed) / norm

    def leak(v: Array) -> tuple[float, Array]:
        back, on = ends(v)
        return math.hypot(_norm(back), _norm(on)) / far, (on - problem.apply(back) / norm) / far

    if (ray := _polished(v, leak, steps, enough=miss / scale / _RADIUS / 30)) is None:
        return False
    back, on = ends(ray)
    apart = (np.vdot(ray, ax - allowed - norm * on) + np.vdot(problem.adjoint(ray), back)) / norm
    return bool(apart > miss / 20)


def _descends(problem: Problem, x: Array, y: Array, u: Array, steps: int) -> bool:
    """Go far along u. The objective must have fallen all the way, by more than any y within
    `_RADIUS` could charge for the constraints that are broken there."""
    norm, scale = problem.operator_norm, _norm(x)
    if not (scale and u.any()):
        return False
    far = _FAR * scale

    def end(u: Array, distance: float) -> Point:
        own = problem.prox_primal(x + distance * u, PROJECTION_STEP)
        return own, _broken(problem, own)

    def leak(u: Array) -> tuple[float, Array]:
        own, broken = end(u, far)
        cut = x + far * u - own
        return math.hypot(_norm(cut), _norm(broken)) / far, (
            cut + problem.adjoint(broken) / norm
        ) / far

    def slope(u: Array, distance: float) -> float:
        return (problem.gaps(end(u, distance)[0], y).objective - here) / distance

    here = problem.gaps(x, y).objective
    if not (near := slope(u / _norm(u), 100 * scale)) < 0:
        return False
    price = _RADIUS * (norm * _norm(y) - near)
    ray = _polished(u, leak, steps, enough=-near / price / 10)
    return ray is not None and slope(ray, far) + price * leak(ray)[0] < near / 4


def _polished(direction: Array, leak: Leak, steps: int, enough: float) -> Array | None:
    """The unit vector along an exact ray near `direction`."""
    direction = direction / _norm(direction)
    if not leak(direction)[0] < _MOST_LEAK:
        return None
    descent = _accelerated(direction, lambda ahead: ahead - leak(ahead)[1] / 2)
    for ray in islice(descent, 0, steps, _STEPS_PER_LOOK):
        if _norm(ray) < 0.5:  # where there is no ray, the direction melts away
            break
        if leak(ray)[0] <= enough:
            return ray / _norm(ray)
    return None


def _accelerated(point: Array, step: Callable[[Array], Array]) -> Iterator[Array]:
    """The iterates of a gradient `step`, with Nesterov's momentum until that points uphill."""
    ahead, run = point, 0
    while True:
        new = step(ahead)
        run = 0 if np.vdot(ahead - new, new - point) > 0 else run + 1
        ahead, point = new + run / (run + 3) * (new - point), new
        yield point


def _norm(array: Array) -> float:
    return float(np.linalg.norm(array))
