"""The suggested model and colour mode, and that the models earn their place."""

import subprocess
import sys

import numpy as np
import pytest

import tvdenoise
from tests.estimate.pictures import (
    cells,
    choice,
    correlated,
    grey,
    photograph,
    photons,
    plane,
    psnr,
    salt_and_pepper,
    white,
)
from tvdenoise.estimate.noise.diagnosis import Diagnosis
from tvdenoise.models import suggest


def hot_pixels(clean):
    return np.where(np.random.default_rng(0).random(clean.shape) < 0.01, 1, white(clean / 2, 0.01))


@pytest.mark.parametrize("picture", [grey, photograph])
@pytest.mark.parametrize(
    ("spoil", "model", "words"),
    [
        (white, "tv-l2", "fine grain of ±0.0"),
        (lambda clean: white(clean, 0.2).clip(0, 1), "tv-l2", "fine grain"),
        (correlated, "tv-l2", "coarse grain"),
        (np.copy, "tv-l2", "grain"),
        (salt_and_pepper, "tv-l1", "% impulses"),
        (hot_pixels, "tv-l1", "% impulses"),
        (photons, "tv-l2", "stronger in bright areas"),
        (lambda clean: photons(clean, 1), "tv-l2", "stronger in bright areas"),
        (lambda clean: photons(clean) - 0.01, "tv-l2", "grain"),
    ],
)
def test_the_suggestion_names_the_noise_and_is_what_auto_takes(picture, spoil, model, words):
    noisy = spoil(picture())
    suggestion, taken = suggest(Diagnosis(plane(noisy))), choice(noisy, model="auto")
    assert suggestion.model.name == taken.model.name == model
    assert suggestion.noise == taken.noise
    assert words in suggestion.noise_in_words


@pytest.mark.parametrize("peak", [2, 10, 60])
@pytest.mark.parametrize(
    "picture", [grey, lambda: cells(0), lambda: 1 - grey() ** 0.5 * cells(1, 256)]
)
def test_auto_never_scores_below_the_default_on_photons(picture, peak):
    noisy = photons(picture(), peak)
    auto, default = (tvdenoise.denoise(noisy, model=m, refine=True) for m in ("auto", "tv-l2"))
    assert psnr(picture(), auto.solution) > psnr(picture(), default.solution) - 0.03
    assert psnr(picture(), auto.first.solution) > psnr(picture(), default.first.solution) - 0.03


def test_dark_detail_on_a_bright_field_gets_the_model_for_photons():
    clean = 1.02 - np.minimum(3 * cells(0, 256), 1)
    assert choice(photons(clean, 40), model="auto").model.name == "tv-poisson"


def stains(*channels):
    return photons(np.stack(channels, axis=-1), 50)


@pytest.mark.parametrize(
    ("make", "model", "color"),
    [
        (lambda: white(grey()), "tv-l2", "separate"),
        (lambda: white(photograph()), "tv-l2", "luma-chroma"),
        (lambda: white(photograph(), 1), "huber-l2", "luma-chroma"),
        (lambda: salt_and_pepper(photograph()), "tv-l1", "luma-chroma"),
        (lambda: salt_and_pepper(photograph(), whole_pixels=True), "tv-l1", "separate"),
        (lambda: stains(cells(0), cells(1), cells(2)), "tv-l2", "separate"),
        (lambda: stains(cells(0), cells(1), 0 * cells(2)), "tv-poisson", "separate"),
        (lambda: stains(cells(0), cells(0), 0 * cells(2)), "tv-l2", "coupled"),
        (lambda: stains(cells(0), cells(0) / 2), "tv-l2", "coupled"),
        (lambda: stains(*[cells(0)] * 6), "tv-l2", "separate"),
    ],
)
def test_the_colour_mode_suits_the_channels(make, model, color):
    image = make()
    axis = -1 if image.ndim == 3 else None
    assert choice(image, channel_axis=axis, weight=0.1, model=model).color == color


def test_the_chosen_colour_mode_gains_on_a_photograph():
    noisy = white(photograph())
    auto, apart = (tvdenoise.denoise(noisy, color=c, tol=1e-3) for c in ("auto", "separate"))
    assert psnr(photograph(), auto.solution) > psnr(photograph(), apart.solution) + 1


def test_an_empty_channel_stays_empty():
    assert not tvdenoise.denoise(stains(cells(0), cells(0), 0 * cells(0))).image[..., 2].any()


def test_a_mode_that_does_not_suit_is_refused_with_an_automatic_weight_too():
    with pytest.raises(ValueError, match="needs 3 colour channels"):
        tvdenoise.denoise(stains(cells(0), cells(1)), channel_axis=-1, color="luma-chroma")


def at_best(clean, noisy, model, weights):
    results = (tvdenoise.denoise(noisy, weight, model=model, tol=1e-3) for weight in weights)
    scores = [psnr(clean, result.solution) for result in results]
    assert 0 < np.argmax(scores) < len(scores) - 1
    return max(scores)


def test_huber_beats_tv_on_ramps():
    roof = 1 - np.abs(np.indices((96, 96))[1] / 48 - 1)
    weights = 0.05 * 1.6 ** np.arange(9)
    # Huber has no best weight: once every gradient is below δ, a tenth of it, more changes nothing.
    huber = tvdenoise.denoise(white(roof), 0.5, model="huber-l2", tol=1e-7)
    assert psnr(roof, huber.solution) > at_best(roof, white(roof), "tv-l2", weights) + 1


def test_poisson_beats_squares_on_dark_detail_in_a_bright_field():
    clean = 1 - cells(0)
    weights = 0.1 * 1.3 ** np.arange(12)
    poisson, squares = (
        at_best(clean, photons(clean, 5), m, weights) for m in ("tv-poisson", "tv-l2")
    )
    assert poisson > squares


def test_choosing_imports_no_heavy_library():
    code = (
        "import sys, tvdenoise.pipeline.choice;"
        "sys.exit(bool({'skimage', 'scipy.ndimage', 'scipy.fft'} & set(sys.modules)))"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
