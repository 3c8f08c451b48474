"""A picture names its axes, and `denoise` and the writer agree on them."""

from dataclasses import replace

import numpy as np
import pytest
import tifffile
from PIL import Image

from tests.io.making import noise
from tvdenoise import Picture, denoise, read_image, write_image


@pytest.mark.parametrize(
    ("shape", "axes"),
    [
        ((6, 7), "YX"),
        ((6, 7, 1), "YXC"),
        ((6, 7, 4), "YXC"),
        ((3, 6, 7), "ZYX"),
        ((2, 2, 5, 6, 7, 3), "QTZYXC"),
    ],
)
def test_an_arrays_axes_are_guessed_alike_everywhere(shape, axes, tmp_path):
    pixels = noise(shape, np.uint8)
    np.save(tmp_path / "a.npy", pixels)
    from_array = denoise(pixels, 0.1)
    assert from_array.picture is None
    for picture in Picture.from_array(pixels), read_image(tmp_path / "a.npy"):
        assert picture.axes == axes and picture.spacing == {}
        assert np.array_equal(denoise(picture, 0.1).picture.pixels, from_array.image)


def test_a_lone_channel_is_written_as_one_grey_picture(tmp_path):
    grey = noise((40, 50), np.uint8)
    for picture in grey[..., None], Picture.from_array(grey).with_pixels(grey[..., None]):
        write_image(tmp_path / "a.png", picture, overwrite=True)
        assert np.array_equal(Image.open(tmp_path / "a.png"), grey)


IMAGEJ = {"imagej": True, "resolution": (4, 2), "metadata": {"spacing": 1.5, "finterval": 30}}
SIZES = {"PhysicalSizeX": 250, "PhysicalSizeXUnit": "nm", "PhysicalSizeY": 0.5}
OME = {"ome": True, "metadata": SIZES | {"PhysicalSizeZ": 1.5, "TimeIncrement": 30}}


@pytest.mark.parametrize("kind", [IMAGEJ, OME])
def test_a_microscopes_axes_and_spacing_are_read_and_come_back(kind, tmp_path):
    options = kind | {"metadata": kind["metadata"] | {"axes": "TZCYX"}}
    tifffile.imwrite(tmp_path / "a.tif", noise((2, 5, 2, 6, 7), np.uint16), **options)
    write_image(tmp_path / "b.tif", denoise(read_image(tmp_path / "a.tif"), 0.1).picture)
    picture = read_image(tmp_path / "b.tif")
    assert picture.axes == "TZCYX"
    assert picture.spacing == {"T": 30, "Z": 1.5, "Y": 0.5, "X": 0.25}


def test_denoise_believes_a_picture_over_its_shape(tmp_path):
    pixels = noise((6, 7, 4), np.uint8)
    tifffile.imwrite(tmp_path / "inks.tif", pixels, photometric="separated")
    expected = denoise(pixels, 0.1, alpha=False, color="separate").image
    assert np.array_equal(denoise(read_image(tmp_path / "inks.tif"), 0.1).image, expected)
    assert len(denoise(Picture.from_array(pixels, channel_axis=None), 0.1).planes) == 6


def test_every_part_of_a_picture_is_denoised():
    arrays = noise((2, 6, 7), np.uint16), noise((9, 8, 3), np.uint8)
    first, second = map(Picture.from_array, arrays)
    result = denoise(replace(first, rest=(second,)), 0.1)
    assert len(result.planes) == 3
    for part, array in zip(result.picture.parts, arrays, strict=True):
        assert np.array_equal(part.pixels, denoise(array, 0.1).image)
