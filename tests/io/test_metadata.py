"""Orientation, colour profiles, EXIF and resolution."""

import numpy as np
import pillow_heif
import pytest
import tifffile
from PIL import Image, ImageOps, PngImagePlugin

from tests.io.making import copied, largest_error, smooth, srgb_profile
from tvdenoise.io import read_image

ORIENTATION, MAKE, EXIF, GPS = 274, 271, 34665, 34853
TAKEN, MAKER_NOTE, WIDTH, HEIGHT, LATITUDE = 36867, 37500, 40962, 40963, 2
SUFFIXES = [".jpg", ".png", ".tif", ".webp"]


def camera_exif(orientation=1):
    exif = Image.Exif()
    exif.update({ORIENTATION: orientation, MAKE: "Acme"})
    exif[EXIF] = {TAKEN: "2020:01:02 03:04:05", MAKER_NOTE: b"private", WIDTH: 40, HEIGHT: 24}
    exif[GPS] = {LATITUDE: (48.0, 51.0, 30.0)}
    return exif.tobytes()


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("suffix", SUFFIXES)
def test_turned_upright_exactly_once(tmp_path, suffix, orientation):
    source = tmp_path / f"a{suffix}"
    Image.fromarray(smooth()).save(source, exif=camera_exif(orientation), lossless=True)
    marked = Image.fromarray(smooth())
    marked.getexif()[ORIENTATION] = orientation
    expected = np.asarray(ImageOps.exif_transpose(marked))

    assert largest_error(read_image(source).pixels, expected) <= 12
    with Image.open(copied(source, f"b{suffix}")) as back:
        assert back.getexif().get(ORIENTATION, 1) == 1
        stated = back.getexif().get_ifd(EXIF)
        assert (stated[WIDTH], stated[HEIGHT]) == back.size
        assert largest_error(np.asarray(back), expected) <= 12


def test_turning_swaps_the_resolution_and_corrects_xmp(tmp_path):
    xmp = b'<x:xmpmeta><rdf:Description tiff:Orientation="6" dc:title="kept"/></x:xmpmeta>'
    Image.fromarray(smooth()).save(tmp_path / "a.jpg", xmp=xmp, dpi=(100, 200))
    with Image.open(copied(tmp_path / "a.jpg", "b.jpg")) as back:
        assert (back.size, back.info["dpi"]) == ((24, 40), (200, 100))
        assert back.info["xmp"] == xmp.replace(b'"6"', b'"1"')


def test_heic_is_turned_once(tmp_path):
    pillow_heif.encode(
        "RGB", (40, 24), smooth().tobytes(), tmp_path / "a.heic", exif=camera_exif(6)
    )
    for name in ("b.jpg", "b.heic"):
        back = read_image(copied(tmp_path / "a.heic", name))
        assert largest_error(back.pixels, np.rot90(smooth(), -1)) <= 25
        assert b"Acme" in back.metadata.exif


@pytest.mark.parametrize("target", [*SUFFIXES, ".btf"])
@pytest.mark.parametrize("source", SUFFIXES)
def test_profile_exif_and_resolution_cross_formats(tmp_path, source, target):
    path, profile = tmp_path / f"a{source}", srgb_profile()
    Image.fromarray(smooth()).save(path, exif=camera_exif(), icc_profile=profile, dpi=(300, 150))
    with Image.open(copied(path, f"b{target}")) as back:
        exif = back.getexif()
        assert back.info["icc_profile"] == profile
        assert exif[MAKE] == "Acme"
        assert exif.get_ifd(EXIF)[TAKEN] == "2020:01:02 03:04:05"
        assert exif.get_ifd(EXIF)[MAKER_NOTE] == b"private"
        assert exif.get_ifd(GPS)[LATITUDE] == (48, 51, 30)
        if ".webp" not in (source, target):
            assert tuple(map(float, back.info["dpi"])) == pytest.approx((300, 150), abs=0.02)


def test_upright_exif_and_captions_are_copied_to_the_byte(tmp_path):
    iptc = b"Photoshop 3.0\x008BIM\x04\x04\0\0\0\0\0\x08\x1c\x02\x78\0\x03hen"
    segment = b"\xff\xed" + (len(iptc) + 2).to_bytes(2) + iptc
    Image.fromarray(smooth()).save(tmp_path / "a.jpg", exif=camera_exif(), extra=segment)
    written = copied(tmp_path / "a.jpg", "b.jpg").read_bytes()
    assert camera_exif() in written
    assert segment in written


@pytest.mark.filterwarnings("ignore::UserWarning:PIL")
@pytest.mark.parametrize("target", SUFFIXES)
@pytest.mark.parametrize("length", [9, 20, 40, 90])
def test_damaged_exif_does_not_cost_the_picture(tmp_path, length, target):
    Image.fromarray(smooth()).save(tmp_path / "a.png", exif=camera_exif()[:length])
    back = read_image(copied(tmp_path / "a.png", f"b{target}"))
    assert largest_error(back.pixels, smooth()) <= 6


def test_png_text_is_kept(tmp_path):
    notes = PngImagePlugin.PngInfo()
    notes.add_text("Title", "Hen", zip=True)
    notes.add_itxt("Place", "Đà Lạt")
    Image.fromarray(smooth()).save(tmp_path / "a.png", pnginfo=notes)
    with Image.open(copied(tmp_path / "a.png", "b.png")) as back:
        assert back.text == {"Title": "Hen", "Place": "Đà Lạt"}


def test_tiff_description_and_georeference_are_kept(tmp_path):
    scale, description = (0.5, 0.5, 0.0), "5 µm ".encode() * 20000
    tifffile.imwrite(
        tmp_path / "a.tif",
        smooth(),
        metadata=None,
        description=description,
        extratags=[(33550, "d", 3, scale)],
    )
    with tifffile.TiffFile(copied(tmp_path / "a.tif", "b.tif")) as tiff:
        assert tiff.pages[0].description == description.decode().strip()
        assert tiff.pages[0].tags[33550].value == scale
    # JPEG has no room for so long a description, which must not stop the picture.
    assert read_image(copied(tmp_path / "a.tif", "b.jpg")).pixels.shape == smooth().shape
