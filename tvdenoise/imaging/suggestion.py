"""What kind of noise a plane has, in plain words, and the model that suits it."""

from dataclasses import dataclass

from tvdenoise.imaging.auto_weight import _noise
from tvdenoise.imaging.planes import Plane


@dataclass(frozen=True)
class Suggestion:
    model: str
    """What `model="auto"` takes."""
    reason: str
    """Why, as a sentence."""
    noise: float
    """The standard deviation found, in the image's units."""
    noise_in_words: str


def suggest(plane: Plane) -> Suggestion:
    noise = _noise(plane)
    return Suggestion("tv-l2", "The noise looks like grain.", noise, f"grain of {noise:.3g}")
