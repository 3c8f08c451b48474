"""The image certificate on any offset and scale, and epochs that do not jump."""

from dataclasses import replace

import numpy as np
import pytest
from skimage import data

from tvdenoise import denoise, problems, solve
from tvdenoise.objectives.tv import starts

MODELS = {"tv-l2": (0.1, 2), "huber-l2": (0.1, 2), "tv-l1": (0.7, 1), "tv-poisson": (0.3, 1)}


def objective(x, f, model, weight):
    x, f = x.astype(np.longdouble), f.astype(np.longdouble)
    steps = np.hypot(np.diff(x, axis=0, append=x[-1:]), np.diff(x, axis=1, append=x[:, -1:]))
    if model == "huber-l2":
        delta = weight / 10
        steps = np.where(steps < delta, steps**2 / (2 * delta), steps - delta / 2)
    if model == "tv-poisson":
        return (x - f + f * np.log(f / x)).sum() + weight * steps.sum()
    return (abs(x - f) if model == "tv-l1" else (x - f) ** 2 / 2).sum() + weight * steps.sum()


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("seed", range(8))
def test_the_gap_never_understates_on_any_offset_or_scale(model, seed):
    rng = np.random.default_rng(seed)
    (weight, degree), plain = MODELS[model], 0.1 + rng.random((12, 14))
    scale, tol = 10.0 ** rng.choice([-100, -30, -7, 0, 6, 40]), 10.0 ** rng.integers(-9, -3)
    offset = 0 if model == "tv-poisson" else rng.choice([0, 30, -900, 1e5])
    f = scale * (plain + offset)
    result = denoise(
        f, weight * scale ** (degree - 1), model=model, tol=tol if abs(offset) < 1e4 else 1e-6
    )

    x, plain = (each.astype(np.longdouble) / scale - offset for each in (result.solution, f))
    best = denoise(plain.astype(float), weight, model=model, tol=1e-12).solution
    value, least = (objective(each, plain, model, weight) for each in (x, best))
    assert result.converged and (value - least) / value <= result.gap


def test_the_gap_allows_for_what_single_precision_cannot_see():
    """The solution for the data as float32 holds it is not that for the data itself."""
    f = 700 + np.random.default_rng(0).random((6, 6))
    problem = problems.total_variation(f, 0.3, model="tv-l1")
    assert problem.dtype == np.float32
    stored = solve(replace(problem, samples=problem.f.astype(float), double=True), tol=1e-8)
    x, y = stored.x.astype(np.float32), stored.y.astype(np.float32)
    best = denoise(f, 0.3, model="tv-l1", tol=1e-9).solution
    error = (objective(x[0], f, "tv-l1", 0.3) - objective(best, f, "tv-l1", 0.3)) / 0.3
    gaps = problem.gaps(x, y)
    assert gaps.ordinary - gaps.rounding < error <= gaps.ordinary


@pytest.mark.parametrize("model", ["tv-l2", "tv-l1", "tv-poisson"])
def test_epochs_do_not_depend_on_where_an_object_sits(model):
    epochs = []
    for top in (3, 98, 99, 101, 104, 200):
        f = np.zeros((256, 256), np.uint16)
        f[top : top + 3, 100:103] = 1000
        weight = {"tv-l2": 0.002, "tv-l1": 0.6, "tv-poisson": 0.2}[model]
        epochs.append(denoise(f, weight, model=model).epochs)
    assert max(epochs) <= 2 * min(epochs) + 20


def test_a_wide_hole_costs_a_few_times_no_hole():
    clean = data.astronaut().mean(axis=2) / 255
    f = clean + np.random.default_rng(0).normal(0, 0.1, clean.shape)
    hole = np.zeros(f.shape, bool)
    hole[330:430, 60:160] = True
    assert denoise(f, 0.1, mask=hole).epochs < 6 * denoise(f, 0.1).epochs


@pytest.mark.parametrize("seed", [1, 2])
def test_long_flat_stretches_converge(seed):
    f = np.random.default_rng(seed).random((1, 1500))
    assert denoise(f, 10, model="tv-l1", max_epochs=10_000).converged


@pytest.mark.parametrize("shape", [(1, 6, 8), (2, 7, 5), (1, 1, 9)])
def test_a_coarse_dual_keeps_its_divergence_on_the_fine_grid(shape):
    rng = np.random.default_rng(0)
    image = rng.random(shape)
    fine, coarse = (
        problems.total_variation(f, 0.1, channel_axis=0) for f in (image, starts.halved(image))
    )
    y = coarse.apply(rng.random(coarse.f.shape))
    found = fine.adjoint(starts.doubled_dual(y, shape))
    expected = coarse.adjoint(y).repeat(2, axis=1).repeat(2, axis=2) / 2
    whole = np.s_[:, : max(shape[1] // 2 * 2, 1), : shape[2] // 2 * 2]
    np.testing.assert_allclose(found[whole], expected[whole], atol=1e-6)
