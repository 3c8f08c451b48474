"""Solves a piecewise quadratic problem by dense algebra: Mehrotra's interior-point method.

Iterations find the pieces of the solution long before they find its values, above all on a linear
program. Where the matrix is small enough, some twenty linear systems find both.

Each kink or bound at u = k is a *hinge* w · max(0, ±(u − k)), with w = ∞ for a bound. Its slope z
lies between 0 and w, with `room` = w − z, and ±(u − k) = `over` − `under`. At the solution,
z · under = room · over = 0. The method lets those products shrink together.
"""

import contextlib
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from tvdenoise.objectives import interior_point
from tvdenoise.objectives.base import Array, Point
from tvdenoise.objectives.matrix import MatrixProblem
from tvdenoise.objectives.norms import median

_USUAL_STEPS, _MOST_STEPS = 20, 60
_MOST_ENTRIES = 2**24
# The shares of the first products at which iterates are worth a look, and at which to stop.
_LATE, _LAST = 1e-7, 1e-14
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
    # Rounding spoils the last steps, and only the gap tells from when.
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
    # Rows: z, room, under, over. A bound has no `over`, and its `room` is never used.
    state = np.array([typical, typical, length - excess.clip(max=0), length + excess.clip(0)])
    state[3] *= capped
    first = left_over = float((state[:2] * state[2:]).sum())
    for _ in range(_MOST_STEPS):
        stiffness, curvatures, aims = interior_point.linearised(pieces, hinges, state)
        solve, before = solver_for(curvatures), left_over
        # The first round predicts, and sets the aims of the second.
        for _ in range(2 if len(entry) else 1):
            pulls = interior_point.pulls(hinges, u, state, stiffness, aims)
            dx = solve(interior_point.slopes(pieces, hinges, u, state[0] + pulls))
            du = np.concatenate([dx, A @ dx])
            step, ahead, left_over = interior_point.moved(hinges, du, state, stiffness, pulls, aims)
        u, state = u + step * du, ahead
        if left_over <= _LATE * first:
            # What has come to rest at a kink is put exactly there, so that zeros are zeros.
            x, rests = u.copy(), state[2:].sum(axis=0) / length < state[:2].min(axis=0) / typical
            x[entry[rests]] = kink[rests]
            y = problem.prox_dual(interior_point.slopes(pieces, hinges, u, state[0])[columns:], 0.0)
            yield np.clip(x[:columns], problem.f["low"], problem.f["high"]), y
            if left_over > 10 * before:
                return
        if not left_over > _LAST * first:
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
