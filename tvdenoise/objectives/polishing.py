"""Solves a piecewise quadratic problem by dense algebra: Mehrotra's interior-point method.

Iterations find the pieces of the solution long before they find its values, above all on a linear
program. Where the matrix is small enough, some twenty linear systems find both.

Each kink or bound at u = k is a *hinge* w · max(0, ±(u − k)), with w = ∞ for a bound. Its slope z
lies between 0 and w, with `room` = w − z, and ±(u − k) = `over` − `under`. At the solution,
z · under = room · over = 0. The method lets those products shrink together.
"""

import contextlib
from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

from tvdenoise.objectives.base import Array, Point
from tvdenoise.objectives.matrix import MatrixProblem

_USUAL_STEPS, _MOST_STEPS = 20, 60
_MOST_ENTRIES = 2**24
# The shares of the first products at which iterates are worth a look, and at which to stop.
_LATE, _LAST = 1e-7, 1e-14
_TO_BORDER, _RIDGE = 0.995, 1e-15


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
    curvature, centre, left = (pieces[name].copy() for name in ("curvature", "centre", "left"))
    entry, sign, kink, most = _hinges(pieces)
    capped, solver_for = np.isfinite(most), _normal_equations(A)

    def gathered(of_hinges: Array) -> Array:
        return np.bincount(entry, of_hinges, len(pieces))

    def slopes(u: Array, z: Array) -> Array:
        return curvature * (u - centre) + left + gathered(sign * z)

    x, _ = problem.start()
    u = np.concatenate([x, A @ x])
    excess = sign * (u[entry] - kink)
    length = np.abs(excess).max(initial=0) or 1.0
    typical = np.where(capped, most / 2, np.median(most[capped]) if capped.any() else 1.0)
    # Rows: z, room, under, over. A bound has no `over`, and its `room` is never used.
    state = np.array([typical, typical, length - excess.clip(max=0), length + excess.clip(0)])
    state[3] *= capped
    first = (state[:2] * state[2:]).sum()
    for _ in range(_MOST_STEPS):
        z, room, under, over = state
        stiffness = 1 / (over / room + under / z)
        solve = solver_for(curvature + gathered(stiffness))
        products = aims = state[:2] * state[2:]
        for predicts in (True, False) if len(entry) else (False,):
            error = sign * (u[entry] - kink) - over + under + aims[1] / room - aims[0] / z
            dx = solve(slopes(u, z + stiffness * error))
            du = np.concatenate([dx, A @ dx])
            dz = stiffness * (sign * du[entry] + error)
            moves = np.array([dz, -dz * capped])
            change = np.vstack([moves, -(aims + state[2:] * moves) / state[:2]])
            step = 1 / max(np.fmax.reduce(-change / state, None, initial=0) / _TO_BORDER, 1)
            ahead = state + step * change
            left_over = (ahead[:2] * ahead[2:]).sum()
            if predicts:
                mean = products.sum() / (len(entry) + capped.sum())
                aims = products + change[:2] * change[2:] - (left_over / products.sum()) ** 3 * mean
                aims[1] *= capped
        u, state = u + step * du, ahead
        if left_over <= _LATE * first:
            # What has come to rest at a kink is put exactly there, so that zeros are zeros.
            x, rests = u.copy(), state[2:].sum(axis=0) / length < state[:2].min(axis=0) / typical
            x[entry[rests]] = kink[rests]
            y = problem.prox_dual(slopes(u, state[0])[columns:], 0.0)
            yield np.clip(x[:columns], problem.f["low"], problem.f["high"]), y
            if left_over > 10 * products.sum():
                return
        if not left_over > _LAST * first:
            return


def _hinges(pieces: Array) -> tuple[Array, Array, Array, Array]:
    """For each: its entry, its sign, its place k and its weight w."""
    weights = np.full((3, len(pieces)), np.inf)
    weights[0] = pieces["right"] - pieces["left"]
    places = np.array([pieces[name] for name in ("kink", "high", "low")])
    kind, entry = np.nonzero((weights > 0) & np.isfinite(places))
    return entry, np.where(kind == 2, -1.0, 1.0), places[kind, entry], weights[kind, entry]


def _normal_equations(A: Array) -> Callable[[Array], Callable[[Array], Array]]:
    """For curvatures (c, d) of x and of Ax, a function from their slopes to Newton's step."""
    rows, columns = A.shape
    long_side, kept = A if rows >= columns else A.T, [np.empty(0), np.empty(0)]

    def system(diagonal: Array, weights: Array) -> Array:
        if not np.array_equal(weights, kept[0]):
            scaled = np.sqrt(weights)[:, None] * long_side
            kept[:] = weights, scaled.T @ scaled
        return kept[1] + np.diag(diagonal + _RIDGE * kept[1].diagonal())

    def solver_for(curvatures: Array) -> Callable[[Array], Array]:
        if not curvatures.all():
            curvatures = np.where(curvatures > 0, curvatures, 1e-8 * np.median(curvatures) or 1e-8)
        c, d = np.split(curvatures, [columns])
        if rows >= columns:
            matrix = system(c, d)
            return lambda slopes: -np.linalg.solve(matrix, slopes[:columns] + slopes[columns:] @ A)
        matrix = system(1 / d, 1 / c)

        def by_dual(slopes: Array) -> Array:
            own, y = np.split(slopes, [columns])
            dx = -(own + y @ A) / c
            dy = np.zeros(rows)
            for _ in range(3):  # later rounds undo the rounding that a tiny c magnifies
                more = np.linalg.solve(matrix, A @ dx - dy / d)
                dx, dy = dx - (more @ A) / c, dy + more
            return dx

        return by_dual

    return solver_for
