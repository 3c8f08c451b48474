"""The randomised solvers, against plain transcriptions and by enumerating their draws."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import sparse

import tvdenoise
from tests.objectives.cases import IMAGE_CASES, MATRIX_CASES, case, data
from tests.solvers.running import assert_subgradients, somewhere, started
from tvdenoise import problems
from tvdenoise.common.observations import Need
from tvdenoise.problems import functions as fn
from tvdenoise.solvers.base import GAMMA

S = 0.7


@dataclass
class Algorithm6:
    """PURE-CD as printed, on whole arrays. Block i is `owns[i]` of x, and `touches[i]` of y."""

    problem: problems.Problem
    p: np.ndarray
    owns: np.ndarray
    touches: np.ndarray
    squared_norms: np.ndarray
    widest: float
    lipschitz: np.ndarray | float = 0.0

    def __post_init__(self):
        self.theta = np.tensordot(self.p, self.touches, 1) / self.p.min()
        self.sigma = S / (self.theta * self.widest)
        room = self.lipschitz + S * self.squared_norms / self.widest
        self.tau = np.tensordot(GAMMA * (2 - self.p.min() / self.p) / room, self.owns, 1)

    def bar(self, x, y):
        problem = self.problem
        y = by_step(self.sigma, lambda sigma: problem.ascend(y, x, sigma))
        return by_step(self.tau, lambda tau: problem.descend(x, y, tau)), y

    def step(self, x, y, i):
        bar_x, bar_y = self.bar(x, y)
        new_x = np.where(self.owns[i], bar_x, x)
        ahead = bar_y + self.sigma * self.theta * self.problem.apply(new_x - x)
        return new_x, np.where(self.touches[i], ahead, y)


def by_step(steps, prox):
    return sum(np.where(steps == step, prox(step), 0) for step in np.unique(steps))


def on_matrix(problem):
    A = sparse.csr_array(problem.A).toarray()
    rows, columns = A.shape
    size = max(problem.group, 1)
    blocks = (A != 0).reshape(-1, size, columns).any(axis=1)
    for empty in np.flatnonzero(~blocks.any(axis=1)):
        blocks[empty, empty % columns] = True
    squared = np.square(A).sum(axis=0)
    squared[squared == 0] = squared[squared > 0].min()
    p = np.full(columns, 1 / columns) if problem.probabilities is None else problem.probabilities
    lipschitz = 0.0
    if (f2 := problem.f2) is not None:
        lipschitz = f2.weight * (f2.B * f2.B).sum(axis=0) / (4 if f2.logistic else 1)
    touches = blocks[np.arange(rows) // size].T
    owns = np.eye(columns, dtype=bool)
    return Algorithm6(problem, p, owns, touches, squared, squared.max() ** 0.5, lipschitz)


def on_pixels(problem):
    x, y = problem.start()
    count = x[0].size
    owns = np.broadcast_to(
        np.eye(count, dtype=bool).reshape(count, 1, *x.shape[1:]), (count, *x.shape)
    )
    gradients = np.array([problem.apply(1.0 * own) for own in owns])
    touches = (gradients != 0).any(axis=(1, 2), keepdims=True) | owns[:, :1, None]
    squared = (gradients[:, 0] != 0).sum(axis=(1, 2, 3)) * problem.mixing_norm**2
    touches = np.broadcast_to(touches, (count, *y.shape))
    return Algorithm6(
        problem, np.full(count, 1 / count), owns, touches, squared, squared.max() ** 0.5
    )


def coordinate_descent(name):
    problem = case(name).problem
    if name in IMAGE_CASES:
        return problem, "pure-cd-pixel", on_pixels(problem)
    return problem, "pure-cd", on_matrix(problem)


@pytest.mark.parametrize("name", [*MATRIX_CASES, *IMAGE_CASES])
def test_pure_cd_and_its_averages_are_algorithm_6(name):
    problem, solver, printed = coordinate_descent(name)
    x, y = somewhere(problem)
    running = started(solver, problem, (x, y))
    draws = np.random.default_rng(0).integers(len(printed.p), size=40)
    running.run(draws[:15], S)
    running.run(draws[15:], S)

    checked, trail = y, []
    for i in draws:
        checked = np.where(printed.touches[i], printed.bar(x, y)[1], checked)
        x, y = printed.step(x, y, i)
        trail.append((x, checked))
    np.testing.assert_allclose(running.x, x, atol=1e-11)
    np.testing.assert_allclose(running.y, y, atol=1e-11)
    means, iterations = running.average()
    assert iterations == len(draws)
    for mean, points in zip(means, zip(*trail, strict=True), strict=True):
        np.testing.assert_allclose(mean, np.mean(points, axis=0), atol=1e-11)


def separable_f2():
    A, b, c = data()
    f2 = fn.logistic_loss(np.diag(c), np.ones(6), 3.0)
    return problems.composite(A, f=fn.l1(0.1), g=fn.l1(1, b), f2=f2).with_probabilities(np.abs(c))


@pytest.mark.parametrize(
    "name",
    ["toy", "svm", "sqrt_lasso", "lasso_drawn_unevenly", "separable_f2", *IMAGE_CASES],
)
def test_pure_cd_estimates_are_unbiased(name):
    """For the primal residual at (x̄, ȳ), and the dual one at (x, ȳ)."""
    if name == "separable_f2":
        problem, solver, printed = separable_f2(), "pure-cd", on_matrix(separable_f2())
    else:
        problem, solver, printed = coordinate_descent(name)
    x, y = somewhere(problem)
    estimates = [
        started(solver, problem, (x, y)).run(np.array([i]), S) for i in range(len(printed.p))
    ]
    bar_x, bar_y = printed.bar(x, y)
    gradient = problem.smooth_gradient
    primal = (x - bar_x) / printed.tau + gradient(bar_x) - gradient(x)
    dual = (y - bar_y) / printed.sigma
    assert_subgradients(problem, bar_x, bar_y, primal, dual + problem.apply(x - bar_x))
    exact = np.square(primal).sum(), np.square(dual).sum()
    np.testing.assert_allclose(printed.p @ estimates, exact, rtol=1e-10)


@pytest.mark.parametrize("name", [*MATRIX_CASES, *IMAGE_CASES])
def test_spdhg_follows_its_formulas_with_unbiased_estimates(name):
    problem = case(name).problem
    start = somewhere(problem)
    count = started("spdhg", problem).blocks
    estimates = []
    for block in range(count):
        running = started("spdhg", problem, start, {Need.RESIDUALS})
        running.run(np.array([0]), S)
        x, y = running.x.copy(), running.y.copy()
        estimates.append(running.run(np.array([block]), S))

    tau, sigma = running.steps(S)
    if name in MATRIX_CASES:
        sigma = np.repeat(S / running.norms, np.diff(running.edges))
    ahead = y + count * (y - start[1])
    bar_x = problem.descend(x, ahead, tau)
    bar_y = by_step(sigma, lambda step: problem.ascend(y, bar_x, step))
    np.testing.assert_allclose(running.x, bar_x, atol=1e-12)
    assert (np.isclose(running.y, bar_y) | (running.y == y)).all()

    gradient = problem.smooth_gradient
    primal = (x - bar_x) / tau + problem.adjoint(y - ahead) + gradient(bar_x) - gradient(x)
    dual = (y - bar_y) / sigma
    assert_subgradients(problem, bar_x, bar_y, primal + problem.adjoint(bar_y - y), dual)
    exact = np.square(primal).sum(), np.square(dual).sum()
    np.testing.assert_allclose(np.mean(estimates, axis=0), exact, rtol=1e-9)


@pytest.mark.parametrize("name", MATRIX_CASES)
def test_spdhg_never_understates_a_block_norm(name):
    problem = case(name).problem
    running = started("spdhg", problem)
    blocks = np.split(sparse.csr_array(problem.A).toarray(), running.edges[1:-1])
    assert (running.norms >= [np.linalg.norm(block, 2) - 1e-12 for block in blocks]).all()


def test_coordinates_are_drawn_with_their_probabilities():
    problem = case("lasso_drawn_unevenly").problem
    running, drawn = started("pure-cd", problem), []
    running.run = lambda draws, s: drawn.extend(draws) or (0.0, 0.0)
    running.advance(5000, S)
    np.testing.assert_allclose(
        np.bincount(drawn) / 30_000, np.array([1, 2, 3, 1, 2, 4]) / 13, atol=0.01
    )


def test_a_draw_costs_only_its_column():
    """An epoch that cost m or n a draw would take 4e10 operations here."""
    size = 200_000
    A = sparse.eye_array(size) - 0.5 * sparse.eye_array(size, k=1)
    running = started("pure-cd", problems.least_squares(A, np.ones(size), 1.0))
    running.advance(1, S)
    assert 0.5 < np.mean(running.x != 0) < 0.7  # 1 − 1/e


def test_the_default_restarts_pay_on_a_linear_program():
    rng = np.random.default_rng(0)
    A = rng.normal(size=(200, 40))
    problem = problems.sparse_svm(A, np.sign(A @ rng.normal(size=40) + 3 * rng.normal(size=200)))
    assert tvdenoise.solve(problem, max_epochs=10_000).converged


def test_the_default_rule_allows_for_uneven_columns():
    rng = np.random.default_rng(0)
    A = rng.random((400, 40)) < np.geomspace(0.003, 0.8, 40)
    problem = problems.least_squares(A, rng.normal(size=400), 1e-5)
    constant = tvdenoise.solve(problem, rule="constant").epochs
    assert tvdenoise.solve(problem).epochs < 2 * constant
