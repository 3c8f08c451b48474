"""Memory is used again only once nothing can see it any more."""

import numpy as np
import pytest

from tvdenoise import denoise, problems, solve
from tvdenoise.kernels.memory import page_aligned

SHAPE, SINGLE = (700, 600), np.dtype(np.float32)


def test_an_array_is_recycled_only_after_its_last_view():
    array = page_aligned(SHAPE, SINGLE)
    place, view = array.ctypes.data, array[3:].T[::2]
    del array
    others = [page_aligned(SHAPE, SINGLE) for _ in range(6)]
    assert place not in [other.ctypes.data for other in others]
    del view
    assert page_aligned(SHAPE, SINGLE).ctypes.data == place


def test_a_result_neither_depends_on_earlier_runs_nor_changes_with_later_ones():
    image = np.random.default_rng(0).random(SHAPE)
    kept = solve(problems.total_variation(image, 0.1), rtol=1e-2)
    assert kept.x.flags.c_contiguous and kept.y.flags.c_contiguous
    x, y = kept.x.copy(), kept.y.copy()
    first = denoise(image, 0.1, tol=1e-2).solution
    for shape in (SHAPE, SHAPE, (2, *SHAPE)):
        page_aligned(shape, SINGLE).fill(np.nan)
    np.testing.assert_array_equal(denoise(image, 0.1, tol=1e-2).solution, first)
    np.testing.assert_array_equal(kept.x, x)
    np.testing.assert_array_equal(kept.y, y)


@pytest.mark.parametrize(
    ("shape", "keywords"),
    [
        ((40, 259), {}),
        ((1, 1031), {"tol": 1e-7}),
        ((12, 257, 3), {"color": "luma-chroma"}),
        ((20, 271), {"model": "tv-l1", "mask": np.eye(20, 271, dtype=bool)}),
        ((5, 6, 263), {"spacing": (2, 1, 1)}),
        ((8, 300), {"rule": "constant", "tol": 1e-2}),
    ],
)
def test_padded_rows_change_no_bit_and_their_padding_is_never_read(shape, keywords, monkeypatch):
    def poisoned(shape, dtype):
        array = page_aligned(shape, dtype)
        array.fill(np.nan)
        return array

    image = np.random.default_rng(0).random(shape)
    monkeypatch.setattr("tvdenoise.kernels.memory.page_aligned", poisoned)
    padded = denoise(image, 0.4, **keywords)
    monkeypatch.setattr("tvdenoise.kernels.memory._NARROWEST_PADDED", 10**6)
    dense = denoise(image, 0.4, **keywords)
    assert padded.epochs > 0 and padded.gap == dense.gap
    np.testing.assert_array_equal(padded.solution, dense.solution)
