"""The rate chart: what the rule measured, and what it made of it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from tvdenoise.common.observations import RateEstimate
from tvdenoise.experiments.charts.marks import (
    Area,
    Axis,
    Chart,
    Dash,
    Dots,
    Label,
    Line,
    Mark,
    Range,
    Symbol,
    dash_of,
)
from tvdenoise.experiments.charts.sampling import ThinnedTrace, column
from tvdenoise.objectives.base import Array

ABOUT = (
    "The factor by which the error shrinks in one epoch: lower is faster, and 1 is no progress.\n"
    "PDHG measures it by the V-norm of its steps, PURE-CD by the smoothed gap.\n"
    "The running estimate is the mean over the latest fifth of the run.\n"
    "Bars are the rule's estimates over a phase, and bands one standard error either side.\n"
    "monitor-recent draws its bars as they would be at its verdict, allowing for the drift.\n"
    "The strip along the top marks when the rule acted; height there is no rate.\n"
    "p is the chance that the trial step is faster than the trusted one."
)
_LANDMARKS: dict[str, Symbol] = {"minimum": "down", "maximum": "up", "midpoint": "diamond"}
VERDICTS: dict[str, tuple[Symbol, str, float]] = {
    "accept": ("star", "accept", 13),
    "reject": ("cross", "reject", 9),
    "undecided": ("ring", "undecided", 7),
    "adjust": ("square", "step change", 6),
}
_MOST_LABELS = 8
_RUNNING_SHARE, _FEWEST_EPOCHS = 0.2, 4
# Of more runs than this, decisions show only when one is brought forward.
_MOST_LANES = 8


def rate_chart(
    samples: Sequence[ThinnedTrace], x: Axis, contrast: int | None, framing: Sequence[ThinnedTrace]
) -> Chart:
    """One run in full detail; of several, the instantaneous values, estimates and decisions.

    `contrast` is the colour of trials and of the true radius, beside one run's own.
    The y axis is fitted to `framing`.
    """
    alone = len(samples) == 1
    low, ceiling = _rate_range(framing)
    lanes = [
        sample.trace.name for sample in framing if sample.decisions and len(samples) <= _MOST_LANES
    ]
    # Decisions are events, not rates, so they get lanes in a strip beyond the scale's end.
    high = ceiling * (ceiling / low) ** (min(0.2 + 0.06 * len(lanes), 0.55) if lanes else 0)
    marks: list[Mark] = [Line(x.range, (1, 1), opacity=0.45, width=1)]
    for sample in samples:
        marks += _instantaneous(sample, alone, ceiling)
    for sample in samples:
        second = contrast if alone else sample.trace.color
        marks += _estimates(sample, alone, second)
        if sample.trace.radii:
            radii = sample.staircase(_radii(sample))
            marks.append(Line(*radii, second, key="true radius", dash="dotted"))
    if lanes:
        marks = [_below(mark, ceiling) for mark in marks]
        left, right = x.range
        strip = (left, right, right, left, math.nan), (ceiling, ceiling, high, high, math.nan)
        marks += [Area(*strip, None, 0.12), Line(x.range, (ceiling, ceiling), opacity=0.8, width=1)]
    for sample in (sample for sample in samples if sample.trace.name in lanes):
        depth = 0.25 if alone else (lanes.index(sample.trace.name) + 0.8) / (len(lanes) + 0.4)
        marks += _decisions(sample, alone, x.range, high * (ceiling / high) ** depth)
    y = Axis("Rate per epoch", (low, high), "log", end=ceiling)
    return Chart("Rate", x, y, tuple(marks), about=ABOUT)


def _below(mark: Mark, ceiling: float) -> Mark:
    """An area is cut off at `ceiling`, and whatever else passes it is left out."""
    y = np.asarray(mark.y, float)
    return replace(mark, y=np.where(y > ceiling, ceiling if isinstance(mark, Area) else np.nan, y))


def long_run(sample: ThinnedTrace) -> Array:
    """The mean contraction of the V-norm per epoch since the step last changed."""
    snapshots = sample.trace.snapshots
    changes = [
        index + 1
        for index in sample.trace.decided
        if (decision := snapshots[index].decision) and decision.s != snapshots[index].s
    ]
    starts = np.array([min(1, len(snapshots) - 1), *changes])
    phases = np.maximum(np.searchsorted(starts, sample.indices, side="right") - 1, 0)
    began = [snapshots[index] for index in starts[phases]]
    epochs = sample.column("epoch") - column(began, "epoch")
    with np.errstate(all="ignore"):
        rates = (sample.column("step_norm") / column(began, "step_norm")) ** (1 / epochs)
    return np.where(epochs > 0, rates, np.nan)


def running_estimate(sample: ThinnedTrace) -> Array:
    """The mean contraction of the smoothed gap per epoch, over the latest part of each solve."""
    epochs, stages = sample.column("epoch"), sample.column("stage")
    rates = np.full(len(epochs), np.nan)
    for stage, solve in enumerate(sample.trace.solves, 1):
        if not (own := stages == stage).any():
            continue
        now = epochs[own]
        span = np.maximum(_RUNNING_SHARE * (now - solve[0].epoch), _FEWEST_EPOCHS)
        since = np.maximum(now - span, solve[0].epoch)
        with np.errstate(all="ignore"):
            logs = column(solve, "epoch"), np.log(column(solve, "smoothed_gap"))
            rates[own] = np.exp((np.interp(now, *logs) - np.interp(since, *logs)) / (now - since))
    return rates


def _instantaneous(sample: ThinnedTrace, alone: bool, ceiling: float) -> Iterator[Mark]:
    color, rates = sample.trace.color, sample.column("rate")
    if np.isnan(sample.column("step_norm")).all():
        size = 4.5 if len(rates) < 150 else 3
        rates = np.where(rates < ceiling, rates, np.nan)
        yield Dots(sample.x, rates, color, 0.5 if alone else 0.38, "instantaneous", size=size)
        if alone:
            yield Line(sample.x, running_estimate(sample), None, 0.7, "running estimate", width=1)
        return
    name = "V-norm ratio" if alone else "instantaneous"
    dash = "solid" if alone else dash_of(sample.trace.style)
    yield Line(sample.x, rates, color, 0.7 if alone else 0.4, name, 1.3 if alone else 1, dash)
    if alone:
        yield Line(sample.x, long_run(sample), None, 0.7, "long run", width=1, dash="dashed")


def _estimates_of(sample: ThinnedTrace) -> list[RateEstimate]:
    made = [each for at in sample.decisions if at.decision for each in at.decision.estimates]
    return [
        estimate
        for estimate in (*made, *sample.trace.estimates)
        if 0 < estimate.rate < math.inf
        and sample.in_view(estimate.first_epoch, estimate.last_epoch)
    ]


def _tests_of(sample: ThinnedTrace, only_running: bool = False) -> list[RateEstimate]:
    """Trusted and trial estimates, each over the phase whose end compared them.

    Their own spans pool several phases, and would overlap. `only_running` keeps the one of the
    step that ran in that phase.
    """
    tests, began = [], 0
    for index in sample.trace.decided:
        at = sample.trace.snapshots[index]
        assert at.decision is not None
        if sample.in_view(began, at.epoch):
            tests += [
                replace(each, first_epoch=began, last_epoch=at.epoch)
                for each in at.decision.estimates
                if each.kind in ("trusted", "trial") and 0 < each.rate < math.inf
                if math.isclose(each.s, at.s) or not only_running
            ]
        began = at.epoch
    return tests


def _estimates(sample: ThinnedTrace, alone: bool, second: int | None) -> Iterator[Mark]:
    color = sample.trace.color
    plain = [each for each in _estimates_of(sample) if each.kind not in ("trusted", "trial")]
    if not alone:
        own = _tests_of(sample, only_running=True)
        yield from _bars(sample, plain + own, color, "estimate", banded=False)
        return
    tests = _tests_of(sample)
    yield from _bars(sample, plain, color, "estimate")
    yield from _bars(sample, [e for e in tests if e.kind == "trusted"], color, "trusted")
    yield from _bars(sample, [e for e in tests if e.kind == "trial"], second, "trial")
    for name, symbol in _LANDMARKS.items():
        if points := [p for each in plain for p in each.landmarks if p.name == name]:
            x = sample.x_of([point.epoch for point in points])
            yield Dots(x, [point.rate for point in points], None, 0.9, name, symbol)


def _bars(
    sample: ThinnedTrace,
    estimates: list[RateEstimate],
    color: int | None,
    key: str,
    banded: bool = True,
) -> Iterator[Mark]:
    if not estimates:
        return
    left = sample.x_of([each.first_epoch for each in estimates])
    right = sample.x_of([each.last_epoch for each in estimates])
    rate = np.array([each.rate for each in estimates])
    spread = np.exp(np.clip([each.log_error for each in estimates], 0, 10))
    gaps = np.full(len(rate), np.nan)
    if banded and (spread > 1).any():
        low, high = rate / spread, rate * spread
        x, y = _interleave(left, right, right, left, gaps), _interleave(low, low, high, high, gaps)
        yield Area(x, y, color, 0.18)
    dash: Dash = "dashed" if key == "trial" else "solid"
    yield Line(
        _interleave(left, right, gaps),
        _interleave(rate, rate, gaps),
        color,
        key=key,
        width=2.6,
        dash=dash,
    )


def _radii(sample: ThinnedTrace) -> Array:
    return np.array([sample.trace.radii.get(at.s, np.nan) for at in sample.snapshots])


def _decisions(sample: ThinnedTrace, alone: bool, window: Range, lane: float) -> Iterator[Mark]:
    """Each verdict, and its p where there is room."""
    made = [(getattr(at, sample.clock), at.decision) for at in sample.decisions if at.decision]
    # Until both steps have run there is no test to leave undecided.
    made = [(at, each) for at, each in made if each.verdict != "undecided" or each.p is not None]
    for verdict, (symbol, name, size) in VERDICTS.items():
        if x := [moment for moment, decision in made if decision.verdict == verdict]:
            yield Dots(
                x,
                [lane] * len(x),
                sample.trace.color,
                1,
                name,
                symbol,
                size * (1 if alone else 0.8),
            )
    clear_from = -math.inf
    for moment, decision in made:
        if alone and decision.p is not None and moment >= clear_from:
            yield Label(moment, lane, opacity=0.8, text=f"p {decision.p:.2f}", anchor=(0.5, -0.1))
            clear_from = moment + (window[1] - window[0]) / _MOST_LABELS


def _rate_range(samples: Sequence[ThinnedTrace]) -> Range:
    """Around 1 and the bulk of the values: the first few epochs would flatten all the rest."""
    bulk, outliers = [1.0], 0.04 if len(samples) == 1 else 0.12
    for sample in samples:
        estimates = _estimates_of(sample)
        weights = np.gradient(sample.x) if len(sample.x) > 1 else np.ones(1)
        # The first solve sets the scale, whenever it is in view.
        weights = weights * (sample.column("stage") == sample.snapshots[0].stage)
        bulk += _bulk(sample.column("rate"), weights, outliers)
        bulk += _bulk(_radii(sample), weights, 0)
        lengths = [each.last_epoch - each.first_epoch for each in estimates]
        bulk += _bulk(np.array([each.rate for each in estimates]), np.array(lengths), outliers)
        if len(samples) == 1:
            picked = np.array([point.rate for each in estimates for point in each.landmarks])
            bulk += _bulk(picked, np.ones(len(picked)), 0)
    low, high = np.log(np.clip([min(bulk), max(bulk)], 1e-9, 1e9))
    if high - low < 1e-9:
        low = -0.2
    margin = 0.12 * (high - low)
    return math.exp(low - margin), math.exp(high + margin)


def _bulk(rates: Array, weights: Array, tail: float) -> list[float]:
    """The least and greatest rate, once `tail` of the weight is left out at either end."""
    kept = np.isfinite(rates) & (rates > 0) & (weights > 0)
    if not kept.any():
        return []
    ends = np.quantile(rates[kept], [tail, 1 - tail], weights=weights[kept], method="inverted_cdf")
    return list(ends)


def _interleave(*columns: Array) -> Array:
    return np.column_stack(columns).ravel()
