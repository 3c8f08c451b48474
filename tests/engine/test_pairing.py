"""The solver is the user's choice, whatever the rule; "pure-cd" goes by the rule."""

import numpy as np
import pytest

from tests.objectives.tv.cases import noisy_blocks
from tvdenoise import denoise, problems, solve
from tvdenoise.rules import RULES

NOISY = noisy_blocks((40, 44))


@pytest.mark.parametrize("rule", RULES)
def test_sweeps_and_random_draws_each_take_every_rule_and_pure_cd_is_one_of_them(rule):
    swept, drawn, chosen = (
        denoise(NOISY, 0.1, model="huber-l2", solver=solver, rule=rule, tol=1e-3)
        for solver in ("pure-cd-sweep", "pure-cd-random", "pure-cd")
    )
    assert swept.converged and drawn.converged
    assert {each.solver for each in swept.history} == {"pure-cd-sweep"}
    assert {each.solver for each in drawn.history} == {"pure-cd-random"}
    # The printed steps, and the longer ones.
    assert all(each.tau * each.sigma == pytest.approx(0.99 / 12) for each in drawn.history)
    assert all(each.tau * each.sigma > 3 / 12 for each in swept.history)
    expected = swept if rule in ("auto", "monitor-recent") else drawn
    assert np.array_equal(chosen.solution, expected.solution)


@pytest.mark.parametrize("rule", ["auto", "constant"])
def test_the_coarse_start_goes_with_the_solver(rule):
    hole = np.zeros(NOISY.shape, bool)
    hole[8:32, 8:32] = True
    problem = problems.total_variation(NOISY, 0.1, mask=hole)
    swept, drawn = (
        solve(problem, solver=solver, rule=rule, tol=1e9)
        for solver in ("pure-cd-sweep", "pure-cd-random")
    )
    assert swept.epochs == drawn.epochs == 0
    assert swept.y.any() and not drawn.y.any()
