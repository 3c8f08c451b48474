"""Metadata is kept, or its loss is told; and a result carries the record of its making."""

import io
import json
import os
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms

from tests.io.making import noise
from tvdenoise import Picture, read_image, write_image
from tvdenoise.batch.presets import write_preset
from tvdenoise.cli.main import main
from tvdenoise.pipeline.options import Options
from tvdenoise.pipeline.presets import parse_preset

RGB = noise((24, 32, 3))


@pytest.fixture(autouse=True)
def _in_a_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


def tagged(**metadata):
    return Picture(RGB, Picture.from_array(RGB).header.with_metadata(**metadata))


def green_of(path):
    """The x of the green primary in the file's profile."""
    profile = ImageCms.ImageCmsProfile(io.BytesIO(read_image(path).metadata.icc)).profile
    return profile.green_colorant[1][0]


def test_xmp_does_not_announce_what_was_dropped(capsys):
    xmp = (
        b'<rdf:Description hdrgm:Version="1.0" dc:format="a" GCamera:MotionPhoto=\'1\'>'
        b"<Container:Directory><rdf:Seq/></Container:Directory><dc:title/></rdf:Description>"
    )
    Image.fromarray(RGB).save("a.jpg", xmp=xmp)
    assert main(["denoise", "a.jpg", "-o", "b.jpg"]) == 0
    assert "b.jpg: its HDR gain map" in capsys.readouterr().err
    assert (
        read_image("b.jpg").metadata.xmp
        == b'<rdf:Description dc:format="a"><dc:title/></rdf:Description>'
    )


def test_long_xmp_goes_through_jpeg_whole():
    xmp = b"<x>%s</x>" % str(list(range(40_000))).encode()
    write_image("a.jpg", tagged(xmp=xmp))
    assert read_image("a.jpg").metadata.xmp == xmp
    write_image("b.jpg", tagged(xmp=b"<short/>", xmp_extension=xmp))
    assert read_image("b.jpg").metadata.xmp_extension == xmp
    with pytest.warns(UserWarning, match="beyond 64 kB"):
        write_image("b.png", read_image("b.jpg"))


def test_wide_colour_stays_wide_in_every_format():
    write_image("a.png", tagged(cicp=(9, 13)))
    write_image("a.heic", read_image("a.png"))
    assert read_image("a.heic").metadata.cicp == (9, 13)
    write_image("a.jpg", read_image("a.heic"))
    assert green_of("a.jpg") == pytest.approx(0.18, abs=0.03)  # sRGB's is 0.32
    with pytest.warns(UserWarning, match="HDR transfer curve"):
        write_image("hdr.tif", tagged(cicp=(9, 16)))
    with pytest.warns(UserWarning, match="cannot hold its colour profile"):
        write_image("a.bmp", read_image("a.png"))


def test_exif_that_says_adobe_rgb_becomes_a_profile_and_gets_the_true_size():
    exif = Image.Exif()
    exif.get_ifd(34665).update({40961: 65535, 40962: 24, 40963: 32, 40965: {1: "R03"}})
    Image.fromarray(RGB).save("a.jpg", exif=exif)
    for name in ("b.tif", "b.png"):
        write_image(name, read_image("a.jpg"))
        assert green_of(name) == pytest.approx(0.23, abs=0.02)
    with Image.open("b.png") as image:
        assert [image.getexif().get_ifd(34665)[tag] for tag in (40962, 40963)] == [32, 24]


@pytest.mark.parametrize("suffix", [".png", ".jpg", ".tif"])
def test_a_result_holds_one_record_of_its_settings_and_gap(suffix, capsys):
    write_image(name := f"a{suffix}", tagged(comment=b"mine"))
    before = read_image(name).metadata
    for weight in ("0.2", "0.1"):
        assert main(["denoise", name, "-o", name, "--overwrite", "--json", "--weight", weight]) == 0
    gap, content = (
        json.loads(capsys.readouterr().out.splitlines()[-1])["gap"],
        Path(name).read_bytes(),
    )
    assert content.count(b'{"tvdenoise"') == 1
    record, _ = json.JSONDecoder().raw_decode(
        content[content.index(b'{"tvdenoise"') :].decode("latin-1")
    )
    assert (record["settings"], record["result"]["gap"]) == ({"weight": 0.1}, gap)
    assert read_image(name).metadata == before


def test_a_source_is_closed_before_it_is_replaced_as_windows_demands(monkeypatch):
    import psutil

    def replace(draft, target, real=os.replace):
        assert str(target) not in [each.path for each in psutil.Process().open_files()]
        real(draft, target)

    tifffile.imwrite("a.tif", noise((2, 9, 9)))
    monkeypatch.setattr(os, "replace", replace)
    assert main(["denoise", "a.tif", "-o", "a.tif", "--overwrite"]) == 0


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("weight = 1", "not JSON"),
        ('{"format": "tvdenoise preset", "version": 2}', "version is 2"),
        ('{"format": "tvdenoise preset", "version": 1, "settings": {"wieght": 1}}', "named wieght"),
        ('{"format": "tvdenoise preset", "version": 1, "settings": {"tol": -1}}', "tol must be"),
    ],
)
def test_an_unsound_preset_is_refused_with_its_cause(text, cause, capsys):
    Path("p").write_text(text)
    assert main(["denoise", "a.png", "-o", "b.png", "--preset", "p"]) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_flags_go_before_a_preset_of_version_1(encoding, capsys):
    settings = {"weight": 0.5, "model": "tv-l1", "tol": 0.01}
    Path("p").write_text(
        json.dumps({"format": "tvdenoise preset", "version": 1, "settings": settings}), encoding
    )
    write_image("a.png", np.eye(9, dtype=np.uint8))
    for flags, expected in (
        ([], ("tv-l1", 0.5)),
        (["--model", "tv-l2", "--lam", "5"], ("tv-l2", 0.1)),
    ):
        main(["denoise", "a.png", "-o", "b.png", "--overwrite", "--json", "--preset", "p", *flags])
        fields = json.loads(capsys.readouterr().out)
        assert (fields["model"], fields["weight"]) == expected


@pytest.mark.parametrize("mark", ["nan", "-inf"])
def test_records_and_presets_are_strict_json(mark):
    write_image("a.tif", np.eye(9, dtype=np.float32))
    write_preset("a.tvpreset", Options(weight=np.float32(0.5), nodata=float(mark)))
    assert main(["denoise", "a.tif", "-o", "b.tif", "--preset", "a.tvpreset"]) == 0
    for text in (read_image("b.tif").metadata.old_record, Path("a.tvpreset").read_text()):
        settings = json.loads(text, parse_constant=pytest.fail)["settings"]
        assert settings == {"weight": 0.5, "nodata": mark}


def test_a_preset_whose_version_is_text_is_told_so():
    with pytest.raises(ValueError, match=r'the text "1", and this tvdenoise reads the number 1'):
        parse_preset(b'{"format": "tvdenoise preset", "version": "1"}', open)


def test_the_record_leaves_a_slide_scanners_tag_alone():
    tifffile.imwrite("a.tif", np.eye(9, dtype=np.uint8), extratags=[(65432, "I", 2, (7, 8))])
    assert read_image("a.tif").metadata.old_record is None
    assert main(["denoise", "a.tif", "-o", "b.tif"]) == 0
    with tifffile.TiffFile("b.tif") as file:
        (tag,) = (tag for tag in file.pages[0].tags if "tvdenoise" in str(tag.value))
    assert tag.code not in tifffile.TIFF.TAGS and tag.code not in tifffile.TIFF.NDPI_TAGS
