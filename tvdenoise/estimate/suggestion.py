"""What kind of noise a plane has, in plain words, and the model that suits it."""

from dataclasses import dataclass

import numpy as np

from tvdenoise.estimate.noise.diagnosis import Diagnosis
from tvdenoise.estimate.noise.grain import Grain
from tvdenoise.picture.blocks import Block

# From the darkest to the brightest blocks, as a factor in variance.
_RISE = 2.5
_SLIGHT_RISE = 1.5
_MISMATCH = 0.3
_LEAST_CORRELATION = 0.9
# Fainter grain than this, as a share of the brightness range, is no reason to change the model.
_NOTICEABLE = 0.01


@dataclass(frozen=True)
class Suggestion:
    model: str
    """What `model="auto"` takes."""
    reason: str
    """Why, as a sentence."""
    noise: float
    """The standard deviation found, in the image's units."""
    noise_in_words: str


def suggest(plane: Block) -> Suggestion:
    found = Diagnosis(plane)
    model, noise = suggested_model(found), found.grain
    if model == "tv-l1":
        share = f"{100 * found.impulses.share:.2g}%"
        reason = f"About {share} of the samples are impulses (salt and pepper, or hot pixels)."
        return Suggestion(model, reason, found.level_with_impulses, f"{share} impulses")
    if not noise.level:
        return Suggestion(model, "No noise was found.", 0.0, "no measurable noise")
    kind = "coarse" if noise.correlated else "fine"
    words = f"{kind} grain of {float(f'{noise.level:.3g}'):g}"
    if model == "tv-poisson":
        reason = (
            "The noise's variance grows in step with brightness, as that of photon counts does."
        )
        return Suggestion(model, reason, noise.level, f"{words}, stronger in bright areas")
    return Suggestion(model, "The noise looks like ordinary grain.", noise.level, words)


def suggested_model(found: Diagnosis) -> str:
    impulses = found.impulses
    # Lone photons in the dark look like bright impulses, but nothing looks like dark ones.
    if not impulses.dark and _counts_photons(found):
        return "tv-poisson"
    return "tv-l1" if impulses.share else "tv-l2"


def _counts_photons(found: Diagnosis) -> bool:
    noise, plane = found.grain, found.plane
    strongest = noise.grains[0] if noise.photograph else max(noise.grains, key=lambda g: g.level)
    if not _grows_with_brightness(strongest):
        return False
    unknown = plane.unknown()
    return bool(plane.samples.min(initial=0, where=True if unknown is None else ~unknown) >= 0)


def _grows_with_brightness(grain: Grain) -> bool:
    brightness, gain = grain.brightness[1:-1], grain.gain[1:-1]
    if len(gain) < 3 or grain.level <= _NOTICEABLE * np.ptp(grain.brightness):
        return False
    rise = gain[-2:].max() / gain[0]
    # A slight rise counts only if it is the one that brightness itself predicts.
    predicted = abs(brightness[-1] / rise - brightness[0]) < _MISMATCH * brightness[0]
    if grain.correlated or rise < (_SLIGHT_RISE if predicted else _RISE):
        return False
    return np.corrcoef(brightness / np.ptp(brightness), gain)[0, 1] > _LEAST_CORRELATION
