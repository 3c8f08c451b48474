"""What `denoise` returns, and how the reports of a stack's planes add up to it."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from tvdenoise.engine.snapshots import Outcome, Snapshot
from tvdenoise.objectives.base import Array
from tvdenoise.picture.picture import Picture

_FROM_BEST_TO_WORST = "converged", "stalled", "max-epochs", "diverged"


@dataclass(frozen=True)
class PlaneReport:
    """How one plane was denoised."""

    model: str
    color: str
    weight: float
    noise: float | None
    gap: float
    converged: bool
    epochs: int
    outcome: Outcome


@dataclass(frozen=True, eq=False)
class DenoiseResult:
    """Over a stack, `gap`, `epochs` and `outcome` are the worst plane's, `weight` and `noise`
    the median, `model` and `color` the most common, and `history` that of the longest run."""

    image: Array = field(repr=False)
    """The input's shape, dtype and units: ready to save."""
    solution: Array = field(repr=False)
    """The same, unrounded, as float64."""
    gap: float
    """A certified bound on (P(solution) − P*) / P(solution)."""
    converged: bool
    epochs: int
    weight: float
    noise: float | None
    """The noise level behind an automatic weight, in the input's units."""
    model: str
    color: str
    history: tuple[Snapshot, ...] = field(repr=False)
    planes: tuple[PlaneReport, ...] = field(repr=False)
    outcome: Outcome = "converged"
    """Why the run ended: "converged", "max-epochs", "stalled" or "diverged"."""
    picture: Picture | None = field(default=None, repr=False)
    """If a `Picture` was given, the same with the new pixels: ready for `write_image`."""
    first: "DenoiseResult | None" = field(default=None, repr=False)
    """With `refine`, the result of the first, plain solve."""


def summarise(planes: Sequence[PlaneReport]) -> dict[str, Any]:
    """The most common model and colour, the median weight and noise, and the worst of the rest."""
    noises = [plane.noise for plane in planes if plane.noise is not None]
    return {
        "model": statistics.mode(plane.model for plane in planes),
        "color": statistics.mode(plane.color for plane in planes),
        "weight": statistics.median(plane.weight for plane in planes),
        "noise": statistics.median(noises) if noises else None,
        "gap": max(plane.gap for plane in planes),
        "converged": all(plane.converged for plane in planes),
        "epochs": max(plane.epochs for plane in planes),
        "outcome": max((plane.outcome for plane in planes), key=_FROM_BEST_TO_WORST.index),
    }
