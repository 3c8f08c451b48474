"""What good steps are, where theory knows: the spectrum of PDHG, and strong convexity.

The step parameter s is that of the deterministic solvers: σ = s/‖A‖ and τ = γ/(s‖A‖).
"""

import math

import numpy as np
from scipy.optimize import minimize_scalar

from tvdenoise.objectives.base import Array, Point, Problem
from tvdenoise.objectives.quadratics import Quadratic
from tvdenoise.solvers.base import GAMMA
from tvdenoise.solvers.pdhg import pdhg_steps

__all__ = [
    "best_s",
    "eigenvalues",
    "iteration_matrix",
    "saddle_point",
    "spectral_radius",
    "strong_convexity_s",
]

# The search for the best s: decades on either side of 1, and points to a decade.
_DECADES, _DENSITY = 8, 20


def iteration_matrix(problem: Quadratic, s: float) -> Array:
    """R(τ, σ): Vũ-Condat takes z = (x, y) to Rz + d.

    Parameters
    ----------
    problem : Problem
    s : float
        The step parameter.

    Returns
    -------
    ndarray

    Examples
    --------
    >>> from tvdenoise import problems
    >>> from tvdenoise.solvers import oracle
    >>> problem = problems.quadratic([[1.0]], mu_x=1.0, mu_y=1.0, b=[4.0])
    >>> oracle.iteration_matrix(problem, s=1).shape
    (2, 2)
    """
    A = problem.dense
    tau, sigma = pdhg_steps(problem, s)
    p, d = _shrinkages(problem, tau, sigma)
    rows, columns = A.shape
    return np.block(
        [
            [p * (np.eye(columns) - 2 * tau * sigma * d * A.T @ A), tau * p * (1 - 2 * d) * A.T],
            [sigma * d * A, d * np.eye(rows)],
        ]
    )


def eigenvalues(problem: Quadratic, s: float) -> Array:
    """All those of R, which Tri-PD shares, largest in modulus first.

    R splits into a 2 × 2 block for each singular value of A, so this needs one SVD for all s.

    Parameters
    ----------
    problem : Problem
    s : float
        The step parameter.

    Returns
    -------
    ndarray of complex

    Examples
    --------
    >>> from tvdenoise import problems
    >>> from tvdenoise.solvers import oracle
    >>> problem = problems.quadratic([[1.0]], mu_x=1.0, mu_y=1.0, b=[4.0])
    >>> abs(oracle.eigenvalues(problem, s=1)).round(2).tolist()
    [0.5, 0.01]
    """
    tau, sigma = pdhg_steps(problem, s)
    p, d = _shrinkages(problem, tau, sigma)
    coupling = p * d * tau * sigma * problem.singular_values**2
    mean = (p + d) / 2 - coupling
    # mean² − determinant, without the terms that would cancel.
    spread = np.emath.sqrt(((p - d) / 2) ** 2 - coupling * (p + d - 1 - coupling))
    rows, columns = problem.A.shape
    uncoupled = np.full(abs(columns - rows), p if columns > rows else d)
    values = np.concatenate([mean + spread, mean - spread, uncoupled]).astype(complex)
    return values[np.argsort(-np.abs(values), kind="stable")]


def spectral_radius(problem: Quadratic, s: float) -> float:
    """The asymptotic rate of PDHG. Eigenvalues of 1 only span the solutions, and do not count.

    Parameters
    ----------
    problem : Problem
    s : float
        The step parameter.

    Returns
    -------
    float

    Examples
    --------
    >>> from tvdenoise import problems
    >>> from tvdenoise.solvers import oracle
    >>> problem = problems.quadratic([[1.0]], mu_x=1.0, mu_y=1.0, b=[4.0])
    >>> round(oracle.spectral_radius(problem, s=1), 2)
    0.5
    """
    values = eigenvalues(problem, s)
    if not (problem.mu_x and problem.mu_y):
        values = values[np.abs(values - 1) > 4 * np.finfo(float).eps]
    return float(np.abs(values).max(initial=0.0))


def best_s(problem: Quadratic) -> float:
    """The s between 1e-8 and 1e8 that minimises the spectral radius.

    Parameters
    ----------
    problem : Problem

    Returns
    -------
    float

    Examples
    --------
    >>> from tvdenoise import problems
    >>> from tvdenoise.solvers import oracle
    >>> problem = problems.quadratic([[1.0]], mu_x=1.0, mu_y=1.0, b=[4.0])
    >>> round(oracle.best_s(problem), 2)
    0.99
    """

    def radius(exponent: float) -> float:
        return spectral_radius(problem, 10.0**exponent)

    grid = np.linspace(-_DECADES, _DECADES, 2 * _DECADES * _DENSITY + 1)
    rough = min(grid.tolist(), key=radius)
    around = max(rough - 1 / _DENSITY, -_DECADES), min(rough + 1 / _DENSITY, _DECADES)
    fine = minimize_scalar(radius, bounds=around, method="bounded", options={"xatol": 1e-9})
    return 10.0 ** min(rough, float(fine.x), key=radius)


def strong_convexity_s(problem: Problem) -> float:
    """The s of section 2.3, at which τμ_f = σμ_g*.

    Parameters
    ----------
    problem : Problem

    Returns
    -------
    float

    Examples
    --------
    >>> from tvdenoise import problems
    >>> from tvdenoise.solvers import oracle
    >>> problem = problems.quadratic([[1.0]], mu_x=1.0, mu_y=1.0, b=[4.0])
    >>> round(oracle.strong_convexity_s(problem), 3)
    0.995
    """
    if not (problem.primal_convexity and problem.dual_convexity) or problem.lipschitz:
        raise ValueError("problem must have strongly convex f and g*, and no f2")
    return math.sqrt(GAMMA * problem.primal_convexity / problem.dual_convexity)


def saddle_point(problem: Quadratic) -> Point:
    """The solution, by linear algebra; the one of least norm where there are several.

    Parameters
    ----------
    problem : Problem

    Returns
    -------
    x, y : ndarray

    Examples
    --------
    >>> from tvdenoise import problems
    >>> from tvdenoise.solvers import oracle
    >>> problem = problems.quadratic([[1.0]], mu_x=1.0, mu_y=1.0, b=[4.0])
    >>> [each.round(6).tolist() for each in oracle.saddle_point(problem)]
    [[2.0], [-2.0]]
    """
    A = problem.dense
    rows, columns = A.shape
    system = np.block([[problem.mu_x * np.eye(columns), A.T], [A, -problem.mu_y * np.eye(rows)]])
    sides = np.concatenate([-problem.c, problem.b])
    unique = problem.mu_x and problem.mu_y
    z = np.linalg.solve(system, sides) if unique else np.linalg.lstsq(system, sides)[0]
    return z[:columns], z[columns:]


def _shrinkages(problem: Quadratic, tau: float, sigma: float) -> tuple[float, float]:
    return 1 / (1 + tau * problem.mu_x), 1 / (1 + sigma * problem.mu_y)
