"""`solve` against scikit-learn and HiGHS, on problems that they share."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from sklearn import datasets, linear_model
from speed_tools import print_table, side_by_side
from threadpoolctl import threadpool_limits

import tvdenoise
from tvdenoise import problems
from tvdenoise.problems import functions as fn

RTOL = 1e-6


class Case(NamedTuple):
    name: str
    problem: Callable[[], problems.Problem]
    peer: str
    solve: Callable[[float], np.ndarray]
    """The peer's x, at its own tolerance."""


def wide() -> tuple[str, np.ndarray, np.ndarray]:
    """A name, samples, and their labels of ±1."""
    rng = np.random.default_rng(0)
    A = rng.normal(size=(200, 2000))
    truth = rng.normal(size=2000) * (rng.random(2000) < 0.015)
    return "dense 200 × 2000", A, np.where(A @ truth + rng.normal(size=200) > 0, 1.0, -1.0)


def tall() -> tuple[str, np.ndarray, np.ndarray]:
    A, labels = datasets.load_breast_cancer(return_X_y=True)
    return "breast cancer 569 × 30", (A - A.mean(0)) / A.std(0), 2.0 * labels - 1


def lasso(name: str, A: np.ndarray, b: np.ndarray) -> Case:
    lam = 0.05 * np.abs(A.T @ b).max()
    model = partial(linear_model.Lasso, lam / len(b), fit_intercept=False, max_iter=10**5)
    ours = partial(problems.composite, A, f=fn.l1(lam), g=fn.squared(centre=b))
    return Case(f"Lasso, {name}", ours, "scikit-learn", lambda tol: model(tol=tol).fit(A, b).coef_)


def ridge(name: str, A: np.ndarray, b: np.ndarray) -> Case:
    model = partial(linear_model.Ridge, 1.0, fit_intercept=False)
    ours = partial(problems.least_squares, A, b, 1.0)
    return Case(f"Ridge, {name}", ours, "scikit-learn", lambda tol: model(tol=tol).fit(A, b).coef_)


def svm(name: str, A: np.ndarray, labels: np.ndarray) -> Case:
    def highs(_: float) -> np.ndarray:
        signed, (rows, columns) = sparse.diags_array(labels) @ sparse.csr_array(A), A.shape
        margins = sparse.hstack([-signed, signed, -sparse.eye_array(rows)])
        x = linprog(np.ones(2 * columns + rows), margins, -np.ones(rows)).x
        return x[:columns] - x[columns : 2 * columns]

    return Case(f"Sparse SVM, {name}", partial(problems.sparse_svm, A, labels), "HiGHS", highs)


def row(case: Case, repeats: int) -> list[str]:
    def ours() -> tvdenoise.SolveResult:
        return tvdenoise.solve(case.problem(), tol=0, rtol=RTOL)

    result = ours()
    # The peer gets, for free, the loosest of its tolerances that is as accurate.
    for tol in 10.0 ** -np.arange(2, 12):
        error = case.problem().gaps(case.solve(tol), result.y).objective / result.objective - 1
        if error < RTOL:
            break
    if not (result.converged and abs(error) < 2 * RTOL):
        raise SystemExit(f"{case.name}: the two differ by {error}")
    own, peer = side_by_side([ours, partial(case.solve, tol)], repeats)
    times = f"{1e3 * own:.1f} ms ({result.epochs})", f"{case.peer}: {1e3 * peer:.1f} ms"
    return [case.name, *times, f"{own / peer:.1f}"]


def general_problems(repeats: int) -> None:
    cases = lasso(*wide()), lasso(*tall()), ridge(*wide()), svm(*wide()), svm(*tall())
    # Otherwise the idle threads of one side's BLAS would spin through the other side's turn.
    with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
        header = ["Problem", "`solve`", "Peer", "Our time over theirs"]
        print_table(header, (row(case, repeats) for case in cases))
