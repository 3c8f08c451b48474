"""Seeded noise for experiments, and the sample pictures, which scikit-image ships and credits."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import skimage.data

from tvdenoise.common import checks
from tvdenoise.objectives.base import Array
from tvdenoise.picture.colors import rounded


class Kind(NamedTuple):
    title: str
    amount_means: str
    least: float
    usual: float
    most: float


NOISE_KINDS = {
    "gaussian": Kind("Gaussian", "standard deviation, as a share of the range", 0.005, 0.08, 0.5),
    "salt-and-pepper": Kind("Salt and pepper", "share of the samples hit", 0.005, 0.2, 0.9),
    "poisson": Kind("Poisson", "photons counted at white; fewer is noisier", 1, 30, 10_000),
}


@dataclass(frozen=True)
class AddedNoise:
    kind: str
    amount: float
    seed: int = 0

    def __post_init__(self) -> None:
        checks.integer("The noise's seed", self.seed, least=0)
        kind = NOISE_KINDS[self.kind]
        if not kind.least <= self.amount <= kind.most:
            raise ValueError(
                f"{kind.title} noise takes an amount from {kind.least:g} to {kind.most:g}, "
                f"not {self.amount:g}"
            )

    def add_to(self, clean: Array, levels: tuple[float, float], plane_number: int = 0) -> Array:
        """A noisy copy, in the same dtype. `levels` are black and white."""
        rng = np.random.default_rng([self.seed, plane_number])
        black, white = levels
        span = white - black
        if self.kind == "gaussian":
            noisy = clean + rng.normal(0, self.amount * span, clean.shape)
        elif self.kind == "poisson":
            brightness = (clean.astype(np.float64) - black) / span
            photons = rng.poisson(self.amount * np.nan_to_num(brightness).clip(0, 1e9))
            noisy = black + photons * (span / self.amount)
        else:
            chance = rng.random(clean.shape)
            impulses = np.where(chance < self.amount / 2, float(black), float(white))
            noisy = np.where(chance < self.amount, impulses, clean)
        if clean.dtype.kind == "f":
            noisy[np.isnan(clean)] = np.nan
        return noisy > 0.5 if clean.dtype == bool else rounded(noisy, clean.dtype)


@dataclass(frozen=True)
class Sample:
    title: str
    summary: str
    noise: AddedNoise


SAMPLES = {
    "camera": Sample("Camera", "grey, grainy", AddedNoise("gaussian", 0.08)),
    "astronaut": Sample("Astronaut", "colour, grainy", AddedNoise("gaussian", 0.1)),
    "chelsea": Sample("Cat", "colour, fine texture", AddedNoise("gaussian", 0.05)),
    "coffee": Sample("Coffee", "colour, salt and pepper", AddedNoise("salt-and-pepper", 0.1)),
    "coins": Sample("Coins", "grey, salt and pepper", AddedNoise("salt-and-pepper", 0.2)),
    "cell": Sample("Cell", "micrograph, few photons", AddedNoise("poisson", 30)),
    "text": Sample("Text", "handwriting, grainy", AddedNoise("gaussian", 0.06)),
}
FIRST_SAMPLE = "camera"


def load_sample(name: str) -> Array:
    """The clean picture, as uint8."""
    pixels: Array = getattr(skimage.data, name)()
    return pixels
