"""What a chart is made of."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from tvdenoise.objectives.base import Array

# Okabe and Ito's colours, and four of Paul Tol's: all safe for the colour-blind. Each has a
# shade for a light and for a dark background.
PALETTE = (
    ("#0072b2", "#56b4e9"),
    ("#d55e00", "#ff8a47"),
    ("#009e73", "#2fd0a2"),
    ("#cc79a7", "#e79ac5"),
    ("#e69f00", "#f0e442"),
    ("#aa4499", "#c865d6"),
    ("#332288", "#a99cf5"),
    ("#555555", "#dddddd"),
    ("#882255", "#d9577f"),
    ("#999933", "#b5b54a"),
    ("#117733", "#5aa65f"),
    ("#56b4e9", "#3f83d6"),
)

Dash = Literal["solid", "dashed", "dotted", "dash-dot", "long"]
DASHES: dict[Dash, tuple[float, ...]] = {
    "solid": (),
    "dashed": (3.5, 2.5),
    "dotted": (1.2, 1.8),
    "dash-dot": (6, 2, 1.2, 2),
    "long": (9, 3),
}
"""The lengths of strokes and gaps, in widths of the line."""
Symbol = Literal["dot", "ring", "up", "down", "diamond", "cross", "star", "square", "plus"]
Range = tuple[float, float]


def shade(color: int, dark: bool = False) -> str:
    return PALETTE[color % len(PALETTE)][dark]


def dash_of(style: int) -> Dash:
    return list(DASHES)[style % len(DASHES)]


@dataclass(frozen=True, eq=False)
class Mark:
    x: ArrayLike
    y: ArrayLike
    color: int | None = None
    """An index into the palette; None is the colour of text."""
    opacity: float = 1.0
    key: str = ""
    """What the chart's legend calls marks of this kind."""


@dataclass(frozen=True, eq=False)
class Line(Mark):
    """Broken wherever a coordinate is NaN."""

    width: float = 1.8
    dash: Dash = "solid"


@dataclass(frozen=True, eq=False)
class Dots(Mark):
    symbol: Symbol = "dot"
    size: float = 8.0


@dataclass(frozen=True, eq=False)
class Area(Mark):
    """Filled polygons, with a NaN after each."""


@dataclass(frozen=True, eq=False)
class Label(Mark):
    """Plain text at one point."""

    text: str = ""
    anchor: tuple[float, float] = (0.5, 1.0)
    """The text's point that lies at (x, y), from (0, 0), top left, to (1, 1)."""


@dataclass(frozen=True, eq=False)
class Still:
    """A picture that stands beside charts."""

    caption: str
    pixels: Array
    """uint8, of shape (H, W) or (H, W, 3)."""
    color: int | None = None
    """That of the trace that it belongs to."""


@dataclass(frozen=True)
class Axis:
    label: str
    range: Range
    scale: Literal["linear", "log", "bare"] = "linear"
    """A bare axis is linear, with no ticks."""
    end: float = math.inf
    """Where the scale ends. Any room beyond it is a strip for marks that have no value."""
    knee: float = math.inf
    squeeze: float = 1.0
    """On a linear axis, values beyond `knee` get only this share of the room."""

    @property
    def logarithmic(self) -> bool:
        return self.scale == "log"

    def squeezed(self, values: ArrayLike, power: int = 1) -> Array:
        """Where `values` lie along a linear axis. A `power` of -1 is the way back."""
        if self.squeeze == 1:
            return np.asarray(values, float)
        beyond = np.maximum(np.subtract(values, self.knee), 0)
        return np.minimum(values, self.knee) + self.squeeze**power * beyond


@dataclass(frozen=True, eq=False)
class Chart:
    title: str
    x: Axis
    y: Axis
    marks: tuple[Mark, ...] = ()
    square: bool = False
    """Whether a unit is equally long on both axes."""
    about: str = ""
    """How to read the chart."""

    def legend(self) -> list[Mark]:
        """One mark of each named kind; in the colour of text if the kind has several colours."""
        kinds: dict[str, list[Mark]] = {}
        for mark in self.marks:
            if mark.key:
                kinds.setdefault(mark.key, []).append(mark)
        return [
            first if all(mark.color == first.color for mark in rest) else replace(first, color=None)
            for first, *rest in kinds.values()
        ]
