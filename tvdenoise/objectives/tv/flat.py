"""The closed form at a weight so heavy that the solution is flat.

Iterations would take long to make an image exactly flat, and anything less costs weight · TV.
"""

import numpy as np

from tvdenoise.objectives.base import Array, Point
from tvdenoise.objectives.tv.data_terms import DataTerm


def flat_saddle_point(f: Array, term: type[DataTerm], weight: float, mixing: Array) -> Point | None:
    """The best constant x with a y that proves it optimal, if running sums give such a y."""
    if (best := term.best_constant(f)) is None:
        return None
    level, slopes = best

    # Solve −Aᵀy = slopes / weight: each row's mean flows downwards, the rest along the row.
    channels, height, width = f.shape
    grouped = slopes.reshape(-1, len(mixing), height * width) / weight
    flow = (np.linalg.inv(mixing) @ grouped).reshape(f.shape)
    means = flow.mean(axis=2, keepdims=True)
    y = np.zeros((channels, 2, height, width))
    y[:, 0, :, :-1] = np.cumsum(flow - means, axis=2)[:, :, :-1]
    y[:, 1, :-1] = np.cumsum(means, axis=1)[:, :-1]
    if np.square(y).reshape(-1, 2 * len(mixing), height * width).sum(axis=1).max() > 1:
        return None
    return np.broadcast_to(level, f.shape), y
