"""Refinement follows noise that varies, or that is coarse, and spares what can be measured."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter, maximum_filter, zoom

from tests.estimate.pictures import cells, grey, photograph, plane, psnr, white
from tvdenoise import denoise
from tvdenoise.estimate.noise.diagnosis import Diagnosis
from tvdenoise.estimate.noise.stabilising import Stabiliser
from tvdenoise.refine import coarse
from tvdenoise.refine.balancing import balancing

DOWN, ACROSS = np.indices(grey().shape)


def rng(seed=0):
    return np.random.default_rng(seed)


def refined(image, **keywords):
    result = denoise(image, refine=True, **keywords)
    assert result.converged
    return result.solution


HILL = np.exp(-((np.hypot(DOWN - 110, ACROSS - 130) / 70) ** 2))


@pytest.mark.parametrize(
    "level", [0.02 + 0.09 * ACROSS / 256, 0.1 - 0.075 * (DOWN > 100), 0.02 + 0.08 * HILL]
)
def test_a_measured_map_gives_most_of_what_the_true_one_does(level):
    noisy = rng().normal(grey(), level)
    even, measured, told = (
        psnr(grey(), refined(noisy, noise=noise))
        for noise in (np.sqrt(np.mean(level**2)), None, level)
    )
    assert told > even + 0.5 and measured > (told + even) / 2


@pytest.mark.parametrize("level", [0, 0.005, 0.02, 0.08])
def test_texture_is_not_taken_for_stronger_noise(level):
    from skimage import data

    assert Diagnosis(plane(white(data.camera() / 255, level))).evened_by_position is None


def test_the_comb_of_an_interlaced_frame_is_not_taken_for_stronger_noise():
    frame = np.where(DOWN % 2, grey(), np.roll(grey(), 6, axis=1))
    assert Diagnosis(plane(white(frame, 0.008))).evened_by_position is None


@pytest.mark.parametrize("told", [False, True])
def test_each_channel_gains_though_their_noise_differs(told):
    levels = 0.015, 0.05, 0.12
    noisy = rng().normal(photograph(), levels)
    result = refined(noisy, noise=levels if told else None)
    for c in range(3):
        before, after = (psnr(photograph()[..., c], x[..., c]) for x in (noisy, result))
        assert after > before + 2
    assert psnr(photograph(), result) > psnr(photograph(), noisy) + 8


def test_remixing_keeps_grey_and_leaves_equal_independent_noise():
    levels = np.array([0.3, 2.0, 0.9])
    matrix, level = balancing(levels)
    np.testing.assert_allclose(matrix @ np.ones(3), 1)
    np.testing.assert_allclose(matrix * levels**2 @ matrix.T, level**2 * np.eye(3), atol=1e-12)


@pytest.mark.parametrize("channels", [1, slice(None)])
def test_a_gap_spreads_to_no_other_channel_of_unequal_noise(channels):
    noisy = rng().normal(photograph(), (0.015, 0.05, 0.12))
    noisy[40:44, 50:54, channels] = np.nan
    assert np.abs(refined(noisy) - photograph())[36:48, 46:58].mean() < 0.05


@pytest.mark.parametrize("power", [0.4, 0.98])
def test_the_curve_has_an_inverse_and_a_slope(power):
    curve, samples = Stabiliser(3.0, 0.5, power), np.r_[-2, 2.9, np.geomspace(3.1, 1e5, 9)]
    values = curve.forward(samples)
    np.testing.assert_allclose(curve.back(values), samples)
    slopes = (curve.back(values + 1e-6) - curve.back(values - 1e-6)) / 2e-6
    np.testing.assert_allclose(curve.stretch(samples), slopes, rtol=1e-5)


def test_the_shade_of_a_picture_of_many_stops_gains_too():
    clean = 2 ** (15 * grey() + 1)
    noisy = rng().poisson(clean).astype(float)
    result = denoise(noisy, refine=True)
    before, plain, after = (
        psnr(np.log2(clean), np.log2(each.clip(1)))
        for each in (noisy, result.first.solution, result.solution)
    )
    assert plain > before and after > before + 4


@pytest.mark.parametrize("looks", [1, 4])
def test_speckle_goes_and_the_brightness_stays(looks):
    clean = 10 ** (2 * grey())
    noisy = clean * rng().gamma(looks, 1 / looks, clean.shape)
    result = refined(noisy)
    assert np.log(result / clean).std() < 0.3 * np.log(noisy / clean).std() * looks**0.3
    for part in grey() < 0.2, grey() > 0.7:
        assert result[part].mean() == pytest.approx(clean[part].mean(), rel=0.08)


def test_speckle_ends_about_as_well_as_on_its_logarithm():
    clean = (grey() + 0.1) ** 2
    noisy = rng().exponential(clean)
    by_hand = np.exp(refined(np.log(noisy)))
    assert psnr(clean, refined(noisy)) > psnr(clean, by_hand * noisy.mean() / by_hand.mean()) - 1.5


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("picture", [grey, photograph])
def test_offsets_of_rows_or_columns_go_and_a_real_line_stays(axis, picture):
    clean = np.moveaxis(picture().copy(), axis, 0)
    clean[70] += 0.35
    noisy = white(clean, 0.04)
    banded = (noisy.T + rng(2).normal(0, 0.035, len(clean))).T
    best, found = (np.moveaxis(refined(np.moveaxis(f, 0, axis)), axis, 0) for f in (noisy, banded))
    assert psnr(clean, found) > psnr(clean, best) - (2 if clean.ndim == 2 else 3)
    assert (found[70] - (found[69] + found[71]) / 2).mean() > 0.28


@pytest.mark.parametrize(
    "lines",
    [
        0.1 * (DOWN % 9 == 0),
        0.06 * np.sin(2.2 * DOWN),
        0.08 * rng().integers(2, size=256)[ACROSS],
        0.1 * (DOWN > 90),
        0.1 * rng().normal(size=256)[DOWN],
    ],
    ids=["ruled", "stripes", "bars", "horizon", "strata"],
)
def test_the_lines_of_a_scene_are_no_offsets(lines):
    assert Diagnosis(plane(white(0.5 + lines, 0.03))).banded_axes == ()


def test_halving_keeps_white_noise_white_and_doubling_undoes_it():
    def halved(values):
        return coarse._halved(coarse._halved(values).T).T

    small = halved(rng().normal(size=(401, 400)))
    assert small.std() == pytest.approx(0.5, rel=0.02)
    assert abs(np.corrcoef(small[1:].ravel(), small[:-1].ravel())[0, 1]) < 0.03
    wave = np.sin((DOWN + ACROSS)[:41, :64] / 4)
    np.testing.assert_allclose(
        coarse._doubled(halved(wave), wave.shape)[4:-4, 4:-4], wave[4:-4, 4:-4], atol=0.01
    )


def test_noise_that_was_enlarged_with_the_picture_goes():
    small = grey()[20:120, 70:170]
    clean, noisy = (zoom(each, 3) for each in (small, white(small, 0.07)))
    assert psnr(clean, refined(noisy)) > psnr(clean, noisy) + 3.5


def test_blotches_of_colour_go():
    clean = zoom(photograph(), (2, 2, 1), order=1)
    blotches = gaussian_filter(rng().normal(size=clean.shape), (2.5, 2.5, 0))
    blotches -= blotches.mean(axis=2, keepdims=True)
    noisy = white(clean, 0.04) + 0.03 * blotches / blotches.std()

    def left(result):
        return np.vdot(result - clean, blotches) / np.vdot(noisy - clean, blotches)

    result = denoise(noisy, refine=True, chroma=10)
    assert left(result.solution) < min(0.5, left(result.first.solution) + 0.15)


def stars(shape, width, height):
    points = np.zeros(shape)
    points[(*(slice(side // 2, None, side) for side in shape[:-2]), *[slice(14, None, 28)] * 2)] = 1
    sky = gaussian_filter(points, width)
    return sky * height / sky.max(), maximum_filter(points, 2 * round(3 * width) + 1) > 0


@pytest.mark.parametrize(
    ("shape", "width", "height"),
    [((224, 224), 1.1, 3), ((224, 224), 2, 3), ((224, 224), 1.5, -4), ((15, 112, 112), 1.5, 3)],
)
def test_faint_spots_keep_their_light_and_few_are_made_up(shape, width, height):
    clean, near = stars(shape, width, height)
    result = refined(rng().normal(clean + 100), spacing=(1,) * len(shape)) - 100
    assert 0.85 < (result - np.median(result))[near].sum() / clean[near].sum() < 1.15
    assert (np.abs(result[~near]) > 0.7).mean() < 1e-3


@pytest.mark.parametrize(
    "draw", [lambda: rng().normal(size=(256, 256)), lambda: rng().poisson(3, (256, 256)) / 3**0.5]
)
def test_pure_noise_has_no_spots(draw):
    result = refined(draw())
    assert np.abs(result - result.mean()).max() < 0.6


def test_a_hot_pixel_beside_a_spot_goes_and_the_spot_stays():
    clean, near = stars((224, 224), 1.5, 4)
    noisy, hot = rng().normal(clean), rng(1).random(clean.shape) < 0.001
    hot[np.arange(15, 224, 28), np.arange(16, 224, 28)] = True
    result = refined(np.where(hot, 60, noisy))
    assert np.abs(result - clean)[hot].max() < 2.5
    assert result[near].sum() == pytest.approx(clean[near].sum(), rel=0.15)


@pytest.mark.parametrize("picture", [lambda: grey() ** 3, lambda: cells(0, 256) - 0.028])
def test_half_a_photon_leaves_no_checkerboard_in_the_dark(picture):
    rate = 0.5 * picture() / picture().mean()
    result, dark = refined(rng().poisson(rate).astype(float)), maximum_filter(rate, 9) < 0.15
    twists = np.diff(np.diff(result, axis=0), axis=1)[dark[1:, 1:]] / 4
    assert np.sqrt(np.mean(twists**2)) < 0.003


def test_a_heavy_weight_is_obeyed_and_takes_faint_spots_away():
    clean, near = stars((224, 224), 1.5, 3)
    noisy = rng().normal(clean)
    result = refined(noisy, weight=4 * denoise(noisy).weight)
    assert (result - np.median(result))[near].sum() < 0.5 * clean[near].sum()


def test_a_light_weight_leaves_noise_in_the_second_solve_too():
    noisy = white(grey())
    usual, light = (noisy - refined(noisy, weight=k * denoise(noisy).weight) for k in (1, 0.2))
    assert light.std() < 0.4 * usual.std()


def test_what_is_put_back_never_leaves_the_range_of_the_input():
    noisy = rng().normal(stars((224, 224), 2.5, 9)[0]).clip(max=6)
    assert noisy.min() <= (result := refined(noisy)).min() and result.max() <= 6
