"""Volumes: one problem over all slices, held to CVXPY and to scikit-image."""

import cvxpy as cp
import numpy as np
import pytest
import xarray
from skimage.restoration import denoise_tv_chambolle

from tests.objectives.tv.cases import WEIGHTS
from tvdenoise import Picture, denoise, problems, solve


def balls(shape=(20, 48, 48), noise=0.1, seed=0):
    rng, places = np.random.default_rng(seed), np.indices(shape).T
    clean = np.full(shape, 0.2)
    for centre in rng.random((12, 3)) * shape:
        clean[0.15 * shape[-1] > np.linalg.norm(places - centre, axis=-1).T] = rng.uniform(0.4, 0.9)
    return clean, rng.normal(clean, noise)


def objective(x, f, weight, spacing, model="tv-l2", known=None, inside=None):
    """Written for CVXPY from the manual's words. x and f are (channels, samples of a volume)."""
    shape, f = f.shape[1:], f.reshape(len(f), -1)
    index, parts = np.arange(f.shape[1]).reshape(shape), []
    inside = np.ones(f.shape[1], bool) if inside is None else inside.ravel()
    for axis, step in enumerate(spacing):
        after = index.take(np.minimum(np.arange(shape[axis]) + 1, shape[axis] - 1), axis).ravel()
        scale = min(spacing) / step * (inside & inside[after])
        parts.append(cp.multiply(x[:, after] - x, scale[None]))
    known = np.flatnonzero(inside if known is None else known)
    fit, data = x[:, known], f[:, known]
    if model == "tv-poisson":
        fidelity = cp.sum(cp.kl_div(data, fit))
    else:
        fidelity = (
            cp.sum(cp.abs(fit - data)) if model == "tv-l1" else cp.sum_squares(fit - data) / 2
        )
    return fidelity + weight * cp.sum(cp.norm(cp.vstack(parts), 2, axis=0))


def excess(x, f, *more, **named):
    """(P(x) − P*) / P(x)."""
    value = objective(cp.Constant(x.reshape(len(f), -1)), f, *more, **named).value
    least = cp.Problem(cp.Minimize(objective(cp.Variable((len(f), f[0].size)), f, *more, **named)))
    return 1 - least.solve(cp.CLARABEL) / value


@pytest.mark.parametrize("model", ["tv-l2", "tv-l1", "tv-poisson"])
@pytest.mark.parametrize(("spacing", "channels"), [((1, 1, 1), 1), ((3, 1, 1.5), 2)])
def test_the_gap_bounds_the_distance_to_cvxpys_optimum(model, spacing, channels):
    rng = np.random.default_rng(0)
    f, mask = rng.random((channels, 4, 5, 6)), rng.random((4, 5, 6)) < 0.15 * (channels - 1)
    layout = {"channel_axis": 0, "color": "coupled", "mask": mask, "spacing": spacing}
    for tol in (1e-2, 1e-6):
        result = denoise(f, WEIGHTS[model], model=model, tol=tol, **layout)
        found = excess(result.solution, f, WEIGHTS[model], spacing, model, ~mask)
        assert result.converged and len(result.planes) == 1
        assert -1e-7 < found <= result.gap + 1e-7


@pytest.mark.parametrize("solver", ["pure-cd", "vu-condat", "rapdhg"])
def test_nodata_is_cut_out_of_a_volume(solver):
    f = np.random.default_rng(0).random((1, 4, 5, 6))
    inside = f[0] > 0.2
    given = np.where(inside, f[0], -1)
    result = denoise(given, 0.1, spacing=(2, 1, 1), nodata=-1, tol=1e-6, solver=solver)
    assert abs(excess(result.solution, f, 0.1, (2, 1, 1), inside=inside)) < 2e-6


def test_two_sizes_weigh_the_axes_of_a_plane():
    f = np.random.default_rng(0).random((1, 7, 8))
    assert abs(excess(denoise(f[0], 0.1, spacing=(1, 4), tol=1e-6).solution, f, 0.1, (1, 4))) < 2e-6


def test_cubes_give_scikit_images_result():
    _, noisy = balls((6, 12, 12))
    theirs = denoise_tv_chambolle(noisy, 0.1, eps=0, max_num_iter=5000)
    np.testing.assert_allclose(
        denoise(noisy, 0.1, spacing=(1, 1, 1), tol=1e-7).solution, theirs, atol=2e-3
    )


def test_a_heavy_weight_gives_the_mean_at_once():
    _, noisy = balls((5, 6, 7))
    result = denoise(noisy, 500, spacing=(2, 1, 1), data_range=1)
    assert result.epochs == 0
    np.testing.assert_allclose(result.solution, noisy.mean())


def test_the_automatic_weight_is_near_the_best_and_refining_gains():
    clean, noisy = balls()

    def error(**keywords):
        return 10 * np.log10(np.square(denoise(noisy, **keywords).solution - clean).mean())

    best = min(error(weight=weight, spacing=(1, 1, 1)) for weight in np.geomspace(0.04, 0.12, 9))
    automatic = error(spacing=(1, 1, 1))
    assert automatic < best + 0.1 and automatic < error() - 0.3
    assert error(spacing=(1, 1, 1), refine=True) < automatic


def test_threads_do_not_change_a_volume():
    _, noisy = balls((12, 160, 128))
    one, four = (denoise(noisy, 0.05, spacing=(1, 1, 1), threads=n).solution for n in (1, 4))
    np.testing.assert_array_equal(one, four)


def test_depth_is_found_by_name():
    stack = np.random.default_rng(0).random((4, 2, 6, 7))
    volumes = [denoise(stack[:, n], 0.1, spacing=(2, 1, 1)).solution for n in range(2)]
    picture = Picture.from_array(stack)
    header = picture.header.with_metadata(axes="ZC", steps=(("Z", 1.0), ("Y", 0.5), ("X", 0.5)))
    for image, spacing in [
        (Picture(stack, header), "file"),
        (xarray.DataArray(stack, dims=["z", "time", "y", "x"]), (2, 1, 1)),
    ]:
        result = denoise(image, 0.1, spacing=spacing)
        np.testing.assert_array_equal(result.solution, np.stack(volumes, axis=1))


def test_a_volume_is_a_problem_for_solve():
    _, noisy = balls((3, 5, 4))
    x = solve(problems.total_variation(noisy, 0.1, spacing=(1, 1, 1)), tol=1e-8).x
    assert abs(excess(x, noisy[None], 0.1, (1, 1, 1))) < 1e-6


@pytest.mark.parametrize(
    ("shape", "keywords", "message"),
    [
        ((5, 6), {"spacing": (1, 1, 1)}, "no depth"),
        ((2, 5, 6), {"spacing": (1, 0, 1)}, "above 0"),
        ((2, 5, 6), {"spacing": 2}, "sizes of a voxel"),
        ((2, 5, 6), {"spacing": "file"}, "needs a Picture"),
        ((2, 5, 6), {"spacing": (1, 1, 1), "solver": "spdhg"}, "choose from pure-cd"),
    ],
)
def test_what_makes_no_volume_is_refused(shape, keywords, message):
    with pytest.raises(ValueError, match=message):
        denoise(np.random.default_rng(0).random(shape), 0.1, **keywords)
