"""A comparison as CSV: its standings, each run's end, its curves and its sweeps."""

import csv
import io
import math
from collections.abc import Iterable, Iterator
from dataclasses import astuple

from tvdenoise.experiments.comparison.record import Comparison
from tvdenoise.experiments.comparison.standings import standings
from tvdenoise.experiments.saving import write_bytes
from tvdenoise.experiments.traces import Clock
from tvdenoise.io.errors import PathLike

Table = Iterator[Iterable[object]]
_ENTRANT = ("name", "solver", "rule", "s0")
_MEASURES = ("epoch", "seconds", "s", "tau", "sigma", "objective", "gap", "smoothed_gap", "rate")
# A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def standings_table(comparison: Comparison, clock: Clock = "epoch") -> Table:
    costs = [f"{what}_{how}" for what in ("epochs", "seconds") for how in ("min", "median", "max")]
    yield ("rank", *_ENTRANT, "seeds", "converged", *costs, "final_gap", "final_s")
    for each in standings(comparison, clock):
        runs = len(each.entry.runs), each.arrived
        spreads = *astuple(each.epochs), *astuple(each.seconds)
        yield (each.rank, *astuple(each.entry.entrant), *runs, *spreads, each.gap, each.s)


def curves_table(comparison: Comparison) -> Table:
    yield (*_ENTRANT, "seed", *_MEASURES, "outcome", "next_s", "verdict", "p", "reason")
    for entry in comparison.entries:
        entrant = astuple(entry.entrant)
        for run in entry.runs:
            for at in run.snapshots:
                made = at.decision
                decided = (made.s, made.verdict, made.p, made.reason) if made else [None] * 4
                measures = (getattr(at, name) for name in _MEASURES)
                yield (*entrant, run.seed, *measures, at.outcome, *decided)


def sweep_table(comparison: Comparison) -> Table:
    yield ("solver", "s", "epochs", "converged")
    for sweep in comparison.sweeps:
        yield from ((sweep.solver, *astuple(point)) for point in sweep.points)


def write_csv(path: PathLike, rows: Table, *, overwrite: bool = False) -> None:
    """UTF-8. A value that is missing or not finite leaves its cell empty."""
    text = io.StringIO()
    csv.writer(text).writerows(map(_cell, row) for row in rows)
    write_bytes(path, text.getvalue().encode(), overwrite)


def _cell(value: object) -> object:
    if isinstance(value, str) and value.startswith(_FORMULA_STARTS):
        return "'" + value
    return None if isinstance(value, float) and not math.isfinite(value) else value
