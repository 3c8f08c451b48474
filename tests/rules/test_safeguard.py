"""Alg. 8."""

import numpy as np
import pytest

import tvdenoise
from tests.rules.scripts import Script
from tvdenoise.rules import Balance, Controller, Need, Rule, Safeguarded


class Gauge:
    """A probe whose averaged gap the test sets."""

    averaged = 1.0
    restarts = 0

    def averaged_gap(self, beta_x, beta_y):
        self.betas = beta_x, beta_y
        return self.averaged

    def restart_average(self):
        self.restarts += 1


def test_a_change_waits_for_the_averaged_gap_and_moves_by_at_most_r():
    gauge = Gauge()
    rule = Safeguarded(Balance(alpha=0.8), delta=0.5, c1=3, c2=2)
    script = Script(rule, s0=10.0, probe=gauge)

    def step(averaged):
        gauge.averaged = averaged
        script.step(primal=1.0, dual=2.0)
        return script.s, gauge.restarts

    assert step(1.1) == (10, 0)
    assert "holds" in script.decisions[-1].reason
    # β grows with s in x and shrinks with it in y, like 1/τ and 1/σ.
    assert gauge.betas == (30, 0.2)
    assert step(0.4) == (20, 1)
    assert step(0.51) == (20, 1)
    assert step(0.5) == (40, 2)
    assert step(0.25) == (pytest.approx(50), 3)
    # Balance was not consulted while it waited, so it has spent α once only.
    assert step(0.125) == (pytest.approx(100), 4)
    assert "on its way to 208" in script.decisions[-1].reason


@pytest.mark.parametrize("name", ["auto", "balance", "monitor", "balance+monitor-ar1"])
def test_any_rule_converges_under_the_safeguard(name):
    image = np.random.default_rng(0).random((10, 12))
    result = tvdenoise.denoise(image, 0.1, rule=Safeguarded(name, factor=1.5), s0=0.5, tol=1e-3)
    assert result.converged
    assert np.all(np.diff([snapshot.epoch for snapshot in result.history]) > 0)
    changes = np.abs(np.diff(np.log([snapshot.s for snapshot in result.history])))
    assert changes.max() == pytest.approx(np.log(1.5))


@pytest.mark.parametrize("name", ["auto", "balance", "balance+monitor"])
@pytest.mark.parametrize("s0", [0.01, 30])
def test_it_reaches_the_optimum_of_a_linear_program(name, s0):
    # The hinge loss is 0 from w1 + w2 = 1 and w2 = 1/2 on, and the 1-norm is then at least 1.
    problem = tvdenoise.problems.sparse_svm([[1, 1], [1, 1], [0, -2], [0, -2]], [1, 1, -1, -1])
    result = tvdenoise.solve(problem, rule=Safeguarded(name), s0=s0, tol=1e-6)
    assert result.objective == pytest.approx(1, abs=1e-6)
    assert np.all(np.diff([snapshot.epoch for snapshot in result.history]) > 0)


def test_it_does_not_hold_a_bad_start_for_long():
    # With the printed targets, s stays at 10 for all of 15,000 epochs.
    problem = tvdenoise.problems.toy_quadratic()
    free, guarded = (
        tvdenoise.solve(problem, rule=rule, s0=10, tol=1e-10).epochs
        for rule in ("balance", Safeguarded("balance"))
    )
    assert guarded < 1.5 * free


def test_the_averaged_gap_is_smoothed_by_beta_over_the_iterations():
    """Against the closed form on a quadratic, where each side's share is a residual's square."""
    problem, seen = tvdenoise.problems.toy_quadratic(5), {}

    class Asking(Controller):
        needs = frozenset({Need.AVERAGE})

        def observe(self, at):
            if at.epoch == 3:
                seen.update(gap=at.probe.averaged_gap(7.0, 40.0), mean=at.probe.solver.average())

    class Ask(Rule):
        def start(self, setting):
            return Asking(setting)

    with pytest.warns(tvdenoise.ConvergenceWarning):
        tvdenoise.solve(problem, rule=Ask(), max_epochs=4)
    (x, y), k = seen["mean"]
    primal, dual = 0.01 * x + problem.A.T @ y, 0.1 * y - problem.A @ x
    assert k == 15
    assert seen["gap"] == pytest.approx(
        primal @ primal / (0.01 + 7 / k) / 2 + dual @ dual / (0.1 + 40 / k) / 2
    )
