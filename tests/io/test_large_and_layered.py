"""Tiled and pyramidal TIFFs, planes that go through a spool, NIfTI and OME-Zarr."""

import gzip
import json
import os
from collections import Counter
from dataclasses import replace
from pathlib import Path

import nibabel
import numpy as np
import pytest
import tifffile
import zarr

from tests.io.making import grain, run, zarr_picture
from tvdenoise import ImageFileError, denoise, read_image, write_image
from tvdenoise.io import formats
from tvdenoise.io.formats import bands
from tvdenoise.io.formats.tiff import writer
from tvdenoise.pipeline.tiles import layout


@pytest.fixture(autouse=True)
def small_everything(monkeypatch):
    monkeypatch.setattr(layout, "_FEWEST_SAMPLES", 3 * 110 * 110)
    monkeypatch.setattr(bands, "_SAMPLES", 5000)


def halved(planes):
    return planes.reshape(*planes.shape[:-2], -1, 2, planes.shape[-1] // 2, 2).mean(axis=(-3, -1))


@pytest.mark.parametrize("colour", [False, "contig", "separate"])
@pytest.mark.parametrize(
    "stored",
    [
        {},
        {"byteorder": ">"},
        {"compression": "lzw", "rowsperstrip": 7, "predictor": True},
        {"tile": (32, 48)},
        {"tile": (64, 64), "compression": "zlib"},
    ],
)
def test_a_tiff_beyond_the_budget_comes_back_as_it_was_stored(stored, colour):
    pixels = grain(2, 230, 210, *[3] * bool(colour))
    planar = {"planarconfig": colour, "photometric": "rgb"} if colour else {}
    tifffile.imwrite(
        "a.tif", np.moveaxis(pixels, -1, 1) if colour == "separate" else pixels, **stored, **planar
    )
    np.testing.assert_array_equal(read_image("a.tif").pixels, pixels)
    assert run("a.tif -o b.tif --weight 1e-4 --max-memory 1MB") == 0
    assert sorted(os.listdir()) == ["a.tif", "b.tif"]
    expected = denoise(pixels, 1e-4, max_memory="1MB").image
    with tifffile.TiffFile("b.tif") as file:
        assert file.pages[0].tile == stored.get("tile")
        found = file.asarray()
    np.testing.assert_array_equal(
        np.moveaxis(found, 1, -1) if colour == "separate" else found, expected
    )


@pytest.mark.parametrize("budget", ["1MB", "1GB"])
@pytest.mark.parametrize("planes", [(), (2,)])
def test_a_pyramid_is_made_again_from_the_result(planes, budget):
    pixels = grain(*planes, 256, 192)
    with tifffile.TiffWriter("a.ome.tif", ome=True) as file:
        file.write(pixels, subifds=2, tile=(64, 64))
        for step in (2, 4):
            file.write(pixels[..., ::step, ::step], subfiletype=1, tile=(64, 64))
    assert run(f"a.ome.tif -o b.ome.tif --max-memory {budget}") == 0
    with tifffile.TiffFile("b.ome.tif") as file:
        full, half, quarter = (level.asarray() for level in file.series[0].levels)
        assert file.is_ome and all(level.keyframe.is_tiled for level in file.series[0].levels)
    assert full.std() < pixels.std() / 3
    np.testing.assert_allclose(half, halved(full), atol=0.5)
    np.testing.assert_allclose(quarter, halved(half), atol=0.5)


def test_a_maps_overviews_follow_its_page_and_keep_nodata_whole():
    pixels = grain(101, 75, dtype=np.float32)
    pixels[:33, :21] = -9999
    with tifffile.TiffWriter("a.tif") as file:
        file.write(pixels, tile=(32, 32), extratags=[(42113, "s", 0, "-9999", True)], metadata=None)
        file.write(pixels[::2, ::2], subfiletype=1, tile=(32, 32), metadata=None)
    assert run("a.tif -o b.tif") == 0
    with tifffile.TiffFile("b.tif") as file:
        full, overview = (page.asarray() for page in file.pages)
    np.testing.assert_array_equal(overview, full[::2, ::2])


def test_a_huge_imagej_stack_is_written_in_imagejs_own_layout(monkeypatch):
    pixels = grain(3, 2, 20, 30)
    tifffile.imwrite("a.tif", pixels, imagej=True, metadata={"axes": "ZCYX"})
    monkeypatch.setattr(writer, "_CLASSIC_LIMIT", 1000)
    write_image("b.tif", read_image("a.tif"))
    with tifffile.TiffFile("b.tif") as file:
        assert file.is_imagej and not file.is_bigtiff and len(file.pages) == 1
        np.testing.assert_array_equal(file.asarray(), pixels)
    np.testing.assert_array_equal(read_image("b.tif").pixels, pixels)


@pytest.mark.parametrize("budget", ["1MB", "1GB"])
def test_a_volume_takes_its_spacing_from_the_file(budget, capsys):
    pixels = grain(12, 2, 70, 60)
    metadata = {"axes": "ZCYX", "spacing": 1.5, "unit": "um"}
    tifffile.imwrite("a.tif", pixels, imagej=True, resolution=(2, 2), metadata=metadata)
    assert run(f"a.tif -o b.tif --volume --json --max-memory {budget}") == 0
    assert json.loads(capsys.readouterr().out)["converged"]
    for channel in range(2):
        expected = denoise(pixels[:, channel], spacing=(3, 1, 1), max_memory=budget).image
        np.testing.assert_array_equal(tifffile.imread("b.tif")[:, channel], expected)


@pytest.mark.parametrize("kind", [nibabel.Nifti1Image, nibabel.Nifti2Image])
@pytest.mark.parametrize("suffix", [".nii", ".nii.gz"])
def test_nifti_keeps_its_affine_scaling_and_header(kind, suffix):
    stored = grain(14, 13, 6, 2, dtype=">i2")
    affine = np.array([[0, -1, 0, 5], [1, 0, 0, 6], [0, 0, 2.5, 7], [0, 0, 0, 1]])
    image = kind(stored, affine, kind.header_class(endianness=">"), dtype=stored.dtype)
    image.header.set_slope_inter(0.5, -20)
    image.header["descrip"] = b"a knee"
    image.header.extensions.append(nibabel.nifti1.Nifti1Extension("comment", b"kept"))
    os.mkdir("in")
    nibabel.save(image, f"in/a{suffix}")
    assert read_image(f"in/a{suffix}").axes == "TZYX"
    assert run("in -o out --volume") == 0
    before, after = (nibabel.load(f"{folder}/a{suffix}") for folder in ("in", "out"))
    assert after.header.binaryblock == before.header.binaryblock
    assert after.header.extensions == before.header.extensions
    expected = denoise(stored.T, spacing=(2.5, 1, 1)).image.T
    np.testing.assert_array_equal(after.get_fdata(), 0.5 * expected - 20)


def ome_zarr(path, pixels, version):
    datasets = [
        {"path": name, "coordinateTransformations": [{"type": "scale", "scale": [1, 2, n, n]}]}
        for name, n in (("0", 0.5), ("1", 1.0))
    ]
    ome = {"multiscales": [{"axes": [{"name": a} for a in "czyx"], "datasets": datasets}]}
    attributes = {"ome": ome} if version == 3 else ome | {"omero": {"name": "cells"}}
    group = zarr.create_group(path, zarr_format=version, attributes=attributes)
    for name, level in ("0", pixels), ("1", pixels[..., ::2, ::2]):
        group.create_array(name, shape=level.shape, dtype=level.dtype, chunks=(1, 2, 16, 16))
        group[name][...] = level
    group.create_group("labels").create_array("nuclei", shape=3, dtype=int)[...] = np.arange(3)
    return group


@pytest.mark.parametrize("version", [2, 3])
def test_ome_zarr_keeps_its_axes_scales_levels_and_labels(version):
    pixels = grain(2, 4, 40, 36)
    attributes = dict(ome_zarr("a.ome.zarr", pixels, version).attrs)
    picture = read_image("a.ome.zarr")
    assert (picture.axes, picture.spacing) == ("CZYX", {"Z": 2, "Y": 0.5, "X": 0.5})
    assert run("a.ome.zarr -o a.ome.zarr") == 1
    assert run("a.ome.zarr -o a.ome.zarr --volume --overwrite") == 0
    after = zarr.open("a.ome.zarr", mode="r")
    assert dict(after.attrs) == attributes and os.listdir() == ["a.ome.zarr"]
    np.testing.assert_array_equal(after["0"], denoise(picture, spacing="file").image)
    np.testing.assert_allclose(after["1"], halved(after["0"][:]), atol=0.5)
    np.testing.assert_array_equal(after["labels/nuclei"], range(3))


@pytest.mark.parametrize("name", ["b.zarr", "b.nii.gz"])
def test_a_tiff_converts_with_its_spacing(name):
    pixels, metadata = grain(5, 8, 9), {"axes": "ZYX", "spacing": 3}
    tifffile.imwrite("a.tif", pixels, imagej=True, resolution=(2, 2), metadata=metadata)
    write_image(name, read_image("a.tif"))
    assert read_image(name).spacing == {"Z": 3, "Y": 0.5, "X": 0.5}
    np.testing.assert_array_equal(read_image(name).pixels, pixels)
    with pytest.raises(ImageFileError, match="several samples"):
        write_image(f"colour-{name}", grain(8, 9, 3))


def test_a_folder_that_is_no_zarr_is_never_replaced():
    Path("b.zarr").mkdir()
    Path("b.zarr/notes.txt").write_text("mine")
    with pytest.raises(ImageFileError, match="is a folder"):
        write_image("b.zarr", grain(8, 9), overwrite=True)
    assert Path("b.zarr/notes.txt").exists()


def test_without_its_extra_a_format_names_it(monkeypatch):
    write_image("a.nii.gz", grain(8, 9))
    write_image("a.zarr", grain(8, 9))
    monkeypatch.setattr(formats, "find_spec", lambda _: None)
    for name, extra in (("a.nii.gz", "nifti"), ("a.zarr", "zarr")):
        with pytest.raises(ImageFileError, match=rf"tvdenoise\[{extra}\]"):
            read_image(name)


@pytest.mark.parametrize("flags", ["", "--volume"])
@pytest.mark.parametrize(("version", "shards"), [(2, None), (3, None), (3, (2, 16, 32, 32))])
def test_zarr_keeps_its_chunks_and_codes_each_once(monkeypatch, flags, version, shards):
    pixels, chunks = grain(2, 19, 40, 36, dtype=">u2"), (2, 8, 16, 16)
    old = zarr_picture("a.zarr", pixels, "czyx", version=version, chunks=chunks, shards=shards)["0"]
    monkeypatch.setattr("tvdenoise.io.formats.zarr._PIECE", 9000)
    counts = Counter()
    codec = type(old.compressors[0])
    for name in ("decode", "encode") if version == 2 else ("_decode_single", "_encode_single"):
        work = getattr(codec, name)
        counted = lambda *given, work=work, name=name: counts.update([name]) or work(*given)  # noqa: E731
        monkeypatch.setattr(codec, name, counted)
    assert run(f"a.zarr -o b.zarr --tol 1e-2 {flags}") == 0
    assert list(counts.values()) == [3 * 3 * 3] * 2
    new = zarr.open("b.zarr")["0"]
    assert replace(new.metadata, attributes={}) == replace(old.metadata, attributes={})
    expected = denoise(
        read_image("a.zarr"), tol=1e-2, spacing="file" if "volume" in flags else None
    )
    np.testing.assert_array_equal(new, expected.image)


@pytest.mark.parametrize("place", [0.3, 0.9, -6, -2])
def test_a_nifti_that_fails_its_checksum_is_refused(place, capsys):
    write_image("a.nii", grain(6, 30, 30))
    packed = bytearray(gzip.compress(Path("a.nii").read_bytes(), 0))
    packed[int(place * len(packed)) if place > 0 else place] ^= 1
    Path("a.nii.gz").write_bytes(packed)
    assert run("a.nii.gz -o b.nii") == 1
    assert "damaged" in capsys.readouterr().err and sorted(os.listdir()) == ["a.nii", "a.nii.gz"]
