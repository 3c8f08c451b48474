"""Arrays placed where vector code reads them fastest."""

import math

import numpy as np

_PAGE = 4096


def page_aligned(shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    """An empty array that starts on a page.

    Vector loads then straddle no cache lines. And x, y and f are not a few vectors apart
    modulo the page size, where loads would wait on unrelated stores: 1.5 times slower.
    """
    size = math.prod(shape) * dtype.itemsize
    raw = np.empty(size + _PAGE, np.uint8)
    skip = -raw.ctypes.data % _PAGE
    return raw[skip : skip + size].view(dtype).reshape(shape)
