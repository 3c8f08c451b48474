"""Other libraries' images are read as they are meant, and a doubtful guess is said aloud."""

import warnings

import numpy as np
import pytest
import xarray
from PIL import Image

import tvdenoise
from tests.estimate.pictures import photograph, white
from tvdenoise import denoise

RGB = np.rint(255 * white(photograph()[:40, :48]).clip(0, 1)).astype(np.uint8)
BANDS = white(np.zeros((40, 48, 5)))


@pytest.mark.parametrize("mode", ["P", "CMYK", "YCbCr", "HSV", "RGBX", "RGB"])
def test_a_pillow_image_is_taken_as_it_looks(mode):
    image = Image.fromarray(RGB).convert(mode)
    np.testing.assert_array_equal(
        denoise(image).image, denoise(np.array(image.convert("RGB"))).image
    )


def test_pillow_says_which_channel_is_alpha():
    image = Image.fromarray(RGB[..., :2].clip(1))
    found = denoise(image).image
    assert image.mode == "LA" and np.array_equal(found[..., 1], np.array(image)[..., 1])
    np.testing.assert_array_equal(found[..., 0], denoise(np.array(image)[..., 0]).image)


@pytest.mark.parametrize("order", [("band", "y", "x"), ("x", "band", "y"), ("y", "x", "band")])
@pytest.mark.parametrize("count", [4, 5])
def test_xarray_is_read_by_its_names(order, count):
    array = xarray.DataArray(BANDS[..., :count], dims=("y", "x", "band"))
    expected = array.copy(data=denoise(array.values, channel_axis=-1, alpha=False).image)
    np.testing.assert_array_equal(
        denoise(array.transpose(*order)).image, expected.transpose(*order)
    )


def test_three_times_are_no_colours():
    array = xarray.DataArray(BANDS[..., :3], dims=("lat", "lon", "time"))
    stack = denoise(np.moveaxis(array.values, -1, 0)).image
    np.testing.assert_array_equal(denoise(array).image, np.moveaxis(stack, 0, -1))


@pytest.mark.parametrize(
    ("image", "weight", "settled"),
    [
        (BANDS, 0.05, {"channel_axis": None}),
        (BANDS[..., :2], 0.05, {"channel_axis": -1}),
        (BANDS[..., :4], 0.05, {"alpha": True}),
        (RGB.astype(np.int64), 0.1, {"data_range": 255}),
        (RGB.astype(np.uint16), 0.1, {"data_range": 255}),
    ],
)
def test_a_doubt_names_the_argument_that_settles_it(image, weight, settled):
    with pytest.warns(UserWarning, match=next(iter(settled))):
        denoise(image, weight)
    with warnings.catch_warnings(action="error"):
        denoise(image, weight, **settled)


def test_ordinary_input_never_warns():
    down, across = np.indices(RGB.shape[:2])
    alphas = (
        255 + 0 * down,
        255 * (across > 9),
        2.3 * across,
        250 - 8 * np.hypot(down - 20, across - 20),
    )
    images = [RGB, RGB[..., 0], RGB / 255, RGB.T, RGB[..., :1], RGB[0, :, 0], np.zeros((9, 9))]
    with warnings.catch_warnings(action="error"):
        for image in images + [np.dstack([RGB, alpha.astype(np.uint8)]) for alpha in alphas]:
            denoise(image), denoise(image, 0.1), denoise(image, 2, model="tv-l1")


@pytest.mark.parametrize(
    ("name", "content", "kind"),
    [
        ("scan", bytes(128) + b"DICM", "DICOM"),
        ("sky.fit", b"SIMPLE  =                    T", "FITS"),
        ("map.mrc", bytes(208) + b"MAP DD\0\0", "MRC"),
        ("head.hdr", bytes(344) + b"ni1\0", "NIfTI in two"),
        ("shot.NEF", b"II*\0", "camera raw"),
    ],
)
def test_formats_that_are_not_read_are_refused_by_name(name, content, kind, tmp_path):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(OSError, match=f"{kind} file.*convert it"):
        tvdenoise.read_image(tmp_path / name)
