"""Small races and made-up runs."""

from collections import deque
from functools import cache

import numpy as np

from tvdenoise.engine.settings import Settings
from tvdenoise.engine.snapshots import Snapshot
from tvdenoise.experiments.comparison.instance import picture_instance, toy_instance
from tvdenoise.experiments.comparison.lineup import line_up
from tvdenoise.experiments.comparison.race import race, sweep
from tvdenoise.picture.stack import Stack
from tvdenoise.pipeline.options import Options

LIMITS = Settings(tol=1e-3, max_epochs=1000, seed=3)
AWKWARD_NAMES = ("=1+1", "<b>$\\frac$</b> & co", '_α, "β" 写真')


def last(items):
    return deque(items, maxlen=1).pop()


def picture(shape=(24, 28)):
    clean = np.zeros(shape)
    clean[:, shape[1] // 2 :] = 0.6
    return clean + np.random.default_rng(0).normal(0.2, 0.1, shape)


def small_instance():
    return picture_instance("step", Stack(picture()).block(), Options(weight=0.1))


@cache
def picture_race():
    """Three rules on three seeds, with a sweep."""
    instance = small_instance()
    entrants = line_up(
        instance.problem, ["pure-cd-random"], ["monitor", "auto", "balance"]
    ).entrants
    return last(sweep(instance, last(race(instance, entrants, LIMITS, 3)), LIMITS))


@cache
def toy_race():
    instance = toy_instance()
    lineup = line_up(instance.problem, ["vu-condat"], ["constant", "balance+monitor"], [0.05])
    return last(race(instance, lineup.entrants, Settings(tol=1e-12, max_epochs=600)))


def awkwardly_named(comparison):
    for index, name in enumerate(AWKWARD_NAMES):
        comparison = comparison.renamed(index, name)
    return comparison


def snapshot(epoch, s=1.0, **fields):
    usual = {"seconds": epoch / 100, "objective": 1.0, "gap": 0.5, "smoothed_gap": 0.9**epoch}
    return Snapshot(epoch=epoch, s=s, tau=1 / s, sigma=s, **(usual | fields))


def keyed(chart, key):
    [mark] = [mark for mark in chart.marks if mark.key == key]
    return mark
