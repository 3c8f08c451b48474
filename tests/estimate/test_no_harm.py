"""The automatic result is no worse than its input, whatever the picture shows."""

import warnings

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from benchmarks import harm
from fitting import drawn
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
from tvdenoise import denoise
from tvdenoise.estimate.noise import grain, spectrum
from tvdenoise.estimate.noise.impulses import find_impulses
from tvdenoise.estimate.patches import usual_ends

DOWN, ACROSS = np.indices((160, 160))
# Each scene with one noise. The held-out ones stay out, since a failing test would tune to them.
QUICK = [(scene, list(harm.NOISES)[at % len(harm.NOISES)]) for at, scene in enumerate(harm.SEEN)]


@pytest.mark.parametrize(("scene", "noise"), QUICK)
def test_a_quick_part_of_the_benchmark(scene, noise):
    assert harm.losses(harm.scores(*harm.pair(scene, noise))).max() <= harm.WORST_LOSS


@pytest.fixture
def credulous(monkeypatch):
    """A judge that takes all the power of the flatter half of the blocks for noise."""

    def verdict(seen):
        flat = np.exp(seen.overall[: 5 * 24].reshape(5, 24)[1:3]).mean(axis=0)
        return -9.0, 0.0, np.log(np.append(flat.max(), flat)), seen.bins[:, 0]

    monkeypatch.setattr(grain, "consensus", verdict)


PATTERNS = {
    "weave": 0.5 + 0.2 * np.sin(1.3 * ACROSS) * np.sin(2.1 * DOWN),
    "rings": 0.5 + 0.3 * np.cos(((DOWN - 70) ** 2 + (ACROSS - 90) ** 2) / 90),
    "code": 0.2
    + 0.6 * np.random.default_rng(0).integers(2, size=(80, 80)).repeat(2, 0).repeat(2, 1),
    "mosaic": grey()[:160, :160] * np.choose(DOWN % 2 + ACROSS % 2, [0.4, 1, 0.6]) + 0.1,
}


@pytest.mark.usefixtures("credulous")
@pytest.mark.parametrize("name", PATTERNS)
def test_the_check_alone_saves_a_pattern_from_a_wrong_verdict(name):
    noisy = white(PATTERNS[name], 0.015)
    with pytest.warns(UserWarning, match="give noise= or weight="):
        result = denoise(noisy, refine=True)
    for each in result.first, result:
        assert psnr(PATTERNS[name], each.solution) > psnr(PATTERNS[name], noisy) - 1


@pytest.mark.usefixtures("credulous")
@pytest.mark.parametrize("given", [{"noise": 0.2}, {"weight": 0.3}])
def test_what_the_user_gives_is_obeyed_without_a_warning(given):
    noisy = white(PATTERNS["weave"], 0.015)
    with warnings.catch_warnings(action="error"):
        assert denoise(noisy, refine=True, **given).solution.std() < 0.9 * noisy.std()


@pytest.mark.parametrize(
    "picture", [grey, photograph, lambda: cells(0), lambda: 0.3 + ACROSS / 400]
)
@pytest.mark.parametrize(
    "spoil",
    [
        white,
        photons,
        correlated,
        salt_and_pepper,
        lambda clean: photons(clean, 1),
        lambda clean: white(clean, 0.2).clip(0, 1),
        lambda clean: np.pad(white(clean), [(40, 90), (0, 70), (0, 0)][: clean.ndim]),
        lambda clean: harm.as_jpeg(white(clean, 0.04), 80),
    ],
)
def test_ordinary_noisy_pictures_do_not_warn(picture, spoil):
    assert choice(spoil(picture()), model="auto").warning is None


@pytest.mark.parametrize("width", [0.8, 2])
def test_an_even_texture_stays_though_it_looks_like_coarse_noise(width):
    mottle = gaussian_filter(np.random.default_rng(0).normal(size=DOWN.shape), width)
    clean = 0.5 + 0.1 * mottle / mottle.std()
    assert harm.losses(harm.scores(clean, white(clean, 0.01))).max() < 1


def test_uniform_noise_on_a_bare_ground_goes():
    noisy = np.random.default_rng(0).uniform(0.4, 0.6, DOWN.shape)
    assert denoise(noisy).solution.std() < 0.2 * noisy.std()


def test_the_calmest_places_of_pure_noise_show_its_level():
    from tvdenoise.estimate.noise.check import Blocks, certain

    blocks = np.random.default_rng(0).normal(0.5, 0.07, (400, 16, 16))
    assert certain(Blocks(blocks, blocks.mean(axis=(1, 2)))).level == pytest.approx(0.07, rel=0.08)


def test_kurtosis_tells_two_values_from_noise():
    rng = np.random.default_rng(0)
    draws = (
        rng.normal(size=(1, 200, 200)),
        rng.random((1, 200, 200)),
        rng.integers(2, size=(1, 200, 200)),
    )
    np.testing.assert_allclose(
        [spectrum.kurtosis(each)[0] for each in draws], (3, 1.8, 1), rtol=0.03
    )


def specks(share, seed=0):
    return np.random.default_rng(seed).random(DOWN.shape) < share


@pytest.mark.parametrize(
    "make",
    [
        lambda: white(0.9 - 0.7 * ((DOWN % 14 == 5) & (ACROSS % 7 == 3)), 0.01),
        lambda: 0.1 + 0.8 * ((DOWN % 14 == 5) & (ACROSS % 7 == 3)),
        lambda: white(0.1 + gaussian_filter(specks(0.01) * 1.0, 0.45), 0.005),
        lambda: white(drawn.diffused_dither(np.random.default_rng(3), 160), 0.01),
        lambda: (
            white(0.6 + ACROSS / 500, 0.01)
            * ~(specks(0.004) | (gaussian_filter(specks(0.004, 1) * 1.0, 2) > 0.02))
        ),
    ],
    ids=["dark dots", "bright dots", "sharp stars", "dither", "holes"],
)
def test_lone_samples_of_the_scene_are_no_impulses(make):
    assert find_impulses(plane(make())).share == 0


def test_specks_on_a_fine_pattern_do_not_cost_the_pattern():
    clean = 0.2 + 0.5 * ((DOWN % 4 == 0) | (ACROSS % 5 == 0))
    noisy = salt_and_pepper(clean, 0.01)
    with pytest.warns(UserWarning, match="fine detail"):
        result = denoise(noisy, model="auto")
    assert psnr(clean, result.solution) > psnr(clean, noisy) - 1


def test_black_strokes_are_no_pepper():
    clean = np.where((DOWN % 23 == 0) | (ACROSS % 31 == 0), 0, 0.5 + ACROSS / 500)
    noisy = salt_and_pepper(clean, 0.04)
    assert psnr(clean, denoise(noisy, model="auto", refine=True).solution) > psnr(clean, noisy) + 6


@pytest.mark.parametrize("case", [("globular_cluster", "none"), ("automaton", "salt and pepper")])
def test_a_crowd_of_stars_and_a_code_under_specks_stay(case):
    assert harm.losses(harm.scores(*harm.pair(*case))).max() < 1


@pytest.mark.parametrize("level", [0.008, 0.03])
@pytest.mark.parametrize("ground", [0.1, 0.9])
def test_a_stipple_has_clean_pixels_between_its_dots_and_stays(level, ground):
    clean = np.where(specks(0.03 + ACROSS / 800), 1 - ground, ground)
    found = harm.scores(clean, white(clean, level))
    assert min(found[1:]) > found[0] - 1


def test_a_clean_sky_between_stars_shows_that_they_are_no_coarse_noise():
    lights = specks(0.02) * np.random.default_rng(1).lognormal(0, 1, DOWN.shape)
    clean = (0.04 + gaussian_filter(lights, 0.9)).clip(0, 1)
    assert min(harm.scores(clean, clean)) > 50


@pytest.mark.parametrize(
    "make",
    [
        lambda: np.random.default_rng(0).poisson(0.1 * grey()).astype(np.uint16),
        lambda: white(0.8 * (np.hypot(DOWN - 70, ACROSS - 90) < 30), 0.1).clip(0, 1),
        lambda: white(np.random.default_rng(1).gamma(3 * photons(cells(0), 3) + 1e-9), 0.1),
        lambda: cells(0) * np.random.default_rng(0).exponential(size=cells(0).shape),
    ],
    ids=["single photons", "cut off at black", "amplified photons", "speckle"],
)
def test_the_black_between_grains_raises_no_doubt(make):
    found = choice(noisy := make())
    assert found.warning is None
    assert found.noise > 0.7 * np.diff(noisy.astype(float)).std() / np.sqrt(2)


@pytest.mark.parametrize("reach", [120, 200])
def test_fabric_in_part_of_a_picture_is_not_taken_for_stronger_noise_there(reach):
    wobble = drawn.smooth_field(np.random.default_rng(0), 160, 6)
    fabric = 0.5 + 0.15 * np.sin(1.9 * ACROSS + wobble) * np.sin(1.7 * DOWN)
    clean = np.where(reach > DOWN + ACROSS, fabric, grey()[:160, :160])
    found = harm.scores(clean, white(clean, 0.03))
    assert found[-1] > found[0] + 3


def test_a_map_of_the_noise_does_not_swallow_a_pattern_of_single_pixels():
    assert harm.losses(harm.scores(*harm.pair("pixel_art", "by position", seed=1))).max() < 1


def test_a_few_specks_are_not_blurred_away_at_the_cost_of_fine_lines():
    clean = 0.2 + 0.6 * ((DOWN % 7 > 1) & (ACROSS % 7 > 1)) * grey()[:160, :160]
    noisy = salt_and_pepper(clean, 0.015)
    assert psnr(clean, denoise(noisy).solution) > psnr(clean, noisy)


@pytest.mark.parametrize("brightness", [50, 1e4])
@pytest.mark.parametrize("model", ["tv-l2", "auto"])
def test_a_lamp_changes_neither_the_noise_nor_the_weight(brightness, model):
    noisy = white(grey(), 0.06)
    lit = noisy.copy()
    lit[30:42, 200:212] += brightness
    plain, found = choice(noisy, model=model), choice(lit, model=model)
    assert (found.noise, found.weight) == pytest.approx((plain.noise, plain.weight), rel=0.15)


def test_the_usual_ends_skip_what_is_rare_and_unknown():
    values = np.r_[np.linspace(0, 1, 2000), 1e9, -1e9, np.full(500, np.nan)]
    assert usual_ends(values, 0.01) == pytest.approx((0.01, 0.99), abs=0.002)
    assert usual_ends(np.r_[np.zeros(999), 5], 0.01) == (0, 5)


@pytest.mark.parametrize("period", [1, 2, 3])
def test_clean_stripes_in_two_channels_stay(period):
    stripes = np.array([(40, 900), (3000, 2500)], np.uint16)[
        (DOWN + ACROSS)[:48, :48] // period % 2
    ]
    np.testing.assert_array_equal(denoise(stripes, channel_axis=-1).image, stripes)
