"""Proves that a problem has no solution, from the direction in which its iterates diverge.

As in PDLP (Applegate et al. 2021), y runs off along a plane's normal that separates the constraints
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
_FAR = 1e12  # how far to follow a ray of descent, relative to the iterate
# A direction further than this from the cone of exact rays is not worth correcting.
_MOST_RAY_ERROR = 0.1
_MOST_STEPS, _STEPS_PER_CHECK = 2000, 5

RayError = Callable[[Array], tuple[float, Array]]
"""How far a direction is from an exact ray, and the gradient of half its square."""


def diagnose(
    problem: Problem, before: Point, now: Point, epochs: int
) -> Literal["infeasible", "unbounded"] | None:
    """From two points of a run. It spends at most about as much work as `epochs` epochs."""
    x, y = now
    if problem.nearest_allowed(problem.apply(x)) is None:
        return None
    steps = min(epochs, _MOST_STEPS)
    with np.errstate(all="ignore"):
        if _separates(problem, x, y - before[1], steps):
            return "infeasible"
        if not _descends(problem, x, y, x - before[0], steps):
            return None
        # A ray of descent makes a problem unbounded only if some point is allowed at all.
        x, violation = _least_violation(problem)
        if _norm(violation) <= _norm(x) / _RADIUS:
            return "unbounded"
        return "infeasible" if _separates(problem, x, violation, steps) else None


def _violation(problem: Problem, x: Array) -> Array:
    """By how much Ax is outside the domain of g, in the units of x."""
    ax = problem.apply(x)
    return (ax - problem.nearest_allowed(ax)) / problem.operator_norm


def _least_violation(problem: Problem) -> Point:
    def step(x: Array) -> Array:
        moved = x - problem.adjoint(_violation(problem, x)) / problem.operator_norm
        return problem.prox_primal(moved, PROJECTION_STEP)

    *_, x = islice(_accelerated(problem.start()[0], step), _MOST_STEPS)
    return x, _violation(problem, x)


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

    def ray_error(v: Array) -> tuple[float, Array]:
        back, on = ends(v)
        return math.hypot(_norm(back), _norm(on)) / far, (on - problem.apply(back) / norm) / far

    if (ray := _nearest_ray(v, ray_error, steps, enough=miss / scale / _RADIUS / 30)) is None:
        return False
    back, on = ends(ray)
    apart = (np.vdot(ray, ax - allowed - norm * on) + np.vdot(problem.adjoint(ray), back)) / norm
    return bool(apart > miss / 20)


def _descends(problem: Problem, x: Array, y: Array, u: Array, steps: int) -> bool:
    """Go far along u. The objective must have fallen all the way, by more than any y within
    `_RADIUS` could charge for the constraints that are violated there."""
    norm, scale = problem.operator_norm, _norm(x)
    if not (scale and u.any()):
        return False
    far = _FAR * scale

    def end(u: Array, distance: float) -> Point:
        own = problem.prox_primal(x + distance * u, PROJECTION_STEP)
        return own, _violation(problem, own)

    def ray_error(u: Array) -> tuple[float, Array]:
        own, violation = end(u, far)
        cut = x + far * u - own
        return math.hypot(_norm(cut), _norm(violation)) / far, (
            cut + problem.adjoint(violation) / norm
        ) / far

    def slope(u: Array, distance: float) -> float:
        return (problem.gaps(end(u, distance)[0], y).objective - here) / distance

    here = problem.gaps(x, y).objective
    if not (near := slope(u / _norm(u), 100 * scale)) < 0:
        return False
    price = _RADIUS * (norm * _norm(y) - near)
    ray = _nearest_ray(u, ray_error, steps, enough=-near / price / 10)
    return ray is not None and slope(ray, far) + price * ray_error(ray)[0] < near / 4


def _nearest_ray(direction: Array, ray_error: RayError, steps: int, enough: float) -> Array | None:
    """The unit vector along an exact ray near `direction`."""
    direction = direction / _norm(direction)
    if not ray_error(direction)[0] < _MOST_RAY_ERROR:
        return None
    descent = _accelerated(direction, lambda ahead: ahead - ray_error(ahead)[1] / 2)
    for ray in islice(descent, 0, steps, _STEPS_PER_CHECK):
        if _norm(ray) < 0.5:  # where there is no ray, the direction shrinks to 0
            break
        if ray_error(ray)[0] <= enough:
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
