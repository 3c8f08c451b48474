"""The paper's learning problems, and the files that their data come in."""

import bz2
import codecs
import gzip
import os
import zlib
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from tvdenoise.common import checks
from tvdenoise.objectives import functions, inputs
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.matrix import MatrixProblem


def sparse_svm(A: inputs.Matrix, labels: ArrayLike) -> MatrixProblem:
    """min Σ max(0, 1 − label_i ⟨A_i, w⟩) + ‖w‖₁, a linear program. Labels are −1 or +1.

    Parameters
    ----------
    A : array_like, sparse matrix or LinearOperator
        A row for each sample.
    labels : array_like

    Returns
    -------
    Problem

    Examples
    --------
    >>> from tvdenoise import problems, solve
    >>> problem = problems.sparse_svm([[2.0], [-2.0]], [1, -1])
    >>> solve(problem, tol=1e-9).x.round(3).tolist()
    [0.5]
    """
    A = inputs.matrix("A", A)
    signs = sparse.diags_array(inputs.labels(labels, A.shape[0], "row of A"), format="csr")
    signs = aslinearoperator(signs) if inputs.is_operator(A) else signs
    return MatrixProblem(signs @ A, functions.l1(), functions.hinge())


def sqrt_lasso(A: inputs.Matrix, b: ArrayLike, lam: float) -> MatrixProblem:
    """min ‖Ax − b‖₂ + lam ‖x‖₁.

    Parameters
    ----------
    A : array_like, sparse matrix or LinearOperator
    b : array_like
        A target for each row of A.
    lam : float
        The weight of the penalty, from 0 up.

    Returns
    -------
    Problem

    Examples
    --------
    >>> from tvdenoise import problems, solve
    >>> problem = problems.sqrt_lasso([[1.0], [1.0]], [2.0, 2.0], lam=0.5)
    >>> solve(problem, tol=1e-9).x.round(3).tolist()
    [2.0]
    """
    A = inputs.matrix("A", A)
    b = inputs.vector("b", b, A.shape[0], "row of A")
    f = functions.l1(checks.number("lam", lam, zero_ok=True))
    return MatrixProblem(A, f, functions.norm(centre=b))


def ridge_weight(A: inputs.Matrix) -> float:
    """The paper's `lam` for `least_squares`."""
    return 1e-3 / A.shape[1]


def sqrt_lasso_weight(A: inputs.Matrix, b: Array) -> float:
    """The paper's `lam`: a little below that at which x = 0."""
    if not b.any():
        raise ValueError("the targets are all 0, so there is nothing to fit")
    return float(np.abs(A.T @ b).max() / (1.1 * np.linalg.norm(b)))


def read_libsvm(
    path: str | os.PathLike[str], features: int | None = None
) -> tuple[inputs.Matrix, Array]:
    """The sparse matrix and the targets in a LIBSVM file, which may end in .gz or .bz2.

    Parameters
    ----------
    path : str or path
    features : int, optional
        The number of columns, where the file does not use the last ones (a1a has 123).

    Returns
    -------
    A : sparse matrix
    targets : ndarray

    Examples
    --------
    >>> from tvdenoise import problems
    >>> with open("tiny.txt", "w") as file:
    ...     print("+1 1:0.5", "-1 2:2", sep="\\n", file=file)
    >>> A, targets = problems.read_libsvm("tiny.txt")
    >>> A.toarray().tolist(), targets.tolist()
    ([[0.5, 0.0], [0.0, 2.0]], [1.0, -1.0])
    """
    if features is not None:
        features = checks.integer("features", features, least=1)
    path = os.fspath(path)
    try:
        A, targets = _parse(_plain_lines(path), features)
        return inputs.matrix("its matrix", A), inputs.numbers("its targets", targets)
    except (ValueError, OverflowError, EOFError, OSError, zlib.error) as error:
        if getattr(error, "errno", None):  # the system's own errors name the file already
            raise
        raise ValueError(f"{path} cannot be read as a LIBSVM file: {error}") from None


def _parse(lines: list[bytes], features: int | None) -> tuple[inputs.Matrix, list[float]]:
    """A line is a target, then index:value pairs. Indices count from 1, unless one of them is 0."""
    targets, indices, values, ends = [], [], [], [0]
    for number, line in enumerate(lines, 1):
        if not (words := line.partition(b"#")[0].split()):
            continue
        try:
            targets.append(float(words[0]))
            pairs = [word.split(b":") for word in words[1:] if not word.startswith(b"qid:")]
            own = [int(index) for index, _ in pairs]
            values += [float(value) for _, value in pairs]
        except ValueError:
            raise ValueError(
                f"line {number} is not a number followed by index:value pairs"
            ) from None
        if any(later <= earlier for earlier, later in pairwise([-1, *own])):
            raise ValueError(f"the indices on line {number} must rise, and not be negative")
        indices += own
        ends.append(len(indices))
    if not targets:
        raise ValueError("it has no rows")
    columns = np.array(indices, np.int32) - (0 not in indices)
    used = int(columns.max(initial=0)) + 1
    if features and features < used:
        raise ValueError(f"it has {used} features, but features={features}")
    return sparse.csr_array((values, columns, ends), (len(targets), features or used)), targets


def _plain_lines(path: str) -> list[bytes]:
    """Unpacked, with no byte-order mark, whatever their ends."""
    opener = gzip.open if path.endswith(".gz") else bz2.open if path.endswith(".bz2") else open
    with opener(path, "rb") as file:
        content = file.read()
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        content = content.decode("utf-16").encode()
    return content.removeprefix(codecs.BOM_UTF8).splitlines()
