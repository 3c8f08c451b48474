"""Chooses the model, the colour mode and the weight that the user left open."""

from dataclasses import dataclass, replace

from tvdenoise.estimate import weight_search
from tvdenoise.estimate.color import choose_color
from tvdenoise.estimate.noise.diagnosis import Diagnosis
from tvdenoise.estimate.suggestion import suggested_model
from tvdenoise.objectives.tv.models import MODELS
from tvdenoise.picture.blocks import Block
from tvdenoise.pipeline.options import Options


@dataclass(frozen=True)
class Choice:
    """The model of one plane, with nothing left on "auto"."""

    model: str
    color: str
    weight: float
    noise: float | None = None
    """The standard deviation behind an automatic weight, in the image's units."""


def choose(plane: Block, options: Options) -> Choice:
    """Depends on the plane and on the model's options alone: not on solver, seed or tolerance."""
    found = Diagnosis(plane)
    model = suggested_model(found) if options.model == "auto" else options.model
    color = choose_color(plane, model) if options.color == "auto" else options.color
    if options.lam is not None:
        return Choice(model, color, MODELS[model].weight(float(options.lam)))
    if not isinstance(options.weight, str):
        return Choice(model, color, float(options.weight))

    channels = len(plane.samples)
    # A mode that does not suit the channels is refused when the problem is formulated.
    suits = channels == 3 or (channels > 1 and color == "coupled")
    settled = replace(options, model=model, color=color if suits else "separate")
    given = None if options.noise is None else float(options.noise)
    if _goes_by_impulses(found, model, given):
        grain = found.between_impulses.with_level(given)
        weight = weight_search.for_impulses(plane, settled, found.impulses, grain)
        level = found.level_with_impulses
    else:
        grain = found.grain.with_level(given)
        weight, level = weight_search.for_grain(plane, settled, grain), grain.level
    return Choice(model, color, weight, level if given is None else given)


def _goes_by_impulses(found: Diagnosis, model: str, given_noise: float | None) -> bool:
    if model == "tv-l1":
        return found.impulses.share > 0
    # The other models cannot single impulses out, and a few are not worth blurring the picture for.
    return given_noise is None and found.has_many_impulses and suggested_model(found) == "tv-l1"
