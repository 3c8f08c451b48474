"""Chooses the model, the colour mode and the weight that the user left open."""

from dataclasses import dataclass, field

from tvdenoise.estimate.noise.diagnosis import Diagnosis
from tvdenoise.models import find_model, suggest
from tvdenoise.models.base import Model
from tvdenoise.picture.blocks import Block
from tvdenoise.pipeline.options import Options


@dataclass(frozen=True)
class Choice:
    """The model of one block, with nothing left on "auto"."""

    model: Model
    color: str
    weight: float
    noise: float | None = None
    """The standard deviation behind an automatic weight, in the image's units."""
    found: Diagnosis | None = field(default=None, compare=False, repr=False)
    """What was measured for an automatic weight, so that refinement need not measure it again."""


def choose(block: Block, options: Options) -> Choice:
    """Depends on the block and on the model's options alone: not on solver, seed or tolerance."""
    found = Diagnosis(block)
    model = find_model(options.model) or suggest(found).model
    color = block.color if options.color == "auto" else options.color
    color = model.automatic_color(found) if color == "auto" else color
    if options.lam is not None:
        return Choice(model, color, model.lam(float(options.lam)))
    if not isinstance(options.weight, str):
        return Choice(model, color, float(options.weight))

    channels = len(block.samples)
    # A mode that does not suit the channels is refused when the problem is formulated.
    tried = color if channels == 3 or (channels > 1 and color == "coupled") else "separate"
    given = None if options.noise is None else float(options.noise)
    weight, level = model.automatic_weight(found, tried, float(options.chroma), given)
    return Choice(model, color, weight, level if given is None else given, found)
