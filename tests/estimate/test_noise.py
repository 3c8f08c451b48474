"""The measurements of noise, against the noise that was added."""

import numpy as np
import pytest
from scipy.fft import dctn
from scipy.ndimage import gaussian_filter

from tests.estimate.pictures import (
    cells,
    choice,
    correlated,
    grey,
    loss,
    photograph,
    photons,
    plane,
    salt_and_pepper,
    white,
)
from tvdenoise.estimate.noise import spectrum
from tvdenoise.estimate.noise.drawings import could_be_noisy
from tvdenoise.estimate.noise.even import most_variance
from tvdenoise.estimate.noise.flat_region import noise_from_flat_region
from tvdenoise.estimate.noise.impulses import find_impulses
from tvdenoise.estimate.noise.photons import THINNING_EPSILON, thinning_noise
from tvdenoise.estimate.noise.profile import measure_noise
from tvdenoise.estimate.patches import patches


def power_of(picture, share=1.0):
    blocks = patches(plane(picture), 8, 8, 2000)[0]
    return spectrum.RINGS @ spectrum.by_flatness(spectrum.energies(blocks), (0, share))[0]


def test_the_cells_hold_every_cosine():
    blocks = np.random.default_rng(0).random((70, 8, 8))
    squares = dctn(blocks, axes=(1, 2), norm="ortho").reshape(70, -1) ** 2
    np.testing.assert_allclose(spectrum.energies(blocks).sum(axis=(0, 1)), squares.sum(1))


def test_the_bound_on_the_variance_is_near_that_of_each_brightness():
    levels, deviations = np.array([0.2, 0.5, 0.8]), np.array([0.01, 0.03, 0.02])
    blocks = np.random.default_rng(0).normal(levels, deviations, (8, 8, 600, 3))
    bounds = most_variance(blocks.reshape(8, 8, -1).T, np.append(levels, 1.5))
    np.testing.assert_allclose(bounds, [*1.02 * deviations**2, np.inf], rtol=0.05)


def test_a_block_is_left_out_only_if_a_quarter_is_constant_in_every_channel():
    blocks = np.random.default_rng(0).random((2, 20, 8, 8))
    blocks[:, :3, 4:, :4] = [[[[0.3]]], [[[0.6]]]]
    blocks[0, 1, 5, 2] = blocks[1, 2, 6, 0] = 0.9
    assert np.flatnonzero(~could_be_noisy(blocks)).tolist() == [0]


def test_taking_the_flattest_blocks_does_not_understate_pure_noise():
    np.testing.assert_allclose(power_of(white(np.zeros((400, 400)), 1), 0.2), 1, rtol=0.15)


@pytest.mark.parametrize("picture", [grey, photograph])
@pytest.mark.parametrize("spoil", [white, correlated, photons])
def test_the_level_is_found(picture, spoil):
    noisy = spoil(picture())
    assert choice(noisy).noise == pytest.approx((noisy - picture()).std(), rel=0.2)


def test_imitated_noise_has_the_spectrum_of_the_real():
    clean = gaussian_filter(grey(), 6)
    noisy = correlated(clean)
    noise = measure_noise(plane(noisy))
    imitated = noise.level * noise.imitate(noisy[None])[0]
    np.testing.assert_allclose(power_of(imitated)[:5], power_of(noisy - clean)[:5], rtol=0.35)


def test_photon_noise_is_found_to_grow_with_brightness():
    [grain] = measure_noise(plane(photons(grey(), 50))).grains
    brightness = np.array([0.15, 0.5, 0.8])
    np.testing.assert_allclose(
        grain.level**2 * grain.gain_at(brightness), brightness / 50, rtol=0.25
    )


@pytest.mark.parametrize(("seed", "peak", "ground"), [(0, 10, 0.3), (0, 30, 1), (2, 10, 0.3)])
def test_few_photons_are_not_taken_for_speckle(seed, peak, ground):
    counts = np.random.default_rng(seed).poisson(peak * cells(seed) + ground)
    assert measure_noise(plane(white(1.0 * counts, 0.3))).stabiliser is None


@pytest.mark.parametrize("seed", range(3))
def test_coarse_noise_that_drowns_a_hazy_specimen_is_found(seed):
    rng, glow = np.random.default_rng(seed), cells(seed, 256)
    glow = glow + 2 * gaussian_filter(glow, 12)
    glow *= 8 / glow.max()
    noise = 2 * gaussian_filter(rng.poisson(glow) - glow + rng.normal(0, 1.5, glow.shape), 0.9)
    assert choice(glow + noise).noise == pytest.approx(noise.std(), rel=0.25)


def test_each_stain_has_its_own_level():
    stains = np.stack([white(cells(0), 0.01), white(cells(1), 0.1).T, np.zeros((192, 192))], -1)
    levels = [grain.level for grain in measure_noise(plane(stains)).grains]
    np.testing.assert_allclose(levels, [0.01, 0.1, 0], rtol=0.15)


def test_thinning_drops_whole_photons_and_has_their_variance():
    counts = np.random.default_rng(0).poisson(1.5, (1, 200, 200))
    level = 7 * np.sqrt(1.5)
    noise = thinning_noise(7.0 * counts, level)
    assert noise.mean() == pytest.approx(0, abs=0.02) and noise.std() == pytest.approx(1, rel=0.02)
    kept = 0.9 * (counts + THINNING_EPSILON * noise * level / 7)
    np.testing.assert_allclose(kept, kept.round(), atol=1e-9)
    # Clipped 8-bit grain may have the variance of counts by chance.
    assert thinning_noise(np.rint(white(100 * grey(), 7)).clip(10)[None], 7) is None


@pytest.mark.parametrize("share", [0.01, 0.05, 0.2, 0.4])
def test_the_share_of_impulses_is_found(share):
    assert find_impulses(plane(salt_and_pepper(grey(), share))).share == pytest.approx(
        share, rel=0.25
    )


@pytest.mark.parametrize("spoil", [np.copy, white, lambda clean: white(clean, 0.2).clip(0, 1)])
def test_detail_and_clipped_grain_are_not_impulses(spoil):
    assert find_impulses(plane(spoil(grey()))).share == 0


def test_a_flat_region_gives_the_whole_deviation_about_its_slope():
    noisy = correlated(np.indices((200, 200))[1] / 200)
    level = noise_from_flat_region(plane(noisy), slice(20, 120), slice(50, 150))
    assert level == pytest.approx(0.04, rel=0.15)


def test_a_dark_flat_region_is_carried_over_to_the_bright_parts():
    clean = grey().copy()
    clean[:48, :48] = 0.1
    noisy = photons(clean, 50)
    level = noise_from_flat_region(plane(noisy), slice(48), slice(48))
    assert level == pytest.approx((noisy - clean).std(), rel=0.2)


def test_a_marked_region_leads_to_a_good_weight():
    noisy = white(grey())
    level = noise_from_flat_region(plane(noisy), slice(40), slice(190, 250))
    assert loss(grey(), noisy, noise=level) <= 0.3


@pytest.mark.parametrize("rows", [slice(0, 0), slice(0, 1), slice(10, 20)])
def test_a_tiny_or_masked_region_is_refused(rows):
    noisy = white(np.zeros((20, 20)))
    noisy[10:] = np.nan
    with pytest.raises(ValueError, match="at least 16 pixels"):
        noise_from_flat_region(plane(noisy), rows, slice(10))


def test_noise_that_is_cut_off_at_white_is_measured_like_that_cut_off_at_black():
    noisy = white(0.7 * grey() ** 3, 0.1).clip(0, 1)
    dark, bright = (measure_noise(plane(each)) for each in (noisy, 1 - noisy))
    assert bright.level == pytest.approx(dark.level, rel=0.01)
    tones = np.array([[0.05, 0.15, 0.3]])
    np.testing.assert_allclose(bright.gains(1 - tones), dark.gains(tones), rtol=0.02)
