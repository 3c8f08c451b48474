"""Alg. 7 and its two models of the log-rates."""

import itertools
import math

import numpy as np
import pytest
from scipy import signal, stats

import tvdenoise
from tests.rules.scripts import Script
from tvdenoise.rules import BalanceMonitor, Monitor
from tvdenoise.rules.monitoring.log_rates import LogRate, LogRates, chance_faster


def peaked_at(best, noise=0.0):
    """Log-rates that halve with each factor of 2 between s and `best`."""
    rng = np.random.default_rng(0)
    return lambda s: -0.05 * min(s / best, best / s) + noise * rng.standard_normal()


def collect(series):
    log_rates = LogRates()
    for previous, value in zip([None, *series], series, strict=False):
        log_rates.add(value, previous)
    return log_rates


def ar1_series(rng, count, mean=-0.1, a1=0.7):
    return (mean + signal.lfilter([0.02], [1, -a1], rng.standard_normal(count + 50))[50:]).tolist()


def test_p_is_the_chance_that_the_trial_is_faster():
    # The printed p has the other sign, and divides by the variance for the standard deviation.
    trial, trusted = LogRate(-0.3, 0.04), LogRate(-0.2, 0.01)
    draws = np.random.default_rng(0).standard_normal((2, 200_000))
    share = np.mean(trial.mean + 0.2 * draws[0] < trusted.mean + 0.1 * draws[1])
    assert chance_faster(trial, trusted) == pytest.approx(share, abs=0.003)


@pytest.mark.parametrize(("mean", "p"), [(-2, 1), (-1, 0.5), (0, 0)])
def test_p_without_noise(mean, p):
    assert chance_faster(LogRate(mean, 0), LogRate(-1, 0)) == p


def test_the_iid_model_is_the_mean_with_its_standard_error():
    series = ar1_series(np.random.default_rng(1), 40)
    assert collect(series).iid() == pytest.approx((np.mean(series), stats.sem(series) ** 2))
    assert collect(series[:1]).iid() is None


def test_the_ar1_model_is_the_sample_mean_with_the_variance_of_the_least_squares_fit():
    series = ar1_series(np.random.default_rng(2), 60)
    (a1, _), (squares,), *_ = np.polyfit(series[:-1], series[1:], 1, full=True)
    expected = np.mean(series), squares / 57 / (59 * (1 - a1) ** 2)
    assert collect(series).ar1() == pytest.approx(expected)


def test_only_the_ar1_variance_is_honest_on_correlated_rates():
    rng = np.random.default_rng(3)
    runs = [collect(ar1_series(rng, 200)) for _ in range(200)]
    means, variances = np.transpose([run.ar1() for run in runs])
    assert means.mean() == pytest.approx(-0.1, abs=0.001)
    assert variances.mean() == pytest.approx(means.var(), rel=0.25)
    assert np.mean([run.iid().variance for run in runs]) < means.var() / 3


@pytest.mark.parametrize("series", [[-1.0, -0.5, -0.7], [-0.1] * 9, [-(1.5**k) for k in range(9)]])
def test_ar1_falls_back_where_no_stationary_fit_exists(series):
    assert collect(series).ar1() == collect(series).iid()


def test_an_accepted_trial_is_the_base_of_the_next():
    # As printed, the next trial would be the step just accepted.
    script, log_rate = Script(Monitor()), peaked_at(4)
    decisions = [script.until_decision(log_rate) for _ in range(6)]
    assert [(decision.verdict, decision.s) for decision in decisions] == [
        ("undecided", 2),
        ("accept", 4),
        ("accept", 8),
        ("reject", 4),
        ("undecided", 2),
        ("reject", 4),
    ]
    trusted, trial = decisions[1].estimates
    assert (trusted.kind, trusted.s, trial.kind, trial.s) == ("trusted", 1, "trial", 2)
    assert (trusted.rate, trial.rate) == pytest.approx(np.exp([-0.0125, -0.025]))
    assert trusted.last_epoch == trial.first_epoch == math.ceil(math.log(0.45) / -0.0125)


def test_a_close_call_measures_the_other_step_again():
    script = Script(Monitor(reject_below=0.01, accept_above=0.99))
    log_rates = itertools.cycle([-0.2, 0.1])
    decisions = [script.until_decision(lambda s: next(log_rates)) for _ in range(4)]
    assert [(decision.verdict, decision.s) for decision in decisions] == [
        ("undecided", s) for s in (2, 1, 2, 1)
    ]
    assert all(0.01 < decision.p < 0.99 for decision in decisions[1:])


@pytest.mark.parametrize("model", ["iid", "ar1"])
@pytest.mark.parametrize("best", [1 / 27, 9])
def test_the_search_settles_on_the_fastest_step(model, best):
    script, log_rate = Script(Monitor(model=model, factor=3)), peaked_at(best, noise=0.005)
    decisions = [script.until_decision(log_rate) for _ in range(20)]
    assert [d.estimates[0].s for d in decisions[-8:]] == pytest.approx([best] * 8)


@pytest.mark.parametrize(("best", "verdict"), [(1, "reject"), (1000, "accept")])
def test_the_balanced_step_goes_on_trial_against_the_starting_one(best, verdict):
    script = Script(BalanceMonitor(warm_up=20))
    for _ in range(19):
        script.step(primal=1.0, dual=2.0)
    balanced = script.s
    assert balanced > 1000
    assert script.step(primal=1.0, dual=2.0).verdict == "hold"
    assert script.until_decision(peaked_at(best)).s == 1
    decision = script.until_decision(peaked_at(best))
    assert decision.verdict == verdict
    assert [estimate.s for estimate in decision.estimates] == [1, balanced]
    # The slower of the two would need thousands of epochs to bring the gap down by δ.
    assert script.epoch <= 60


def test_the_balanced_step_stays_unless_it_is_clearly_slower():
    script, jolts = Script(BalanceMonitor(warm_up=10)), itertools.cycle([-0.3, 0.3])
    for _ in range(10):
        script.step(primal=2.0, dual=1.0)
    for _ in range(2):
        decision = script.until_decision(lambda s: next(jolts) - (0.1 if s == 1 else 0.02))
    assert 0.1 < decision.p < 0.45
    assert decision.verdict == "accept"
    assert "not clearly slower" in decision.reason


def toy_counts(rule, size, seeds):
    """The geometric mean, over Table 1's starts, of the median number of iterations."""
    toy = tvdenoise.problems.toy_quadratic(size)
    epochs = [
        [tvdenoise.solve(toy, rule=rule, s0=s0, tol=1e-10, seed=seed).epochs for seed in seeds]
        for s0 in (0.001, 0.1, 1, 10)
    ]
    return size * np.exp(np.log(np.median(epochs, axis=1)).mean())


def test_the_papers_headline_holds_at_the_defaults():
    printed = np.exp(np.log([24_371, 9_482, 15_548, 14_021]).mean())
    assert toy_counts("balance+monitor", 30, range(10, 20)) < 1.3 * printed


@pytest.mark.parametrize("size", [12, 45])
def test_monitoring_betters_balance_on_toys_of_other_sizes(size):
    assert toy_counts("balance+monitor", size, range(5)) < toy_counts("balance", size, range(5))


def test_ar1_leaves_a_bad_start():
    toy = tvdenoise.problems.toy_quadratic()
    runs = [tvdenoise.solve(toy, rule="monitor-ar1", s0=1e-3, tol=1e-10, seed=k) for k in range(5)]
    assert np.median([30 * run.epochs for run in runs]) < 30_000
