"""Deciding under randomness: Alg. 7's test, with the certainty that it asks for on a dial."""

import math

import numpy as np

from tvdenoise.common.observations import Decision
from tvdenoise.engine.settings import Settings
from tvdenoise.experiments.charts.marks import Area, Axis, Chart, Dots, Label, Line, Mark
from tvdenoise.experiments.charts.rate import VERDICTS
from tvdenoise.experiments.charts.runs import extent
from tvdenoise.experiments.lessons.base import Dial, Frame, Frames, Knob, Lesson
from tvdenoise.experiments.lessons.playing import Watched, conditions_of, epochs_of, progress
from tvdenoise.experiments.traces import Trace
from tvdenoise.objectives.quadratics import toy_quadratic
from tvdenoise.rules import Monitor

_COLORS = {"trusted": 0, "trial": 1}
_STANDARD_ERRORS = 3.5
_TOL = 1e-10
Tests = list[tuple[int, Decision]]


def _threshold(odds: float) -> float:
    return round(odds / (1 + odds), 2)


def settings_for(odds: float, seed: int = 1) -> Settings:
    rule = Monitor(accept_above=_threshold(odds), reject_below=_threshold(1 / odds))
    return Settings(rule=rule, s0=0.002, tol=_TOL, max_epochs=3000, seed=seed)


def _bells(tests: Tests) -> Chart:
    """The two estimates of the latest test, as the normal laws that the rule takes them for."""
    marks: list[Mark] = []
    z = np.linspace(-_STANDARD_ERRORS, _STANDARD_ERRORS, 80)
    for each in tests[-1][1].estimates if tests else ():
        error = max(each.log_error, 1e-9)
        x, y = math.log(each.rate) + z * error, np.exp(-z * z / 2) / error
        color, key = _COLORS[each.kind], f"{each.kind} s = {each.s:.3g}"
        marks += [Area(np.r_[x, np.nan], np.r_[y, np.nan], color, 0.2), Line(x, y, color, key=key)]
    x_range, top = (-0.3, 0.1), 1.0
    if marks:
        xs, ys = np.concatenate([m.x for m in marks]), np.concatenate([m.y for m in marks])
        x_range, top = (np.nanmin(xs), np.nanmax(xs)), 1.1 * np.nanmax(ys)
    else:
        marks.append(Label(-0.1, 0.5, opacity=0.7, text="Both steps must run first"))
    return Chart(
        "Latest test",
        Axis("Log-rate (left is faster)", x_range),
        Axis("Likelihood", (0, top), "bare"),
        tuple(marks),
        about="What each step's true log-rate may be, given the epochs seen at it.\n"
        "p is the chance that the trial's lies to the left of the trusted one's.",
    )


def _verdicts(trace: Trace, tests: Tests, threshold: float) -> Chart:
    left, right = window = extent([trace], "epoch")
    low, high = 1 - threshold, threshold
    band = [left, right, right, left, np.nan], [low, low, high, high, np.nan]
    marks: list[Mark] = [Area(*band, None, 0.15, "too close to call")]
    for verdict, (symbol, name, size) in VERDICTS.items():
        if made := [(epoch, each.p) for epoch, each in tests if each.verdict == verdict]:
            epochs, chances = np.array(made).T
            marks.append(Dots(epochs, chances, 0, 1, name, symbol, size))
    return Chart("Every test", Axis("Epochs", window), Axis("p", (-0.07, 1.07)), tuple(marks))


def _play(dial: Dial) -> Frames:
    odds = dial()
    run, tests = Watched(toy_quadratic(), settings_for(odds)), Tests()
    for epoch in epochs_of(run):
        if (decision := run.last.decision) and decision.p is not None:
            tests.append((epoch, decision))
        trace, verdicts = run.trace("monitor"), [each.verdict for _, each in tests]
        yield Frame(
            epoch,
            (trace,),
            (_bells(tests), _verdicts(trace, tests, _threshold(odds))),
            f"{progress('monitor', run.last)}\n{verdicts.count('accept')} accepted, "
            f"{verdicts.count('reject')} rejected, {verdicts.count('undecided')} undecided.",
            conditions_of(run),
        )


DECIDING = Lesson(
    "Randomness",
    "Deciding under randomness",
    "PURE-CD updates coordinates at random, so its rate jumps about from epoch to epoch. The "
    "monitor rule runs a trusted step and a trial step by turns, and averages the log-rates of "
    "each.\n\n"
    "From the two averages and their errors it finds p, the chance that the trial is faster, and "
    "acts once p passes the level set below. The usual 0.55 is rash on purpose: a later trial can "
    "undo a mistake, while waiting costs epochs at a poor step.",
    "Ask for more certainty. Most tests then end undecided, and the run stays slow.",
    Knob("Accept above", 1.1, 1.23, 100, describe=lambda odds: f"p = {_threshold(odds):.2f}"),
    _play,
    pace=20,
    tol=_TOL,
)
