"""Chooses the model, the colour mode and the weight that the user left open."""

from dataclasses import dataclass, field, replace

import numpy as np

from tvdenoise.estimate.noise.diagnosis import Diagnosis
from tvdenoise.estimate.patches import excerpt
from tvdenoise.estimate.steady import noise_groups
from tvdenoise.models import find_model, suggest
from tvdenoise.models.base import Model
from tvdenoise.picture.blocks import Source
from tvdenoise.pipeline.options import Options

CORNER = slice(1), slice(1), slice(1)
"""All that is read of a block when nothing is left to choose."""
_DETAIL_WARNING = (
    "some fine detail could not be told from noise, so it was left in; "
    "give noise= or weight= to remove more"
)


@dataclass(frozen=True)
class Choice:
    """The model of one block, with nothing left on "auto"."""

    model: Model
    color: str
    weight: float
    noise: float | None = None
    """The standard deviation behind an automatic weight, in the image's units."""
    diagnosis: Diagnosis | None = field(default=None, compare=False, repr=False)
    """What was measured for an automatic weight, so that refinement need not measure it again."""
    warning: str | None = None


def choose(block: Source, options: Options) -> Choice:
    """Depends on the block, its series and the model's options, but on none of the solver's."""
    if is_settled(options, block.shape[0]):
        return choice_for(Diagnosis(block.crop(*CORNER)), options)
    if not (grouping := noise_groups(block)):
        return choice_for(Diagnosis(excerpt(block)), options)
    assert block.series
    groups, level = grouping
    cache = block.series.remembered
    asked = options.model, options.color, options.chroma, options.weight, options.lam, options.noise
    for group in groups:
        if (group, asked) not in cache:
            cache[group, asked] = choice_for(group.diagnosis, options)
    choices = {group.level: cache[group, asked] for group in groups}
    nearest = choices[min(choices, key=lambda other: abs(other - level))]
    if len(choices) == 1 or not nearest.diagnosis:
        return nearest
    # The noise drifts along the series, so interpolate between the groups' weights.
    weights = {at: each.weight for at, each in choices.items() if each.model == nearest.model}
    weight = float(np.interp(level, list(weights), list(weights.values())))
    return replace(nearest, weight=weight, diagnosis=Diagnosis(excerpt(block)))


def is_settled(options: Options, channels: int) -> bool:
    """Whether nothing is left to choose."""
    given = options.lam is not None or not isinstance(options.weight, str)
    return given and options.model != "auto" and (channels == 1 or options.color != "auto")


def choice_for(diagnosis: Diagnosis, options: Options) -> Choice:
    block = diagnosis.plane
    model = find_model(options.model) or suggest(diagnosis).model
    color = block.color if options.color == "auto" else options.color
    color = model.automatic_color(diagnosis) if color == "auto" else color
    if options.lam is not None:
        return Choice(model, color, model.lam(float(options.lam)))
    if not isinstance(options.weight, str | tuple):
        return Choice(model, color, float(options.weight))

    channels = len(block.samples)
    # A mode that does not suit the channels is refused when the problem is formulated.
    tried = color if channels == 3 or (channels > 1 and color == "coupled") else "separate"
    given = options.noise_levels
    weight, level, doubted = model.automatic_weight(
        diagnosis, tried, float(options.chroma), given, options.cores
    )
    level = given if isinstance(given, float) else level
    warning = _DETAIL_WARNING if doubted and given is None else None
    return Choice(model, color, weight, level, diagnosis, warning)
