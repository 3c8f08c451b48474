"""Tiles against the same picture solved at once."""

import dask
import dask.array as da
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from skimage import data

from tests.pipeline.test_volumes import balls
from tvdenoise import ConvergenceWarning, denoise, problems
from tvdenoise.common.budget import in_bytes
from tvdenoise.common.spool import Spool
from tvdenoise.picture.blocks import within
from tvdenoise.pipeline.tiles import layout

RNG = np.random.default_rng(0)
CLEAN = data.camera()[100:400, 100:420] / 255
GREY = RNG.normal(CLEAN, 0.1)
HOLE = np.pad(np.ones((30, 30), bool), ((135, 135), (145, 145)))
SMALL = {"max_memory": "1MB"}


@pytest.fixture(autouse=True)
def small_tiles(monkeypatch):
    monkeypatch.setattr(layout, "_FEWEST_SAMPLES", 200 * 200)


def objective(image, solution, weight, **keywords):
    problem = problems.total_variation(image, weight, **keywords).in_double()
    x = np.nan_to_num(solution).reshape(problem.f.shape).clip(*problem.box.T[..., None, None])
    return problem.gaps(x, problem.start()[1]).objective


@pytest.mark.parametrize(
    ("image", "weight", "keywords"),
    [
        (GREY, 0.1, {}),
        (GREY, 0.5, {}),
        (GREY, 0.1, {"mask": HOLE}),
        (GREY.clip(0), 0.2, {"model": "tv-poisson"}),
        (np.where(RNG.random(GREY.shape) < 0.1, 1, CLEAN), 0.6, {"model": "tv-l1"}),
        (np.where(np.indices(GREY.shape).max(axis=0) < 200, np.nan, GREY), 0.1, {"nodata": np.nan}),
        (balls((50, 50, 40))[1], 0.05, {"spacing": (1.5, 1, 1)}),
    ],
)
def test_the_gap_of_the_assembled_picture_is_true(image, weight, keywords):
    exact = denoise(image, weight, tol=2e-5, **keywords)
    least = objective(image, exact.solution, weight, **keywords)
    for tol in (1e-2, 1e-4):
        tiled = denoise(image, weight, tol=tol, **SMALL, **keywords)
        value = objective(image, tiled.solution, weight, **keywords)
        assert tiled.converged
        assert tiled.history[-1].objective == pytest.approx(value, rel=1e-5)
        assert 1 - least / value <= tiled.gap <= tol
    assert not np.array_equal(tiled.solution, denoise(image, weight, **keywords).solution)


def test_seams_that_are_left_show_in_the_gap():
    with pytest.warns(ConvergenceWarning):
        tiled = denoise(GREY, 1.0, max_epochs=300, **SMALL)
    value, least = (objective(GREY, each.solution, 1.0) for each in (tiled, denoise(GREY, 1.0)))
    assert tiled.outcome == "max-epochs" and 1e-4 < 1 - least / value <= tiled.gap


@pytest.mark.parametrize("refine", [False, True])
def test_tiles_choose_as_the_whole_does_and_leave_no_seam(refine):
    image = RNG.normal(data.astronaut()[:200, 100:300], 15).clip(0, 255).astype(np.uint8)
    whole, tiled = denoise(image, refine=refine), denoise(image, refine=refine, **SMALL)
    assert (tiled.weight, tiled.color, tiled.converged) == (whole.weight, whole.color, True)
    apart = np.abs(tiled.solution - whole.solution)
    assert max(apart.mean(axis=(0, 2)).max(), apart.mean(axis=(1, 2)).max()) < 0.6


def test_what_needs_no_solving_passes_through_tiles():
    for image, weight in ((GREY, 0), (np.ones_like(GREY), 0.1), (GREY * np.nan, 0.1)):
        for each in (image, da.from_array(image, 100)):
            np.testing.assert_array_equal(np.asarray(denoise(each, weight, **SMALL).image), image)


@pytest.mark.parametrize(
    ("image", "keywords"),
    [
        (np.stack([GREY, GREY[::-1]]), {"refine": True}),
        (np.dstack([GREY[:150, :200]] * 3 + [~HOLE[:150, :200]]), {"weight": 0.05}),
        (balls((50, 50, 40))[1], {"spacing": (1, 1, 1)}),
    ],
)
def test_a_dask_array_that_is_chunked_within_its_planes_goes_by_tiles(image, keywords):
    lazy, eager = (
        denoise(da.from_array(image, 40), **SMALL, **keywords),
        denoise(image, **SMALL, **keywords),
    )
    assert lazy.image.npartitions >= 2 * len(eager.planes)
    solution, weight, converged = dask.compute(lazy.solution, lazy.weight, lazy.converged)
    assert weight == eager.weight and converged
    np.testing.assert_allclose(solution, eager.solution, atol=0.02)


def test_dask_tiles_whose_seams_cost_too_much_say_so():
    lazy = denoise(da.from_array(GREY, 100), 1.0, **SMALL)
    with pytest.warns(ConvergenceWarning, match="tiles"):
        solution, gap, outcome = dask.compute(lazy.solution, lazy.gap, lazy.outcome)
    value, least = (objective(GREY, x, 1.0) for x in (solution, denoise(GREY, 1.0).solution))
    assert outcome == "stalled" and 1 - least / value <= gap


@given(st.tuples(*[st.integers(1, 90)] * 3), st.integers(5_000, 50_000), st.integers(1, 4))
def test_cores_cover_a_block_once_and_windows_fit(size, room, overlap):
    covered, tiles = np.zeros(size, int), layout.cut((1, *size), room, overlap)
    for tile in tiles:
        within(within(covered, tile.window), tile.inner)[...] += 1
    assert (covered == 1).all()
    assert max(within(covered, tile.window).size for tile in tiles) <= room


def test_a_spool_reads_and_writes_as_an_array_does():
    array, spool = np.zeros((3, 4, 5), np.int16), Spool((3, 4, 5), np.int16)
    for key in [np.s_[:], np.s_[1], np.s_[:, 1:3], np.s_[1:, 2, 1:4], np.s_[2, :, 3]]:
        array[key] = spool[key] = RNG.integers(999, size=array[key].shape)
        np.testing.assert_array_equal(spool[key], array[key], strict=True)
        np.testing.assert_array_equal([np.asarray(each) for each in spool], array)


def test_sizes_are_read_as_people_write_them():
    sizes = "2GB", "1.5 GiB", "500m", 3e6, "4000000"
    assert [in_bytes("size", size) for size in sizes] == [2e9, 3 << 29, 5e8, 3e6, 4e6]
    for size in ("2", "much", -1, True):
        with pytest.raises(ValueError, match="such as 2GB"):
            denoise(GREY, max_memory=size)
