"""Chooses the model, the colour mode and the weight that the user left open."""

from dataclasses import dataclass

import numpy as np

from tvdenoise.imaging.planes import Plane
from tvdenoise.options import Options
from tvdenoise.problems.tv.models import MODELS


@dataclass(frozen=True)
class Choice:
    """The model of one plane, with nothing left on "auto"."""

    model: str
    color: str
    weight: float
    noise: float | None = None
    """The standard deviation behind an automatic weight, in the image's units."""


def choose(plane: Plane, options: Options) -> Choice:
    model = "tv-l2" if options.model == "auto" else options.model
    color = "separate" if options.color == "auto" else options.color
    if options.lam is not None:
        return Choice(model, color, MODELS[model].weight(float(options.lam)))
    if not isinstance(options.weight, str):
        return Choice(model, color, float(options.weight))
    noise = _noise(plane) if options.noise is None else options.noise
    weight = 0.6 if model == "tv-l1" else 0.8 * noise / plane.data_range
    return Choice(model, color, weight, noise)


def _noise(plane: Plane) -> float:
    detail = np.diff(np.diff(plane.samples.astype(np.float64), axis=1), axis=2)
    detail = detail[np.isfinite(detail)]
    return float(np.median(np.abs(detail))) / (2 * 0.6745) if detail.size else 0.0
