"""The closed form at a weight so heavy that the solution is flat.

Iterations would take long to make an image exactly flat, and anything less costs weight · TV.
"""

import numpy as np

from tvdenoise.objectives.base import Array, Point
from tvdenoise.objectives.tv.data_terms import Absolute, DataTerm, Squared


def flat_saddle_point(f: Array, term: type[DataTerm], weight: float, mixing: Array) -> Point | None:
    """The best constant x with a y that proves it optimal, if running sums give such a y."""
    level = (np.nanmedian if term is Absolute else np.nanmean)(f, axis=(1, 2), keepdims=True)
    slopes = np.nan_to_num(level - f)
    if term is Absolute:
        # Samples at the median have any slope in [−1, 1]; they take up the others' imbalance.
        ties = f == level
        slopes = np.sign(slopes)
        spread = np.maximum(ties.sum(axis=(1, 2), keepdims=True), 1)
        slopes -= ties * slopes.sum(axis=(1, 2), keepdims=True) / spread
    elif term is not Squared:
        slopes /= np.where(level > 0, level, 1)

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
