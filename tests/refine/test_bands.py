"""Cubes are refined in their principal components, and unrelated channels are not."""

import dask.array as da
import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from skimage import data

from tvdenoise import denoise, problems, solve

WAVES = np.linspace(0, 1, 12)
SPECTRA = np.exp(-((WAVES - np.array([[0.1], [0.5], [0.9]])) ** 2) / 0.08)
CLEAN = 0.1 + 0.5 * data.astronaut()[:240:3, 100:340:3] / 255 @ SPECTRA
LEVELS = np.random.default_rng(0).uniform(0.03, 0.08, 12)


def noisy(clean, levels=LEVELS):
    return np.random.default_rng(1).normal(clean, levels)


def refined(cube, **options):
    result = denoise(cube, refine=True, channel_axis=-1, **options)
    assert result.converged
    return np.asarray(result.image)


def gain(clean, cube, where=..., **options):
    """In dB, over refining band by band."""
    alone, together = (refined(cube, color=c, **options) - clean for c in ("separate", "auto"))
    return 10 * np.log10(np.mean(alone[where] ** 2) / np.mean(together[where] ** 2))


def blobs(count, seed):
    field = gaussian_filter(np.random.default_rng(seed).normal(size=(80, 80, count)), (3, 3, 0))
    return 0.1 + 0.5 * (field > field.std())


@pytest.mark.parametrize("options", [{}, {"noise": tuple(LEVELS)}])
def test_bands_help_each_other(options):
    assert gain(CLEAN, noisy(CLEAN), **options) > 4


def test_also_if_every_band_has_texture_of_its_own():
    own = gaussian_filter(np.random.default_rng(2).normal(size=CLEAN.shape), (3, 3, 0))
    clean = CLEAN + 0.015 * own / own.std()
    assert gain(clean, noisy(clean)) > 3


@pytest.mark.parametrize(("side", "height"), [(1, 0.2), (2, 0.12), (5, 0.05)])
def test_a_rare_material_keeps_its_spectrum(side, height):
    clean, place = CLEAN.copy(), np.s_[61 : 61 + side, 13 : 13 + side]
    clean[place] += (mark := height * (-1) ** np.arange(12))
    kept = (refined(noisy(clean)) - CLEAN)[place].mean(axis=(0, 1)) @ mark / (mark @ mark)
    assert 0.75 < kept < 1.2


def test_unrelated_stains_are_refined_as_if_told_to_be_separate():
    cube = noisy(blobs(6, 0), 0.08)
    np.testing.assert_array_equal(refined(cube), refined(cube, color="separate"))


def test_a_stain_among_bands_neither_shapes_them_nor_is_shaped():
    first, second = (
        refined(noisy(np.dstack([bands, blobs(1, seed)]), 0.05), weight="auto", noise=0.05)
        for bands, seed in ((CLEAN, 0), (CLEAN, 1))
    )
    assert np.std((first - second)[..., :12]) < 1e-3
    assert np.std(first[..., 12:] - blobs(1, 0)) < 0.02


def test_holes_no_data_hot_pixels_and_odd_bands_do_not_spread():
    clean = np.dstack([CLEAN, CLEAN[..., 5], np.full((80, 80), 0.5)])
    cube = noisy(clean, [*LEVELS, 0, 0])
    cube[..., 12] = cube[..., 5]
    cube[:10], cube[30:34, 30:34, 2], cube[50, :, 7] = -9, np.nan, np.nan
    cube[*np.random.default_rng(3).integers(12, 78, (2, 30)), 4] = 3
    result = refined(cube, nodata=-9)
    assert (result[:10] == -9).all()
    assert (result[10:, :, 13] == 0.5).all()
    assert gain(clean, cube, np.s_[10:], nodata=-9) > 3


def test_the_result_is_the_minimiser_that_another_solver_finds():
    cube = noisy(CLEAN)[:40, :40]
    problem = problems.total_variation(cube, refine=True, channel_axis=-1)
    assert len(problem.data) < 6
    ours = denoise(cube, refine=True, channel_axis=-1, tol=1e-4).history[-1]
    other = solve(problem, solver="vu-condat", tol=1e-3)
    assert ours.objective == pytest.approx(other.objective, rel=1e-4)


def test_dask_and_any_number_of_threads_agree():
    cube = noisy(CLEAN)
    lazy = refined(da.from_array(cube), threads=1)
    np.testing.assert_array_equal(lazy, refined(cube, threads=3))
