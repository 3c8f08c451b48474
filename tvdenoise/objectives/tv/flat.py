"""The closed form at a weight so heavy that the solution is flat.

Iterations would take long to make an image exactly flat, and anything less costs weight · TV.
"""

import numpy as np

from tvdenoise.objectives.base import Array, Point
from tvdenoise.objectives.tv.data_terms import DataTerm
from tvdenoise.objectives.tv.grid import Grid


def flat_saddle_point(
    f: Array, term: type[DataTerm], weight: float, mixing: Array, grid: Grid
) -> Point | None:
    """The best constant x with a y that proves it optimal, if running sums give such a y."""
    if (best := term.best_constant(f)) is None:
        return None
    level, slopes = best

    # Solve −Aᵀy = slopes / weight: each row's mean flows on across rows, the rest along the row.
    channels, height, width = f.shape
    grouped = slopes.reshape(-1, len(mixing), height * width) / weight
    flow = grid.sliced((np.linalg.inv(mixing) @ grouped).reshape(f.shape))
    y = np.zeros((channels, grid.axes, height, width))
    for axis, scale in enumerate(grid.scales):
        means = flow.mean(axis=-1 - axis, keepdims=True)
        sums = np.cumsum(flow - means, axis=-1 - axis) / scale
        np.moveaxis(sums, -1 - axis, 0)[-1] = 0
        grid.sliced(y)[:, axis], flow = sums, means
    if np.square(y).reshape(-1, grid.axes * len(mixing), height * width).sum(axis=1).max() > 1:
        return None
    return np.broadcast_to(level, f.shape), y
