"""What the weights of the second problem are made from. Fitting sees the same."""

from dataclasses import dataclass

import numpy as np

from tvdenoise.estimate.noise import spectrum
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.guided.filters import BANK, SIDE
from tvdenoise.objectives.tv.color_modes import opponent_basis

_ROLES = "separate", "luma", "chroma", "coupled"
_ROLES_IN = {"luma-chroma": ["luma", "chroma", "chroma"]}
TRAITS = spectrum.CELLS + len(_ROLES) + 2
_SHARES = spectrum.shares(BANK, SIDE)


@dataclass(frozen=True, eq=False)
class Evidence:
    """Pictures have shape (C, H, W). Components are the channels after `mixing`."""

    data: Array
    """With a guess wherever a sample is `missing`."""
    guide: Array
    missing: Array
    gain: Array
    """The deviation of each component's noise at each pixel, as a multiple of its usual one."""
    spectra: Array
    """The power of each component's noise, in each cell of frequency."""
    color: str
    fix_known: bool
    """Whether the known samples are free of noise, so that `spectra` only gives a scale."""
    coarse_shares: Array | None = None
    """If a half-size copy was refined first: how much of its result each component's data took."""

    @property
    def mixing(self) -> Array:
        return opponent_basis() if self.color == "luma-chroma" else np.eye(1)

    @property
    def deviations(self) -> Array:
        """Of each component's noise, as each filter passes it."""
        return np.sqrt(self.spectra @ _SHARES)

    @property
    def context(self) -> Array:
        """How much of each other component's detail the network sees beside a component (row)."""
        count = len(self.data)
        if self.color == "luma-chroma":
            return np.array([[0, 0.5, 0.5], [1, 0, 0], [1, 0, 0]])
        return (1 - np.eye(count)) * (self.color == "coupled") / max(count - 1, 1)

    @property
    def traits(self) -> Array:
        """For each component: its spectrum's shape, its role, `fix_known`, and the copy's part."""
        shapes = np.log(self.spectra[:, 1:]) / 2
        shapes = (shapes - shapes.mean(axis=1, keepdims=True)).clip(-3, 3)
        roles = _ROLES_IN.get(self.color) or [self.color] * len(shapes)
        marks = [[role == each for each in _ROLES] for role in roles]
        copied = self.coarse_shares is not None
        flags = np.tile([self.fix_known, copied], (len(shapes), 1))
        return np.c_[shapes, marks, flags, self.coarse_shares if copied else np.zeros(len(shapes))]
