"""A comparison as CSV: its standings, its curves, its sweeps and its performance profile."""

import csv
import io
import math
import os
from collections.abc import Iterable, Iterator
from dataclasses import astuple

from tvdenoise.engine.snapshots import Snapshot
from tvdenoise.experiments.comparison.record import Comparison, Entry
from tvdenoise.experiments.comparison.standings import Overall, overall, standings
from tvdenoise.experiments.traces import Clock
from tvdenoise.io.atomic import write_bytes
from tvdenoise.io.errors import PathLike

Table = Iterator[Iterable[object]]
_ENTRANT = ("name", "solver", "rule", "s0")
_CONDITIONS = ("first_s", "constants", "problem", "tvdenoise")
_MEASURES = ("epoch", "seconds", "s", "tau", "sigma", "objective", "gap", "smoothed_gap", "rate")
_SNAPSHOT = (*_MEASURES, "outcome", "next_s", "verdict", "p", "reason")
# A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def standings_table(comparison: Comparison, clock: Clock = "epoch") -> Table:
    costs = [f"{what}_{how}" for what in ("epochs", "seconds") for how in ("min", "median", "max")]
    ends = "final_gap", "final_s"
    yield ("rank", *_ENTRANT, "seeds", "converged", *costs, *ends, *_CONDITIONS, "failure")
    for part in comparison.parts:
        for each in standings(part, clock):
            entry, spreads = each.entry, (*astuple(each.epochs), *astuple(each.seconds))
            results = len(entry.runs), each.converged, *spreads, each.gap, each.s
            yield (each.rank, *_entrant(entry), *results, *_conditions(part, entry), entry.failure)


def curves_table(comparison: Comparison) -> Table:
    yield (*_ENTRANT, "seed", *_SNAPSHOT, "ran", *_CONDITIONS)
    for part in comparison.parts:
        for entry in part.entries:
            entrant, rest = _entrant(entry), _conditions(part, entry)
            for run in entry.runs:
                for at in run.snapshots:
                    yield (*entrant, run.seed, *_cells_of(at), at.solver, *rest)


def sweep_table(comparison: Comparison) -> Table:
    yield ("solver", "s", "epochs", "converged", "problem", "tvdenoise")
    for part in comparison.parts:
        for sweep in part.sweeps:
            yield from ((sweep.solver, *astuple(p), part.title, part.version) for p in sweep.points)


def profile_table(comparison: Comparison, clock: Clock = "epoch") -> Table:
    """Its `first_s` lists the start on each picture."""
    yield (*Overall._fields[1:], "solver", "rule", "first_s", "constants", "tvdenoise")
    for row in overall(comparison, clock):
        entries = [part.entries[row.number] for part in comparison.parts]
        starts, each = " ".join(f"{e.start or math.nan:g}" for e in entries), entries[0].entrant
        yield (*row[1:], each.solver, each.rule, starts, each.constants, comparison.version)


def run_table(alone: Comparison) -> Table:
    """The curves of a single run, whose `stage` is 2 while it refines. No rule steers that."""
    [entry] = alone.entries
    yield ("stage", *_SNAPSHOT, "solver", "rule", *_CONDITIONS)
    rule, rest = entry.entrant.rule, _conditions(alone, entry)
    for at in entry.runs[0].snapshots:
        method = (rule, *rest) if at.stage == 1 else (None, None, None, *rest[2:])
        yield (at.stage, *_cells_of(at), at.solver, *method)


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


def _entrant(entry: Entry) -> tuple[object, ...]:
    return tuple(getattr(entry.entrant, name) for name in _ENTRANT)


def _conditions(part: Comparison, entry: Entry) -> tuple[object, ...]:
    return entry.start, entry.entrant.constants, part.title, part.version


def _cells_of(at: Snapshot) -> tuple[object, ...]:
    made = at.decision
    decided = (made.s, made.verdict, made.p, made.reason) if made else [None] * 4
    return *(getattr(at, name) for name in _MEASURES), at.outcome, *decided


def _cell(value: object) -> object:
    if isinstance(value, str) and value.startswith(_FORMULA_STARTS):
        return "'" + value
    return None if isinstance(value, float) and not math.isfinite(value) else value
