"""Two levels to a byte, for pictures so large that their weights would fill the memory.

The half byte n stands for the level (n + 1)² − 1, or 1 if that is 0.
"""

import numpy as np

from tvdenoise.objectives.base import Array
from tvdenoise.objectives.guided.filters import FILTERS

_HALF_BYTES = (np.rint(np.sqrt(np.arange(1, 257))) - 1).astype(np.uint8)


def pack(levels: Array) -> Array:
    """From 24 levels along the second last axis to 12 bytes."""
    low, high = np.split(_HALF_BYTES.take(levels), 2, axis=-2)
    return low + 16 * high


def unpack(levels: Array) -> Array:
    if levels.shape[-2] == FILTERS:
        return levels
    halves = np.concatenate([levels & 15, levels >> 4], axis=-2)
    return np.maximum(halves * (halves + 2), 1)
