"""The small fitted network that turns features into the weights of the second problem."""

from collections.abc import Generator, Mapping
from itertools import product

import numpy as np

from tvdenoise.kernels import threads
from tvdenoise.kernels.correlation import grouped
from tvdenoise.kernels.memory import Workspace
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.guided.filters import FILTERS
from tvdenoise.refine import layers
from tvdenoise.refine.evidence import Evidence
from tvdenoise.refine.features import features

Numbers = Mapping[str, Array]
"""The network's fitted parameters, by name."""
WIDTH, DILATIONS = 36, (1, 2, 1)
# With its margins, a tile this wide just fills its `pitch` at both resolutions.
TILE = 128, 268
# How far a pixel's weights hear. With this margin, they do not depend on the tiles.
_MARGIN = 2 * sum(DILATIONS)
# A sample is as much work as so many of a TV problem.
_WORK = 50
# For each thread, between two chances to stop.
_TILES_PER_TURN = 2
# It stays from call to call: 20 to 60 MB for each thread.
_SPACE = Workspace()


def weigh(
    evidence: Evidence, numbers: Numbers, workers: int, packed: bool = False
) -> Generator[float, None, tuple[Array, Array]]:
    """Yields the share that is done; returns the levels and thresholds of a `GuidedProblem`."""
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
        kept = range(top - rows.start, min(top + TILE[0], rows.stop) - rows.start)
        for c, seen in enumerate(zip(*features(evidence, rows, columns, _SPACE), strict=True)):
            fine, coarse = _forward(numbers, *seen, kept, len(columns) // 2, biases[c])
            target = levels[c, top : top + TILE[0], :, left : left + TILE[1]]
            found = np.empty((len(target), FILTERS, target.shape[2]), np.uint8)
            layers.to_levels(fine, coarse, left - columns.start, found)
            if packed:
                layers.pack(found)
            target[...] = found[:, : target.shape[1]]

    corners = list(product(range(0, height, TILE[0]), range(0, width, TILE[1])))
    workers, _ = threads.share(workers, _WORK * evidence.data.size)
    for first in range(0, len(corners), at_once := _TILES_PER_TURN * workers):
        yield first / len(corners)
        threads.run_all(fill, corners[first : first + at_once], workers)
    return levels, np.exp(biases[:, -FILTERS:]) * evidence.deviations


def _forward(
    numbers: Numbers, fine: Array, coarse: Array, kept: range, columns: int, biases: Array
) -> tuple[Array, Array]:
    """Each filter's score on the rows `kept`, in a part from the pixel's own features and a part
    from around it."""
    (rows, _, room), pad = coarse.shape, max(DILATIONS) + 1
    entry_bias, *trunk_biases = biases[: -2 * FILTERS].reshape(-1, WIDTH)
    padded = _SPACE.zeros("hidden", rows + 2 * pad, WIDTH, room)
    hidden, top, bottom = padded[pad:-pad], kept.start // 2, kept.stop // 2
    layers.add_positive(_layer(coarse, numbers["entry"], entry_bias), hidden, columns)
    for index, (dilation, bias) in enumerate(zip(DILATIONS, trunk_biases, strict=True)):
        steps = dilation * np.arange(-1, 2)
        around = (steps[:, None] * WIDTH * room + steps).ravel()
        reach = sum(DILATIONS[index + 1 :])  # of the layers to come
        heard = hidden[max(top - reach, 0) : bottom + reach]
        layers.add_positive(_layer(heard, numbers[f"trunk.{index}"], bias, around), heard, columns)
    own = _layer(fine[kept.start : kept.stop], numbers["fine"], biases[-2 * FILTERS : -FILTERS])
    return own, _layer(hidden[top:bottom], numbers["coarse"], np.zeros(4 * FILTERS))


def _layer(source: Array, matrix: Array, bias: Array, around: Array | int = 0) -> Array:
    """`around` holds the offsets at which each feature is read; they may lead into padding."""
    rows, count, room = source.shape
    offsets = np.add.outer(room * np.arange(count), around).ravel()
    target = _SPACE.empty(f"{len(matrix)} outputs", rows, len(matrix), room)
    layers.convolve(source, offsets, grouped(matrix, bias), target, 0)
    return target
