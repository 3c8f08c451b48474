"""Epochs that take each row once, in an order that suits the cache and threads.

Rows have colours, such that those of one colour share no dual row. An epoch is a *pass* over each
colour in turn. Any order that keeps a row's pass after the earlier passes of its neighbours gives
the same bits. Bands and waves go by *lines*: a plane's rows, or the layers of a volume's rows.
"""

import functools
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from tvdenoise.objectives.base import Array
from tvdenoise.objectives.tv.form import TURN

# A seam grows by two lines with each pass, and must not meet the next.
_LINES_PER_PASS = 3
# More epochs at once would make a wave too long for the cache.
_LONGEST_TURN = 16


class Sweeps:
    def __init__(self, height: int, slices: int) -> None:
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
        self._turn = functools.cache(self._new_turn)

    def stages(self, epochs: int, bands: int) -> Iterator[tuple[int, list[Array]]]:
        """Stages to run one after another: the first epoch of each, and row sequences that may run
        at once. Their rows carry the `TURN` of their epoch, counted from that first one."""
        room = self.lines // (_LINES_PER_PASS * self._colours)
        bands = max(1, min(bands, room))
        turns = -(-epochs // min(room // bands if bands > 1 else _LONGEST_TURN, _LONGEST_TURN))
        first = 0
        for count in ((epochs + turn) // turns for turn in range(turns)):
            yield from ((first, stage) for stage in self._turn(self._colours * count, bands))
            first += count

    def _new_turn(self, passes: int, bands: int) -> tuple[list[Array], list[Array]]:
        """What each band can do alone, and then what is left around each seam."""
        if bands == 1:
            return [self._wave(0, self.lines, 0, passes)], []
        # The two borders count as one more seam, so that each thread has as much to do.
        cuts = [self.lines * band // bands for band in range(bands + 1)]
        top, *seams, bottom = (self._wave(cut, cut, -1, passes) for cut in cuts)
        alone = [self._wave(first, end, 1, passes) for first, end in pairwise(cuts)]
        return alone, [*seams, np.concatenate([top, bottom])]

    def _wave(self, first: int, end: int, shrinking: int, passes: int) -> Array:
        """Each pass trails the one before by a line, and finds its rows still in the cache."""
        number = np.arange(passes)
        line = np.arange(max(first, 0), min(end, self.lines) + 2 * passes)[:, None] - number
        low = np.maximum(first + shrinking * number, 0)
        high = np.minimum(end - shrinking * number, self.lines)
        steps, numbers = np.nonzero((line >= low) & (line < high))
        epochs, colours = np.divmod(numbers, self._colours)
        rows = self._rows[line[steps, numbers] * self._colours + colours]
        return (rows + TURN * epochs[:, None])[rows >= 0]


sweeps_of = functools.lru_cache(4)(Sweeps)
"""The planes of a stack, and the runs of a slider's drag, are all of one size."""
