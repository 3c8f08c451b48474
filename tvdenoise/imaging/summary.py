"""One figure of each kind for a whole stack, from the reports of its planes."""

import statistics
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tvdenoise.denoising import PlaneReport


def summarise(planes: "Sequence[PlaneReport]") -> dict[str, Any]:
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
    }
