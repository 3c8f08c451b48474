"""What refinement does to pictures. None of these was used for fitting."""

import numpy as np
import pytest
from scipy.ndimage import binary_erosion, gaussian_filter
from skimage import data

from tests.estimate.pictures import (
    cells,
    correlated,
    grey,
    photons,
    psnr,
    salt_and_pepper,
    white,
)
from tvdenoise import denoise


def motorcycle():
    return (
        data.stereo_motorcycle()[0][60:380, 200:520].reshape(160, 2, 160, 2, 3).mean((1, 3)) / 255
    )


def scan_lines(clean):
    noise = gaussian_filter(np.random.default_rng(5).normal(size=clean.shape), (0, 1.2))
    return clean + 0.06 * noise / noise.std()


def gain(clean, noisy, **keywords):
    result = denoise(noisy, refine=True, **keywords)
    assert result.converged
    return psnr(clean, result.solution) - psnr(clean, result.first.solution)


@pytest.mark.parametrize(
    ("picture", "spoil", "keywords", "least"),
    [
        (grey, white, {}, 0.7),
        (grey, white, {"model": "huber-l2"}, 0.7),
        (grey, white, {"model": "tv-l1"}, 1),
        (grey, photons, {}, 0.8),
        (grey, photons, {"model": "tv-poisson"}, 0.7),
        (grey, correlated, {}, 0.2),
        (grey, scan_lines, {}, 0.4),
        (lambda: cells(0), photons, {}, 2),
        (motorcycle, white, {}, 1),
        (motorcycle, white, {"color": "coupled"}, 0.7),
        (motorcycle, white, {"color": "separate"}, 0.6),
    ],
)
def test_it_beats_the_plain_result(picture, spoil, keywords, least):
    assert gain(picture(), spoil(picture()), **keywords) > least


@pytest.mark.parametrize("picture", [grey, motorcycle])
@pytest.mark.parametrize("share", [0.05, 0.25, 0.4])
def test_salt_and_pepper_goes_and_the_rest_stays(picture, share):
    clean = 0.05 + 0.9 * picture()
    noisy = salt_and_pepper(clean, share)
    result = denoise(noisy, model="auto", refine=True)
    assert psnr(clean, result.solution) > psnr(clean, result.first.solution) + 3.5
    np.testing.assert_array_equal(result.solution[noisy == clean], clean[noisy == clean])


def test_highlights_among_salt_and_pepper_stay_white():
    clean = np.minimum(1.3 * grey(), 1)
    result = denoise(salt_and_pepper(clean, 0.1), model="auto", refine=True)
    assert result.solution[binary_erosion(clean == 1, np.ones((5, 5)))].min() > 0.98


def test_grain_between_impulses_goes_too():
    assert gain(grey(), salt_and_pepper(white(grey()).clip(0, 1)), model="auto") > 1.5


@pytest.mark.parametrize("model", ["auto", "tv-l2"])
@pytest.mark.parametrize("share", [0.0005, 0.005])
@pytest.mark.parametrize("heights", [(1, 1), (0.8, 1.2), (-0.6, -0.6)])
def test_hot_and_dead_pixels_among_grain_cost_little(model, share, heights):
    clean, rng = grey() / 2, np.random.default_rng(7)
    noisy = white(clean, 0.03)
    spoilt = np.where(rng.random(clean.shape) < share, rng.uniform(*heights, clean.shape), noisy)
    scores = [psnr(clean, denoise(f, model=model, refine=True).solution) for f in (noisy, spoilt)]
    assert scores[1] > scores[0] - 0.5


@pytest.mark.parametrize("width", [1.0, 1.6])
def test_faint_stars_keep_their_light(width):
    stars = np.zeros((200, 200))
    stars[20::32, 20::32] = np.geomspace(350, 5000, 36).reshape(6, 6)
    sky = gaussian_filter(stars, width)
    counts = np.random.default_rng(3).poisson(sky + 80)
    found = denoise(counts.astype(np.uint16), model="auto", refine=True).solution - 80
    faintest = gaussian_filter(stars * (stars < 800), width) > 0.2
    assert found[faintest].sum() > 0.8 * sky[faintest].sum()


@pytest.mark.parametrize("white_end", [False, True])
def test_clipped_noise_does_not_shift_black_or_white(white_end):
    clean = 0.7 * grey() ** 3
    noisy = np.rint(255 * white(clean, 0.1).clip(0, 1))
    found = denoise(255 - noisy if white_end else noisy, data_range=255, refine=True).solution
    dark = clean < 0.01
    assert noisy[dark].mean() > 10 and (255 - found if white_end else found)[dark].mean() < 5


@pytest.mark.parametrize("peak", [1, 5, 50])
def test_photons_are_neither_outliers_nor_clipped(peak):
    noisy = photons(cells(0), peak)
    found = denoise(noisy, model="auto", refine=True).solution
    assert found.mean() == pytest.approx(noisy.mean(), rel=0.02)


@pytest.mark.parametrize(("name", "least"), [("camera", 50), ("moon", 42), ("page", 37)])
def test_a_clean_picture_is_nearly_left_alone(name, least):
    """The page is a known weak case: the texture of its print is taken for a camera's grain."""
    clean = getattr(data, name)()
    assert psnr(clean / 255, denoise(clean, model="auto", refine=True).solution / 255) > least


@pytest.mark.parametrize("model", ["tv-l2", "tv-l1", "tv-poisson"])
def test_more_weight_smooths_more(model):
    noisy = white(grey()[60:160, 60:160]).clip(0)
    automatic = denoise(noisy, model=model, refine=True)
    results = [
        denoise(noisy, k * automatic.weight, model=model, refine=True) for k in (0.5, 1, 2, 6)
    ]
    np.testing.assert_array_equal(results[1].solution, automatic.solution)
    roughness = [np.abs(np.diff(each.solution)).mean() for each in results]
    assert np.all(np.diff(np.log(roughness)) < -0.03)


def test_a_weight_smooths_a_picture_without_noise():
    board = data.checkerboard()
    assert np.array_equal(denoise(board, refine=True).image, board)
    assert not np.array_equal(denoise(board, 0.3, refine=True).image, board)


@pytest.mark.parametrize("fill", [0.0, np.nan, 1e300])
def test_masked_samples_are_filled_and_count_for_nothing(fill):
    mask = np.random.default_rng(0).random(grey().shape) < 0.2
    mask[100:130, 40:70] = True
    noisy = white(grey())
    assert gain(grey(), np.where(mask, fill, noisy), mask=mask) > 0.4
    one, other = (denoise(f, mask=mask, refine=True) for f in (noisy, np.where(mask, fill, noisy)))
    np.testing.assert_array_equal(one.solution, other.solution)


@pytest.mark.parametrize(("scale", "offset"), [(4095, 0), (1e-100, 0), (1e100, 0), (3, -1e5)])
def test_it_follows_scale_and_offset(scale, offset):
    noisy = white(grey()[:96, 64:160])
    plain, moved = (denoise(f, refine=True).solution for f in (noisy, scale * noisy + offset))
    np.testing.assert_allclose((moved - offset) / scale, plain, atol=0.01)


@pytest.mark.filterwarnings("ignore:rounding to whole numbers")
@pytest.mark.parametrize("model", ["auto", "tv-l1", "tv-poisson"])
def test_any_layout_gives_a_finite_picture_without_a_warning(model):
    rng = np.random.default_rng(0)
    with np.errstate(all="raise", under="ignore"):
        for _ in range(40):
            shape = (rng.choice([1, 2, 3]), *rng.choice([1, 2, 3, 7, 17, 40], 2))
            image = rng.poisson(rng.choice([0.02, 1, 100]), shape).astype(np.uint8)
            mask = rng.random(shape) < rng.choice([0, 0.1, 0.9])
            mask[:, 0, 0] = False
            weight = "auto" if rng.random() < 0.5 else 0.5
            result = denoise(image, weight, model=model, mask=mask, channel_axis=0, refine=True)
            assert result.converged and image.min() <= result.solution.min()
            assert result.solution.max() <= image.max()
