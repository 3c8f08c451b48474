"""What refinement leaves out to save time must not show."""

import numpy as np
import pytest
from PIL import Image, ImageDraw
from skimage import data

from tvdenoise import denoise
from tvdenoise.refine import spots


def red_text(ground):
    canvas = Image.fromarray(ground)
    for row in range(4, 90, 18):
        ImageDraw.Draw(canvas).text((3, row), "Red 0123456789", fill=(220, 30, 30))
    return np.asarray(canvas) / 255


def lines_of_colour_alone(ground):
    lined = ground / 255
    lined[10::20] += [0.2, 0, -0.2]
    lined[:, 7::25] += [0.12, -0.24, 0.12]
    return lined


@pytest.mark.parametrize("draw", [red_text, lines_of_colour_alone])
def test_colour_detail_of_one_pixel_survives(draw):
    ground = data.chelsea()[100:196, 200:296]
    clean = draw(ground)
    result = denoise(np.random.default_rng(0).normal(clean, 0.05), refine=True, color="luma-chroma")
    mark = clean - ground / 255
    mark -= mark.mean(axis=-1, keepdims=True)
    assert np.sum((result.image - ground / 255) * mark) > 0.8 * np.sum(mark**2)


@pytest.mark.parametrize(("slices", "depth"), [(1, 0), (7, 1)])
def test_the_light_of_spots_is_that_which_the_whole_picture_would_give(slices, depth):
    rng = np.random.default_rng(0)
    noisy, guide = rng.standard_normal((2, slices, 200, 330), np.float32)
    places = np.array([[0, 0, 0], [0, 31, 63], [0, 32, 160], [0, 199, 329], [0, 160, 32]]).T
    places[0] = slices // 2
    found = [
        spots.Spots(width * np.array([depth, 1, 1]), own, np.ones(own.shape[1]))
        for width, own in ((1.0, places[:, :1]), (2.6, places[:, 1:]))
    ]
    whole = spots._light(found, noisy, guide)
    np.testing.assert_allclose(spots.light_of(found, noisy, guide), whole, atol=1e-6)
