"""The loops over hinges in a step of `polishing`, whose terms they use.

`hinges` holds each one's entry, sign and kink, and whether its slope is capped. `state` has the
rows z, room, under and over, and `aims` what the two products should lose in a step.
"""

from typing import Any

import numpy as np

from tvdenoise.kernels.jit import kernel
from tvdenoise.objectives.base import Array

_TO_BORDER = 0.995


@kernel
def linearised(pieces: Array, hinges: Any, state: Array) -> tuple[Array, Array, Array]:
    """The stiffness of each hinge, the curvature of each entry, and the two products."""
    entry = hinges[0]
    stiffness, curvatures = np.empty(len(entry)), np.empty(len(pieces))
    products = np.empty((2, len(entry)))
    for i in range(len(pieces)):
        curvatures[i] = pieces[i].curvature
    for h in range(len(entry)):
        z, room, under, over = state[0, h], state[1, h], state[2, h], state[3, h]
        stiffness[h] = 1 / (over / room + under / z)
        curvatures[entry[h]] += stiffness[h]
        products[0, h], products[1, h] = z * under, room * over
    return stiffness, curvatures, products


@kernel
def pulls(hinges: Any, u: Array, state: Array, stiffness: Array, aims: Array) -> Array:
    """The change of each z that the aims ask for, if u stays where it is."""
    entry, sign, kink, _ = hinges
    changes = np.empty(len(entry))
    for h in range(len(entry)):
        z, room, under, over = state[0, h], state[1, h], state[2, h], state[3, h]
        excess = sign[h] * (u[entry[h]] - kink[h]) - over + under
        changes[h] = stiffness[h] * (excess + aims[1, h] / room - aims[0, h] / z)
    return changes


@kernel
def slopes(pieces: Array, hinges: Any, u: Array, z: Array) -> Array:
    entry, sign, _, _ = hinges
    totals = np.empty(len(pieces))
    for i in range(len(pieces)):
        totals[i] = pieces[i].curvature * (u[i] - pieces[i].centre) + pieces[i].left
    for h in range(len(entry)):
        totals[entry[h]] += sign[h] * z[h]
    return totals


@kernel
def moved(
    hinges: Any, du: Array, state: Array, stiffness: Array, pulls: Array, aims: Array
) -> tuple[float, Array, float]:
    """The share of `du` that keeps the state positive, the state there, and its products' sum.

    `aims` become those of Mehrotra's corrector.
    """
    entry, sign, _, capped = hinges
    change, steepest = np.empty(state.shape), _TO_BORDER
    for h in range(len(entry)):
        change[0, h] = stiffness[h] * sign[h] * du[entry[h]] + pulls[h]
        change[1, h] = -change[0, h] if capped[h] else 0.0
        for k in range(2):
            change[2 + k, h] = -(aims[k, h] + state[2 + k, h] * change[k, h]) / state[k, h]
        for k in range(4):
            if -change[k, h] / state[k, h] > steepest:  # not so for NaN
                steepest = -change[k, h] / state[k, h]

    step, ahead = _TO_BORDER / steepest, np.empty(state.shape)
    before, left_over, count = 0.0, 0.0, 0
    for h in range(len(entry)):
        for k in range(4):
            ahead[k, h] = state[k, h] + step * change[k, h]
        for k in range(1 + capped[h]):
            before += state[k, h] * state[2 + k, h]
            left_over += ahead[k, h] * ahead[2 + k, h]
            count += 1
    centre = (left_over / before) ** 3 * before / count
    for h in range(len(entry)):
        for k in range(1 + capped[h]):
            aims[k, h] = state[k, h] * state[2 + k, h] + change[k, h] * change[2 + k, h] - centre
    return step, ahead, left_over
