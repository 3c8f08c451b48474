"""Solves a piecewise quadratic problem exactly, given which piece each entry lies on.

Iterations find those pieces long before they find the values, above all on a linear program.
"""

import numpy as np
from scipy import linalg, sparse

from tvdenoise.objectives import piecewise
from tvdenoise.objectives.base import Array, Point
from tvdenoise.objectives.matrix import MatrixProblem


def polish(problem: MatrixProblem, x: Array, y: Array, sigma: float, budget: float) -> Point | None:
    """The nearest stationary point with the same entries at kinks and bounds as (x, y).

    None if the problem is of another kind, or if that would take more than `budget` operations.
    """
    if problem.group or problem.f2 is not None:
        return None
    f, g, A = problem.f, problem.g, problem.A
    t = problem.apply(x) + y / sigma
    piecewise.prox_all(g, t, 1 / sigma)
    free, tight = ~_stuck(f, x), _stuck(g, t)
    count = int(free.sum() + tight.sum())
    if not free.any() or count**3 + len(t) * int(free.sum()) ** 2 > budget:
        return None

    part = A[:, free].toarray() if sparse.issparse(A) else A[:, free]
    bend, ax = np.where(tight, 0, g["curvature"]), problem.apply(x)
    y = np.where(tight, y, _slope(g, t) + bend * (ax - t))
    curvature = np.diag(f["curvature"][free]) + part.T @ (bend[:, None] * part)
    system = np.block([[curvature, part[tight].T], [part[tight], np.zeros((tight.sum(),) * 2)]])
    errors = np.concatenate([(_slope(f, x) + problem.adjoint(y))[free], (ax - t)[tight]])
    if not np.isfinite(errors).all():
        return None
    dx, dy = np.split(linalg.lstsq(system, -errors, lapack_driver="gelsy")[0], [free.sum()])
    x = x.copy()
    x[free] += dx
    y += bend * (part @ dx)
    y[tight] += dy
    return np.clip(x, f["low"], f["high"]), problem.prox_dual(y, 0.0)


def _stuck(pieces: Array, at: Array) -> Array:
    bent = (pieces["left"] != pieces["right"]) & (at == pieces["kink"])
    return bent | (at == pieces["low"]) | (at == pieces["high"])


def _slope(pieces: Array, at: Array) -> Array:
    straight = np.where(at < pieces["kink"], pieces["left"], pieces["right"])
    return straight + pieces["curvature"] * (at - pieces["centre"])
