"""Alg. 4, against eigenvalues."""

import math
import tracemalloc

import numpy as np
import pytest

from tvdenoise.engine.driver import iterate
from tvdenoise.engine.settings import Settings
from tvdenoise.problems import quadratic
from tvdenoise.rules.monitoring.cycles import RateTracker
from tvdenoise.solvers.oracle import iteration_matrix


def estimates_of(norms, spacing=1, **constants):
    tracker = RateTracker(**constants)
    fed = (tracker.feed(k, 1.0, norms[k]) for k in range(0, len(norms), spacing))
    return [estimate for estimate in fed if estimate]


def earliest_read(estimate):
    return estimate.landmarks[0].epoch if estimate.landmarks else estimate.last_epoch


def spiral(radius, angle, count, swing=0.3):
    """The norms of Proposition 2."""
    k = np.arange(count)
    return (radius**k * np.sqrt(1 + swing * np.cos(2 * angle * k + 1))).tolist()


@pytest.mark.parametrize("solver", ["vu-condat", "tri-pd"])
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("s", "conjugate"), [(0.004, False), (0.3, True), (0.8, True)])
def test_the_estimate_is_within_5_percent_of_the_leading_eigenvalue(solver, seed, s, conjugate):
    rng = np.random.default_rng(seed)
    left, right = (np.linalg.qr(rng.standard_normal((4, 4)))[0] for _ in range(2))
    problem = quadratic(left * [1, 0.8, 0.6, rng.uniform(0.15, 0.25)] @ right, 0.01, 0.1)
    values = np.linalg.eigvals(iteration_matrix(problem, s))
    leading = max(values, key=abs)
    assert bool(leading.imag) == conjugate
    radius = abs(leading)
    runner_up = max(abs(value) for value in values if abs(value) < radius - 1e-9)
    forgotten = math.ceil(math.log(0.01) / math.log(runner_up / radius))

    start = rng.standard_normal(4), rng.standard_normal(4)
    epochs = forgotten + math.ceil(4 / (1 - radius))
    settings = Settings(solver=solver, rule="constant", s0=s, tol=0, max_epochs=epochs)
    norms = [at.step_norm for at in iterate(problem, settings, start=start, every=1)]
    assert np.all(np.diff(norms[1:]) <= 0)
    late = [found for found in estimates_of(norms) if earliest_read(found) > forgotten]
    assert late
    for found in late:
        assert found.kind == ("cycle" if conjugate else "steady")
        assert 1 - found.rate == pytest.approx(1 - radius, rel=0.05)


@pytest.mark.parametrize("spacing", [1, 3])
def test_the_landmarks_are_refined_between_iterations(spacing):
    # The ratio swings by far more than 1 − radius, so the nearest epoch can be a third off.
    angle, radius = 0.11, 0.99
    found = estimates_of(spiral(radius, angle, 600), spacing)
    assert len(found) > 5
    for estimate in found:
        first, middle, last = estimate.landmarks
        assert {first.name, last.name} == {"minimum", "maximum"}
        assert middle.epoch == pytest.approx((first.epoch + last.epoch) / 2)
        assert 1 - estimate.rate == pytest.approx(1 - radius, rel=0.01 * spacing**2)


def test_an_estimate_waits_until_the_norm_has_fallen_by_delta():
    # δ bounds the norms, so their squares fall by δ² and Remark 1's δ r² < 1 holds for those.
    norms = (0.99 ** np.arange(160)).tolist()
    found = estimates_of(norms)
    assert [estimate.last_epoch for estimate in found] == [51, 102, 153]
    assert [estimate.rate for estimate in found] == pytest.approx([0.99] * 3)
    assert estimates_of(norms, delta=0.3)[0].last_epoch == 120


def test_a_drifting_ratio_is_not_taken_for_a_steady_one():
    assert not estimates_of((1 / np.arange(1, 2000)).tolist())


def test_a_change_of_step_starts_the_ratios_anew():
    tracker = RateTracker()
    for epoch, norm in enumerate([math.nan, 8.0, 4.0, 0.5]):
        tracker.feed(epoch, 1.0, norm)
    assert (tracker.instantaneous, tracker.long_run) == (1 / 8, 1 / 4)
    tracker.feed(4, 2.0, 0.6)
    assert math.isnan(tracker.instantaneous) and math.isnan(tracker.long_run)
    tracker.feed(5, 2.0, 0.3)
    assert tracker.instantaneous == tracker.long_run == 0.5


def test_a_very_slow_cycle_is_read_in_bounded_memory():
    norms = spiral(0.9999, 1e-4, 40_000)
    tracemalloc.start()
    found = estimates_of(norms, epsilon_1=1e-12)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 1 - found[-1].rate == pytest.approx(1e-4, rel=0.001)
    assert peak < 400_000
