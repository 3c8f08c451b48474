"""Small TV problems of every form."""

from dataclasses import replace

import numpy as np

from tvdenoise.models import MODELS
from tvdenoise.objectives.tv.color_modes import COLORS
from tvdenoise.picture.blocks import Block

WEIGHTS = {"tv-l2": 0.1, "tv-l1": 0.7, "tv-poisson": 0.2, "huber-l2": 0.15}
FORMS = [(model, color) for model in MODELS for color in COLORS]


def noisy_blocks(shape, seed=0):
    """A bright corner on a dark ground, with noise, on [0, 1]."""
    rng = np.random.default_rng(seed)
    image = np.full(shape, 0.2)
    image[..., : shape[-2] // 2, : shape[-1] // 2] = 0.8
    return np.clip(image + rng.normal(0, 0.15, shape), 0, 1)


def small_problem(model="tv-l2", color="separate", size=(6, 7), masked=False, **more):
    samples = noisy_blocks((2 if color == "separate" else 3, *size))
    missing = None
    if masked:
        missing = np.random.default_rng(1).random(samples.shape) < 0.2
        missing[:, 0, 0] = False
    return replace(
        MODELS[model].problem(Block(samples, missing=missing), WEIGHTS[model], color), **more
    )
