"""An array in a temporary file, for pictures that memory cannot hold."""

import copy
import math
import tempfile
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np


class Spool:
    """It is indexed like an array, by integers and by slices without a step.

    It is not mapped into memory: mapped pages count against a limit on memory, and a full disk
    would kill the process rather than raise an error.
    """

    def __init__(
        self, shape: tuple[int, ...], dtype: np.typing.DTypeLike, folder: Path | None = None
    ) -> None:
        self.shape, self.dtype = tuple(shape), np.dtype(dtype)
        self._file = tempfile.TemporaryFile(dir=folder, prefix=".tvdenoise-")  # noqa: SIM115
        self._start = 0
        self._owner: Spool | None = None  # a view keeps the file's owner alive
        weakref.finalize(self, self._file.close)

    def reshape(self, shape: tuple[int, ...]) -> "Spool":
        view = copy.copy(self)
        view.shape, view._owner = tuple(shape), self
        return view

    def __iter__(self) -> Iterator["Spool"]:
        """Views along the first axis."""
        for index in range(self.shape[0]):
            view = self.reshape(self.shape[1:])
            view._start += index * math.prod(view.shape) * self.dtype.itemsize
            yield view

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[()], dtype)

    def __getitem__(self, key: Any) -> np.ndarray:
        shape, offsets = self._runs(key)
        values = np.empty(shape, self.dtype)
        for offset, run in zip(offsets, _bytes_of(values, len(offsets)), strict=True):
            self._file.seek(offset)
            self._file.readinto(run)
        return values

    def __setitem__(self, key: Any, values: np.ndarray) -> None:
        shape, offsets = self._runs(key)
        values = np.ascontiguousarray(np.broadcast_to(values, shape), self.dtype)
        for offset, run in zip(offsets, _bytes_of(values, len(offsets)), strict=True):
            self._file.seek(offset)
            self._file.write(run)

    def _runs(self, key: Any) -> tuple[tuple[int, ...], list[int]]:
        """The shape of a part, and where each of its contiguous runs starts in the file."""
        key = key if isinstance(key, tuple) else (key,)
        key += (slice(None),) * (len(self.shape) - len(key))
        picks = [range(size)[each] for size, each in zip(self.shape, key, strict=True)]
        shape = tuple(len(each) for each in picks if isinstance(each, range))
        spans = [each if isinstance(each, range) else range(each, each + 1) for each in picks]
        cut = [axis for axis, span in enumerate(spans) if len(span) < self.shape[axis]]
        last = max(cut, default=0)
        firsts = [*spans[:last], *(span[:1] for span in spans[last:])]
        starts = np.ravel_multi_index(np.ix_(*firsts), self.shape)
        return shape, (self._start + self.dtype.itemsize * np.ravel(starts)).tolist()


def _bytes_of(values: np.ndarray, runs: int) -> np.ndarray:
    return values.reshape(runs, -1).view(np.uint8)
