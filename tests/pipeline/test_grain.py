"""`grain`: a share of the removed brightness noise comes back, by every route."""

import json

import dask.array as da
import numpy as np
import pytest
from skimage import data

from tvdenoise import denoise, read_image, write_image
from tvdenoise.cli.main import main

CLEAN = 0.15 + 0.7 * data.astronaut()[40:136, 170:266] / 255
NOISY = np.random.default_rng(0).normal(CLEAN, 0.04)
BYTES = np.rint(255 * NOISY.clip(0, 1)).astype(np.uint8)


@pytest.mark.parametrize("options", [{}, {"refine": True}, {"model": "tv-l1"}])
def test_brightness_noise_comes_back_and_colour_noise_does_not(options):
    smooth, grainy = (denoise(NOISY, grain=share, **options) for share in (0, 0.3))
    brightness = (NOISY - smooth.image).mean(axis=-1, keepdims=True)
    np.testing.assert_allclose(grainy.image, smooth.image + 0.3 * brightness, atol=1e-12)
    assert grainy.gap == smooth.gap


@pytest.mark.parametrize("channels", [1, 2, 5])
def test_channels_that_are_no_colours_each_get_their_own(channels):
    noisy = np.random.default_rng(1).normal(CLEAN[..., :1], 0.04, (96, 96, channels))
    np.testing.assert_allclose(denoise(noisy, grain=1, channel_axis=-1).image, noisy)


def test_lone_photons_are_grain():
    counts = np.random.default_rng(0).poisson(0.3 * CLEAN[..., 0]).astype(np.uint8)
    np.testing.assert_array_equal(denoise(counts, grain=1, model="auto").image, counts)


@pytest.mark.parametrize(("share", "model"), [(0.003, "tv-l2"), (0.05, "auto"), (0.3, "auto")])
def test_salt_and_pepper_stay_away(share, model):
    draw = np.random.default_rng(2).random(NOISY.shape)
    speckled = np.where(draw < share, draw < share / 2, NOISY.clip(0.01, 0.99))
    smooth, grainy = (denoise(speckled, model=model, refine=True, grain=g).image for g in (0, 1))
    assert 0.01 < np.std(grainy - smooth) < 0.03
    assert np.abs(grainy - smooth)[draw < share].mean() < 0.025


def test_holes_alpha_and_no_data_get_none():
    picture = np.dstack([BYTES.clip(1), np.full((96, 96), 200, np.uint8)])
    picture[:8, :, :3], picture[-8:, :, 3] = 0, 0
    mask = np.zeros((96, 96), bool)
    mask[40:50, 40:50] = True
    smooth, grainy = (denoise(picture, 0.1, mask=mask, nodata=0, grain=g).image for g in (0, 1))
    changed = grainy != smooth
    assert not (changed[:8].any() or changed[-8:].any() or changed[mask].any())
    assert not changed[..., 3].any()
    assert changed[8:-8, :, :3].mean() > 0.8
    assert grainy[8:, :, :3].all()


def test_integers_do_not_wrap_around():
    red = np.random.default_rng(0).normal([255, 128, 0], [0, 30, 0], (40, 40, 3)).astype(np.uint8)
    grainy = denoise(red, 0.2, color="separate", grain=1).image
    assert grainy[..., 0].min() > 200
    assert grainy[..., 2].max() < 55


def test_tiles_and_dask_add_the_same_grain():
    large = np.random.default_rng(0).normal(np.tile(CLEAN, (3, 3, 1)), 0.04)
    for image in (large, da.from_array(large, (150, 150, 3))):
        smooth, grainy = (
            np.asarray(denoise(image, 0.05, max_memory="1MB", grain=g).image) for g in (0, 0.5)
        )
        brightness = (large - smooth).mean(axis=-1, keepdims=True)
        np.testing.assert_allclose(grainy, smooth + 0.5 * brightness, atol=1e-12)


def test_a_preset_and_the_record_hold_it_and_the_report_says_refined(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_image("a.png", BYTES)
    settings = {"weight": "auto", "refine": True, "grain": 0.3}
    preset = {"format": "tvdenoise preset", "version": 1, "settings": settings}
    (tmp_path / "p.tvpreset").write_text(json.dumps(preset))
    assert main(["denoise", "a.png", "-o", "b.png", "--preset", "p.tvpreset"]) == 0
    assert "tv-l2, refined, " in capsys.readouterr().out
    saved = read_image("b.png")
    np.testing.assert_array_equal(saved.pixels, denoise(BYTES, **settings).image)
    assert json.loads(saved.metadata.old_record)["settings"] == settings
    assert main(["denoise", "a.png", "-o", "c.png", "--grain", "0.3"]) == 0
    assert "tv-l2, not refined, " in capsys.readouterr().out


@pytest.mark.parametrize("share", [-0.1, 1.1, np.nan, "much", None])
def test_a_share_lies_between_0_and_1(share):
    with pytest.raises((TypeError, ValueError), match="grain"):
        denoise(NOISY, grain=share)
