"""Depth, palettes, transparency and colour spaces."""

import io
import struct

import imagecodecs
import numpy as np
import pillow_heif
import pytest
import tifffile
from PIL import Image, ImageCms

from tests.io.making import by_pillow, copied, largest_error, noise, png_bytes, smooth
from tvdenoise.io import read_image, read_mask, write_image


def test_16_bit_colour_png(tmp_path):
    pixels = noise((4, 5, 3), np.uint16)
    rows = [row.astype(">u2").tobytes() for row in pixels]
    (tmp_path / "a.png").write_bytes(png_bytes((5, 4), 16, 2, rows))
    np.testing.assert_array_equal(read_image(tmp_path / "a.png").pixels, pixels, strict=True)
    np.testing.assert_array_equal(tifffile.imread(copied(tmp_path / "a.png", "b.tif")), pixels)


@pytest.mark.parametrize("dtype", ["u2", "i2", "i1", "f4"])
@pytest.mark.parametrize(
    "storage",
    [
        {"byteorder": ">"},
        {"bigtiff": True},
        {"tile": (16, 16), "compression": "lzw", "predictor": True},
        {"compression": "zstd"},
        {"planarconfig": "separate", "compression": "packbits"},
    ],
)
def test_tiff_values_and_dtype_are_kept(tmp_path, dtype, storage):
    pixels = noise((20, 21, 3), dtype)
    stored = np.moveaxis(pixels, -1, 0) if "planarconfig" in storage else pixels
    tifffile.imwrite(tmp_path / "a.tif", stored, photometric="rgb", **storage)
    np.testing.assert_array_equal(read_image(tmp_path / "a.tif").pixels, pixels, strict=True)
    back = tifffile.imread(copied(tmp_path / "a.tif", "b.tif"))
    np.testing.assert_array_equal(back, stored, strict=True)


def test_12_bit_grey_keeps_its_values(tmp_path):
    pixels = noise((6, 7), np.uint16) >> 4
    tifffile.imwrite(tmp_path / "a.tif", pixels, bitspersample=12)
    with tifffile.TiffFile(copied(tmp_path / "a.tif", "b.tif")) as tiff:
        assert tiff.pages[0].bitspersample == 12
        np.testing.assert_array_equal(tiff.asarray(), pixels)
    np.testing.assert_array_equal(by_pillow(copied(tmp_path / "a.tif", "b.png")), pixels)
    expected = b"P5\n7 6\n4095\n" + pixels.astype(">u2").tobytes()
    assert copied(tmp_path / "a.tif", "b.pgm").read_bytes() == expected

    write_image(tmp_path / "c.tif", read_image(tmp_path / "a.tif").with_pixels(pixels * 16))
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "c.tif"), pixels * 16)


def test_12_bit_colour_does_not_go_dark_in_png(tmp_path):
    (tmp_path / "a.ppm").write_bytes(b"P3 1 1 4095 4095 0 2048")
    assert by_pillow(copied(tmp_path / "a.ppm", "b.png")).tolist() == [[[255, 0, 128]]]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b"P1\n# a comment\n3 1\n101", [[0, 255, 0]]),
        (b"P4 3 1\n\xa0", [[0, 255, 0]]),
        (b"P2 3 1 15\n0 5 # five\n15\n", [[0, 85, 255]]),
        (b"P5 2 1 255\n\n ", [[10, 32]]),
        (b"P6 1 1 65535\n\x01\x02\x03\x04\x05\x06", [[[258, 772, 1286]]]),
    ],
)
def test_pnm_variants(tmp_path, content, expected):
    (tmp_path / "a").write_bytes(content)
    assert read_image(tmp_path / "a").pixels.tolist() == expected


@pytest.mark.parametrize("depth", [1, 2, 4])
def test_shallow_grey_png_spans_black_to_white(tmp_path, depth):
    (tmp_path / "a.png").write_bytes(png_bytes((2, 1), depth, 0, [[255 >> depth]]))
    assert read_image(tmp_path / "a.png").pixels.tolist() == [[0, 255]]


@pytest.mark.parametrize("suffix", [".png", ".gif", ".bmp", ".tif"])
@pytest.mark.parametrize("colors", [2, 16, 256])
def test_palettes_give_colours(tmp_path, suffix, colors):
    indexed = Image.fromarray(noise((20, 21, 3))).quantize(colors)
    indexed.save(source := tmp_path / f"a{suffix}")
    expected = np.asarray(indexed.convert("RGB"))
    np.testing.assert_array_equal(read_image(source).pixels, expected, strict=True)
    np.testing.assert_array_equal(by_pillow(copied(source, f"b{suffix}"), "RGB"), expected)


@pytest.mark.parametrize(
    ("color_type", "row", "chunks", "expected"),
    [
        (0, [7, 9], {"tRNS": b"\0\7"}, [[7, 0], [9, 255]]),
        (2, [1, 2, 3, 4, 5, 6], {"tRNS": b"\0\4\0\5\0\6"}, [[1, 2, 3, 255], [4, 5, 6, 0]]),
        (3, [1, 0], {"PLTE": b"abcdef", "tRNS": b"\x40"}, [[*b"def", 255], [*b"abc", 64]]),
    ],
)
@pytest.mark.parametrize("suffix", [".png", ".tif", ".webp", ".bmp"])
def test_png_transparency_becomes_alpha(tmp_path, color_type, row, chunks, expected, suffix):
    (source := tmp_path / "a.png").write_bytes(png_bytes((2, 1), 8, color_type, [row], **chunks))
    picture = read_image(source)
    assert picture.alpha
    assert picture.pixels.tolist() == [expected]
    back = by_pillow(copied(source, f"b{suffix}"), "RGBA")
    np.testing.assert_array_equal(back, by_pillow(source, "RGBA"))


def test_gif_transparency(tmp_path):
    Image.fromarray(noise((9, 9, 3))).quantize(8).save(tmp_path / "a.gif", transparency=3)
    before = by_pillow(tmp_path / "a.gif", "RGBA")
    after = by_pillow(copied(tmp_path / "a.gif", "b.gif"), "RGBA")
    opaque = before[..., 3] > 0
    assert not opaque.all()
    np.testing.assert_array_equal(after[..., 3], before[..., 3])
    np.testing.assert_array_equal(after[opaque], before[opaque])


def test_premultiplied_alpha_is_straightened_and_restored(tmp_path):
    straight = noise((9, 9, 4), np.uint16)
    stored = straight.copy()
    stored[..., :3] = np.rint(straight[..., :3] * (straight[..., 3:] / 65535))
    tifffile.imwrite(tmp_path / "a.tif", stored, extrasamples=["assocalpha"])
    solid = straight[..., 3] > 30000
    assert largest_error(read_image(tmp_path / "a.tif").pixels[solid], straight[solid]) <= 1
    with tifffile.TiffFile(copied(tmp_path / "a.tif", "b.tif")) as tiff:
        assert tiff.pages[0].extrasamples == (tifffile.EXTRASAMPLE.ASSOCALPHA,)
        np.testing.assert_array_equal(tiff.asarray(), stored)


@pytest.mark.parametrize("bits", [1, 4, 8])
def test_min_is_white_is_not_inverted(tmp_path, bits):
    ink = noise((6, 16)) >> (8 - bits)
    stored = ink.astype(bool) if bits == 1 else ink
    tifffile.imwrite(tmp_path / "a.tif", stored, photometric="miniswhite", bitspersample=bits)
    expected = 255 - ink * (255 // (2**bits - 1))
    np.testing.assert_array_equal(read_image(tmp_path / "a.tif").pixels, expected)
    for name in ("b.tif", "b.png"):
        np.testing.assert_array_equal(by_pillow(copied(tmp_path / "a.tif", name), "L"), expected)


@pytest.mark.parametrize("suffix", [".jpg", ".tif"])
def test_cmyk_stays_cmyk_or_looks_the_same(tmp_path, suffix):
    inks = np.dstack([smooth(), smooth()[::-1, :, 1] // 2])
    Image.frombytes("CMYK", (40, 24), inks.tobytes()).save(source := tmp_path / f"a{suffix}")
    picture = read_image(source)
    assert (picture.space, picture.alpha, picture.color) == ("cmyk", False, "separate")
    with Image.open(copied(source, f"b{suffix}")) as back:
        assert back.mode == "CMYK"
        assert largest_error(np.asarray(back), by_pillow(source)) <= 4
    assert largest_error(by_pillow(copied(source, "b.png")), by_pillow(source, "RGB")) <= 1


def test_lab_is_continuous_through_grey_and_looks_the_same(tmp_path):
    profiles = ImageCms.createProfile("sRGB"), ImageCms.createProfile("LAB")
    to_lab = ImageCms.buildTransform(*profiles, "RGB", "LAB")
    rgb = smooth() // 2 + 64
    ImageCms.applyTransform(Image.fromarray(rgb), to_lab).save(source := tmp_path / "a.tif")
    picture = read_image(source)
    assert (picture.space, picture.color) == ("lab", "separate")
    assert np.abs(np.diff(picture.pixels.astype(int), axis=1)).max() < 10
    np.testing.assert_array_equal(by_pillow(copied(source, "b.tif")), by_pillow(source))
    assert largest_error(by_pillow(copied(source, "b.png")), rgb) <= 5


@pytest.mark.parametrize("orientation", [1, 3, 6, 8])
@pytest.mark.parametrize("compression", [None, "jpeg"])
def test_ycbcr_tiff_is_read_as_rgb(tmp_path, compression, orientation):
    rgb = smooth(32, 48)
    ycbcr = np.asarray(Image.fromarray(rgb).convert("YCbCr"))
    tifffile.imwrite(
        tmp_path / "a.tif",
        rgb if compression else ycbcr,
        photometric="rgb" if compression else "ycbcr",
        compression=compression,
        subsampling=(2, 2) if compression else (1, 1),
        extratags=[(274, "H", 1, orientation)],
    )
    expected = np.rot90(rgb, {1: 0, 8: 1, 3: 2, 6: 3}[orientation])
    assert largest_error(by_pillow(copied(tmp_path / "a.tif", "b.tif")), expected) <= 10


def test_png_gamma_is_kept_or_becomes_a_profile(tmp_path):
    linear = png_bytes((1, 1), 8, 2, [[55, 55, 55]], gAMA=struct.pack(">I", 100000))
    (tmp_path / "a.png").write_bytes(linear)
    with Image.open(copied(tmp_path / "a.png", "b.png")) as back:
        assert back.info["gamma"] == 1
    with Image.open(copied(tmp_path / "a.png", "b.tif")) as back:
        profile = io.BytesIO(back.info["icc_profile"])
        shown = ImageCms.profileToProfile(back, profile, ImageCms.createProfile("sRGB"))
    assert largest_error(np.asarray(shown), np.full((1, 1, 3), 128)) <= 1


def test_10_bit_heic_is_not_cut_to_8(tmp_path):
    ramp = np.dstack([np.tile(np.arange(0, 65536, 128, np.uint16), (16, 1))] * 3)
    pillow_heif.encode("RGB;16", (512, 16), ramp.tobytes(), tmp_path / "a.heic", quality=-1)
    back = imagecodecs.imread(copied(copied(tmp_path / "a.heic", "b.heic"), "c.png"))
    assert len(np.unique(back)) > 300
    assert largest_error(back, ramp) < 400


def test_a_mask_marks_what_is_painted(tmp_path):
    layer = np.array([[[0, 0, 0, 255], [0, 9, 0, 255], [255, 255, 255, 0]]], np.uint8)
    write_image(tmp_path / "layer.png", layer)
    write_image(tmp_path / "flat.png", layer[..., :3])
    assert read_mask(tmp_path / "layer.png").tolist() == [[False, True, False]]
    assert read_mask(tmp_path / "flat.png").tolist() == [[False, True, True]]
