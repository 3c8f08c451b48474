"""Warnings for an array that could be meant otherwise than it is read."""

import numpy as np

from tvdenoise.objectives.base import Array

ABOUT_LABELS = "is a label image, whose numbers name regions; denoising would mix them up"
_MOST_BANDS = 64
# An alpha whose median second difference is above this share of its range is more likely data.
_NOISY_ALPHA = 0.004


def about_last_axis(shape: tuple[int, ...]) -> str | None:
    if len(shape) < 3 or shape[-1] > _MOST_BANDS or 4 * shape[-1] > min(shape[-3:-1]):
        return None
    return (
        f"an image of shape {shape} is taken for planes that are {shape[-1]} columns wide; "
        "give channel_axis=-1 if its last axis holds channels, or channel_axis=None if not"
    )


def about_alpha(alpha: Array) -> str | None:
    """`alpha` is one plane of it."""
    rows = alpha[:: 1 + len(alpha) // 64].astype(np.float64)
    if rows.shape[1] < 3 or not np.isfinite(rows).all():
        return None
    rounding = 1 if alpha.dtype.kind in "ui" else 0
    curvature = np.median(np.abs(np.diff(rows, 2)))
    if curvature <= max(_NOISY_ALPHA * np.ptp(rows), rounding, np.median(np.abs(np.diff(rows)))):
        return None
    return (
        "the fourth channel is taken for alpha and left as it is, but it looks noisy; "
        "give alpha=False to denoise it too, or alpha=True to keep it"
    )
