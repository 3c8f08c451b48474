"""The sample pictures. They ship inside scikit-image, which credits each of them."""

from dataclasses import dataclass

import skimage.data

from tvdenoise.gui.noise import Noise
from tvdenoise.problems.base import Array


@dataclass(frozen=True)
class Sample:
    title: str
    summary: str
    noise: Noise


SAMPLES = {
    "camera": Sample("Camera", "grey, grainy", Noise("gaussian", 0.08)),
    "astronaut": Sample("Astronaut", "colour, grainy", Noise("gaussian", 0.1)),
    "chelsea": Sample("Cat", "colour, fine texture", Noise("gaussian", 0.05)),
    "coffee": Sample("Coffee", "colour, salt and pepper", Noise("salt-and-pepper", 0.1)),
    "coins": Sample("Coins", "grey, salt and pepper", Noise("salt-and-pepper", 0.2)),
    "cell": Sample("Cell", "micrograph, few photons", Noise("poisson", 30)),
    "text": Sample("Text", "handwriting, grainy", Noise("gaussian", 0.06)),
}
FIRST_SAMPLE = "camera"


def load_sample(name: str) -> Array:
    """The clean picture, as uint8."""
    pixels: Array = getattr(skimage.data, name)()
    return pixels
