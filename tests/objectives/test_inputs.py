"""What the problems' constructors and the LIBSVM reader take, and what they refuse."""

import bz2
import gzip
import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse

import tvdenoise
from tests.objectives.cases import SimplexFit, data
from tvdenoise import problems
from tvdenoise.problems import functions as fn

A, B, C = data()
NAN = np.where(A > 1, np.nan, A)


@pytest.mark.parametrize(
    ("build", "error", "message"),
    [
        (lambda: problems.quadratic(B, 1, 1), ValueError, "A must have rows and columns"),
        (lambda: problems.quadratic(A[:0], 1, 1), ValueError, "A must have rows and columns"),
        (lambda: problems.quadratic([[1], [1, 2]], 1, 1), ValueError, "A must be a rectangular"),
        (lambda: problems.quadratic("a1a", 1, 1), TypeError, "A must be real numbers"),
        (lambda: problems.quadratic(sparse.csr_array(A * 1j), 1, 1), TypeError, "A must be real"),
        (lambda: problems.quadratic(NAN, 1, 1), ValueError, "A must not contain NaN"),
        (lambda: problems.quadratic(sparse.csr_array(NAN), 1, 1), ValueError, "A must not .* NaN"),
        (lambda: problems.quadratic(A * 1e200, 1, 1), ValueError, "A must be rescaled"),
        (lambda: problems.quadratic(A, -1, 1), ValueError, "mu_x must be"),
        (lambda: problems.quadratic(A, 1, 1, c=B), ValueError, r"c must have shape \(6,\)"),
        (lambda: problems.least_squares(A, B + np.inf, 1), ValueError, "b must not .* infinity"),
        (lambda: problems.least_squares(A, None, 1), TypeError, "b must be real numbers"),
        (lambda: problems.sparse_svm(A, B > 0), ValueError, r"labels must be -1 or \+1, not 0"),
        (lambda: problems.sqrt_lasso(A, B, "1"), TypeError, "lam must be"),
        (lambda: problems.toy_quadratic(1), ValueError, "size must be"),
        (lambda: problems.toy_quadratic(3).with_probabilities([1, 0, 1]), ValueError, "above 0"),
        (lambda: problems.composite(A, g=abs), TypeError, "g must be norm, or a sum"),
        (lambda: problems.composite(A, f=fn.norm(), g=fn.l1()), TypeError, "f must be a sum"),
        (lambda: problems.composite(A, g=fn.l1(), f2=fn.l1()), TypeError, "f2 must be squared_"),
        (lambda: problems.composite(A, g=fn.l1(1, C)), ValueError, "each row of A, so 9, not 6"),
        (lambda: problems.composite(A, g=fn.norm(group=2)), ValueError, "group must divide"),
        (lambda: problems.composite(A, g=fn.l1(), x0=B), ValueError, "x0 must have shape"),
        (
            lambda: problems.composite(A, g=fn.l1(), f2=fn.squared_loss(A.T, C)),
            ValueError,
            "B must have 6 columns",
        ),
        (lambda: fn.l1(-1), ValueError, "weight must be 0 or more"),
        (lambda: fn.l1(A), ValueError, "weight must be a number or a vector"),
        (lambda: fn.linear(B) + fn.linear(C), ValueError, "one length"),
        (lambda: fn.l1() + fn.hinge(), ValueError, "bend at the same point"),
        (lambda: fn.box(0, 1) + fn.box(2, 3), ValueError, "leave room"),
        (lambda: problems.toy_quadratic().gaps(C, B), ValueError, "x must have shape"),
        (lambda: problems.total_variation(A, 0), ValueError, "weight must be"),
        (lambda: problems.total_variation(A, 1, model="tv"), ValueError, "model must be one of"),
        (lambda: problems.total_variation([A, A], 1), ValueError, "one picture"),
        (lambda: problems.total_variation(np.zeros((2, 2, 4)), 1), ValueError, "transparent"),
    ],
)
def test_bad_arguments_are_named(build, error, message):
    with pytest.raises(error, match=message):
        build()


def test_mistakes_in_python_proxes_are_named():
    forgetful, misshapen = SimplexFit(A, B), SimplexFit(A, B)
    forgetful.lipschitz = 0.0
    misshapen.prox_g = lambda u, step: None
    with pytest.raises(ValueError, match="lipschitz must be set"):
        tvdenoise.solve(forgetful, solver="tri-pd")
    with pytest.raises(ValueError, match=r"prox_g must return shape \(9,\)"):
        tvdenoise.solve(misshapen, solver="tri-pd")


@pytest.mark.parametrize(
    "convert",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        np.float32,
        sparse.csr_matrix,
        sparse.lil_array,
        sparse.dia_array,
    ],
)
def test_any_kind_of_matrix_gives_the_same_answer(convert):
    whole = np.rint(3 * A).astype(np.int8)
    expected = tvdenoise.solve(problems.sqrt_lasso(whole, B, 0.5), tol=1e-10)
    found = tvdenoise.solve(problems.sqrt_lasso(convert(whole), B, 0.5), tol=1e-10)
    np.testing.assert_allclose(found.x, expected.x, atol=1e-6)


def test_a_problem_keeps_its_own_data():
    for given, build in (
        (A.copy(), lambda matrix: problems.least_squares(matrix, B, 1)),
        (sparse.csr_array(A), lambda matrix: problems.least_squares(matrix, B, 1)),
        (A.copy(), lambda image: problems.total_variation(image, 0.1)),
    ):
        expected, problem = build(given.copy()), build(given)
        given *= 2
        x, y = expected.start()
        assert problem.gaps(x / 2 + 0.1, y) == expected.gaps(x / 2 + 0.1, y)


class Slope(problems.ProxProblem):
    def f(self, x):
        return x[1]

    def prox_f(self, x, step):
        return x - [0, step]

    def g(self, u):
        return 0.0

    def prox_g(self, u, step):
        return u


@pytest.mark.parametrize(
    ("problem", "solver"),
    [
        (problems.quadratic([[1, 0]], 0, 1, c=[0, 1]), "pure-cd"),
        (problems.quadratic([[1], [1]], 1, 0, b=[0, 1]), "pure-cd"),
        (Slope([[1, 0]]), "vu-condat"),
    ],
)
def test_an_unbounded_or_infeasible_problem_does_not_converge(problem, solver):
    with pytest.warns(tvdenoise.ConvergenceWarning):
        tvdenoise.solve(problem, solver=solver, max_epochs=2000)


TEXT = b"+1 1:0.5 3:2\n-1 2:-1\n"


@pytest.mark.parametrize(
    ("name", "pack"),
    [
        ("data", bytes),
        ("data.gz", gzip.compress),
        ("data.bz2", bz2.compress),
        ("marked", lambda text: text.decode().encode("utf-8-sig")),
        ("wide", lambda text: text.decode().replace("\n", "\r\n").encode("utf-16")),
        ("returns", lambda text: text.replace(b"\n", b"\r")),
    ],
)
def test_libsvm_files_are_read(tmp_path, name, pack):
    (tmp_path / name).write_bytes(pack(TEXT))
    matrix, labels = problems.read_libsvm(tmp_path / name, features=4)
    assert matrix.toarray().tolist() == [[0.5, 0, 2, 0], [0, -1, 0, 0]]
    assert labels.tolist() == [1, -1]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("empty", b""),
        ("prose", b"not a data set"),
        ("nan", b"1 1:nan"),
        ("wide", b"1 9:1"),
        ("cut.bz2", bz2.compress(TEXT)[:-9]),
        ("fake.gz", TEXT),
    ],
)
def test_a_bad_libsvm_file_is_named(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(ValueError, match=f"{name} cannot be read as a LIBSVM file"):
        problems.read_libsvm(tmp_path / name, features=4)


def test_a_missing_libsvm_file_is_named(tmp_path):
    with pytest.raises(FileNotFoundError, match="absent"):
        problems.read_libsvm(tmp_path / "absent")


def test_choosing_a_solver_for_an_image_loads_no_matrix_code():
    script = """
import sys, tvdenoise
from tvdenoise.solvers import solvers_for
solvers_for(tvdenoise.problems.total_variation([[0.0, 1.0]], 0.1))
print({"scipy.sparse", "sklearn", "tvdenoise.objectives.piecewise"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
