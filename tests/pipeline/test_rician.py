"""`rician`, against SciPy's Rice distribution and on made scans."""

from dataclasses import replace

import dask.array as da
import numpy as np
import pytest
from scipy import stats
from skimage import data

from tvdenoise import Picture, denoise, read_image, write_image
from tvdenoise.cli.main import main

BODY = 0.2 + 0.8 * data.camera()[100:420:2, 100:420:2] / 255
HEAD = BODY * (np.hypot(*np.indices(BODY.shape) - 80) < 60)


def scan(clean, sigma):
    return stats.rice.rvs(clean / sigma, scale=sigma, random_state=0)


def error(image, clean):
    return np.sqrt(np.mean((image - clean) ** 2))


@pytest.mark.parametrize("sigma", [1e-6, 0.1, 300])
def test_the_mean_of_a_magnitude_goes_back_to_its_signal(sigma):
    signals = sigma * np.array([0.2, 0.5, 1, 2, 5, 12, 30])
    means = stats.rice.mean(signals / sigma, scale=sigma)
    low = [0, sigma, 1.2533 * sigma]
    result = denoise([*low, *means, 1e5 * sigma], 0, noise=sigma, rician=True).image
    np.testing.assert_allclose(result, [0, 0, 0, *signals, 1e5 * sigma], rtol=1e-3)


def test_each_channel_or_pixel_has_its_own_floor():
    sigmas = np.array([[1.0, 2.0, 4.0]])
    means = stats.rice.mean(3 / sigmas, scale=sigmas)
    by_pixel = denoise(means, 0, noise=sigmas, rician=True).image
    by_channel = denoise(means[None], 0, noise=(1, 2, 4), rician=True).image
    np.testing.assert_allclose([by_pixel, by_channel[0]], 3, rtol=1e-3)


@pytest.mark.parametrize("sigma", [0.03, 0.08, 0.15])
@pytest.mark.parametrize(("clean", "most", "off"), [(HEAD, 0.6, 0.03), (BODY, 1.005, 0.15)])
def test_sigma_is_found_and_the_result_is_no_worse(clean, most, off, sigma):
    noisy = scan(clean, sigma)
    result, floored = (denoise(noisy, refine=True, rician=rician) for rician in (True, False))
    assert result.noise == pytest.approx(sigma, rel=off)
    assert error(result.image, clean) < most * error(floored.image, clean)
    assert error(result.first.image, clean) < most * error(floored.first.image, clean)
    assert (result.gap, result.epochs) == (floored.gap, floored.epochs)


def test_a_background_that_was_set_to_zero_is_not_taken_for_noise():
    noisy = scan(HEAD, 0.08) * (HEAD > 0)
    assert denoise(noisy, rician=True).noise == pytest.approx(0.08, rel=0.15)


@pytest.mark.parametrize("spacing", [None, (1, 1, 1)])
def test_stacks_and_volumes_lose_their_floor_in_files_too(tmp_path, spacing):
    clean = np.stack([HEAD[::2, ::2]] * 5) * 1000
    write_image(tmp_path / "in.nii", scan(clean, 80).round().astype("i2"))
    result = denoise(read_image(tmp_path / "in.nii"), rician=True, refine=True, spacing=spacing)
    assert result.image[clean == 0].mean() < 0.4 * 80
    flags = ["--rician", "--refine"] + ["--volume"] * bool(spacing)
    assert main(["denoise", f"{tmp_path}/in.nii", "-o", f"{tmp_path}/out.nii", *flags]) == 0
    assert np.array_equal(read_image(tmp_path / "out.nii").pixels, result.image)


@pytest.mark.parametrize("mapped", [False, True])
def test_sigma_is_one_value_however_the_block_is_tiled(mapped):
    clean = np.hstack([HEAD, 0 * HEAD, HEAD, BODY, BODY, BODY])
    sigma = np.broadcast_to(np.linspace(0.06, 0.1, 960), clean.shape) if mapped else 0.08
    noisy, given = scan(clean, sigma), {"rician": True, "noise": sigma if mapped else None}
    whole = denoise(noisy, 0.08, **given)
    for image in (noisy, da.from_array(noisy, 160)):
        tiled = denoise(image, 0.08, max_memory="32MB", **given)
        assert float(np.asarray(tiled.noise)) == whole.noise
        assert error(np.asarray(tiled.image), whole.image) < 0.002


def test_what_is_no_magnitude_is_refused_but_a_negative_mark_is_kept():
    noisy = scan(HEAD, 0.08)
    noisy[0] = -1
    with pytest.raises(ValueError, match=r"rician needs magnitudes.*negative"):
        denoise(noisy, rician=True)
    assert (denoise(noisy, rician=True, nodata=-1).image[0] == -1).all()
    picture = Picture.from_array(noisy[1:])
    shifted = replace(picture, header=picture.header.with_metadata(scaling=(1, -5)))
    with pytest.raises(ValueError, match="offset"):
        denoise(shifted, rician=True)
    with pytest.raises(TypeError, match="rician must be True or False"):
        denoise(noisy, rician="yes")
