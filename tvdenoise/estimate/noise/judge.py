"""The small fitted network that tells a picture's noise from its texture.

The formula uses only what NumPy's arrays share with those of the fitting script.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from tvdenoise.estimate.fitted import fitted
from tvdenoise.estimate.noise.survey import Survey

JUDGES = 4


class Verdict(NamedTuple):
    """Natural logarithms, with a row for each survey."""

    odds: Any
    """That the noise is white."""
    white: Any
    """Its variance if it is, relative to the survey's level."""
    power: Any
    """Its spectrum if it is not, likewise."""
    gains: Any
    """Its variance in each bin of brightness, as a multiple of that."""


def judge(numbers: Mapping[str, Any], overall: Any, bins: Any, present: Any) -> Verdict:
    """For a stack of surveys. `present` is 1 for the bins that each has, and 0 for padding."""

    def layer(name: str, inputs: Any) -> Any:
        return inputs @ numbers[f"{name}.weight"].T + numbers[f"{name}.bias"]

    def relu(values: Any) -> Any:
        return values.clip(0, None)

    whole = relu(layer("overall", overall))
    each = relu(layer("bins", bins) + layer("down", whole)[:, None])
    typical = (each * present[..., None]).sum(1) / present.sum(1)[:, None]
    whole = whole + relu(layer("again", whole) + layer("up", typical))
    whole = whole + relu(layer("last", whole))
    each = each + relu(layer("bins_again", each) + layer("down_again", whole)[:, None])
    found = layer("verdict", whole) + layer("direct", overall)
    return Verdict(
        found[:, 0], found[:, 1], found[:, 2:], bins[..., 0] + layer("gain", each)[..., 0]
    )


def consensus(seen: Survey) -> Verdict:
    """The mean verdict of the fitted networks, on one survey."""
    case, numbers = (
        (seen.overall[None], seen.bins[None], np.ones((1, len(seen.bins)))),
        fitted("noise"),
    )
    verdicts = [
        judge({key[2:]: value for key, value in numbers.items() if key[0] == str(index)}, *case)
        for index in range(JUDGES)
    ]
    return Verdict(*(np.mean(each, axis=0)[0] for each in zip(*verdicts, strict=True)))
