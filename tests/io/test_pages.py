"""Stacks, hyperstacks, pages of mixed sizes and animations."""

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageSequence

from tests.io.making import copied, noise
from tvdenoise.io import ImageFileError, read_image, write_image


@pytest.mark.parametrize("shape", [(3, 10, 11), (4, 10, 11), (5, 10, 3)])
@pytest.mark.parametrize("kind", [{}, {"metadata": None}, {"ome": True}])
def test_slices_are_not_rgb(tmp_path, shape, kind):
    stack = noise(shape, np.uint16)
    with tifffile.TiffWriter(tmp_path / "a.tif", ome=kind.get("ome", False)) as tiff:
        metadata = {"axes": "ZYX"} if "ome" in kind else kind.get("metadata", {})
        tiff.write(stack, photometric="minisblack", metadata=metadata)
    picture = read_image(tmp_path / "a.tif")
    assert picture.channel_axis is None
    np.testing.assert_array_equal(picture.pixels, stack)
    with tifffile.TiffFile(copied(tmp_path / "a.tif", "b.tif")) as tiff:
        assert len(tiff.pages) == shape[0]
        np.testing.assert_array_equal(tiff.asarray(), stack)


@pytest.mark.parametrize("storage", [{}, {"byteorder": ">"}, {"truncate": True}])
def test_imagej_hyperstack(tmp_path, storage):
    stack = noise((4, 3, 10, 11), np.uint16)
    labels = [f"slice {n} µ" for n in range(12)]
    stated = {"spacing": 2.5, "unit": "um", "mode": "composite", "Labels": labels, "Info": "lens"}
    stated["Ranges"] = (0.0, 99.0) * 3
    tifffile.imwrite(
        tmp_path / "a.tif",
        stack,
        imagej=True,
        resolution=((1000, 325), (1000, 650)),
        metadata={"axes": "ZCYX", **stated},
        **storage,
    )
    picture = read_image(tmp_path / "a.tif")
    assert (picture.channel_axis, picture.metadata.axes) == (None, "ZC")
    with tifffile.TiffFile(copied(tmp_path / "a.tif", "b.tif")) as tiff:
        assert (tiff.series[0].kind, tiff.series[0].axes) == ("imagej", "ZCYX")
        assert tiff.series[0].dataoffset is not None  # ImageJ needs one contiguous block
        assert stated.items() <= tiff.imagej_metadata.items()
        assert tiff.pages[0].resolution == (1000 / 325, 1000 / 650)
        assert tiff.pages[0].resolutionunit == tifffile.RESUNIT.NONE
        np.testing.assert_array_equal(tiff.asarray(), stack)


def test_imagej_false_colours_are_not_baked_into_the_values(tmp_path):
    green = np.outer([0, 257, 0], np.arange(256)).astype(np.uint16)
    tifffile.imwrite(tmp_path / "a.tif", noise((2, 6, 7)), imagej=True, colormap=green)
    np.testing.assert_array_equal(read_image(tmp_path / "a.tif").pixels, noise((2, 6, 7)))
    with tifffile.TiffFile(copied(tmp_path / "a.tif", "b.tif")) as tiff:
        np.testing.assert_array_equal(tiff.pages[0].colormap, green)
        np.testing.assert_array_equal(tiff.asarray(), noise((2, 6, 7)))


def test_ome_with_two_images_keeps_axes_names_and_pixel_size(tmp_path):
    first, second = noise((2, 3, 10, 11), np.uint16), noise((2, 10, 11), np.uint16, seed=1)
    stated = {"axes": "TCYX", "PhysicalSizeX": 0.325, "Channel": {"Name": ["DAPI", "GFP", "Cy5"]}}
    with tifffile.TiffWriter(tmp_path / "a.ome.tif") as tiff:
        tiff.write(first, photometric="minisblack", metadata=stated)
        tiff.write(second, metadata={"axes": "ZYX"})
    assert [part.metadata.axes for part in read_image(tmp_path / "a.ome.tif").parts] == ["TC", "Z"]
    with tifffile.TiffFile(copied(tmp_path / "a.ome.tif", "b.ome.tif")) as tiff:
        assert [series.axes for series in tiff.series] == ["TCYX", "ZYX"]
        assert 'PhysicalSizeX="0.325"' in tiff.ome_metadata
        assert 'Name="GFP"' in tiff.ome_metadata
        np.testing.assert_array_equal(tiff.series[0].asarray(), first)
        np.testing.assert_array_equal(tiff.series[1].asarray(), second)


def test_ome_output_does_not_point_back_at_its_input(tmp_path):
    xml = tifffile.OmeXml(UUID="urn:uuid:1")
    xml.addimage(np.uint8, (6, 7), (1, 1, 1, 6, 7, 1), axes="YX")
    own_file = 'PlaneCount="1"><UUID FileName="a.ome.tif">urn:uuid:1</UUID></TiffData>'
    description = xml.tostring().replace('PlaneCount="1"/>', own_file)
    assert "a.ome.tif" in description
    tifffile.imwrite(tmp_path / "a.ome.tif", noise((6, 7)), description=description, metadata=None)
    with tifffile.TiffFile(copied(tmp_path / "a.ome.tif", "b.ome.tif")) as tiff:
        assert tiff.series[0].kind == "ome"
        assert "a.ome.tif" not in tiff.ome_metadata


def test_axes_are_not_claimed_for_other_pixels(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", noise((4, 2, 6, 7)), imagej=True)
    picture = read_image(tmp_path / "a.tif")
    write_image(tmp_path / "b.tif", picture.with_pixels(picture.pixels[0]))
    with tifffile.TiffFile(tmp_path / "b.tif") as tiff:
        assert not tiff.is_imagej
        np.testing.assert_array_equal(tiff.asarray(), picture.pixels[0])


def test_a_stack_made_floating_point_keeps_its_axes_and_its_look(tmp_path):
    stack, stated = noise((4, 2, 6, 7)), {"axes": "TCYX", "unit": "um"}
    tifffile.imwrite(tmp_path / "a.tif", stack, imagej=True, metadata=stated, photometric=0)
    picture = read_image(tmp_path / "a.tif").map(lambda part: part.pixels.astype(np.float32))
    write_image(tmp_path / "b.tif", picture)
    with tifffile.TiffFile(tmp_path / "b.tif") as tiff:
        assert (tiff.series[0].axes, tiff.imagej_metadata["unit"]) == ("TCYX", "um")
        assert tiff.pages[0].photometric == tifffile.PHOTOMETRIC.MINISBLACK
        np.testing.assert_array_equal(tiff.asarray(), 255 - stack)


def test_stack_written_a_plane_at_a_time_is_one_stack(tmp_path):
    for plane in noise((3, 6, 7)):
        tifffile.imwrite(tmp_path / "a.tif", plane, append=True)
    np.testing.assert_array_equal(read_image(tmp_path / "a.tif").pixels, noise((3, 6, 7)))
    np.testing.assert_array_equal(
        tifffile.imread(copied(tmp_path / "a.tif", "b.tif")), noise((3, 6, 7))
    )


def test_volume_in_one_page(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", noise((5, 16, 16)), volumetric=True, tile=(16, 16))
    np.testing.assert_array_equal(
        tifffile.imread(copied(tmp_path / "a.tif", "b.tif")), noise((5, 16, 16))
    )


def test_pages_of_mixed_sizes_and_kinds_stay_in_order(tmp_path):
    pages = [noise((6, 7)), noise((6, 7), seed=1), noise((9, 5, 3)), noise((6, 7), seed=2)]
    first, *others = map(Image.fromarray, pages)
    first.save(tmp_path / "a.tif", save_all=True, append_images=others)
    picture = read_image(tmp_path / "a.tif")
    assert [part.pixels.shape for part in picture.parts] == [(2, 6, 7), (9, 5, 3), (6, 7)]
    write_image(tmp_path / "b.tif", picture.map(lambda part: ~part.pixels))
    with Image.open(tmp_path / "b.tif") as back:
        for page, expected in zip(ImageSequence.Iterator(back), pages, strict=True):
            np.testing.assert_array_equal(page, ~expected)
    with pytest.raises(ImageFileError, match="4 pages of different sizes"):
        write_image(tmp_path / "b.npy", picture)


def test_a_thumbnail_is_not_a_page(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.tif") as tiff:
        tiff.write(noise((12, 14)), metadata=None)
        tiff.write(noise((6, 7)), metadata=None, subfiletype=1)
    assert [part.pixels.shape for part in read_image(tmp_path / "a.tif").parts] == [(12, 14)]


@pytest.mark.parametrize(
    ("source", "target"),
    [("gif", "gif"), ("gif", "png"), ("png", "png"), ("png", "webp"), ("webp", "webp")],
)
def test_animations_keep_frames_and_timing(tmp_path, source, target):
    frames = noise((3, 6, 7, 3))
    first, *others = map(Image.fromarray, frames)
    path = tmp_path / f"a.{source}"
    first.save(
        path, save_all=True, append_images=others, duration=[50, 120, 70], loop=0, lossless=True
    )
    np.testing.assert_array_equal(read_image(path).pixels, frames)
    with Image.open(copied(path, f"b.{target}")) as back:
        assert back.info["loop"] == 0
        seen = [
            (np.asarray(f.convert("RGB")), f.info["duration"]) for f in ImageSequence.Iterator(back)
        ]
    np.testing.assert_array_equal([pixels for pixels, _ in seen], frames)
    assert [duration for _, duration in seen] == [50, 120, 70]
