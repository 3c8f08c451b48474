"""The default rule: near the best constant step from any start, and safe against any input."""

import math
import warnings
from types import SimpleNamespace

import numpy as np
import pytest
from skimage import data

from tvdenoise import ConvergenceWarning, denoise
from tvdenoise.common.observations import Progress
from tvdenoise.rules import Auto, Observation, Setting


@pytest.mark.parametrize(("model", "weight"), [("tv-l2", 0.05), ("tv-l2", 0.2), ("tv-l1", 0.6)])
def test_auto_rivals_the_best_constant_step(model, weight):
    rng = np.random.default_rng(0)
    clean = data.coins()[100:196, 100:196] / 255
    if model == "tv-l1":
        noisy = np.where(rng.random(clean.shape) < 0.2, rng.integers(2, size=clean.shape), clean)
    else:
        noisy = rng.normal(clean, 0.08)

    def epochs(**keywords):
        return denoise(noisy, weight, model=model, max_epochs=1000, **keywords).epochs

    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        best = min(epochs(rule="constant", s0=2 ** (half / 2)) for half in range(4, 17))
    assert best < 500
    assert epochs() <= 1.25 * best
    assert max(epochs(s0=s0) for s0 in (0.01, 0.1, 1, 30, 1000)) <= 2 * best


def changes(movements, convexity):
    """|Δ log s| of each decision, when x and y move as `movements` says."""
    controller = Auto().start(Setting(1.0, True, True, convexity, curved=convexity > 0))
    epoch, sizes = 0, []
    for count in range(500):
        moved = movements[count % len(movements)]
        probe = SimpleNamespace(movement=lambda moved=moved: moved, restart=lambda: False)
        seen = Observation(epoch, 1.0, 1.0, 1.0, 1.0, 1.0, Progress(), probe)
        if decision := controller.observe(seen):
            sizes.append(abs(math.log(decision.s)))
        epoch += 8 + epoch // 4
    return sizes


@pytest.mark.parametrize("convexity", [0.0, 10.0])
@pytest.mark.parametrize("movements", [[(0, 1)], [(1, 0)], [(1, 1e9), (1e9, 1)]])
def test_the_total_change_is_bounded_whatever_the_rule_sees(movements, convexity):
    sizes = changes(movements, convexity)
    assert len(sizes) == 499
    assert all(size <= min(8, 7200.001 / n**2) for n, size in enumerate(sizes, 1))


def test_a_still_point_changes_nothing():
    assert changes([(0, 0)], 0.0) == []
