"""Alg. 7 under a drifting rate: on made-up gaps, where the best step is known, and on pictures."""

import math
from functools import partial
from statistics import geometric_mean

import numpy as np
import pytest
from skimage import data

from tests.rules.scripts import NEVER_RESTARTS
from tvdenoise import ConvergenceWarning, denoise
from tvdenoise.common.observations import Progress
from tvdenoise.rules import Monitor, MonitorRecent, Observation, Setting
from tvdenoise.solvers.rows import sweeping


def decisions(rule, log_rate, epochs, s0=1.0):
    """When the gap changes by `log_rate(s, epoch)` in each epoch, with a little noise."""
    controller, rng = rule.start(Setting(s0, True, True)), np.random.default_rng(0)
    epoch, gap, s, made = 0, 1.0, controller.s0, []
    while epoch < epochs:
        if decision := controller.observe(
            Observation(epoch, s, 1, 1, gap, gap, Progress(), NEVER_RESTARTS)
        ):
            made.append((epoch, decision))
            s = decision.s
        for _ in range(controller.stride(epoch)):
            gap *= math.exp(log_rate(s, epoch) * rng.normal(1, 0.02))
            epoch += 1
    return made


def trusted(made):
    return next(each.s for each in made[-1][1].estimates if each.kind == "trusted")


def merit(s, best):
    return 2 / (s / best + best / s)


@pytest.mark.parametrize("best", [0.02, 50])
def test_it_finds_the_best_step_of_a_gap_that_falls_as_a_power(best):
    made = decisions(MonitorRecent(), lambda s, k: -3 * merit(s, best) / (k + 2), 1500)
    assert best / 2.3 < trusted(made) < 2.3 * best


def test_the_printed_rule_does_not_follow_a_best_step_that_moves_and_this_one_does():
    def power(s, epoch):
        return -3 * merit(s, 1 + epoch / 20) / (epoch + 2)

    recent, printed = (trusted(decisions(r, power, 1000)) for r in (MonitorRecent(), Monitor()))
    assert printed < 51 / 4 and 51 / 2.3 < recent < 51 * 2.3


def test_its_estimates_are_of_the_rate_now():
    made = decisions(MonitorRecent(), lambda s, k: -3 / (k + 2), 600)
    for epoch, decision in made[10:]:
        latest = max(decision.estimates, key=lambda each: each.last_epoch)
        assert math.log(latest.rate) == pytest.approx(-3 / (epoch + 2), rel=0.1)


def noisy(name, model):
    rng, clean = np.random.default_rng(0), getattr(data, name)()[150:278, 150:278] / 255
    if model == "tv-l2":
        return rng.normal(clean, 0.07)
    return np.where(rng.random(clean.shape) < 0.2, rng.integers(2, size=clean.shape), clean)


MODELS = [("tv-l2", 0.06), ("tv-l1", 0.6)]


def test_on_pictures_it_needs_few_more_epochs_than_auto():
    ratios = [
        run(rule="monitor-recent").epochs / run().epochs
        for name in ("camera", "brick", "cell")
        for model, weight in MODELS
        for tol in (1e-4, 1e-6)
        for run in [partial(denoise, noisy(name, model), weight, model=model, tol=tol)]
    ]
    assert geometric_mean(ratios) < 1.8 and max(ratios) < 3


@pytest.mark.parametrize(("model", "weight"), MODELS)
@pytest.mark.parametrize("rule", ["monitor-recent", "monitor-recent+safeguard"])
def test_it_leaves_a_start_that_is_a_thousand_times_off(model, weight, rule):
    image = noisy("camera", model)
    run = partial(denoise, image, weight, model=model, solver="pure-cd-sweep", rule=rule)
    usual = run()
    verdicts = {each.decision.verdict for each in usual.history if each.decision}
    assert "accept" in verdicts
    for off in 1e-3, 1e3:
        result = run(s0=off * usual.history[0].s, max_epochs=10 * usual.epochs)
        first, last, fair = result.history[0].s, result.history[-1].s, usual.history[0].s
        assert result.converged and abs(math.log(last / fair)) < abs(math.log(last / first))


def test_sweeps_whose_gap_flares_up_go_on_as_printed():
    luck, flat = np.random.default_rng(0).random((224, 224)), data.clock()[38:262, 88:312]
    image = np.where(luck < 0.1, 0, np.where(luck < 0.2, 255, flat)).astype(np.uint8)
    options = {"model": "tv-l1", "solver": "pure-cd-sweep", "rule": "constant", "s0": 200}
    with pytest.warns(ConvergenceWarning):
        history = denoise(image, 0.7, tol=1e-8, max_epochs=4000, **options).history
    assert max(at.gap for at in history if at.epoch > 3000) < 5e-5  # sweeps stay near 1e-3
    assert (history[1].solver, history[-1].solver) == ("pure-cd-sweep", "pure-cd-random")


def test_it_lets_the_solver_restart_between_its_phases_only(monkeypatch):
    restart, epochs = sweeping.SweepPureCD.restart, []
    monkeypatch.setattr(
        sweeping.SweepPureCD, "restart", lambda own: epochs.append(own._epoch) or restart(own)
    )
    result = denoise(noisy("camera", "tv-l1"), 1.1, model="tv-l1", rule="monitor-recent", tol=1e-6)
    assert len(epochs) > 3 and set(epochs) <= {at.epoch for at in result.history if at.decision}
