"""The two halves of a TV objective at one pixel, for arrays and vector code alike.

A pixel is a list with one entry for each of the channels that share a norm.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Any

import numpy as np

from tvdenoise.objectives.tv.data_terms import DataTerm

Pixel = Sequence[Any]
# A y that falls short of the sphere adds that share of the TV to the gap. One beyond it is
# projected again when the gap is measured, and adds only about the share's square. So rough
# projections aim just outside: a radius of exactly 1 takes 2% to 20% more epochs.
_ROUGH_RADIUS = 1 + 2e-4


def total(values: Iterable[Any]) -> Any:
    """`sum` without the leading 0, which would cost an instruction."""
    return reduce(add, values)


def dot(first: Pixel, second: Pixel) -> Any:
    return total(a * b for a, b in zip(first, second, strict=True))


def minus(first: Pixel, second: Pixel) -> list[Any]:
    return [a - b for a, b in zip(first, second, strict=True)]


def plus(first: Pixel, scale: Any, second: Pixel) -> list[Any]:
    """first + scale · second."""
    return [a + scale * b for a, b in zip(first, second, strict=True)]


@dataclass(frozen=True)
class Fidelity:
    """f(x) of one channel: strength · φ(x; f) on [low, high], and no φ where f is not finite.

    The box holds a minimiser, so it costs nothing, and it keeps every conjugate finite.
    """

    term: type[DataTerm]
    strength: Any
    low: Any
    high: Any
    masked: bool

    def value(self, x: Any, f: Any) -> Any:
        return self._where_known(f, self.strength * self.term.value(x, f), 0.0)

    def prox(self, v: Any, f: Any, tau: Any) -> Any:
        return self._clip(self._where_known(f, self.term.prox(v, f, tau * self.strength), v))

    def best_response(self, slope: Any, f: Any) -> Any:
        """The maximiser of slope · x − f(x)."""
        best = self.term.with_slope(slope * (1 / self.strength), f, self.low, self.high)
        if self.masked:
            best = self._where_known(f, best, np.where(slope > 0, self.high, self.low))
        return self._clip(best)

    def _where_known(self, f: Any, known: Any, missing: Any) -> Any:
        return np.where(np.abs(f) < np.inf, known, missing) if self.masked else known

    def _clip(self, x: Any) -> Any:
        return np.minimum(self.high, np.maximum(self.low, x))


@dataclass(frozen=True)
class Penalty:
    """g(p): the norm of a pixel's gradient, rounded off below `delta` if there is one.

    Its conjugate is delta/2 ‖y‖² on the unit ball.
    """

    delta: Any = None
    rough: bool = False
    """Whether vector code may take the ball's radius to three or four digits only."""

    def value(self, gradient: Pixel) -> Any:
        norm = np.sqrt(dot(gradient, gradient))
        if self.delta is None:
            return norm
        inner = np.minimum(norm, self.delta)
        return norm - inner + inner * inner * (0.5 / self.delta)

    def coupling(self, gradient: Pixel, y: Pixel) -> Any:
        """⟨gradient, y⟩ − g*(y), for y in the ball."""
        inner = dot(gradient, y)
        return inner if self.delta is None else inner - 0.5 * self.delta * dot(y, y)

    def prox_conjugate(self, v: Pixel, sigma: Any) -> list[Any]:
        if self.delta is not None:
            shrink = 1 / (1 + sigma * self.delta)
            v = [shrink * part for part in v]
        return self.project(v)

    def project(self, v: Pixel) -> list[Any]:
        squared = dot(v, v)
        if not hasattr(squared, "rsqrt"):
            scale = 1 / np.sqrt(np.maximum(1.0, squared))
        elif self.rough:
            scale = np.minimum(_ROUGH_RADIUS * squared.rough_rsqrt(), 1.0)
        else:
            scale = np.maximum(1.0, squared).rsqrt()
        return [scale * part for part in v]
