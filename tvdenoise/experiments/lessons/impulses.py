"""TV-L1 against TV-L2 on salt and pepper."""

import numpy as np

from tvdenoise.engine.settings import Settings
from tvdenoise.experiments.charts.marks import Still
from tvdenoise.experiments.comparison.instance import to_pixels
from tvdenoise.experiments.lessons.base import Dial, Frame, Frames, Knob, Lesson
from tvdenoise.experiments.lessons.playing import Watched, conditions_of, epochs_of
from tvdenoise.experiments.lessons.scenes import portrait, psnr
from tvdenoise.objectives.tv.data_terms import Absolute, Squared
from tvdenoise.objectives.tv.problem import TVProblem

_SHARE_HIT = 0.2
_L1_WEIGHT = 0.6
_TOL = 1e-3


def _play(dial: Dial) -> Frames:
    chance = np.random.default_rng(0).random(portrait().shape)
    noisy = np.where(chance < _SHARE_HIT, chance < _SHARE_HIT / 2, portrait())
    settings = Settings(tol=_TOL)
    squared = Watched(TVProblem(noisy, dial(), Squared), settings)
    absolute = Watched(TVProblem(noisy, _L1_WEIGHT, Absolute), settings)
    before = Still(f"Noisy, {psnr(noisy):.1f} dB", to_pixels(noisy))
    for epoch in epochs_of(squared, absolute):
        l2, l1 = psnr(squared.x), psnr(absolute.x)
        yield Frame(
            epoch,
            (squared.trace("TV-L2", 0), absolute.trace("TV-L1", 1)),
            (
                before,
                Still(f"TV-L2, {l2:.1f} dB", to_pixels(squared.x), 0),
                Still(f"TV-L1, {l1:.1f} dB", to_pixels(absolute.x), 1),
            ),
            f"TV-L{1 if l1 >= l2 else 2} leads by {abs(round(l1, 1) - round(l2, 1)):.1f} dB.",
            conditions_of(squared, absolute),
        )


IMPULSES = Lesson(
    "TV-L1 or TV-L2",
    "Outliers need TV-L1",
    "One pixel in five has been set to black or white.\n\n"
    "TV-L2 charges the square of each change, so it will not move a pixel far: it smears an "
    "impulse over its neighbours, and the picture turns grey. TV-L1 charges in proportion. It "
    "removes a speck whatever its contrast, and leaves most good pixels as they are.",
    "Try to rescue TV-L2 with its weight. Too little leaves the specks, too much takes the "
    "picture with them, and none comes near TV-L1.",
    Knob("Weight of TV-L2", 0.03, 0.2, 1.5),
    _play,
    pace=40,
    tol=_TOL,
)
