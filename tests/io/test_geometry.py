"""Axes, spacing, units and value scaling, as other people's readers see them."""

import itertools
import re
import warnings
from pathlib import Path
from xml.etree import ElementTree

import ngff_zarr
import nibabel
import numpy as np
import pytest
import rasterio
import SimpleITK
import tifffile
import xarray
import zarr

from tests.io.making import grain, run, zarr_picture
from tvdenoise import ImageFileError, denoise, read_image, write_image

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
SIZES = {"T": 4, "Z": 5, "C": 2, "Y": 8, "X": 9}
STEPS = {"T": 0.25, "Z": 3e-6, "Y": 0.4e-6, "X": 0.125e-6}  # in seconds and metres
SI = {"nm": 1e-9, "µm": 1e-6, "um": 1e-6, "micron": 1e-6, "mm": 1e-3, "cm": 1e-2, "s": 1, "sec": 1}
SI |= {"ms": 1e-3, "msec": 1e-3, "millisecond": 1e-3, "second": 1, "nanometer": 1e-9}
SI |= {"micrometer": 1e-6, "millimeter": 1e-3, "centimeter": 1e-2}


def stack(axes, order):
    """The same picture for any `order`, in which the axes that it lacks may have length 1."""
    pixels = xarray.DataArray(grain(*map(SIZES.get, axes)), dims=list(axes))
    return pixels.expand_dims([a for a in order if a not in axes]).transpose(*order).values


def make_imagej(axes):
    stated = {"axes": axes, "unit": "um", "spacing": 3000, "zunit": "nm"}
    stated |= {"finterval": 250, "tunit": "msec"}
    tifffile.imwrite("a.tif", stack(axes, axes), imagej=True, resolution=(8, 2.5), metadata=stated)
    return "a.tif"


def make_ome(axes):
    order = axes[-3::-1] + "YX"
    stated = {"axes": order, "PhysicalSizeX": 125, "PhysicalSizeXUnit": "nm", "PhysicalSizeY": 0.4}
    stated |= {"PhysicalSizeZ": 0.003, "PhysicalSizeZUnit": "mm", "TimeIncrement": 0.25}
    tifffile.imwrite("a.ome.tif", stack(axes, order), photometric="minisblack", metadata=stated)
    return "a.ome.tif"


def make_nifti(axes):
    order = "XYZTC"[: 1 + max(map("XYZTC".index, axes))]
    image = nibabel.Nifti1Image(stack(axes, order), None)
    image.header.set_zooms((0.125, 0.4, 3, 250, 1)[: len(order)])
    image.header.set_xyzt_units("micron", "msec")
    nibabel.save(image, "a.nii.gz")
    return "a.nii.gz"


def make_zarr(axes):
    known = {"t": ("time", "second", 0.25), "z": ("space", "micrometer", 3)}
    known |= {"y": ("space", "nanometer", 400), "x": ("space", "nanometer", 125)}
    order = [axis for axis in "tczyx" if axis.upper() in axes]
    image = ngff_zarr.to_ngff_image(
        stack(axes, "".join(order).upper()),
        dims=order,
        scale={a: known[a][2] for a in order if a != "c"},
        axes_units={a: known[a][1] for a in order if a != "c"},
    )
    ngff_zarr.to_ngff_zarr("a.zarr", ngff_zarr.to_multiscales(image, []), version="0.4")
    return "a.zarr"


def seen_by_others(name):
    """The pixels, their axes, and each step in metres or seconds."""
    if name.endswith(".zarr"):
        image = ngff_zarr.from_ngff_zarr(name).images[0]
        steps = {a.upper(): image.scale[a] * SI[u] for a, u in image.axes_units.items() if u}
        return np.asarray(image.data), "".join(image.dims).upper(), steps
    if ".nii" in name:
        image = nibabel.load(name)
        length, time = map(SI.get, image.header.get_xyzt_units())
        zooms = zip("XYZT", image.header.get_zooms(), [length] * 3 + [time], strict=False)
        steps = {axis: zoom * unit for axis, zoom, unit in zooms if unit}
        return np.asarray(image.dataobj), "XYZTC"[: image.ndim], steps
    with tifffile.TiffFile(name) as file:
        if stated := file.imagej_metadata:
            unit, (x, y) = stated["unit"], file.pages[0].resolution
            steps = {"X": SI[unit] / x, "Y": SI[unit] / y}
            steps["Z"] = stated.get("spacing", 1) * SI[stated.get("zunit", unit)]
            steps["T"] = stated.get("finterval", 0) * SI[stated.get("tunit", "s")]
        else:
            stated = ElementTree.fromstring(file.ome_metadata).find(".//{*}Pixels").attrib
            keys = {a: (f"PhysicalSize{a}", "µm") for a in "XYZ"} | {"T": ("TimeIncrement", "s")}
            steps = {
                axis: float(stated.get(key, 0)) * SI[stated.get(key + "Unit", usual)]
                for axis, (key, usual) in keys.items()
            }
        assert file.is_ome or ".ome" not in name
        return file.series[0].asarray(), file.series[0].axes, steps


@pytest.mark.parametrize("axes", ["YX", "ZYX", "TYX", "CYX", "ZCYX", "TZCYX"])
@pytest.mark.parametrize("make", [make_imagej, make_ome, make_nifti, make_zarr])
def test_every_conversion_keeps_axes_spacing_and_units(make, axes):
    source, expected = make(axes), {axis: STEPS[axis] for axis in axes if axis != "C"}
    for target in ("b.tif", "b.ome.tif", "b.nii", "b.zarr"):
        write_image(target, read_image(source))
        pixels, order, steps = seen_by_others(target)
        np.testing.assert_array_equal(pixels, stack(axes, order), strict=True, err_msg=target)
        assert {axis: steps[axis] for axis in expected} == pytest.approx(expected, 1e-6, 0), target
        ours = read_image(target)
        np.testing.assert_array_equal(ours.pixels, stack(axes, ours.axes), strict=True)
        units = dict(ours.metadata.units)
        assert len({units[axis] for axis in axes if axis in "XYZ"}) == 1
        steps = {axis: ours.spacing[axis] * SI[units[axis]] for axis in expected}
        assert steps == pytest.approx(expected, 1e-6, 0), target


def test_simpleitk_finds_the_voxels_of_a_converted_stack():
    assert run(f"{make_imagej('ZYX')} -o b.nii.gz --weight 0") == 0
    image = SimpleITK.ReadImage("b.nii.gz")
    assert image.GetSpacing() == pytest.approx([1000 * STEPS[axis] for axis in "XYZ"])
    np.testing.assert_array_equal(SimpleITK.GetArrayFromImage(image), stack("ZYX", "ZYX"))


@pytest.mark.parametrize("target", ["b.ome.tif", "b.nii", "b.zarr"])
def test_a_plain_tiffs_resolution_is_its_spacing(target):
    tifffile.imwrite("a.tif", grain(8, 9), resolution=(80000, 25000), resolutionunit="CENTIMETER")
    write_image(target, read_image("a.tif"))
    steps = seen_by_others(target)[2]
    assert (steps["X"], steps["Y"]) == pytest.approx((STEPS["X"], STEPS["Y"]), 1e-6, 0)


@pytest.mark.parametrize("route", itertools.permutations(["tif", "ome.tif", "nii", "zarr"], 2))
def test_value_scaling_survives_any_route_and_is_warned_of(route):
    scan = nibabel.Nifti1Image(grain(9, 8, 5), np.eye(4))
    scan.header.set_slope_inter(0.5, -1024)
    nibabel.save(scan, name := "a.nii")
    for number, suffix in enumerate([*route, "nii"]):
        with warnings.catch_warnings(record=True, action="always") as caught:
            picture, name = read_image(name), f"{number}.{suffix}"
            write_image(name, picture)
        told = any("0.5 * sample -1024" in str(each.message) for each in caught)
        assert told == (suffix != "nii") or picture.metadata.format == "TIFF"
        if "tif" in suffix:
            with rasterio.open(name) as file:
                assert (file.scales, file.offsets) == ((0.5,), (-1024,))
    values = SimpleITK.GetArrayFromImage(SimpleITK.ReadImage(name))
    np.testing.assert_array_equal(values.T, 0.5 * grain(9, 8, 5) - 1024)


def test_imagejs_calibration_is_a_value_scaling():
    tifffile.imwrite("a.tif", grain(8, 9), imagej=True, metadata={"cf": 0, "c0": -32768, "c1": 1})
    write_image("b.nii", read_image("a.tif"))
    np.testing.assert_array_equal(nibabel.load("b.nii").get_fdata().T, grain(8, 9) - 32768.0)
    for name in ("b.ome.tif", "b.png"):
        with pytest.warns(UserWarning, match="value scaling"):
            write_image(name, read_image("a.tif"))


@pytest.mark.parametrize(
    ("stated", "spacing"),
    [
        ({"unit": "micron"}, (1, 0.5, 0.25)),
        ({"unit": "\\u00B5m", "spacing": -200, "zunit": "nm"}, (0.2, 0.5, 0.25)),
        ({"unit": "mm", "yunit": "cm", "zunit": "inch"}, (25.4, 5, 0.25)),
    ],
)
def test_imagejs_lengths_come_in_one_unit(stated, spacing):
    stated = {"axes": "ZYX", **stated}
    tifffile.imwrite("a.tif", grain(5, 8, 9), imagej=True, resolution=(4, 2), metadata=stated)
    assert read_image("a.tif").spacing == pytest.approx(dict(zip("ZYX", spacing, strict=True)))


@pytest.mark.parametrize(("unit", "microns"), [("pm", 1e-6), ("Å", 1e-4), ("in", 25400)])
def test_each_image_of_an_ome_tiff_has_its_own_size_in_any_unit(unit, microns):
    with tifffile.TiffWriter("a.ome.tif") as file:
        for size in (2, 3):
            file.write(grain(8, 9), metadata={"PhysicalSizeX": size, "PhysicalSizeXUnit": unit})
    sizes = [part.spacing["X"] for part in read_image("a.ome.tif").parts]
    assert sizes == pytest.approx([2 * microns, 3 * microns], 1e-9, 0)


def test_a_unit_that_cannot_be_named_is_warned_of():
    tifffile.imwrite("a.tif", grain(8, 9), imagej=True, metadata={"unit": "furlong"})
    with pytest.warns(UserWarning, match="furlong"):
        write_image("b.zarr", read_image("a.tif"))


@pytest.mark.parametrize("shape", [(8, 9), (8, 9, 3), (2, 5, 8, 9)])
def test_an_ome_tif_always_holds_ome_xml(shape):
    np.save("a.npy", grain(*shape, dtype="f4"))
    assert run("a.npy -o out/ --format ome.tif --weight 0") == 0
    with tifffile.TiffFile("out/a.ome.tif") as file:
        assert file.series[0].kind == "ome"
        np.testing.assert_array_equal(file.asarray(), np.load("a.npy"), strict=True)
    with pytest.raises(ImageFileError, match="OME-TIFF cannot hold"):
        write_image("b.ome.tif", grain(*shape, dtype="i8"))


def test_ome_xml_follows_a_change_of_type():
    picture = read_image(make_ome("ZCYX")).map(lambda part: part.pixels.astype("f4"))
    write_image("b.ome.tif", picture)
    before, after = (tifffile.tiffcomment(name) for name in ("a.ome.tif", "b.ome.tif"))
    assert after == before.replace('Type="uint16"', 'Type="float"') != before


def test_what_neither_imagej_nor_ome_can_hold_keeps_its_spacing_too():
    zarr_picture("a.zarr", grain(5, 8, 9, dtype="i8"), "zyx", scale=[3, 2, 1])
    write_image("b.tif", read_image("a.zarr"))
    assert read_image("b.tif").spacing == {"Z": 3, "Y": 2, "X": 1}


@pytest.mark.parametrize(
    ("stated", "letters"),
    [
        ({"cycle": "time", "tint": "channel"}, "TCYX"),
        ({"spectrum": "channel", "tier": "space"}, "CZYX"),
        ({"time": None, "position": None}, "TRYX"),
        ({"zone": "custom", "depth": "space"}, "UZYX"),
    ],
)
def test_ngff_axes_go_by_their_type(stated, letters):
    stated = stated | {"row": "space", "col": "space"}
    zarr_picture("a.zarr", grain(2, 3, 8, 9), [{"name": n, "type": t} for n, t in stated.items()])
    assert read_image("a.zarr").axes == letters


@pytest.mark.parametrize("version", ["0.6", "0.6.dev2", "1.0"])
def test_an_unknown_ngff_version_is_refused(version):
    group = zarr_picture("a.zarr", grain(8, 9))
    group.attrs["ome"] = group.attrs["ome"] | {"version": version}
    with pytest.raises(ImageFileError, match=f"OME-Zarr {version}, and only"):
        read_image("a.zarr")


@pytest.mark.parametrize("axes", ["RYX", "RCYX", "TMYX"])
def test_stage_positions_are_not_joined_into_a_volume(axes, capsys):
    pixels = grain(*[2] * (len(axes) - 2), 8, 9)
    tifffile.imwrite("a.tif", pixels, photometric="minisblack", metadata={"axes": axes})
    assert run("a.tif -o b.tif --spacing 2,1,1") == 1
    assert "stage positions" in capsys.readouterr().err
    with pytest.raises(ValueError, match="stage positions"):
        denoise(xarray.DataArray(grain(2, 8, 9), dims=["position", "y", "x"]), spacing=(2, 1, 1))


@pytest.mark.parametrize("name", ["a.nii", "a.zarr", "b.zarr/labels/cells"])
def test_a_label_image_is_read_but_not_denoised_unawares(name, capsys):
    regions = grain(8, 9, dtype="u1")
    image = nibabel.Nifti1Image(regions.T, np.eye(4))
    image.header.set_intent("label")
    nibabel.save(image, "a.nii")
    zarr_picture("a.zarr", regions, version=2).attrs["image-label"] = {}
    zarr.create_group("b.zarr/labels")
    zarr_picture("b.zarr/labels/cells", regions)
    assert run(f"{name} -o b.tif") == 1
    assert "label image" in capsys.readouterr().err and not Path("b.tif").exists()
    with pytest.warns(UserWarning, match="label image"):
        denoise(read_image(name))


@pytest.mark.parametrize(("sizes", "axes"), [((6, 1), "ZYX"), ((1, 6), "CYX"), ((3, 2), "UYX")])
def test_a_file_of_an_ome_set_is_a_volume_only_if_its_pages_are_slices(sizes, axes):
    xml = tifffile.OmeXml()
    for _ in range(2):
        xml.addimage("u2", (*sizes, 8, 9), (6, 1, 1, 8, 9, 1), axes="ZCYX")
    text = re.sub(
        r"<TiffData [^>]*/>", '<TiffData><UUID FileName="p.tif">1</UUID></TiffData>', xml.tostring()
    )
    tifffile.imwrite("a.ome.tif", grain(6, 8, 9), description=text, metadata=None)
    assert read_image("a.ome.tif").axes == axes
