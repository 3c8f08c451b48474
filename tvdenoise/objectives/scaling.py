"""Rescales the rows and columns of a matrix problem, so that no choice of units slows it down."""

import numpy as np
from scipy import sparse

from tvdenoise.kernels.jit import kernel
from tvdenoise.objectives.base import Array, Point
from tvdenoise.objectives.inputs import Matrix
from tvdenoise.objectives.norms import median, squared_column_norms

_ROUNDS = 10
# Scales that differ by less are left alone.
_LEAST_SPREAD = 8


def equilibrate(A: Matrix, B: Matrix | None, group: int) -> Point | None:
    """Factors for the columns and the rows of A, or None if it needs none.

    As in PDLP (Applegate et al. 2021): Ruiz's rounds on the largest entries, then one on the sums.
    The columns of `B` count too, and each `group` of rows shares a factor. Factors are powers of 2,
    so that going there and back loses nothing.
    """
    if B is None and _is_even(A):
        return None
    entries = _entries(A)
    if B is not None:
        # All rows of B are one more block, whose factor only puts it on a footing with the others.
        _, *of_b = _entries(B)
        more = np.full(len(of_b[0]), A.shape[0]), *of_b
        entries = tuple(map(np.concatenate, zip(entries, more, strict=True)))
    row, column, values = entries
    blocks = A.shape[0] // group
    factors = np.ones(A.shape[1]), np.ones(blocks + 1)
    used = np.zeros(A.shape[1], bool), np.zeros(blocks + 1, bool)
    _balance((column, row // group if group > 1 else row), values, factors, used)
    logs = [np.log2(factor) for factor in factors]
    own = [each[at] for each, at in zip(logs, used, strict=True)]
    if not len(own[0]) or max(map(np.ptp, own)) < np.log2(_LEAST_SPREAD):
        return None
    columns, rows = (np.exp2(np.rint(a - median(b))) for a, b in zip(logs, own, strict=True))
    return columns, rows[:-1].repeat(group)


def _entries(A: Matrix) -> tuple[Array, ...]:
    """Their rows, columns and values. Zeros may be among them."""
    rows, columns = A.shape
    if sparse.issparse(A):
        A = A.tocsr()
        return np.arange(rows).repeat(np.diff(A.indptr)), A.indices.astype(np.int64), A.data
    return np.arange(rows).repeat(columns), np.tile(np.arange(columns), rows), A.ravel()


@kernel
def _balance(places: Point, values: Array, factors: Point, used: Point) -> None:
    """Find the `factors` of columns and of blocks of rows, and mark those that A has `used`."""
    columns, blocks = places
    for k in range(len(values)):
        if values[k] and blocks[k] < len(factors[1]) - 1:
            used[0][columns[k]] = used[1][blocks[k]] = True
    rounds = _ROUNDS
    while rounds >= 0:
        totals = np.zeros(len(factors[0])), np.zeros(len(factors[1]))
        for k in range(len(values)):
            i, j = columns[k], blocks[k]
            size = abs(values[k]) * factors[0][i] * factors[1][j]
            totals[0][i] = max(totals[0][i], size) if rounds else totals[0][i] + size
            totals[1][j] = max(totals[1][j], size) if rounds else totals[1][j] + size
        uneven = False
        for side in range(2):
            least, most = np.inf, 0.0
            for i in range(len(totals[side])):
                total = totals[side][i] or 1.0
                factors[side][i] /= np.sqrt(total)
                least, most = min(least, total), max(most, total)
            uneven |= most > 2 * least
        rounds = rounds - 1 if uneven or not rounds else 0


def _is_even(A: Matrix) -> bool:
    """A quick look, for the usual case: neither rows nor columns differ much in their norms."""
    squares = (squared_column_norms(each) for each in (A, A.T))
    return all(each.max() < _LEAST_SPREAD**2 * each.min() for each in squares)


def scaled_matrix(A: Matrix, rows: Array, columns: Array) -> Matrix:
    if not sparse.issparse(A):
        return rows[:, None] * A * columns
    return sparse.csr_array(sparse.diags_array(rows) @ A @ sparse.diags_array(columns))


def stretched(table: Array, factors: Array) -> Array:
    """The pieces of t ↦ h(factor · t)."""
    table = table.copy()
    table["curvature"] *= factors**2
    for slope in ("left", "right"):
        table[slope] *= factors
    for place in ("centre", "kink", "low", "high"):
        table[place] /= factors
    return table
