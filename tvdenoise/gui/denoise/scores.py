"""PSNR and SSIM against the clean picture, in strips so that a large one can be cancelled."""

import math
from collections.abc import Generator
from dataclasses import dataclass

import numpy as np
from skimage.metrics import structural_similarity

from tvdenoise.gui.denoise.document import OpenPlane
from tvdenoise.objectives.base import Array

_WINDOW = 7  # scikit-image's default
_STRIP_SAMPLES = 100_000


@dataclass(frozen=True)
class Score:
    psnr: float
    ssim: float | None
    """None for a picture smaller than SSIM's window."""


@dataclass(frozen=True)
class Scores:
    before: Score
    after: Score


def score(plane: OpenPlane, denoised: Array) -> Generator[Scores | None, None, None]:
    assert plane.clean is not None
    black, white = plane.raster.levels
    before = yield from _score(plane.clean, plane.block.samples, white - black)
    after = yield from _score(plane.clean, denoised, white - black)
    yield Scores(before, after)


def _score(clean: Array, other: Array, span: float) -> Generator[None, None, Score]:
    channels, height, width = clean.shape
    rows = max(32, _STRIP_SAMPLES // (channels * width))
    squares = similarity = 0.0
    count = windows = 0
    for top in range(0, height, rows):
        # Strips overlap so that every window lies in exactly one.
        strip = np.s_[:, top : top + rows + _WINDOW - 1]
        truth, guess = (np.divide(each[strip], span, dtype=np.float64) for each in (clean, other))
        known = np.isfinite(truth)
        truth[~known] = guess[~known] = 0
        squares += float(np.square(truth - guess)[:, :rows].sum())
        count += int(known[:, :rows].sum())
        inner = truth.shape[1] - _WINDOW + 1
        if inner > 0 and width >= _WINDOW:
            similarity += inner * structural_similarity(truth, guess, data_range=1, channel_axis=0)
            windows += inner
        yield None
    psnr = 10 * math.log10(count / squares) if squares else math.inf
    return Score(psnr, similarity / windows if windows else None)
