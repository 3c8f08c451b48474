import math
import threading
import time
from dataclasses import replace

import numpy as np
import pytest

import tvdenoise
from tests.experiments.making import LIMITS, last, picture, picture_race, small_instance, snapshot
from tvdenoise.engine.settings import Settings
from tvdenoise.experiments.charts.runs import legend, run_charts
from tvdenoise.experiments.comparison.charts import profile_chart
from tvdenoise.experiments.comparison.conditions import conditions
from tvdenoise.experiments.comparison.instance import picture_instance, toy_instance
from tvdenoise.experiments.comparison.lineup import USUAL_RULES, line_up, parse_starts
from tvdenoise.experiments.comparison.race import race, sweep
from tvdenoise.experiments.comparison.record import Comparison, Entrant, Entry, SeedRun
from tvdenoise.experiments.comparison.standings import cost_ratios, overall, standings, verdict
from tvdenoise.objectives.quadratics import Quadratic
from tvdenoise.picture.stack import Stack
from tvdenoise.pipeline.options import Options
from tvdenoise.rules import RULES
from tvdenoise.solvers import SOLVERS
from tvdenoise.solvers.oracle import best_s


def test_each_run_is_the_one_that_denoise_makes():
    for entry in picture_race().entries:
        assert [run.seed for run in entry.runs] == [3, 4, 5]
        for run in entry.runs:
            how = {name: getattr(entry.entrant, name) for name in ("solver", "rule", "s0")}
            alone = tvdenoise.denoise(picture(), 0.1, tol=1e-3, seed=run.seed, **how)
            assert (run.last.epoch, run.last.gap) == (alone.epochs, alone.gap)


def test_racing_abreast_keeps_level_and_changes_no_result():
    apart = picture_race()
    rounds = list(race(small_instance(), [e.entrant for e in apart.entries], LIMITS, abreast=True))
    assert [each.finished for each in rounds] == [False] * (len(rounds) - 1) + [True]
    for entry, alone in zip(rounds[-1].entries, apart.entries, strict=True):
        assert entry.runs[0].last.gap == alone.runs[0].last.gap
        assert np.array_equal(entry.picture, alone.picture)
    early = next(each for each in rounds[1:] if each.entries[0].runs[0].last.epoch >= 8)
    assert all(6 <= entry.runs[0].last.epoch <= 14 for entry in early.entries)
    assert not np.array_equal(early.entries[0].picture, early.picture)


@pytest.mark.skipif(not hasattr(time, "pthread_getcpuclockid"), reason="needs a fine thread clock")
def test_solver_time_leaves_out_waiting(monkeypatch):
    instance, gaps = toy_instance(), Quadratic.gaps

    def held_up(*arguments):
        threading.Event().wait(0.05)
        return gaps(*arguments)

    monkeypatch.setattr(Quadratic, "gaps", held_up)
    entrant = Entrant("a", "vu-condat", "constant")
    done = last(race(instance, [entrant], Settings(tol=0, max_epochs=4)))
    assert 0 < done.entries[0].runs[0].last.seconds < 0.05


def test_the_sweep_brackets_the_best_constant_step():
    [swept] = picture_race().sweeps
    assert not swept.points[0].converged and not swept.points[-1].converged
    assert list(swept.points) == sorted(swept.points)
    best = swept.best
    alone = tvdenoise.denoise(
        picture(), 0.1, solver=swept.solver, rule="constant", s0=best.s, tol=1e-3, seed=3
    )
    assert alone.epochs == best.epochs == min(p.epochs for p in swept.points)


def test_the_sweep_finds_the_oracles_step_far_from_its_first_guess():
    instance, limits = toy_instance(), Settings(tol=1e-16, max_epochs=500)
    entrants = line_up(instance.problem, ["vu-condat", "fista"], ["constant"]).entrants
    [swept] = last(sweep(instance, last(race(instance, entrants, limits)), limits)).sweeps
    assert 1 / 2 < swept.best.s / best_s(instance.problem) < 2


def test_every_solver_and_rule_that_lines_up_can_race():
    instance = toy_instance()
    for solver in SOLVERS:
        lineup = line_up(instance.problem, [solver], list(RULES))
        assert lineup.entrants or lineup.left_out
        if lineup.entrants:
            done = last(race(instance, lineup.entrants, Settings(tol=0, max_epochs=3)))
            assert {entry.runs[0].last.epoch for entry in done.entries} == {3}


def test_entrants_are_named_by_what_sets_them_apart():
    problem = toy_instance().problem
    lineup = line_up(problem, ["vu-condat", "fista"], ["auto", "auto", "monitor-ar1"], [None, 2])
    assert [entrant.name for entrant in lineup.entrants] == [
        "vu-condat · auto",
        "vu-condat · auto from 2",
        "fista",
        "fista from 2",
    ]
    [reason] = lineup.left_out
    assert "monitor-ar1 cannot steer vu-condat" in reason and "choose from auto" in reason
    with pytest.raises(ValueError, match="49 entrants"):
        line_up(problem, ["vu-condat"], ["auto"], range(1, 50))


@pytest.mark.parametrize(
    ("make", "solver"), [(small_instance, "pure-cd-sweep"), (toy_instance, "pure-cd-random")]
)
def test_unless_told_otherwise_all_share_one_solver_and_one_start(make, solver):
    instance = make()
    lineup = line_up(instance.problem, [], USUAL_RULES)
    done = last(race(instance, lineup.entrants, Settings(max_epochs=3)))
    firsts = [entry.runs[0].snapshots[0] for entry in done.entries]
    assert len(firsts) == len(USUAL_RULES)
    assert len({(at.solver, at.s, at.tau, at.sigma, at.objective) for at in firsts}) == 1
    assert {entry.entrant.solver for entry in done.entries} == {solver}


def test_pure_cd_is_named_by_what_it_chose_for_each_rule():
    instance = small_instance()
    lineup = line_up(instance.problem, ["pure-cd"], ["auto", "monitor"], [None])
    said = conditions(last(race(instance, lineup.entrants, Settings(max_epochs=3))))
    assert said[1].startswith("auto: pure-cd-sweep, from s = ")
    assert said[2] == "monitor: pure-cd-random, from s = 1."


def test_starting_steps_are_parsed():
    assert parse_starts("") == ["shared"]
    assert parse_starts("default, 1e-2 30,") == [None, 0.01, 30]
    for bad in "0", "-1", "nan", "inf", "one":
        with pytest.raises(ValueError, match=f"above 0 or 'default', not '{bad}'"):
            parse_starts(f"1, {bad}")


def test_a_crop_is_the_middle_and_says_so():
    image = picture((10, 40))
    instance = picture_instance("wide", Stack(image).block(), Options(weight=0.1), side=20)
    assert np.array_equal(instance.problem.samples[0], image[:, 10:30])
    assert "middle 20 × 10 of 40 × 10" in instance.title
    with pytest.raises(ValueError, match="nothing to race"):
        picture_instance("wide", Stack(image).block(), Options(weight=0))


def _entry(name, *epochs, seconds=1.0, gap=0.5):
    """A negative count is a run that gave up there."""
    ends = [
        snapshot(abs(n), seconds=seconds, gap=gap, outcome="converged" if n > 0 else "max-epochs")
        for n in epochs
    ]
    runs = tuple(SeedRun(seed, (end,)) for seed, end in enumerate(ends))
    return Entry(Entrant(name, "pure-cd", "auto"), runs)


def test_ranks_go_by_the_median_and_giving_up_never_helps():
    entries = (
        _entry("lucky once", 5, -9, -9, gap=0.2),
        _entry("steady", 30, 40, 50, seconds=3),
        _entry("broken", -9, -9, -9, gap=math.nan),
        _entry("unlucky once", 10, 40, -99, seconds=2),
        _entry("slow", 60, 70, 80, seconds=1),
    )
    comparison = Comparison("", 1e-3, 99, entries)
    rows = standings(comparison)
    assert [(row.rank, row.entry.entrant.name) for row in rows] == [
        (1, "steady"),
        (1, "unlucky once"),
        (3, "slow"),
        (None, "lucky once"),
        (None, "broken"),
    ]
    assert rows[0].describe("epoch") == "40 (30 to 50)"
    assert rows[3].median("epoch") == "> 9"
    assert verdict(comparison) == "First: steady and unlucky once, in 40 epochs."
    assert verdict(comparison, "seconds") == "First: slow, in 1.00 s."
    assert "No entrant" in verdict(replace(comparison, entries=entries[:1]))


def test_a_profile_compares_each_picture_and_seed_with_its_own_quickest():
    first = Comparison("a", 1e-3, 99, (_entry("hare", 10, -99), _entry("tortoise", 40, 50)))
    second = Comparison("b", 1e-3, 99, (_entry("hare", 6, 9), _entry("tortoise", 3, 9)))
    both = replace(first, others=(second,))
    assert cost_ratios(both).tolist() == [[1, math.inf, 2, 1], [4, 1, 1, 1]]
    tortoise, hare = overall(both)
    assert tortoise[1:] == ("tortoise", 4, 4, 3, pytest.approx(2**0.5), 4)
    assert hare[1:] == ("hare", 4, 3, 2, pytest.approx(2 ** (1 / 3)), math.inf)
    assert verdict(both) == "First over 2 pictures: tortoise, quickest in 3 of 4 cases."
    curve = profile_chart(both, "epoch").marks[0]
    assert np.interp([1.5, 2.5, curve.x[-1]], curve.x, curve.y).tolist() == [50, 75, 75]
    assert both.renamed(0, "rabbit").others[0].entries[0].entrant.name == "rabbit"
    waiting = replace(second, entries=(Entry(Entrant("hare", "", "")),) * 2)
    assert both.finished and not replace(first, others=(waiting,)).finished


def test_colour_goes_by_rule_and_style_by_start():
    instance = small_instance()
    rules = ["constant", "monitor", "monitor:factor=3"]
    lineup = line_up(instance.problem, ["vu-condat"], rules, [1, 50])
    done = last(race(instance, lineup.entrants, Settings(max_epochs=8)))
    gap, steps, _ = run_charts(done.traces)
    expected = [(color, dash) for color in range(3) for dash in ("solid", "dashed")]
    sigmas = [mark for mark in steps.marks if mark.key == "σ dual"]
    for marks in gap.marks, sigmas, legend(done.traces), profile_chart(done, "epoch").marks:
        assert [(mark.color, mark.dash) for mark in marks] == expected
    said = conditions(done)
    assert said[0] == f"Solver vu-condat, from s = 1 or 50; tvdenoise {tvdenoise.__version__}."
    assert len(said) == 3 and "mine: vu-condat, from s = 50." in conditions(done.renamed(1, "mine"))
    assert said[-1].startswith("monitor:factor=3: model=iid, factor=3, delta=default")
