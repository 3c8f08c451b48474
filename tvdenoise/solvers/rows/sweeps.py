"""Epochs that take each row once, in an order that suits the cache and threads.

Rows have colours, such that those of one colour share no dual row. An epoch is a *pass* over each
colour in turn. Any order that keeps a row's pass after the earlier passes of its neighbours gives
the same bits. Bands and waves go by *lines*: a plane's rows, or the layers of a volume's rows.
"""

import functools

import numpy as np

from tvdenoise.kernels.team import Plan, Task
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.tv.row_kernel import EPOCH_STRIDE

# A *turn* is the epochs that one wave runs. Fewer would reuse the cache too little, and more would
# overflow it. Other lengths, or other numbers of bands, gain 3% at most.
_SHORTEST_TURN, _LONGEST_TURN = 5, 16
_WAVE_BYTES = 2**22
# Shorter turns still pay where they let a second thread in, as on the mosaic that tries weights.
_LEAST_ROOM = 8


class Sweeps:
    def __init__(self, height: int, slices: int, row_bytes: int = 1) -> None:
        tall = height // slices
        depth, down = np.divmod(np.arange(height), tall)
        self.lines = max(tall, slices)
        self._colours = colours = 2 if slices == 1 else 3
        colour = (down + 2 * depth) % colours
        self.order = np.argsort(colour, kind="stable")
        """The rows of one epoch."""
        # The rows of each line and colour, padded with −1.
        line, along = (down, depth) if tall >= slices else (depth, down)
        self._rows = np.full((self.lines * colours, along.max() // colours + 1), -1)
        self._rows[line * colours + colour, along // colours] = np.arange(height)
        fitting = _WAVE_BYTES // (colours * min(tall, slices) * row_bytes)
        self._longest_turn = min(max(fitting, _SHORTEST_TURN), _LONGEST_TURN)
        self._turn = functools.cache(self._new_turn)
        self.plan = functools.lru_cache(64)(self._new_plan)

    def _new_plan(self, epochs: int, bands: int) -> Plan:
        """In each turn of a few epochs: what each band can do alone, and then what is left around
        each seam. A row carries its epoch, counted from its task's tag, times `EPOCH_STRIDE`."""
        # A seam grows by two lines with each pass, and must not meet the next.
        room = self.lines // (2 * self._colours)
        most = max(room // _SHORTEST_TURN, 2) if room >= _LEAST_ROOM else 1
        bands = min(bands, most)
        turns = -(-epochs // min(room // bands if bands > 1 else _LONGEST_TURN, self._longest_turn))
        tasks: list[Task] = []
        first = 0
        for count in ((epochs + turn) // turns for turn in range(turns)):
            start, parts = len(tasks), self._turn(count, bands)
            last = range(max(start - max(bands - 1, 1), 0), start)  # its seams, or its only band
            for band, rows in enumerate(parts[:bands]):
                tasks.append(Task(rows, first, tuple(last[max(band - 1, 0) : band + 1])))
            for above, rows in enumerate(parts[bands:], start):
                tasks.append(Task(rows, first, (above, above + 1)))
            first += count
        return Plan(tasks)

    def _new_turn(self, epochs: int, bands: int) -> list[Array]:
        """The rows of each band and of each seam, as waves: each pass trails the one before by a
        line, and finds its rows still in the cache."""
        passes = epochs * self._colours
        lines = np.arange(self.lines + passes)[:, None] - np.arange(passes)
        inside = (lines >= 0) & (lines < self.lines)
        line, number = lines[inside], np.nonzero(inside)[1]
        # With each pass, a line's work depends on one more line on either side.
        band_of = np.arange(-passes, self.lines + passes) * bands // self.lines
        band_of = band_of.clip(0, bands - 1).astype(np.int16)
        above, below = band_of[passes + line - number], band_of[passes + line + number]
        task = np.where(above == below, above, bands + above)
        order = np.argsort(task, kind="stable")
        epoch, colour = np.divmod(number[order], self._colours)
        rows = self._rows[line[order] * self._colours + colour]
        ends = (rows >= 0).sum(axis=1).cumsum()[np.bincount(task).cumsum() - 1]
        return np.split((rows + EPOCH_STRIDE * epoch[:, None])[rows >= 0], ends[:-1])


sweeps_of = functools.lru_cache(4)(Sweeps)
"""The planes of a stack, and the runs of a slider's drag, are all of one size."""
