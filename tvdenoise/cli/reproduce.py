"""Regenerate a figure or the table of O. Fercoq, "Monitoring the Convergence Speed of PDHG to
Find Better Primal and Dual Step Sizes", as a figure and a CSV file. With no name, list them."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from tvdenoise import __version__
from tvdenoise.cli import DONE, UsageError, prepare_folder
from tvdenoise.experiments.paper import EXPERIMENTS, Experiment, ExperimentRequest


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("name", nargs="?", metavar="NAME", help=f"{', '.join(EXPERIMENTS)}; or as in fig4")
    add("-o", "--output", type=Path, metavar="DIR", help="a folder (default: the current one)")
    add("--data", type=Path, metavar="FILE", help="the paper's data, in place of a stand-in")
    add("--seeds", type=int, metavar="N", help="runs behind each median")
    add("--quick", action="store_true", help="a short run, too short to compare with the paper")
    add("--format", choices=("png", "svg", "pdf"), default="png", help="of the figure")
    add("--overwrite", action="store_true", help="replace earlier results")


def run(args: argparse.Namespace) -> int:
    if args.name is None:
        _list()
        return DONE
    name = _find(args.name)
    experiment = EXPERIMENTS[name]
    request = _request(args, name, experiment)

    from tvdenoise.experiments.charts.figures import save_figure
    from tvdenoise.experiments.comparison.tables import write_csv
    from tvdenoise.experiments.paper.report import aligned

    folder = args.output or Path()
    figure, table = folder / f"{name}.{args.format}", folder / f"{name}.csv"
    prepare_folder(folder, [figure.name, table.name], args.overwrite)

    if sys.stderr.isatty():
        print(f"Running {name}, which may take a minute or two.", file=sys.stderr)
    report = experiment.run(request)
    title = f"{experiment.place}{' (quick run)' if args.quick else ''}. {report.title}"
    rows, notes = _with_conditions(report.rows)
    write_csv(table, iter(rows), overwrite=args.overwrite)
    save_figure(figure, report.charts, title, report.legend, notes, overwrite=args.overwrite)
    print(title, aligned(report.findings), "\n".join(notes), sep="\n\n", end="\n\n")
    print(f"Wrote {figure} and {table}")
    return DONE


def _with_conditions(rows: Sequence[Sequence[Any]]) -> tuple[list[Sequence[Any]], list[str]]:
    """The table with each rule's constants and our version, and the same in words."""
    from tvdenoise.experiments.comparison.conditions import conditions_in_words
    from tvdenoise.experiments.paper.report import METHOD
    from tvdenoise.rules.constants import constants_in_words

    header, *body = rows
    solvers, rules, starts = ([row[header.index(name)] for row in body] for name in METHOD)
    constants = {rule: constants_in_words(rule) for rule in dict.fromkeys(rules)}
    table: list[Sequence[Any]] = [(*header, "constants", "tvdenoise")]
    for row, rule in zip(body, rules, strict=True):
        table.append((*row, constants[rule] or "none", __version__))
    return table, conditions_in_words(solvers, starts, constants, __version__)


def _list() -> None:
    for name, experiment in EXPERIMENTS.items():
        data = f" (--data takes {experiment.data})" if experiment.data else ""
        print(f"{name:<14} {experiment.place:<9} {experiment.summary}{data}")
    print("\nRun one with: tvdenoise reproduce NAME -o DIR", file=sys.stderr)


def _find(asked: str) -> str:
    for name, experiment in EXPERIMENTS.items():
        place = experiment.place.lower().replace(" ", "")
        if asked.lower() in (name, place, place.replace("figure", "fig")):
            return name
    raise UsageError(f"no experiment named {asked!r}; choose from {', '.join(EXPERIMENTS)}")


def _request(args: argparse.Namespace, name: str, experiment: Experiment) -> ExperimentRequest:
    if args.data and not experiment.data:
        raise UsageError(f"{name} reads no file, so it takes no --data")
    if args.seeds is not None and args.seeds < 1:
        raise UsageError(f"--seeds must be 1 or more, not {args.seeds}")
    if args.seeds and not experiment.seeds:
        raise UsageError(f"{name} is not randomised, so it takes no --seeds")
    if args.data and not args.data.is_file():
        raise FileNotFoundError(f"{args.data} is not a file; --data takes {experiment.data}")
    return ExperimentRequest(
        args.data, args.seeds or (1 if args.quick else experiment.seeds), args.quick
    )
