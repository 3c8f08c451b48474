"""What holds of every solver in the registry, on every problem that it takes."""

import numpy as np
import pytest

import tvdenoise
from tests.objectives.cases import CASES, case
from tests.solvers.running import started
from tvdenoise.engine.pairing import rules_for
from tvdenoise.solvers import SOLVERS, solvers_for

SLACK = 1e-7  # CVXPY's own accuracy
WHOLE_VECTOR = ["vu-condat", "tri-pd", "rapdhg"]
ACCELERATED = ["accelerated-pdhg", "fista"]
FOR_IMAGES = [name for name in SOLVERS if name not in ("heavy-ball", "pure-cd-polish")]
ON_MATRICES = ["pure-cd", "pure-cd-polish", "pure-cd-random", *WHOLE_VECTOR, "spdhg"]


@pytest.mark.parametrize("name", CASES)
def test_every_solver_and_rule_reaches_the_optimum(name):
    known = case(name)
    # A smoothed gap is about the square of the error.
    tol = 1e-4 if known.certified else 1e-10
    for solver in solvers_for(known.problem):
        if solver == "pure-cd":  # it stands for one of the others
            continue
        for rule in rules_for(solver, known.problem):
            result = tvdenoise.solve(known.problem, solver=solver, rule=rule, tol=tol)
            error = known.objective(result.x) - known.optimum
            assert result.converged, (solver, rule)
            assert abs(error) <= 1e-4 + SLACK, (solver, rule)
            if known.certified:
                assert result.objective == pytest.approx(known.optimum + error, abs=1e-9)
                for seen in result.history:
                    assert seen.objective - known.optimum <= seen.gap + SLACK, (solver, rule)


@pytest.mark.parametrize("name", CASES)
def test_cutting_a_run_into_pieces_does_not_change_it(name):
    problem = case(name).problem
    for solver in solvers_for(problem):
        whole, cut = started(solver, problem), started(solver, problem)
        measured = whole.advance(150, 0.7)
        for epochs in (0, 1, 31, 0, 50, 67):
            cut.advance(epochs, 0.7)
        assert repr(cut.advance(1, 0.7)) == repr(measured), solver
        assert np.array_equal(cut.x, whole.x) and np.array_equal(cut.y, whole.y), solver


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("tv-l2", FOR_IMAGES),
        ("tv-l1", [name for name in FOR_IMAGES if name not in ACCELERATED]),
        ("toy", [*ON_MATRICES, *ACCELERATED]),
        ("boxed_elastic_net", [*ON_MATRICES, *ACCELERATED]),
        ("lasso_drawn_unevenly", [*ON_MATRICES, *ACCELERATED]),
        ("svm", ON_MATRICES),
        ("python_proxes", WHOLE_VECTOR),
    ],
)
def test_which_solvers_take_which_problem(name, expected):
    assert solvers_for(case(name).problem) == expected


def test_a_refusal_gives_the_reason_and_the_choices():
    with pytest.raises(ValueError, match=r"needs a smooth g.*choose from pure-cd, .*vu-condat"):
        tvdenoise.solve(case("svm").problem, solver="fista")
    with pytest.raises(ValueError, match="choose from auto, constant"):
        tvdenoise.solve(case("toy").problem, solver="fista", rule="balance")


@pytest.mark.parametrize("solver", FOR_IMAGES)
def test_images_keep_single_precision_and_an_empty_border(solver):
    image = np.random.default_rng(0).random((7, 19))
    result = tvdenoise.solve(
        tvdenoise.problems.total_variation(image, 0.1), solver=solver, tol=0.02
    )
    assert result.converged and result.x.dtype == result.y.dtype == np.float32
    assert not result.y[:, 0, :, -1].any() and not result.y[:, 1, -1].any()


@pytest.mark.parametrize("solver", FOR_IMAGES)
@pytest.mark.parametrize("shape", [(1, 1), (1, 8), (8, 1)])
def test_thin_images_have_their_closed_form(solver, shape):
    step = (np.arange(np.prod(shape)) >= 4).reshape(shape).astype(float)
    expected = 0.1 + 0.8 * step if step.size > 1 else step
    solution = tvdenoise.denoise(step, 0.4, solver=solver, tol=1e-7).solution
    np.testing.assert_allclose(solution, expected, atol=1e-3)


@pytest.mark.parametrize("shape", [(1, 1), (3, 1), (1, 3), (3, 2)])
def test_a_matrix_of_zeros_leaves_f_and_g_apart(shape):
    problem = tvdenoise.problems.quadratic(
        np.zeros(shape), 2, 4, np.ones(shape[1]), np.ones(shape[0])
    )
    for solver in solvers_for(problem):
        result = tvdenoise.solve(problem, solver=solver, tol=1e-12)
        np.testing.assert_allclose(result.x, -0.5, atol=1e-5, err_msg=solver)
        np.testing.assert_allclose(result.y, -0.25, atol=1e-5, err_msg=solver)
