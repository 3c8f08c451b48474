"""Solves a piecewise quadratic problem by dense algebra: Mehrotra's interior-point method.

Iterations find the pieces of the solution long before they find its values, above all on a linear
program. Where the matrix is small enough, some twenty linear systems find both.

Each kink or bound at u = k is a *hinge* w · max(0, ±(u − k)), with w = ∞ for a bound. Its slope z
lies between 0 and w, with `slack` = w − z, and ±(u − k) = `over` − `under`. At the solution,
z · under = slack · over = 0. The method lets those products shrink together.

`hinges` holds each one's entry, sign and kink, and whether its slope is capped. `state` has the
rows z, slack, under and over, and `targets` what the two products should lose in a step.
"""

import contextlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from tvdenoise.kernels.jit import kernel
from tvdenoise.objectives.base import Array, Point
from tvdenoise.objectives.linear_algebra import median
from tvdenoise.objectives.matrix import MatrixProblem

_USUAL_STEPS, _MOST_STEPS = 20, 60
_MOST_ENTRIES = 2**24
# Relative complementarity below which an iterate's gap is checked, and at which to stop.
_LATE, _LAST = 1e-7, 1e-14
_FRACTION_TO_BOUNDARY = 0.995
_RIDGE = 1e-15
_LARGEST_UNTHREADED = 96


def polishing_cost(problem: MatrixProblem) -> float:
    """In arithmetic operations; infinite if the problem is of another kind, or too large."""
    few, many = sorted(problem.A.shape)
    if problem.group or problem.f2 is not None or few * many > _MOST_ENTRIES:
        return np.inf
    bent_f, bent_g = (len(_hinges(pieces)[0]) > 0 for pieces in (problem.f, problem.g))
    steps = _USUAL_STEPS if bent_f or bent_g else 1
    products = steps if (bent_g if many == len(problem.g) else bent_f) else 1
    return products * few**2 * many + steps * 2 * few**3


@np.errstate(all="ignore")
def polish(problem: MatrixProblem) -> Point | None:
    """The solution, or anything if there is none or the method fails: check its gap."""
    best, least = None, np.inf
    # Rounding spoils the last steps, and only the gap shows which iterate is best.
    with contextlib.suppress(np.linalg.LinAlgError):
        for point in _late_iterates(problem):
            if (gap := problem.gaps(*point).finite) < least:
                best, least = point, gap
    return best


def _late_iterates(problem: MatrixProblem) -> Iterator[Point]:
    A = problem.A.toarray() if sparse.issparse(problem.A) else problem.A
    pieces, columns = np.concatenate([problem.f, problem.g]), A.shape[1]
    entry, sign, kink, most = _hinges(pieces)
    capped, solver_for = np.isfinite(most), _normal_equations(A)
    hinges = entry, sign, kink, capped

    x, _ = problem.start()
    u = np.concatenate([x, A @ x])
    excess = sign * (u[entry] - kink)
    length = np.abs(excess).max(initial=0) or 1.0
    typical = np.where(capped, most / 2, median(most[capped]) if capped.any() else 1.0)
    # Rows: z, slack, under, over. A bound has no `over`, and its `slack` is never used.
    state = np.array([typical, typical, length - excess.clip(max=0), length + excess.clip(0)])
    state[3] *= capped
    first = remaining = float((state[:2] * state[2:]).sum())
    for _ in range(_MOST_STEPS):
        stiffness, curvatures, targets = _linearised(pieces, hinges, state)
        solve, before = solver_for(curvatures), remaining
        # The first round predicts, and sets the targets of the second.
        for _ in range(2 if len(entry) else 1):
            changes = _slope_changes(hinges, u, state, stiffness, targets)
            dx = solve(_slopes(pieces, hinges, u, state[0] + changes))
            du = np.concatenate([dx, A @ dx])
            step, ahead, remaining = _step(hinges, du, state, stiffness, changes, targets)
        u, state = u + step * du, ahead
        if remaining <= _LATE * first:
            # Entries that have converged to a kink are snapped to it, so that zeros are exact.
            x, rests = u.copy(), state[2:].sum(axis=0) / length < state[:2].min(axis=0) / typical
            x[entry[rests]] = kink[rests]
            y = problem.prox_dual(_slopes(pieces, hinges, u, state[0])[columns:], 0.0)
            yield np.clip(x[:columns], problem.f["low"], problem.f["high"]), y
            if remaining > 10 * before:
                return
        if not remaining > _LAST * first:
            return


def _hinges(pieces: Array) -> tuple[Array, Array, Array, Array]:
    """For each: its entry, its sign, its place k and its weight w."""
    weights = np.full((3, len(pieces)), np.inf)
    weights[0] = pieces["right"] - pieces["left"]
    places = np.array([pieces[name] for name in ("kink", "high", "low")])
    kind, entry = np.nonzero((weights > 0) & np.isfinite(places))
    return entry.copy(), np.where(kind == 2, -1.0, 1.0), places[kind, entry], weights[kind, entry]


def _normal_equations(A: Array) -> Callable[[Array], Callable[[Array], Array]]:
    """For curvatures (c, d) of x and of Ax, a function from their slopes to Newton's step."""
    rows, columns = A.shape
    long_side, kept = A if rows >= columns else A.T, [np.empty(0), np.empty(0)]

    def system(diagonal: Array, weights: Array) -> Callable[[Array], Array]:
        if weights.tobytes() != kept[0].tobytes():
            scaled = np.sqrt(weights)[:, None] * long_side
            kept[:] = weights, scaled.T @ scaled
        matrix = kept[1].copy()
        matrix.flat[:: len(matrix) + 1] += diagonal + _RIDGE * kept[1].diagonal()
        return _inverse(matrix)

    def solver_for(curvatures: Array) -> Callable[[Array], Array]:
        if not curvatures.all():
            curvatures = np.where(curvatures > 0, curvatures, 1e-8 * median(curvatures) or 1e-8)
        c, d = curvatures[:columns], curvatures[columns:]
        if rows >= columns:
            inverse = system(c, d)
            return lambda slopes: -inverse(slopes[:columns] + slopes[columns:] @ A)
        inverse = system(1 / d, 1 / c)

        def by_dual(slopes: Array) -> Array:
            own, y = slopes[:columns], slopes[columns:]
            dx = -(own + y @ A) / c
            dy = np.zeros(rows)
            for _ in range(3):  # later rounds undo the rounding that a tiny c magnifies
                more = inverse(A @ dx - dy / d)
                dx, dy = dx - (more @ A) / c, dy + more
            return dx

        return by_dual

    return solver_for


def _inverse(matrix: Array) -> Callable[[Array], Array]:
    if len(matrix) > _LARGEST_UNTHREADED:  # SciPy's threads would compete with NumPy's
        return partial(np.linalg.solve, matrix)
    factors, pivots, singular = lapack.dgetrf(matrix)
    if singular:
        raise np.linalg.LinAlgError
    return lambda right: lapack.dgetrs(factors, pivots, right)[0]


@kernel
def _linearised(pieces: Array, hinges: Any, state: Array) -> tuple[Array, Array, Array]:
    """The stiffness of each hinge, the curvature of each entry, and the two products."""
    entry = hinges[0]
    stiffness, curvatures = np.empty(len(entry)), np.empty(len(pieces))
    products = np.empty((2, len(entry)))
    for i in range(len(pieces)):
        curvatures[i] = pieces[i].curvature
    for h in range(len(entry)):
        z, slack, under, over = state[0, h], state[1, h], state[2, h], state[3, h]
        stiffness[h] = 1 / (over / slack + under / z)
        curvatures[entry[h]] += stiffness[h]
        products[0, h], products[1, h] = z * under, slack * over
    return stiffness, curvatures, products


@kernel
def _slope_changes(hinges: Any, u: Array, state: Array, stiffness: Array, targets: Array) -> Array:
    """The change of each z that the targets ask for, if u stays where it is."""
    entry, sign, kink, _ = hinges
    changes = np.empty(len(entry))
    for h in range(len(entry)):
        z, slack, under, over = state[0, h], state[1, h], state[2, h], state[3, h]
        excess = sign[h] * (u[entry[h]] - kink[h]) - over + under
        changes[h] = stiffness[h] * (excess + targets[1, h] / slack - targets[0, h] / z)
    return changes


@kernel
def _slopes(pieces: Array, hinges: Any, u: Array, z: Array) -> Array:
    entry, sign, _, _ = hinges
    totals = np.empty(len(pieces))
    for i in range(len(pieces)):
        totals[i] = pieces[i].curvature * (u[i] - pieces[i].centre) + pieces[i].left
    for h in range(len(entry)):
        totals[entry[h]] += sign[h] * z[h]
    return totals


@kernel
def _step(
    hinges: Any, du: Array, state: Array, stiffness: Array, slope_changes: Array, targets: Array
) -> tuple[float, Array, float]:
    """The share of `du` that keeps the state positive, the state there, and its products' sum.

    `targets` become those of Mehrotra's corrector.
    """
    entry, sign, _, capped = hinges
    change, steepest = np.empty(state.shape), _FRACTION_TO_BOUNDARY
    for h in range(len(entry)):
        change[0, h] = stiffness[h] * sign[h] * du[entry[h]] + slope_changes[h]
        change[1, h] = -change[0, h] if capped[h] else 0.0
        for k in range(2):
            change[2 + k, h] = -(targets[k, h] + state[2 + k, h] * change[k, h]) / state[k, h]
        for k in range(4):
            if -change[k, h] / state[k, h] > steepest:  # not so for NaN
                steepest = -change[k, h] / state[k, h]

    step, ahead = _FRACTION_TO_BOUNDARY / steepest, np.empty(state.shape)
    before, remaining, count = 0.0, 0.0, 0
    for h in range(len(entry)):
        for k in range(4):
            ahead[k, h] = state[k, h] + step * change[k, h]
        for k in range(1 + capped[h]):
            before += state[k, h] * state[2 + k, h]
            remaining += ahead[k, h] * ahead[2 + k, h]
            count += 1
    centre = (remaining / before) ** 3 * before / count
    for h in range(len(entry)):
        for k in range(1 + capped[h]):
            targets[k, h] = state[k, h] * state[2 + k, h] + change[k, h] * change[2 + k, h] - centre
    return step, ahead, remaining
