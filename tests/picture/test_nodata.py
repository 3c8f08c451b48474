"""Pixels that lie outside the picture, empty planes and signals."""

import cvxpy as cp
import dask.array as da
import numpy as np
import pytest
import tifffile

import tvdenoise
from tests.estimate.pictures import grey, photograph, psnr, white
from tvdenoise import denoise
from tvdenoise.cli.main import main

OUTSIDE = np.hypot(*(np.indices((256, 256)) - 128)) > 120


@pytest.mark.parametrize("solver", ["pure-cd", "vu-condat", "spdhg", "fista"])
def test_the_problem_is_tv_with_the_differences_to_nodata_left_out(solver):
    rng = np.random.default_rng(0)
    f, out = rng.random((7, 19)), rng.random((7, 19)) < 0.3
    x = cp.Variable(f.shape)
    across = cp.hstack(
        [cp.multiply(cp.diff(x, axis=1), ~(out[:, 1:] | out[:, :-1])), np.zeros((7, 1))]
    )
    down = cp.vstack([cp.multiply(cp.diff(x, axis=0), ~(out[1:] | out[:-1])), np.zeros((1, 19))])
    steps = cp.norm(cp.vstack([cp.vec(across, "C"), cp.vec(down, "C")]), axis=0)
    value = cp.sum_squares(cp.multiply(x - f, ~out)) / 2 + 0.2 * cp.sum(steps)
    least = cp.Problem(cp.Minimize(value)).solve(cp.CLARABEL)

    result = denoise(np.where(out, -9, f), 0.2, nodata=-9, solver=solver, tol=1e-5)
    x.value = result.solution
    assert result.converged and (result.solution[out] == -9).all()
    assert -1e-7 <= (value.value - least) / value.value <= result.gap + 1e-7


@pytest.mark.parametrize("model", ["tv-l2", "tv-l1", "huber-l2"])
def test_a_frame_of_nodata_gives_the_picture_without_it(model):
    noisy = white(photograph()[:50, :60])
    framed = np.pad(noisy, ((3, 9), (17, 4), (0, 0)), constant_values=np.nan)
    keywords = {
        "weight": 0.6 if model == "tv-l1" else 0.05,
        "model": model,
        "color": "luma-chroma",
        "tol": 1e-6,
    }
    one, other = denoise(noisy, **keywords), denoise(framed, nodata=np.nan, **keywords)
    assert other.history[-1].objective == pytest.approx(one.history[-1].objective, rel=2e-6)
    assert np.array_equal(np.isnan(other.solution), np.isnan(framed))


@pytest.mark.parametrize("refine", [False, True])
def test_the_value_has_no_influence_and_costs_no_epochs(refine):
    noisy = white(grey()).astype(np.float32)
    results = [
        denoise(np.where(OUTSIDE, np.float32(mark), noisy), nodata=mark, refine=refine)
        for mark in (-9999, np.nan, -3.4028235e38, np.inf)
    ]
    whole = denoise(noisy, refine=refine)
    for result in results:
        np.testing.assert_array_equal(result.image[~OUTSIDE], results[0].image[~OUTSIDE])
    assert result.noise == pytest.approx(0.08, rel=0.05) and result.epochs < 1.25 * whole.epochs
    inside = [psnr(grey()[~OUTSIDE], each.solution[~OUTSIDE]) for each in (result, whole)]
    assert inside[0] > inside[1] - 0.1


def test_a_mask_is_still_filled():
    hole = np.zeros(OUTSIDE.shape, bool)
    hole[20:26, 120:126] = True
    noisy = np.where(OUTSIDE, -1, np.where(hole, 50, white(grey())))
    found = denoise(noisy, 0.08, nodata=-1, mask=hole).solution
    assert abs(found - grey())[hole].max() < 0.1 and (found[OUTSIDE] == -1).all()


@pytest.mark.parametrize("dtype", [np.int16, np.float16])
def test_no_other_pixel_takes_the_value(dtype):
    image = np.random.default_rng(0).choice([-1, 1], (20, 30, 3)).astype(dtype)
    image[:4], image[9, 9, 1] = 0, 0
    found = denoise(image, 5, data_range=1, nodata=0).image
    np.testing.assert_array_equal(found == 0, image == 0)


def test_a_geotiff_brings_its_own_mark_and_keeps_it(tmp_path):
    image = np.where(OUTSIDE, -9999, 500 * white(grey())).astype(np.float32)
    tifffile.imwrite(
        source := tmp_path / "in.tif", image, extratags=[(42113, "s", 0, "-9999", True)]
    )
    assert main(["denoise", str(source), "-o", str(tmp_path / "out.tif"), "-q"]) == 0
    written, expected = (
        tvdenoise.read_image(tmp_path / "out.tif"),
        denoise(image, nodata=-9999).image,
    )
    assert written.metadata.nodata == -9999
    np.testing.assert_array_equal(written.pixels, expected)
    np.testing.assert_array_equal(denoise(tvdenoise.read_image(source)).image, expected)
    np.testing.assert_array_equal(denoise(da.from_array(image), nodata=-9999).image, expected)


def test_nodata_must_be_a_number():
    with pytest.raises(TypeError, match="nodata must be a number"):
        denoise(grey(), nodata="none")


@pytest.mark.parametrize("keywords", [{}, {"weight": 0.1}, {"refine": True}, {"nodata": np.nan}])
def test_an_empty_plane_passes_through(keywords):
    stack = white(np.zeros((3, 20, 20)))
    stack[1] = np.nan
    found = denoise(stack, **keywords).solution
    assert np.isnan(found[1]).all()
    np.testing.assert_array_equal(found[::2], denoise(stack[::2], **keywords).solution)


def test_a_signal_has_its_closed_form():
    """Each plateau moves by the weight over its length."""
    found = denoise(np.repeat([0.0, 3.0], [10, 40]), 1.0, tol=1e-8).solution
    np.testing.assert_allclose(found, np.repeat([0.1, 2.975], [10, 40]), atol=1e-3)


@pytest.mark.parametrize("way", ["planes", "refined", "tiles", "dask"])
@pytest.mark.parametrize(("dtype", "mark"), [("i2", 0), ("u1", 128), ("f4", -9999), ("f2", 512)])
def test_no_valid_pixel_takes_the_mark_even_where_none_had_it(way, dtype, mark):
    unit = 1 if dtype != "f4" else 2.0**-6
    shape = (1, 400, 400) if way == "tiles" else (2, 40, 40)
    f = (mark + unit * np.random.default_rng(0).choice([-2, -1, 1, 2], shape)).astype(dtype)
    keywords = {"refined": {"refine": True}, "tiles": {"max_memory": "1MB"}}.get(way, {})
    image = da.from_array(f) if way == "dask" else f
    result = denoise(image, 2 * unit, data_range=1, nodata=mark, tol=1e-2, **keywords)
    apart = abs(np.asarray(result.image, float) - mark)
    # Nearer than this, GDAL takes a float for the mark.
    assert apart.min() > 4 * 2.0**-23 * abs(mark) and apart.mean() < 1.2 * unit
