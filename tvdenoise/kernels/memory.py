"""Arrays placed where vector code reads them fastest."""

import contextlib
import math
import threading
import weakref
from collections import deque

import numpy as np

_PAGE = 4096
# Five cache lines: the twelve planes that a colour picture's sweep writes then spread over a page.
_STAGGER = 320
# On rows of fewer samples, padding would cost too much memory.
_CACHE_LINE, _NARROWEST_PADDED = 64, 256
# Room for f, x, its copy, y and both results. Larger ones would add too much to the peak of memory.
_SPARE_SIZES = range(2**17, 2**22)
_spare: deque[np.ndarray] = deque(maxlen=6)


def page_aligned(shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    """An empty array that starts on a page.

    Vector loads then straddle no cache lines. And x, y and f are not a few vectors apart
    modulo the page size, where loads would wait on unrelated stores: 1.5 times slower.
    """
    size = math.prod(shape) * dtype.itemsize
    raw = recycled((size + _PAGE,), np.dtype(np.uint8))
    skip = -raw.ctypes.data % _PAGE
    return raw[skip : skip + size].view(dtype).reshape(shape)


def recycled(shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    """An empty array, in memory that an earlier one of its size has let go of, if there is any.

    Stacks, batches and a slider's drag solve one size again and again, and fresh pages would add
    an eighth to each call on a small colour picture.
    """
    if (size := math.prod(shape) * dtype.itemsize) not in _SPARE_SIZES:
        return np.empty(shape, dtype)
    raw = _take_spare(size)
    # Behind a memoryview, this array and not `raw` is what all its views keep alive.
    lent = np.frombuffer(raw.data, np.uint8)
    weakref.finalize(lent, _spare.append, raw).atexit = False
    return lent.view(dtype).reshape(shape)


def _take_spare(size: int) -> np.ndarray:
    # Each step on a deque is atomic. A lock could be held by the very thread that frees an array.
    with contextlib.suppress(IndexError):
        for _ in range(len(_spare)):
            if len(raw := _spare.popleft()) == size:
                return raw
            _spare.append(raw)
    return np.empty(size, np.uint8)


def staggered(shape: tuple[int, ...], dtype: np.dtype, first: int = 0) -> np.ndarray:
    """An empty array of planes, each of which starts further into a page than the last.

    Planes of a whole number of pages, as many cameras make, would otherwise all compete for the
    same few places in the cache: up to three times slower. `first` counts planes of other arrays.

    Unless rows are short, each starts on a cache line, which saves up to 30% of a sweep.
    """
    count, (height, width) = math.prod(shape[:-2]), shape[-2:]
    line = width + (-width % (_CACHE_LINE // dtype.itemsize) if width >= _NARROWEST_PADDED else 0)
    size = height * line
    pitch = size + (_STAGGER - size * dtype.itemsize) % _PAGE // dtype.itemsize
    skip = first * _STAGGER % _PAGE // dtype.itemsize
    planes = page_aligned((skip + count * pitch,), dtype)[skip:].reshape(count, pitch)
    return planes[:, :size].reshape(*shape[:-1], line)[..., :width]


class Workspace(threading.local):
    """Arrays of float32 that each thread reuses, since fresh pages cost more than filling them."""

    def __init__(self) -> None:
        self._buffers: dict[str, np.ndarray] = {}

    def empty(self, name: str, *shape: int) -> np.ndarray:
        """It takes the place of this thread's earlier array of that name."""
        size = math.prod(shape)
        if len(self._buffers.get(name, ())) < size:
            # With room to spare, so that a somewhat larger array still fits.
            self._buffers[name] = page_aligned((size + size // 4,), np.dtype(np.float32))
        return self._buffers[name][:size].reshape(shape)

    def zeros(self, name: str, *shape: int) -> np.ndarray:
        array = self.empty(name, *shape)
        array.fill(0)
        return array
