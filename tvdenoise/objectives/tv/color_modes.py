"""The ways in which channels share the norm of their gradient."""

import numpy as np

from tvdenoise.objectives.base import Array

COLORS = ("separate", "coupled", "luma-chroma")
DEFAULT_CHROMA = 3.0


def luma_chroma(chroma: float) -> Array:
    """The symmetric matrix that keeps the grey part of an RGB vector and scales the rest.

    The norm of its product is that in any orthonormal luma/chroma basis with the chroma scaled.
    """
    return chroma * np.eye(3) + (1 - chroma) / 3


def opponent_basis() -> Array:
    """Orthonormal rows that take RGB to luma and two chromas."""
    return np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])
