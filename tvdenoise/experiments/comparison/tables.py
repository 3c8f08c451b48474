"""A comparison as CSV: its standings, each run's end, its curves and its sweeps."""

import csv
import io
import math
import os
from collections.abc import Iterable, Iterator
from dataclasses import astuple

from tvdenoise.engine.snapshots import Snapshot
from tvdenoise.experiments.comparison.record import Comparison
from tvdenoise.experiments.comparison.standings import standings
from tvdenoise.experiments.traces import Clock
from tvdenoise.io.atomic import write_bytes
from tvdenoise.io.errors import PathLike

Table = Iterator[Iterable[object]]
_ENTRANT = ("name", "solver", "rule", "s0")
_MEASURES = ("epoch", "seconds", "s", "tau", "sigma", "objective", "gap", "smoothed_gap", "rate")
_SNAPSHOT = (*_MEASURES, "outcome", "next_s", "verdict", "p", "reason")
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
    yield (*_ENTRANT, "seed", *_SNAPSHOT)
    for entry in comparison.entries:
        entrant = astuple(entry.entrant)
        for run in entry.runs:
            yield from ((*entrant, run.seed, *_cells_of(at)) for at in run.snapshots)


def sweep_table(comparison: Comparison) -> Table:
    yield ("solver", "s", "epochs", "converged")
    for sweep in comparison.sweeps:
        yield from ((sweep.solver, *astuple(point)) for point in sweep.points)


def run_table(snapshots: Iterable[Snapshot]) -> Table:
    """The curves of one run, whose `stage` is 2 while it refines."""
    yield ("stage", *_SNAPSHOT)
    yield from ((at.stage, *_cells_of(at)) for at in snapshots)


def write_csv(
    path: PathLike, rows: Table, *, overwrite: bool = False, for_excel: bool = os.name == "nt"
) -> None:
    """UTF-8. A value that is missing or not finite leaves its cell empty.

    `for_excel` adds the byte-order mark without which Excel misreads letters such as τ.
    """
    text = io.StringIO()
    csv.writer(text).writerows(map(_cell, row) for row in rows)
    marked = for_excel and not text.getvalue().isascii()
    write_bytes(path, text.getvalue().encode("utf-8-sig" if marked else "utf-8"), overwrite)


def _cells_of(at: Snapshot) -> tuple[object, ...]:
    made = at.decision
    decided = (made.s, made.verdict, made.p, made.reason) if made else [None] * 4
    return *(getattr(at, name) for name in _MEASURES), at.outcome, *decided


def _cell(value: object) -> object:
    if isinstance(value, str) and value.startswith(_FORMULA_STARTS):
        return "'" + value
    return None if isinstance(value, float) and not math.isfinite(value) else value
