"""Two levels to a byte, for pictures so large that their weights would fill the memory.

The half byte n stands for the level (n + 1)² − 1, or 1 if that is 0. Byte k holds filter k in its
low half, and filter k + 12 in its high one.
"""

import numpy as np

from tvdenoise.objectives.base import Array
from tvdenoise.objectives.guided.filters import FILTERS


def unpack(levels: Array) -> Array:
    if levels.shape[-2] == FILTERS:
        return levels
    halves = np.concatenate([levels & 15, levels >> 4], axis=-2)
    return np.maximum(halves * (halves + 2), 1)
