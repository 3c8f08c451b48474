"""The small fitted network that turns features into the weights of the second problem."""

from collections.abc import Generator
from itertools import product

import numpy as np

from tvdenoise.estimate.fitted import fitted
from tvdenoise.kernels import threads
from tvdenoise.kernels.memory import Workspace
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.guided.filters import FILTERS
from tvdenoise.refine import layers
from tvdenoise.refine.evidence import Evidence
from tvdenoise.refine.features import features

WIDTH, DILATIONS = 36, (1, 2, 1)
TILE = 128, 256
# How far a pixel's weights hear. With this margin, they do not depend on the tiles.
_MARGIN = 2 * sum(DILATIONS)
# A sample is as much work as so many of a TV problem.
_WORK = 50
# For each thread, between two chances to stop.
_TILES_PER_TURN = 2
# It stays from call to call: 20 to 60 MB for each thread.
_SPACE = Workspace()


def weigh(
    evidence: Evidence, workers: int, packed: bool = False
) -> Generator[float, None, tuple[Array, Array]]:
    """Yields the share that is done; returns the levels and thresholds of a `GuidedProblem`."""
    numbers = fitted("weights")
    hidden = np.maximum(evidence.traits @ numbers["traits.weight"].T + numbers["traits.bias"], 0)
    biases = hidden @ numbers["biases.weight"].T + numbers["biases.bias"]
    count, height, width = evidence.data.shape
    levels = np.empty((count, height, FILTERS // (1 + packed), width), np.uint8)

    def fill(corner: tuple[int, int]) -> None:
        top, left = corner
        rows, columns = (
            range(max(start - _MARGIN, 0), min(start + side + _MARGIN, size + size % 2))
            for start, side, size in zip(corner, TILE, (height, width), strict=True)
        )
        above = top - rows.start
        for c, seen in enumerate(zip(*features(evidence, rows, columns, _SPACE), strict=True)):
            fine, coarse = _forward(*seen, len(columns) // 2, biases[c])
            target = levels[c, top : top + TILE[0], :, left : left + TILE[1]]
            found = np.empty((len(target), FILTERS, target.shape[2]), np.uint8)
            layers.to_levels(fine[above:], coarse[above // 2 :], left - columns.start, found)
            if packed:
                layers.pack(found)
            target[...] = found[:, : target.shape[1]]

    corners = list(product(range(0, height, TILE[0]), range(0, width, TILE[1])))
    workers, _ = threads.share(workers, _WORK * evidence.data.size)
    for first in range(0, len(corners), at_once := _TILES_PER_TURN * workers):
        yield first / len(corners)
        threads.run_all(fill, corners[first : first + at_once], workers)
    return levels, np.exp(biases[:, -FILTERS:]) * evidence.deviations


def _forward(fine: Array, coarse: Array, columns: int, biases: Array) -> tuple[Array, Array]:
    """Each filter's score, in a part from the pixel's own features and a part from around it."""
    numbers, (rows, _, room), pad = fitted("weights"), coarse.shape, max(DILATIONS) + 1
    entry_bias, *trunk_biases = biases[: -2 * FILTERS].reshape(-1, WIDTH)
    padded = _SPACE.zeros("hidden", rows + 2 * pad, WIDTH, room)
    hidden = padded[pad:-pad]
    layers.add_positive(_layer(coarse, numbers["entry"], entry_bias), hidden, columns)
    for index, (dilation, bias) in enumerate(zip(DILATIONS, trunk_biases, strict=True)):
        steps = dilation * np.arange(-1, 2)
        around = (steps[:, None] * WIDTH * room + steps).ravel()
        change = _layer(hidden, numbers[f"trunk.{index}"], bias, around)
        layers.add_positive(change, hidden, columns)
    own = _layer(fine, numbers["fine"], biases[-2 * FILTERS : -FILTERS])
    return own, _layer(hidden, numbers["coarse"], np.zeros(4 * FILTERS))


def _layer(source: Array, matrix: Array, bias: Array, around: Array | int = 0) -> Array:
    """`around` holds the offsets at which each feature is read; they may lead into padding."""
    rows, count, room = source.shape
    offsets = np.add.outer(room * np.arange(count), around).ravel()
    target = _SPACE.empty(f"{len(matrix)} outputs", rows, len(matrix), room)
    layers.convolve(
        source, offsets, np.ascontiguousarray(np.vstack([matrix.T, bias]), np.float32), target, 0
    )
    return target
