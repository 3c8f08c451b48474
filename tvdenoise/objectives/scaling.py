"""Rescales the rows and columns of a matrix problem, so that no choice of units slows it down."""

import numpy as np
from scipy import sparse

from tvdenoise.kernels.jit import kernel
from tvdenoise.objectives.base import Array, Point
from tvdenoise.objectives.inputs import Matrix
from tvdenoise.objectives.linear_algebra import columns_of, median, squared_column_norms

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
    both = A if B is None else sparse.vstack([sparse.csr_array(m) for m in (A, B)])
    starts, places, values = columns_of(both.T)
    # All rows of B are one more block, whose factor is used here and then dropped.
    starts = np.append(starts[: A.shape[0] + 1 : group], starts[-1])
    factors = np.ones(A.shape[1]), np.ones(len(starts) - 1)
    used = np.zeros(A.shape[1], bool), np.zeros(len(starts) - 1, bool)
    _balance(starts, places, values, factors, used)
    logs = [np.log2(factor) for factor in factors]
    own = [each[at] for each, at in zip(logs, used, strict=True)]
    if not len(own[0]) or max(map(np.ptp, own)) < np.log2(_LEAST_SPREAD):
        return None
    columns, rows = (np.exp2(np.rint(a - median(b))) for a, b in zip(logs, own, strict=True))
    return columns, rows[:-1].repeat(group)


@kernel
def _balance(starts: Array, places: Array, values: Array, factors: Point, used: Point) -> None:
    """Find the `factors` of columns and of blocks of rows, and mark those that A has `used`."""
    for j in range(len(starts) - 2):
        for k in range(starts[j], starts[j + 1]):
            if values[k]:
                used[0][places[k]] = used[1][j] = True
    rounds = _ROUNDS  # counts Ruiz's rounds down; round 0 scales by the sums
    while rounds >= 0:
        totals = np.zeros(len(factors[0])), np.zeros(len(factors[1]))
        for j in range(len(starts) - 1):
            total = 0.0
            for k in range(starts[j], starts[j + 1]):
                i = places[k]
                size = abs(values[k]) * factors[0][i] * factors[1][j]
                totals[0][i] = max(totals[0][i], size) if rounds else totals[0][i] + size
                total = max(total, size) if rounds else total + size
            totals[1][j] = total
        uneven = False
        for side in range(2):
            least, most = np.inf, 0.0
            for at in range(len(totals[side])):
                total = totals[side][at] or 1.0
                factors[side][at] /= np.sqrt(total)
                least, most = min(least, total), max(most, total)
            uneven |= most > 2 * least
        rounds = rounds - 1 if uneven or not rounds else 0


def _is_even(A: Matrix) -> bool:
    """A quick test for the usual case: neither rows nor columns differ much in their norms."""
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
