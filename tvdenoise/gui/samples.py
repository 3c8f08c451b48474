"""The sample pictures. They ship inside scikit-image, which credits each of them."""

from dataclasses import dataclass

import skimage.data

from tvdenoise.gui.noise import AddedNoise
from tvdenoise.objectives.base import Array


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
