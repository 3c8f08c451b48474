"""Whatever the units, "converged" means solved, and a problem with no solution says so."""

import warnings

import cvxpy as cp
import numpy as np
import pytest
from scipy import optimize, sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from sklearn.datasets import load_breast_cancer

from tests.objectives.cases import MATRIX_CASES, SimplexFit, case, data
from tvdenoise import ConvergenceWarning, problems, solve
from tvdenoise.objectives.matrix import MatrixProblem
from tvdenoise.objectives.scaling import scaled_matrix, stretched
from tvdenoise.objectives.tables import Norm, Separable
from tvdenoise.problems import functions as fn


def program(seed, flaw=None):
    """A linear program with its rows, columns and data in random units, and shifted; its optimum
    by HiGHS; and a test of x in the plain units."""
    rng = np.random.default_rng(seed)
    A, inside = rng.normal(size=(8, 16)), rng.normal(size=16).clip(0)
    c = A.T @ rng.normal(size=8) + rng.random(16)
    if flaw == "unbounded":
        ray = np.append(1, rng.random(15) * (rng.random(15) < 0.5))
        A[:, 0] -= A @ ray
        c[0] -= c @ ray + 0.1
    b = A @ inside
    if flaw == "infeasible":
        A[0], b[0] = A[1] - A[2], b[1] - b[2] + 0.05
    plain = optimize.linprog(c, A_eq=A, b_eq=b)
    assert plain.status == {None: 0, "infeasible": 2, "unbounded": 3}[flaw]

    rows, columns = 10 ** rng.uniform(-2, 2, 8), 10 ** rng.uniform(-2, 2, 16)
    size, price, shift = *10 ** rng.uniform(-4, 4, 2), rng.normal(size=16)
    sides = size * rows * (b + A @ shift)
    f = fn.linear(price * c * columns) + fn.box(low=size * shift / columns)
    problem = problems.composite(rows[:, None] * A * columns, f=f, g=fn.box(sides, sides))

    def error(x):
        x = x * columns / size - shift
        return max(abs(A @ x - b).max(), -x.min(), abs(c @ x - plain.fun))

    return problem, error


@pytest.mark.parametrize("seed", range(12))
def test_the_default_solves_a_linear_program_in_any_units(seed):
    problem, error = program(seed)
    result = solve(problem, max_epochs=30_000)
    assert result.outcome == "converged" and error(result.x) < 5e-3


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    ("solver", "rule"), [("pure-cd", "balance"), ("vu-condat", "constant"), ("rapdhg", "auto")]
)
def test_no_other_pair_claims_what_is_not_so(seed, solver, rule):
    problem, error = program(seed)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        result = solve(problem, solver=solver, rule=rule, tol=1e-2, max_epochs=3000)
    assert result.outcome == "max-epochs" or (result.converged and error(result.x) < 5e-3)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("flaw", ["infeasible", "unbounded"])
def test_a_problem_without_a_solution_ends_early_and_says_why(seed, flaw):
    with pytest.warns(ConvergenceWarning, match=flaw):
        result = solve(program(seed, flaw)[0])
    assert (result.outcome, result.converged) == (flaw, False) and result.epochs < 20_000


def test_python_proxes_can_be_infeasible_too():
    class Beyond(SimplexFit):
        def g(self, u):
            return 0.0

        def prox_g(self, u, step):
            return np.maximum(u, 2.0)

    with pytest.warns(ConvergenceWarning, match="infeasible"):
        assert solve(Beyond(np.eye(3), None)).epochs < 1000


@pytest.mark.parametrize("far", [1e3, 1e9])
def test_a_far_optimum_is_not_called_unbounded_or_infeasible(far):
    down = problems.composite(
        np.array([[1.0, -1]]), f=fn.linear(-1) + fn.box(high=far), g=fn.box(0, 0)
    )
    out = problems.composite(np.array([[1.0, 1]]), f=fn.l1(), g=fn.box(low=far))
    assert solve(down).objective == pytest.approx(-2 * far, rel=1e-3)
    assert solve(out).objective == pytest.approx(far, rel=1e-3)


def test_a_solution_at_the_origin_still_converges():
    A, *_ = data(3, 6)
    result = solve(problems.quadratic(A, 0.5, 0))
    assert result.converged and abs(result.x).max() < 1e-4


@pytest.mark.parametrize("name", MATRIX_CASES)
def test_every_kind_of_term_survives_rows_and_columns_in_other_units(name):
    known, rng = case(name), np.random.default_rng(0)
    plain, group = known.problem, known.problem.group or 1
    columns = 10 ** rng.uniform(-2, 2, len(plain.f))
    rows = (10 ** rng.uniform(-2, 2, len(plain.g) // group)).repeat(group)
    g, f2 = stretched(plain.g, 1 / rows), plain.f2
    if f2:
        f2 = type(f2)(
            scaled_matrix(f2.B, np.ones(len(f2.targets)), columns),
            f2.targets,
            f2.weight,
            f2.logistic,
        )
    g = Norm(g, group) if plain.group else Separable(g)
    problem = MatrixProblem(
        scaled_matrix(plain.A, rows, columns), Separable(stretched(plain.f, columns)), g, f2
    )
    result = solve(problem, tol=1e-7, max_epochs=20_000)
    assert result.converged
    assert known.objective(result.x * columns) == pytest.approx(known.optimum, abs=1e-3)
    assert problem.gaps(result.x, result.y).finite == result.gap


def test_the_papers_rules_stay_in_the_callers_units():
    A = np.diag([1.0, 1000])
    problem = problems.least_squares(A, np.ones(2), 0.1)
    first = {
        rule: solve(problem, solver="vu-condat", rule=rule, s0=1, tol=9).history[0]
        for rule in ("auto", "balance")
    }
    assert first["balance"].sigma == pytest.approx(1e-3) and first["auto"].sigma > 0.01


def test_an_svm_on_raw_features():
    X, classes = load_breast_cancer(return_X_y=True)
    labels, w = 2 * classes - 1, cp.Variable(X.shape[1])
    loss = cp.sum(cp.pos(1 - cp.multiply(labels, X @ w))) + cp.norm1(w)
    result = solve(problems.sparse_svm(X, labels))
    assert result.converged
    assert result.objective == pytest.approx(
        cp.Problem(cp.Minimize(loss)).solve(cp.CLARABEL), abs=2e-4
    )


def test_rtol_stops_at_a_share_of_the_objective():
    A, b, _ = data()
    problem = problems.least_squares(A, 1e4 * b, 0.1)
    early, late = solve(problem, rtol=1e-3), solve(problem)
    assert early.converged and 1e-4 < early.gap <= 1e-3 * early.objective
    assert early.epochs < late.epochs and solve(problem, tol=0, rtol=1e-6).converged
    with pytest.raises(ValueError, match="rtol"):
        solve(problem, rtol=-1)


@pytest.mark.parametrize(
    "build",
    [
        lambda A, b: problems.least_squares(A, b, 0.2),
        lambda A, b: problems.quadratic(A, 0.3, 2.0, b=b),
        lambda A, b: problems.sparse_svm(A, np.sign(b)),
        lambda A, b: problems.sqrt_lasso(A, b, 0.2),
        lambda A, b: problems.composite(A, f=fn.l1(0.1), g=fn.l1(centre=b)),
        lambda A, b: problems.composite(np.eye(6), g=fn.l1(0.1), f2=fn.squared_loss(A, b)),
        SimplexFit,
    ],
)
def test_an_operator_goes_wherever_a_matrix_does(build):
    A, b, _ = data()
    one, other = (solve(build(each, b), tol=1e-9) for each in (A, aslinearoperator(A)))
    assert other.converged and other.objective == pytest.approx(one.objective, abs=1e-3)


def test_a_large_operator_gets_its_norm():
    problem = problems.least_squares(aslinearoperator(3 * sparse.eye(700)), np.ones(700), 1)
    assert 3 <= problem.operator_norm < 3.01


def test_a_solver_that_was_asked_for_is_never_swapped():
    A, b, _ = data()
    with pytest.raises(ValueError, match="needs the entries of a matrix"):
        solve(problems.sqrt_lasso(aslinearoperator(A), b, 0.2), solver="pure-cd")


def test_an_operator_needs_its_true_adjoint():
    with pytest.raises(TypeError, match="must define rmatvec"):
        problems.least_squares(LinearOperator((3, 3), np.cumsum), np.ones(3), 1)
    with pytest.raises(ValueError, match="must be the transpose"):
        problems.least_squares(LinearOperator((3, 3), np.cumsum, np.cumsum), np.ones(3), 1)
