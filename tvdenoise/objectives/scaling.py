"""Rescales the rows and columns of a matrix problem, so that no choice of units slows it down."""

import numpy as np
from scipy import sparse

from tvdenoise.objectives.base import Array, Point
from tvdenoise.objectives.inputs import Matrix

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
    entries = sparse.coo_array(
        A if B is None else sparse.vstack([sparse.coo_array(m) for m in (A, B)])
    )
    blocks = A.shape[0] // group
    # All rows of B are one more block, whose factor only puts it on a footing with the others.
    places = entries.col.astype(np.intp), np.minimum(entries.row // group, blocks, dtype=np.intp)
    factors = np.ones(A.shape[1]), np.ones(blocks + 1)
    magnitudes = np.abs(entries.data)

    def improve(combine: np.ufunc) -> bool:
        """Whether there was much to improve."""
        sizes, much = magnitudes * factors[0][places[0]] * factors[1][places[1]], False
        for factor, place in zip(factors, places, strict=True):
            combine.at(totals := np.zeros(len(factor)), place, sizes)
            factor /= np.sqrt(totals := np.where(totals > 0, totals, 1))
            much |= totals.max() > 2 * totals.min()
        return much

    all(improve(np.maximum) for _ in range(_ROUNDS))
    improve(np.add)
    used = [np.flatnonzero(np.bincount(place[entries.row < A.shape[0]])) for place in places]
    logs = [np.log2(factor) for factor in factors]
    if not len(used[0]) or max(
        np.ptp(each[at]) for each, at in zip(logs, used, strict=True)
    ) < np.log2(_LEAST_SPREAD):
        return None
    columns, rows = (
        np.exp2(np.rint(each - np.median(each[at]))) for each, at in zip(logs, used, strict=True)
    )
    return columns, rows[:-1].repeat(group)


def _is_even(A: Matrix) -> bool:
    """A quick look, for the usual case: neither rows nor columns differ much in their sums."""
    sizes = abs(A)
    sums = (np.ravel(sizes.sum(axis=axis)) for axis in (0, 1))
    return all(each.max() < _LEAST_SPREAD * each.min() for each in sums)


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
