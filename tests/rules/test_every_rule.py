import dataclasses
import math
import subprocess
import sys

import numpy as np
import pytest

from tests.rules.scripts import Script
from tvdenoise.rules import RULES, Balance, BalanceMonitor, Monitor, MonitorRecent, Safeguarded

STEERING = [
    (name, randomised)
    for name in RULES
    if name.startswith(("balance", "monitor")) and not name.endswith("safeguard")
    for randomised in (True, False)
    if randomised or not name.endswith("ar1")
]
MEASUREMENTS = [0.0, 1e-160, 1e-9, 0.1, 0.2, 1.0, 1e30, math.inf, math.nan]


@pytest.mark.parametrize(("name", "randomised"), STEERING)
def test_any_measurements_leave_a_usable_step(name, randomised):
    script = Script(RULES[name], randomised=randomised)
    for error, primal, dual in np.random.default_rng(0).choice(MEASUREMENTS, (5000, 3)).tolist():
        script.step(gap=error, norm=error, primal=primal, dual=dual)
    assert script.decisions
    assert all(0 < decision.s < math.inf and decision.reason for decision in script.decisions)


@pytest.mark.parametrize(("name", "randomised"), STEERING)
def test_nothing_changes_at_the_solution(name, randomised):
    script = Script(RULES[name], randomised=randomised)
    for _ in range(100):
        script.step(gap=0.0, norm=0.0, primal=0.0, dual=0.0)
    assert not script.decisions


@pytest.mark.parametrize(("primal", "dual", "limit"), [(1, 0, 1e-12), (0, 1, 1e12)])
def test_s_stays_in_range(primal, dual, limit):
    script = Script(Balance(alpha=0.999, eta=0.999))
    for _ in range(200):
        script.step(primal=primal, dual=dual)
    assert script.s == limit


@pytest.mark.parametrize(
    ("make", "arguments", "error", "named"),
    [
        (Balance, {"alpha": 1}, ValueError, "alpha"),
        (Balance, {"eta": 0}, ValueError, "eta"),
        (Balance, {"alpha_min": -1}, ValueError, "alpha_min"),
        (Balance, {"imbalance": "big"}, TypeError, "imbalance"),
        (Monitor, {"model": "ar2"}, ValueError, "iid, ar1"),
        (Monitor, {"factor": 1}, ValueError, "factor"),
        (Monitor, {"factor": 2, "delta": 0.5}, ValueError, "delta must be below"),
        (Monitor, {"epsilon_2": math.nan}, ValueError, "epsilon_2"),
        (Monitor, {"reject_below": 0.7}, ValueError, "reject_below"),
        (MonitorRecent, {"looks": 1}, ValueError, "looks"),
        (MonitorRecent, {"accept_above": 0.2}, ValueError, "reject_below"),
        (BalanceMonitor, {"balance": "balance"}, TypeError, "balance"),
        (BalanceMonitor, {"warm_up": 0}, ValueError, "warm_up"),
        (BalanceMonitor, {"delta": 2}, ValueError, "delta"),
        (Safeguarded, {"rule": "fastest"}, ValueError, "balance, monitor"),
        (Safeguarded, {"rule": Safeguarded("auto")}, ValueError, "already"),
        (Safeguarded, {"rule": "auto", "delta": 1}, ValueError, "delta"),
    ],
)
def test_bad_constants_are_refused_by_name(make, arguments, error, named):
    with pytest.raises(error, match=named):
        make(**arguments)


def test_delta_is_checked_against_the_factor_of_the_solver_at_hand():
    Script(Monitor(delta=0.6), randomised=False)
    with pytest.raises(ValueError, match=r"delta must be below 1 / factor = 0\.5"):
        Script(Monitor(delta=0.6), randomised=True)


@pytest.mark.parametrize("name", RULES)
def test_rules_are_frozen(name):
    with pytest.raises(dataclasses.FrozenInstanceError):
        setattr(RULES[name], next(iter(vars(RULES[name])), "anything"), 0)


def test_listing_the_rules_loads_no_numerical_library():
    code = "import sys, tvdenoise.rules; print({'numpy', 'scipy', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
