"""The automatic weight, against the best weight found with the clean picture in hand."""

import io
from functools import partial

import numpy as np
import pytest
from PIL import Image, ImageDraw
from skimage import data

import tvdenoise
from tests.estimate.pictures import (
    cells,
    choice,
    correlated,
    grey,
    loss,
    photograph,
    photons,
    psnr,
    salt_and_pepper,
    white,
)
from tvdenoise.engine.driver import iterate
from tvdenoise.estimate import trial
from tvdenoise.kernels import team
from tvdenoise.models import MODELS
from tvdenoise.picture.blocks import Block
from tvdenoise.pipeline.choice import Choice, choose
from tvdenoise.pipeline.options import Options


@pytest.mark.parametrize(
    ("picture", "spoil", "keywords", "allowed"),
    [
        (grey, partial(white, level=0.04), {}, 0.3),
        (grey, partial(white, level=0.2), {}, 0.3),
        (grey, lambda clean: np.clip(white(clean, 0.04), 0, 1).round(2), {}, 0.3),
        (grey, correlated, {}, 0.7),
        (partial(cells, 0), photons, {}, 0.7),
        (partial(cells, 0), partial(photons, peak=2), {}, 0.7),
        (grey, photons, {"model": "tv-poisson"}, 0.3),
        (grey, partial(photons, peak=1), {"model": "tv-poisson"}, 0.7),
        (grey, white, {"model": "huber-l2"}, 0.3),
        (grey, white, {"model": "tv-l1"}, 0.3),
        (grey, partial(salt_and_pepper, share=0.05), {"model": "tv-l1"}, 0.7),
        (grey, partial(salt_and_pepper, share=0.4), {"model": "tv-l1"}, 0.7),
        (grey, lambda clean: salt_and_pepper(white(clean).clip(0, 1)), {"model": "tv-l1"}, 0.7),
        (grey, salt_and_pepper, {}, 0.7),
        (photograph, white, {}, 0.3),
        (photograph, white, {"color": "coupled"}, 0.3),
        (photograph, salt_and_pepper, {"model": "auto"}, 0.7),
    ],
)
def test_it_is_near_the_best_weight(picture, spoil, keywords, allowed):
    assert loss(picture(), spoil(picture()), **keywords) <= allowed


def test_a_wall_that_jpeg_has_half_flattened_is_not_taken_for_a_drawing():
    wall = np.where(np.indices((256, 256))[1] < 20, 0.1, 0.6 + np.indices((256, 256))[0] / 2000)
    file = io.BytesIO()
    Image.fromarray(np.uint8(255 * white(wall, 0.008) + 0.5)).save(file, "JPEG", quality=50)
    noisy = np.asarray(Image.open(file)) / 255
    assert psnr(wall, tvdenoise.denoise(noisy, tol=1e-2).solution) > psnr(wall, noisy)


def test_a_few_samples_with_a_given_noise_get_a_weight():
    for seed in range(8):
        assert choice(np.random.default_rng(seed).random((1, 2 + seed % 3)), noise=0.1).weight > 0


@pytest.mark.parametrize("share", [0.02, 0.5])
def test_scattered_missing_pixels_do_not_mislead_it(share):
    mask = np.random.default_rng(0).random(grey().shape) < share
    noisy = np.where(mask, 1e6, white(grey()))
    assert loss(grey(), noisy, mask=mask) <= 0.5
    assert choice(noisy, mask) == choice(np.where(mask, np.nan, noisy))


@pytest.mark.parametrize("fill", [0.0, 0.5, np.nan])
def test_padding_is_not_taken_for_a_sign_of_little_noise(fill):
    noisy = white(grey())
    padded = choice(np.pad(noisy, 150, constant_values=fill))
    assert padded.noise == pytest.approx(0.08, rel=0.1)
    assert padded.weight == pytest.approx(choice(noisy).weight, rel=0.3)


@pytest.mark.parametrize("model", ["tv-l2", "huber-l2", "tv-l1", "tv-poisson"])
@pytest.mark.parametrize(("scale", "offset"), [(4095, 0), (1e-150, 0), (1e150, 0), (3, -1e5)])
def test_it_follows_scale_and_ignores_offset(model, scale, offset):
    if model == "tv-poisson":
        offset = 0
    noisy = photons(grey()[:128, 64:192])
    plain, moved = choice(noisy, model=model), choice(scale * noisy + offset, model=model)
    assert moved.noise == pytest.approx(scale * plain.noise, rel=1e-3, abs=0)
    factor = scale if model.endswith("l2") else 1
    assert moved.weight == pytest.approx(factor * plain.weight, rel=1e-3, abs=0)


@pytest.mark.parametrize("picture", [grey, photograph])
@pytest.mark.parametrize("spoil", [np.copy, white, correlated, salt_and_pepper])
def test_copies_in_other_dtypes_get_the_same_choice(picture, spoil):
    as_bytes = np.rint(255 * spoil(picture()).clip(0, 1)).astype(np.uint8)
    first = choice(as_bytes, model="auto")
    for copy in (as_bytes.astype(np.uint16) * 257, as_bytes / 255, as_bytes / np.float32(255)):
        other = choice(copy, model="auto")
        assert (other.model, other.color) == (first.model, first.color)
        # A clean picture gets a weight below one 16-bit step, which rounding decides.
        assert other.weight == pytest.approx(first.weight, rel=1e-3, abs=2**-16)


def test_it_does_not_depend_on_how_the_problem_will_be_solved():
    noisy = white(grey())
    assert choice(noisy) == choice(noisy, seed=5, solver="vu-condat", tol=0.1, threads=2)


@pytest.mark.parametrize("picture", [grey, photograph])
def test_trials_use_the_threads_that_are_allowed_and_give_the_same_weight(picture, monkeypatch):
    run, noisy, asked = team.run, white(picture()), []
    monkeypatch.setattr(team, "run", lambda *given: (asked.append(given[-1]), run(*given)))
    alone = choice(noisy, threads=1)
    assert max(asked) == 1
    assert choice(noisy, threads=3) == alone
    assert max(asked) == 3


@pytest.mark.parametrize("name", ["camera", "astronaut", "coffee", "text", "moon"])
def test_a_clean_picture_is_nearly_left_alone(name):
    clean = getattr(data, name)()
    assert psnr(clean / 255, tvdenoise.denoise(clean, tol=1e-2).solution / 255) > 40


def lettering():
    page = Image.new("L", (200, 200), 255)
    ImageDraw.Draw(page).multiline_text((2, 2), "Small print, all over the page, in rows.\n" * 16)
    return np.asarray(page)


@pytest.mark.parametrize(
    "make",
    [
        data.checkerboard,
        data.horse,
        data.shepp_logan_phantom,
        lettering,
        lambda: np.indices((32, 32))[1] // 16,
        lambda: np.indices((64, 64)).sum(axis=0) % 2,
        lambda: np.indices((64, 64)).sum(axis=0) * 0.0 + 0.3,
        lambda: np.full((40, 40, 3), (255, 0, 0), np.uint8),
        lambda: np.array([[7.0]]),
    ],
)
def test_drawings_are_left_exactly_alone(make):
    drawing = make()
    result = tvdenoise.denoise(drawing, model="auto")
    assert (result.weight, result.noise, result.model) == (0, 0, "tv-l2")
    np.testing.assert_array_equal(result.image, drawing)


@pytest.mark.parametrize("shape", [(1, 400), (400, 1), (3, 200), (12, 12), (1, 40_000), (5, 90, 3)])
def test_thin_and_tiny_pictures_are_denoised(shape):
    clean = (np.arange(np.prod(shape)).reshape(shape) >= np.prod(shape) / 2) * 1.0
    result = tvdenoise.denoise(white(clean), tol=1e-2)
    assert result.noise == pytest.approx(0.08, rel=0.3)
    assert psnr(clean, result.solution) > psnr(clean, white(clean)) + 2


@pytest.mark.parametrize("model", ["auto", "tv-l1", "tv-poisson"])
def test_any_layout_gets_a_finite_weight_without_a_warning(model):
    rng = np.random.default_rng(0)
    with np.errstate(all="raise", under="ignore"):
        for _ in range(25):
            shape = (rng.choice([1, 5]), *rng.choice([1, 2, 7, 9, 17, 40], 2))
            image = rng.poisson(rng.choice([0.02, 1, 100]), shape)
            mask = rng.random(shape) < rng.choice([0, 0.1, 0.97, 1])
            found = choice(image, mask, channel_axis=0, model=model)
            assert 0 <= found.weight < np.inf and 0 <= found.noise < np.inf


def test_a_given_noise_level_is_used_and_reported():
    noisy = white(grey())
    found = choice(noisy)
    assert choice(noisy, noise=found.noise).weight == pytest.approx(found.weight, rel=1e-4)
    given = [choice(noisy, noise=level) for level in (0, 0.04, 0.08, 0.16)]
    assert [one.noise for one in given] == [0, 0.04, 0.08, 0.16]
    assert 0 == given[0].weight < given[1].weight < given[2].weight < given[3].weight
    assert choice(data.checkerboard(), noise=20).weight > 0


def test_trials_do_not_grow_with_the_picture(monkeypatch):
    sizes = []

    def watched(problem, *arguments, **keywords):
        sizes.append(problem.samples.size)
        return iterate(problem, *arguments, **keywords)

    monkeypatch.setattr(trial, "iterate", watched)
    choice(np.tile(white(grey()).astype(np.float32), (8, 8)))
    assert 3 <= len(sizes) <= 6 and max(sizes) < 300**2


def test_nothing_is_measured_when_everything_is_given():
    unreadable = Block(np.full((3, 40, 40), None))
    options = Options(weight=0.1, model="tv-l1", color="coupled")
    assert choose(unreadable, options) == Choice(MODELS["tv-l1"], "coupled", 0.1)
