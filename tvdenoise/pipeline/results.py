"""What `denoise` returns, and how the reports of a stack's planes add up to it."""

import re
import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from tvdenoise.engine.snapshots import Outcome, Snapshot
from tvdenoise.objectives.base import Array
from tvdenoise.picture.picture import Picture

_FROM_BEST_TO_WORST = "converged", "stalled", "max-epochs", "diverged", "infeasible", "unbounded"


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
    warnings: tuple[str, ...] = ()
    refined: bool = False


@dataclass(frozen=True, eq=False)
class DenoiseResult:
    """What `denoise` returns.

    Over a stack, `gap`, `epochs` and `outcome` are the worst plane's, `weight` and `noise` the
    median, `model` and `color` the most common, and `history` that of the longest run.

    Attributes
    ----------
    image : ndarray
        The denoised image, with the input's shape, and by default its dtype and units.
    solution : ndarray
        The same, unrounded, as float64 in the input's units.
    gap : float
        A proved bound on (P(solution) − P*) / P(solution), for the objective P and its optimum P*.
    converged : bool
        Whether `gap` reached the tolerance.
    epochs : int
        The number of passes over the image.
    weight : float
        The weight that was used.
    noise : float or None
        The noise level behind an automatic weight, in the input's units. With `rician` it is σ.
    model, color : str
        The model and the colour mode that were used.
    history : tuple of Snapshot
        The run at each check of its gap. It is empty if the image was its own solution.
    planes : tuple
        For each plane of a stack, its own `model`, `color`, `weight`, `noise`, `gap`, `converged`,
        `epochs`, `outcome` and `warnings`, and whether it was `refined`.
    outcome : str
        Why the run ended: "converged", "max-epochs", "diverged", or "stalled" if the tolerance is
        finer than floating point can prove.
    picture : Picture or None
        If a `Picture` was given, the same with the new pixels: ready for `write_image`.
    first : DenoiseResult or None
        With `refine`, the result of the first, plain solve.
    warnings : tuple of str
        Each sentence that was warned of an automatic choice or of rounding.

    Examples
    --------
    >>> from tvdenoise import denoise
    >>> result = denoise([[0.0, 1.0]], weight=0.25, tol=1e-9)
    >>> result.image.round(3).tolist(), result.model
    ([[0.25, 0.75]], 'tv-l2')
    """

    image: Array = field(repr=False)
    solution: Array = field(repr=False)
    gap: float
    converged: bool
    epochs: int
    weight: float
    noise: float | None
    model: str
    color: str
    history: tuple[Snapshot, ...] = field(repr=False)
    planes: tuple[PlaneReport, ...] = field(repr=False)
    outcome: Outcome = "converged"
    picture: Picture | None = field(default=None, repr=False)
    first: "DenoiseResult | None" = field(default=None, repr=False)
    warnings: tuple[str, ...] = ()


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
        "warnings": tuple(dict.fromkeys(each for plane in planes for each in plane.warnings)),
    }


def reworded(warning: str, name: Callable[[str, str], str]) -> str:
    """With each remedy, such as `noise=` or `dtype="float32"`, as `name(keyword, value)` has it."""
    return re.sub(r'(\w+)=("[^"]*"|\w*)', lambda at: name(at[1], at[2].strip('"')), warning)
