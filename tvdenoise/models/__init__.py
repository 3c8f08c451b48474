"""The models by name. Each turns a block into a problem, and chooses its own weight."""

from dataclasses import replace

from tvdenoise.common import checks
from tvdenoise.estimate.noise.diagnosis import Diagnosis
from tvdenoise.models.base import Model, Suggestion
from tvdenoise.models.huber_l2 import HuberL2
from tvdenoise.models.tv_l1 import TVL1
from tvdenoise.models.tv_l2 import TVL2
from tvdenoise.models.tv_poisson import TVPoisson

# A model listed here appears in `denoise`, the command line and the window.
MODELS: dict[str, Model] = {each.name: each for each in (TVL2(), TVL1(), TVPoisson(), HuberL2())}


def find_model(model: str | Model) -> Model | None:
    """The model that a name or an object stands for; None for "auto"."""
    if isinstance(model, Model):
        return model
    return MODELS.get(checks.choice("model", model, [*MODELS, "auto"]))


def suggest(diagnosis: Diagnosis) -> Suggestion:
    """What "auto" takes. Later models are more specialised, so they are asked first."""
    return next(filter(None, (model.suggestion(diagnosis) for model in reversed(MODELS.values()))))


def with_parameters(model: str | Model, **values: float | None) -> str | Model:
    """`model` with those of `values` that are its own and not None. The others are only checked."""
    given = {name: checks.number(name, v) for name, v in values.items() if v is not None}
    if (chosen := find_model(model)) and (own := given.keys() & chosen.parameters):
        return replace(chosen, **{name: given[name] for name in own})
    return model
