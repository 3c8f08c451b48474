"""Axis ranges and ticks."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from tvdenoise.experiments.charts.marks import Axis, Range

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def log_range(values: Iterable[ArrayLike], least: float = 1.0, margin: float = 0.07) -> Range:
    """A range of at least `least` decades around the positive, finite `values`."""
    joined = np.concatenate([np.zeros(0), *(np.ravel(each) for each in values)])
    logs = np.log10(joined[np.isfinite(joined) & (joined > 0)]).clip(-100, 100)
    low, high = (logs.min(), logs.max()) if logs.size else (-2.0, 0.0)
    half = max(high - low, least) * (0.5 + margin)
    return float(10 ** ((low + high) / 2 - half)), float(10 ** ((low + high) / 2 + half))


def axis_ticks(axis: Axis, low: float, high: float, most: int) -> list[tuple[float, str]]:
    """`ticks`, for the part of `axis` between `low` and `high`."""
    if not low < axis.knee < high:
        return ticks(axis.scale, low, min(high, axis.end), most)
    found: list[tuple[float, str]] = []
    length = np.ptp(axis.squeezed([low, high]))
    for ends in (low, axis.knee), (axis.knee, high):
        share = np.ptp(axis.squeezed(ends)) / length
        for tick in ticks(axis.scale, *ends, max(2, round(share * most))):
            if not found or np.ptp(axis.squeezed([found[-1][0], tick[0]])) > 0.7 * length / most:
                found.append(tick)
    return found


def ticks(scale: str, low: float, high: float, most: int) -> list[tuple[float, str]]:
    """At most about `most` round values between `low` and `high`, with their labels."""
    if scale == "bare":
        return []
    if scale == "linear" or high < 6 * low:
        return _even_ticks(low, high, most)
    first, last = math.floor(math.log10(low)), math.ceil(math.log10(high))
    decades = math.log10(high / low)
    every = math.ceil(decades / most)
    factors = (1, 2, 5) if 3 * decades <= most else (1, 3) if decades < 2 else (1,)
    plain = first >= -4 and last <= 5
    return [
        (value, f"{value:g}" if plain else _power(factor, exponent))
        for exponent in range(first, last + 1)
        for factor in factors
        if exponent % every == 0 and low <= (value := factor * 10.0**exponent) <= high
    ]


def _even_ticks(low: float, high: float, most: int) -> list[tuple[float, str]]:
    rough = (high - low) / most
    if not rough > 0:
        return []
    unit = 10.0 ** math.floor(math.log10(rough))
    step = next(unit * factor for factor in (1, 2, 5, 10) if unit * factor >= rough)
    digits = max(0, -math.floor(math.log10(step) + 1e-9))
    values = (count * step for count in range(math.ceil(low / step), math.floor(high / step) + 1))
    tiny = max(abs(low), abs(high)) < 1e-4
    return [(v, (f"{v:.3g}" if tiny else f"{v:,.{digits}f}").replace("-", "−")) for v in values]


def _power(factor: int, exponent: int) -> str:
    return ("" if factor == 1 else f"{factor}×") + "10" + str(exponent).translate(_SUPERSCRIPTS)
