"""GeoTIFF as GDAL writes and reads it, and the extra pages of a scanned slide."""

from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest
import rasterio
import tifffile
from rasterio.rpc import RPC

from tests.io.making import grain, run
from tvdenoise import denoise, read_image, write_image

ROWS, COLUMNS = np.indices((400, 384))
VALID = np.hypot(ROWS - 200, COLUMNS - 150) < 170


def new_map(name, pixels, driver="GTiff", **profile):
    """The dataset, still open. `pixels` has its bands first."""
    count, height, width = pixels.shape
    place = {"crs": "EPSG:32633", "transform": rasterio.Affine(10, 0, 5e5, 0, -10, 6e6)}
    file = rasterio.open(
        name, "w", driver, width, height, count, dtype=pixels.dtype, **place, **profile
    )
    file.write(pixels)
    return file


@pytest.mark.parametrize("flags", ["", "--refine", "--refine --max-memory 1MB"])
@pytest.mark.parametrize(("bands", "layout"), [(1, {}), (3, {"tiled": True})])
def test_gdals_mask_is_honoured_and_comes_back(flags, bands, layout, capsys):
    results = []
    for filler in (0, 255):
        pixels = np.where(VALID, grain(bands, 400, 384, dtype="u1"), np.uint8(filler))
        with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True), new_map("a.tif", pixels, **layout) as file:
            file.write_mask(VALID)
            file.build_overviews([2, 4])
        assert run(f"a.tif -o b.tif --overwrite --tol 1e-2 {flags}") == 0
        with rasterio.open("b.tif") as file:
            np.testing.assert_array_equal(file.read_masks(1) > 0, VALID)
            results.append(file.read())
        with rasterio.open("b.tif", overview_level=1) as file:
            np.testing.assert_array_equal(file.read_masks(1) > 0, VALID[::4, ::4])
        assert (results[-1][:, ~VALID] == filler).all()
    np.testing.assert_array_equal(results[0][:, VALID], results[1][:, VALID])
    assert results[0][:, VALID].std() < 4 and "warning" not in capsys.readouterr().err


def test_a_mask_is_kept_in_python_too_or_its_loss_is_told():
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True), new_map("a.tif", grain(1, 400, 384)) as file:
        file.write_mask(VALID)
    result = denoise(read_image("a.tif"), 0.001, tol=1e-2)
    np.testing.assert_array_equal(result.image[~VALID], grain(400, 384)[~VALID])
    with pytest.warns(UserWarning, match="its georeferencing; its mask"):
        write_image("b.png", result.picture)


@pytest.mark.parametrize(
    ("dtype", "mark", "text"),
    [
        ("f4", np.finfo("f4").min, "-3.40282e+38"),
        ("f4", np.finfo("f4").max, "3.4028235e+38"),
        ("f4", np.finfo("f4").min, "-3.4e+38"),
        ("f4", -3.40282e38, "-3.40282e+38"),
        ("f8", np.finfo("f4").min, "-3.40282346639e+38"),
        ("f8", np.finfo("f8").min, "-1.79769313486232e+308"),
        ("f8", 9.969209968386869e36, "9.96921e+36"),
        ("i4", -(2**31), "-2.14748e+09"),
    ],
)
def test_a_rounded_mark_still_matches(dtype, mark, text):
    pixels = grain(40, 40, dtype=dtype)
    pixels[:9] = mark
    tifffile.imwrite("a.tif", pixels, extratags=[(42113, "s", 0, text)])
    assert run("a.tif -o b.tif") == 0
    result = tifffile.imread("b.tif")
    assert (result[:9] == pixels[:9]).all() and result[9:].std() < 4


@pytest.mark.parametrize("layout", [{}, {"tiled": True, "blockxsize": 64, "blockysize": 64}])
@pytest.mark.parametrize("compress", ["none", "deflate"])
@pytest.mark.parametrize(
    ("dtype", "mark"), [("f4", np.finfo("f4").min), ("f8", np.nan), ("i2", -1)]
)
def test_absent_tiles_and_strips_read_as_the_mark(layout, compress, dtype, mark):
    pixels = grain(1, 200, 130, dtype=dtype)
    pixels[:, :128] = mark
    new_map("a.tif", pixels, nodata=mark, sparse_ok=True, compress=compress, **layout).close()
    with tifffile.TiffFile("a.tif") as file:
        assert 0 in file.pages[0].databytecounts
    np.testing.assert_array_equal(read_image("a.tif").pixels, pixels[0])


@pytest.mark.parametrize("own", [None, 0])
def test_a_given_mark_is_written_as_gdals_tag(own, capsys):
    new_map("a.tif", np.where(VALID, grain(1, 400, 384, dtype="f4"), -9999.9), nodata=own).close()
    assert run("a.tif -o b.tif --nodata=-9999.9 --tol 1e-2") == 0
    assert ("own no-data mark of 0" in capsys.readouterr().err) == (own is not None)
    result = denoise(read_image("a.tif"), nodata=-9999.9, tol=1e-2)
    with pytest.warns(UserWarning) if own is not None else nullcontext():
        write_image("c.tif", result.picture)
    for name in ("b.tif", "c.tif"):
        with rasterio.open(name) as file:
            np.testing.assert_array_equal(file.read_masks(1) > 0, VALID)


def test_rpc_and_notes_are_kept_and_statistics_are_not():
    terms = {
        f"{a}_{b}_coeff": list(np.arange(20.0)) for a in ("line", "samp") for b in ("num", "den")
    }
    terms |= {
        f"{a}_{b}": 2.5 for a in ("height", "lat", "long", "line", "samp") for b in ("off", "scale")
    }
    with new_map("a.tif", grain(2, 30, 30), rpcs=RPC(**terms)) as file:
        file.update_tags(2, STATISTICS_MEAN=120, STATISTICS_STDDEV=11, sensor="SWIR")
        file.scales = 0.5, 0.5
        file.build_overviews([2])
    assert run("a.tif -o b.tif") == 0
    with rasterio.open("a.tif") as old, rasterio.open("b.tif") as new:
        assert new.rpcs == old.rpcs is not None and new.transform == old.transform
        assert "STATISTICS_MEAN" in old.tags(2)
        assert (new.tags(2), new.scales) == ({"sensor": "SWIR"}, (0.5, 0.5))
        assert "TIFFTAG_IMAGEDESCRIPTION" not in new.tags()


@pytest.mark.parametrize("factors", [[2], [3, 9], [8, 2]])
@pytest.mark.parametrize("layout", [{}, {"nbits": 12}, {"nbits": 12, "tiled": True}])
def test_overviews_of_striped_and_12_bit_maps_are_made_again(factors, layout):
    with new_map("a.tif", grain(1, 301, 290), **layout) as file:
        for factor in factors:
            file.build_overviews([factor])
    assert run("a.tif -o b.tif --tol 1e-2") == 0
    with rasterio.open("b.tif") as file:
        assert file.overviews(1) == sorted(factors) and file.block_shapes[0][1] == 290
    with rasterio.open("b.tif", overview_level=0) as file:
        assert abs(file.read() - 119.5).max() < 10


def test_the_loss_of_a_cloud_optimised_layout_is_told(capsys):
    new_map("a.tif", grain(1, 300, 300), "COG", blocksize=128).close()
    assert run("a.tif -o b.tif --weight 0") == 0
    assert capsys.readouterr().err.endswith("not kept: its cloud-optimised layout\n")


def test_the_loss_of_a_slides_label_is_told():
    with tifffile.TiffWriter("a.svs") as file:
        file.write(grain(64, 64, 3, dtype="u1"), tile=(32, 32), description="Aperio", metadata=None)
        for name, kind in ("label", 1), ("macro", 9):
            about = {"description": f"Aperio\n{name} 32x32", "subfiletype": kind, "metadata": None}
            file.write(grain(32, 32, 3, dtype="u1"), **about)
    with pytest.warns(UserWarning, match="its label image; its macro image"):
        write_image("b.tif", read_image("a.svs"))


def test_what_lies_in_a_sidecar_or_marks_a_palettes_entry_is_warned_of(capsys):
    with new_map("a.tif", grain(1, 30, 30, dtype="u1"), nodata=100, photometric="palette") as file:
        file.write_colormap(1, {index: (index, 0, 9) for index in range(256)})
    Path("a.tif.ovr").touch()
    assert run("a.tif -o b.tif") == 0
    said = capsys.readouterr().err
    assert "a.tif.ovr" in said and "not kept: its no-data mark" in said
    with rasterio.open("b.tif") as file:
        assert file.nodata is None
