"""What the network sees: how strongly each filter responds, measured against the noise."""

import numpy as np

from tvdenoise.kernels.correlation import grouped
from tvdenoise.kernels.memory import Workspace
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.guided.filters import BANK, FILTERS, REACH, SIDE, mirrored
from tvdenoise.objectives.guided.problem import mix
from tvdenoise.refine import layers
from tvdenoise.refine.evidence import Evidence

FINE, COARSE = 2 * FILTERS, 4 * FILTERS + 1
# The guide lacks the finest detail, so this share of what it removed is put back.
_RETURNED = 0.15
# For that blend and for the data, so that their noise has an energy of about 1.
_SENSITIVITIES = 2.7, 0.75


def features(
    evidence: Evidence, rows: range, columns: range, space: Workspace
) -> tuple[Array, Array]:
    """Two maps for each component, over an even number of rows and of columns.

    The fine one has the energies of the guide's responses and of the data's. The coarse one, at
    half the resolution, has the same, then those of the other components, then what is missing.
    """
    count, height, width = evidence.data.shape
    room, half_room = layers.pitch(len(columns)), layers.pitch(len(columns) // 2)
    # A spare row, since the last sums read past the end of theirs.
    down = mirrored(rows.start - REACH, rows.stop + REACH + 1, height)
    across = mirrored(columns.start - REACH, columns.start - REACH + room + 16, width)

    def around(planes: Array) -> Array:
        window = planes[:, down.min() : down.max() + 1, across.min() : across.max() + 1]
        return window.take(down - down.min(), 1).take(across - across.min(), 2)

    data, guide = (mix(evidence.mixing, around(each)) for each in (evidence.data, evidence.guide))
    blends = guide + np.float32(_RETURNED) * (data - guide), data
    sharpness = 1 / np.square(around(evidence.gain)[:, REACH:, REACH:])
    offsets = (np.arange(SIDE)[:, None] * len(across) + np.arange(SIDE)).ravel()

    fine = space.empty("fine", count, len(rows), FINE, room)
    pooled = space.zeros("pooled", count, len(rows) // 2, FINE, half_room)
    for c in range(count):
        bank = BANK / evidence.deviations[c, :, None]
        for index, (blend, sensitivity) in enumerate(zip(blends, _SENSITIVITIES, strict=True)):
            weights = grouped(sensitivity * bank, np.zeros(FILTERS))
            layers.convolve(blend[c][:, None], offsets, weights, fine[c], index * FILTERS)
        layers.energies(fine[c], sharpness[c], pooled[c])

    coarse = space.zeros("coarse", count, len(rows) // 2, COARSE, half_room)
    for c, shares in enumerate(np.stack([np.eye(count), evidence.context], 1, dtype=np.float32)):
        for index, each in enumerate(shares):
            if each.any():
                layers.logarithms(pooled, each, coarse[c], index * FINE)
    if (lost := around(evidence.missing)).any():
        quarters = lost[:, REACH : REACH + len(rows), REACH : REACH + len(columns)]
        quarters = quarters.reshape(count, len(rows) // 2, 2, -1, 2)
        coarse[:, :, -1, : len(columns) // 2] = quarters.sum(axis=(2, 4))
    return fine, coarse
