"""Compiled formulas for the catalogue's functions, which are tables with a `PIECE` per entry.

A piece is the function of one number

    curvature/2 (t − centre)² + max(left (t − kink), right (t − kink)) + offset  on [low, high].

With a `group` above 0, a table means the sum of right · ‖t − centre‖₂ over each run of `group`
entries instead.
"""

import math
from typing import Any

import numpy as np
from numba.extending import register_jitable

from tvdenoise.kernels.jit import kernel
from tvdenoise.objectives.base import Array

_FIELDS = "curvature", "centre", "left", "right", "kink", "low", "high", "offset"
PIECE = np.dtype([(name, np.float64) for name in _FIELDS], align=True)
# Keeps a scaled slope inside its bound in spite of rounding.
_JUST_UNDER_ONE = 1 - 2.0**-50

inlined = register_jitable(forceinline=True, error_model="numpy")
"""Marks a formula that becomes part of the kernels that call it."""


@inlined
def _clip(t: float, low: float, high: float) -> float:
    t = low if t < low else t
    return high if t > high else t


@inlined
def _value(h: Any, t: float) -> float:
    hinge = max(h.left * (t - h.kink), h.right * (t - h.kink))
    return 0.5 * h.curvature * (t - h.centre) ** 2 + hinge + h.offset


@inlined
def prox(h: Any, v: float, step: float) -> float:
    pulled = v + step * h.curvature * h.centre
    shrink = 1 / (1 + step * h.curvature)
    t = _clip(h.kink, (pulled - step * h.right) * shrink, (pulled - step * h.left) * shrink)
    return _clip(t, h.low, h.high)


@inlined
def prox_conjugate(h: Any, v: float, sigma: float) -> float:
    """Moreau's identity, arranged so that no rounding takes the result out of its domain."""
    slope = _clip(v - sigma * h.kink - h.curvature * (h.kink - h.centre), h.left, h.right)
    away = (v - sigma * h.centre - slope) / (sigma + h.curvature)
    t = h.centre + away
    if h.low <= t <= h.high:
        return slope + h.curvature * away
    return v - sigma * _clip(t, h.low, h.high)


@inlined
def ascend_group(g: Array, first: int, end: int, y: Array, ax: Array, sigma: float) -> float:
    """Take a group of y to the prox of σg* at y + σAx. Returns its squared movement."""
    rows = range(np.uint64(first), np.uint64(end))
    squared = moved = 0.0
    for j in rows:
        squared += (y[j] + sigma * (ax[j] - g[j].centre)) ** 2
    radius = g[first].right
    scale = radius / math.sqrt(squared) if squared > radius * radius else 1.0
    for j in rows:
        new = scale * (y[j] + sigma * (ax[j] - g[j].centre))
        moved += (new - y[j]) ** 2
        y[j] = new
    return moved


@kernel
def ascend(g: Array, group: int, first: int, end: int, y: Array, ax: Array, sigma: float) -> None:
    """Take these rows of y to the prox of σg* at y + σAx."""
    if group:
        for j in range(first, end, group):
            ascend_group(g, j, j + group, y, ax, sigma)
    else:
        for j in range(first, end):
            y[j] = prox_conjugate(g[j], y[j] + sigma * ax[j], sigma)


@kernel
def prox_all(f: Array, v: Array, step: float) -> None:
    for i in range(len(v)):
        v[i] = prox(f[i], v[i], step)


@inlined
def _nearest_slope(h: Any, slope: float) -> float:
    """The projection on the domain of the conjugate."""
    if h.curvature > 0:
        return slope
    lowest = h.left if h.low == -np.inf else -np.inf
    return _clip(slope, lowest, h.right if h.high == np.inf else np.inf)


@kernel
def project_dual(g: Array, group: int, y: Array) -> None:
    """Bring y into the domain of g*."""
    if group:
        ascend(g, group, 0, len(y), y, y, 0.0)
        return
    for j in range(len(y)):
        y[j] = _nearest_slope(g[j], y[j])


@inlined
def _conjugate_gap(h: Any, t: float, slope: float, beta: float) -> float:
    """The maximum over d of slope · d − h(t + d) + h(t) − β/2 d².

    At β = 0 this is h(t) + h*(slope) − slope · t. It is worked out in d, and as a product of
    factors that vanish together, so that it is accurate however large t and h(t) are.
    """
    if not h.low <= t <= h.high:
        return np.inf
    pull, stiffness, kink = slope - h.curvature * (t - h.centre), h.curvature + beta, h.kink - t
    if stiffness > 0:
        d = _clip(kink, (pull - h.right) / stiffness, (pull - h.left) / stiffness)
    else:
        d = np.inf if pull > h.right else -np.inf if pull < h.left else kink
    d = _clip(d, h.low - t, h.high - t)
    if math.isinf(d):
        return np.inf
    pull -= 0.5 * stiffness * d
    above, below = max(d, kink) - max(0.0, kink), min(d, kink) - min(0.0, kink)
    return above * (pull - h.right) + below * (pull - h.left)


@kernel
def primal_terms(
    f: Array, x: Array, slopes: Array, beta: float
) -> tuple[float, float, float, float]:
    """f(x), f's shares of the ordinary and the smoothed gap, and a scale.

    The scale shrinks `slopes` into the domain of f*, if a positive one can. The ordinary gap is
    taken there.
    """
    scale = 1.0
    for i in range(len(x)):
        nearest = _nearest_slope(f[i], slopes[i])
        if nearest != slopes[i] and 0 < nearest / slopes[i] < 1:
            scale = min(scale, _JUST_UNDER_ONE * nearest / slopes[i])
    value = ordinary = smoothed = 0.0
    for i in range(len(x)):
        h = f[i]
        inside = _clip(x[i], h.low, h.high)
        value += _value(h, inside)
        ordinary += _conjugate_gap(h, x[i], scale * slopes[i], 0.0)
        smoothed += _conjugate_gap(h, inside, slopes[i], beta)
    return value, ordinary, smoothed, scale


@kernel
def dual_terms(
    g: Array, group: int, ax: Array, y: Array, beta: float, scale: float
) -> tuple[float, float, float]:
    """g at the feasible point nearest Ax, and g's shares of the ordinary and the smoothed gap.

    The ordinary gap is taken at scale · y. With t the prox of βg at Ax + βy, the smoothed share
    is g(t) + g*(y) − ⟨t, y⟩ + ‖Ax − t‖² / 2β.
    """
    value = ordinary = smoothed = 0.0
    if not group:
        for j in range(len(y)):
            h = g[j]
            t = prox(h, ax[j] + beta * y[j], beta)
            value += _value(h, _clip(ax[j], h.low, h.high))
            ordinary += _conjugate_gap(h, ax[j], scale * y[j], 0.0)
            smoothed += _conjugate_gap(h, t, y[j], 0.0) + (ax[j] - t) ** 2 / (2 * beta)
        return value, ordinary, smoothed
    for first in range(0, len(y), group):
        weight = g[first].right
        own = inner = pushed = 0.0
        for j in range(first, first + group):
            away = ax[j] - g[j].centre
            own += away * away
            inner += away * y[j]
            pushed += (away + beta * y[j]) ** 2
        value += weight * math.sqrt(own)
        ordinary += weight * math.sqrt(own) - scale * inner
        pushed = math.sqrt(pushed)
        kept = 1 - beta * weight / pushed if pushed > beta * weight else 0.0
        smoothed += weight * kept * pushed
        for j in range(first, first + group):
            away = ax[j] - g[j].centre
            t = kept * (away + beta * y[j])
            smoothed += (away - t) ** 2 / (2 * beta) - t * y[j]
    return value, ordinary, smoothed


@inlined
def loss_slope(logistic: bool, u: float, target: float) -> float:
    """The derivative in u of log(1 + exp(−target · u)), or else of ½(u − target)²."""
    return -target / (1 + math.exp(target * u)) if logistic else u - target


@kernel
def loss_slopes(logistic: bool, u: Array, targets: Array) -> None:
    for j in range(len(u)):
        u[j] = loss_slope(logistic, u[j], targets[j])
