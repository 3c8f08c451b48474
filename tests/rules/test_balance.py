import math

import pytest

from tests.rules.scripts import Script
from tvdenoise.rules import Balance


def test_a_large_primal_residual_lengthens_tau():
    # The paper's prose says the opposite; its Alg. 3 and Proposition 1 say this.
    script = Script(Balance())
    decision = script.step(primal=3.0, dual=2.0)
    assert decision.s == 0.5
    assert "τ grows by 100%" in decision.reason


def test_a_large_dual_residual_lengthens_sigma_by_a_shrinking_amount():
    script = Script(Balance())
    assert script.step(primal=1.0, dual=9.0).s == 2
    assert script.step(primal=1.0, dual=1.4) is None
    assert script.step(primal=1.0, dual=9.0).s == pytest.approx(2 / (1 - 0.5 * 0.95))


def test_the_budget_runs_out_within_the_papers_bound():
    script = Script(Balance())
    for _ in range(400):
        script.step(primal=0.0, dual=1.0)
    assert len(script.decisions) == math.ceil(math.log(1e-4 / 0.5, 0.95))
    assert script.s == pytest.approx(math.prod(1 / (1 - 0.5 * 0.95**i) for i in range(167)))
    assert script.s < 0.5 ** (-1 / 0.05)
    assert "last change" in script.decisions[-1].reason
    assert script.controller.stride(400) > 1


def test_constants_can_be_set():
    script = Script(Balance(alpha=0.2, eta=0.5, alpha_min=0.06, imbalance=4))
    assert script.step(primal=3.0, dual=1.0) is None
    for _ in range(5):
        script.step(primal=4.0, dual=1.0)
    assert [decision.s for decision in script.decisions] == pytest.approx([0.8, 0.72])


def test_a_change_reports_the_rate_of_the_phase_that_it_ends():
    script = Script(Balance())
    script.step(gap=0.5, primal=1.0, dual=1.0)
    (phase,) = script.step(gap=0.04, primal=1.0, dual=2.0).estimates
    assert (phase.first_epoch, phase.last_epoch, phase.s) == (0, 2, 1)
    assert phase.rate == pytest.approx(0.2)
