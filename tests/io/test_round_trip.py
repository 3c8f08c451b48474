import tempfile
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.io.making import by_pillow, copied, largest_error, noise, smooth
from tvdenoise.io import ImageFileError, Picture, read_image, write_image

ANY = ["u1", "u2", "u4", "u8", "i1", "i2", "i4", "i8", "f2", "f4", "f8"]
# Suffix: dtypes, channels (0 for no channel axis), most leading axes, an independent decoder.
LOSSLESS = {
    ".png": (["u1", "u2"], [0, 3, 4], 0, imagecodecs.imread),
    ".tif": (ANY, [0, 1, 2, 3, 4, 5], 3, tifffile.imread),
    ".btf": (ANY, [0, 3], 1, tifffile.imread),
    ".webp": (["u1"], [3, 4], 0, by_pillow),
    ".bmp": (["u1"], [0, 3, 4], 0, by_pillow),
    ".gif": (["u1"], [0], 0, lambda path: by_pillow(path, "L")),
    ".pnm": (["u1", "u2"], [0, 3], 0, None),
    ".npy": (ANY, [0, 3, 4], 3, np.load),
}


@pytest.mark.parametrize("suffix", LOSSLESS)
@settings(max_examples=60)
@given(data=st.data())
def test_lossless_formats_give_back_every_value(suffix, data):
    dtypes, channel_counts, most_axes, decode = LOSSLESS[suffix]
    channels = data.draw(st.sampled_from(channel_counts))
    stack = data.draw(st.lists(st.integers(1, 4), max_size=most_axes))
    shape = [*stack, data.draw(st.integers(1, 9)), data.draw(st.integers(1, 9))]
    shape += [channels] * bool(channels)
    pixels = noise(shape, data.draw(st.sampled_from(dtypes)), data.draw(st.integers(0, 99)))
    if channels == 4:
        pixels[..., 0, 0, 3] = 0  # WebP drops an alpha that is opaque everywhere
    if data.draw(st.booleans()):
        pixels = np.asfortranarray(pixels)
    picture = Picture.from_array(pixels, channel_axis=-1 if channels else None)

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"picture{suffix}")
        write_image(path, picture)
        back = read_image(path)
        independent = decode(path) if decode else pixels

    assert back.pixels.dtype == pixels.dtype
    if channels == 1:  # to TIFF, one channel is just grey
        pixels = pixels[..., 0]
    np.testing.assert_array_equal(back.pixels, pixels, strict=True)
    np.testing.assert_array_equal(independent, pixels, strict=True)
    if suffix != ".npy" and channels != 1:
        assert (back.channel_axis, back.alpha) == (picture.channel_axis, picture.alpha)


@given(
    suffix=st.sampled_from([*LOSSLESS, ".pgm", ".pbm"]),
    dtype=st.sampled_from(ANY),
    shape=st.sampled_from([(5, 6), (5, 6, 3), (5, 6, 4), (2, 5, 6), (2, 5, 6, 3)]),
)
@settings(max_examples=200)
def test_any_picture_in_any_format_is_either_kept_or_refused(suffix, dtype, shape):
    pixels = noise(shape, dtype)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"picture{suffix}")
        try:
            write_image(path, pixels)
        except ImageFileError as error:
            assert "cannot hold" in str(error)
            assert not list(path.parent.iterdir())
            return
        back = read_image(path).pixels
    if suffix == ".webp" and pixels.ndim == 2:
        pixels = np.dstack([pixels] * 3)
    np.testing.assert_array_equal(back, pixels, strict=True)


@pytest.mark.parametrize("suffix", [".jpg", ".heic"])
def test_lossy_formats_come_close(tmp_path, suffix):
    write_image(tmp_path / f"a{suffix}", smooth(23, 41))
    assert largest_error(read_image(tmp_path / f"a{suffix}").pixels, smooth(23, 41)) <= 6


@pytest.mark.parametrize("suffix", [*LOSSLESS, ".jpg", ".heic"])
def test_format_is_told_by_content_under_any_name(tmp_path, suffix):
    path = tmp_path / f"снимок 写真 [1]{suffix.upper()}"
    write_image(path, smooth()[..., 0])
    honest = read_image(path)
    misnamed = read_image(path.rename(tmp_path / "really something else.jpeg"))
    assert misnamed.metadata.format == honest.metadata.format
    np.testing.assert_array_equal(misnamed.pixels, honest.pixels)


@pytest.mark.parametrize("dtype", [">u2", ">f4"])
@pytest.mark.parametrize("order", "CF")
def test_npy_in_any_byte_and_axis_order(tmp_path, dtype, order):
    stack = noise((3, 10, 11), dtype[1:])
    np.save(tmp_path / "a.npy", stack.astype(dtype, order=order))
    picture = read_image(tmp_path / "a.npy")
    np.testing.assert_array_equal(picture.pixels, stack, strict=True)
    assert picture.channel_axis is None


def test_npy_with_one_channel_is_one_grey_picture(tmp_path):
    np.save(tmp_path / "a.npy", noise((5, 6, 1)))
    assert read_image(tmp_path / "a.npy").channel_axis == -1
    assert np.load(copied(tmp_path / "a.npy", "b.npy")).shape == (5, 6, 1)
    np.testing.assert_array_equal(by_pillow(copied(tmp_path / "a.npy", "b.png")), noise((5, 6)))


def test_booleans_are_black_and_white(tmp_path):
    bits = noise((5, 11)) > 127
    for name in ("a.png", "a.tif", "a.pbm"):
        write_image(tmp_path / name, bits)
        np.testing.assert_array_equal(by_pillow(tmp_path / name, "L"), 255 * bits)


@pytest.mark.parametrize("suffix", [".png", ".jpg", ".pgm", ".heic"])
def test_pixels_made_deeper_do_not_pass_for_the_file_they_came_from(tmp_path, suffix):
    write_image(tmp_path / f"a{suffix}", noise((16, 16)))
    deeper = read_image(tmp_path / f"a{suffix}").with_pixels(noise((16, 16), np.float32))
    with pytest.raises(ImageFileError, match="float32"):
        write_image(tmp_path / f"b{suffix}", deeper)


def test_other_pixels_must_have_the_same_channels():
    with pytest.raises(ValueError, match="3 channels"):
        Picture.from_array(smooth()).with_pixels(np.zeros((4, 5)))
