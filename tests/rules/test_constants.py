"""Rules by name, with their constants."""

import pytest

from tvdenoise import problems, solve
from tvdenoise.rules import RULES, Balance, BalanceMonitor, Monitor, Safeguarded
from tvdenoise.rules.constants import constants_of, find_rule, named_with


@pytest.mark.parametrize(
    ("name", "rule"),
    [
        ("monitor:factor=3:model=ar1", Monitor(factor=3, model="ar1")),
        ("monitor:reject_below=0.7:accept_above=0.8", Monitor(reject_below=0.7, accept_above=0.8)),
        ("balance+monitor:balance.eta=0.9", BalanceMonitor(balance=Balance(eta=0.9))),
        ("monitor+safeguard:factor=4:rule.factor=3", Safeguarded(Monitor(factor=3), factor=4)),
    ],
)
def test_a_name_sets_constants(name, rule):
    assert find_rule(name) == rule
    assert find_rule(named_with(name.partition(":")[0], constants_of(rule))) == rule


@pytest.mark.parametrize("name", RULES)
def test_every_constant_reads_back_as_it_is_written(name):
    written = (f"{key}={text}" for key, text in constants_of(RULES[name]).items())
    assert find_rule(":".join([name, *written])) == RULES[name]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("monitor:factor", "as in monitor:NAME=VALUE"),
        ("constant:s=3", "it has none"),
        ("balance:alpha=fast", "needs a number for alpha"),
        ("monitor:factor=fast", "factor must be"),
        ("balance+monitor:warm_up=2.5", "whole number"),
    ],
)
def test_a_wrong_constant_is_refused_with_its_cause(name, cause):
    with pytest.raises(ValueError, match=cause):
        find_rule(name)


def test_such_a_name_works_wherever_a_rule_is_named():
    by_name, by_object, usual = (
        solve(problems.toy_quadratic(), rule=rule, s0=10).epochs
        for rule in ("balance:alpha=0.1", Balance(alpha=0.1), "balance")
    )
    assert by_name == by_object != usual
