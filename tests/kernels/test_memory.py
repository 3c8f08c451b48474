"""Memory is used again only once nothing can see it any more."""

import numpy as np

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
