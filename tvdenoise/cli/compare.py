"""Race step rules on an image or a LIBSVM file, over several seeds. Writes compare.csv (medians
and ranges), curves.csv, a figure, and compare.tvcompare, which the window's Compare page opens.
With --refine, the race is on the second problem of refinement."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from tvdenoise.cli import DONE, UsageError
from tvdenoise.cli.options import add_options, add_size_limit, options_from
from tvdenoise.experiments.comparison.lineup import (
    LEARNING_PROBLEMS,
    USUAL_RULES,
    line_up,
    parse_starts,
)
from tvdenoise.pipeline.options import Options
from tvdenoise.rules import RULES
from tvdenoise.rules.loading import load_file, load_installed
from tvdenoise.solvers import SOLVERS

if TYPE_CHECKING:
    from tvdenoise.experiments.comparison.instance import Instance
    from tvdenoise.experiments.comparison.record import Comparison, Entrant
    from tvdenoise.experiments.traces import Clock

_CLOCKS: "dict[str, Clock]" = {"epochs": "epoch", "time": "seconds"}


def names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def count(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be 1 or more, not {text}")
    return int(text)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input", metavar="IN", help="an image (of a stack, the first plane), or a LIBSVM file"
    )
    parser.add_argument(
        "--problem",
        choices=LEARNING_PROBLEMS,
        help="read IN as a LIBSVM file, and race on this; --lam is its weight",
    )
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="DIR", help="a folder")
    parser.add_argument("--overwrite", action="store_true", help="replace earlier results")
    parser.add_argument(
        "--format", choices=("png", "svg", "pdf"), default="png", help="of the figure"
    )
    add_size_limit(parser)
    race = parser.add_argument_group("race").add_argument
    race(
        "--rules",
        type=names,
        metavar="A,B",
        help=f"any of {', '.join(RULES)} (default: {','.join(USUAL_RULES)})",
    )
    race(
        "--load-rules",
        metavar="FILE",
        help="run this Python file and race its rules too; 'installed' loads those of packages",
    )
    race(
        "--solvers",
        "--solver",
        type=names,
        default="pure-cd",
        metavar="A,B",
        help=f"any of {', '.join(SOLVERS)} (default: %(default)s)",
    )
    race(
        "--s0",
        dest="starts",
        default="default",
        metavar="S,S",
        help="starting steps, where 'default' is each rule's own",
    )
    race("--seeds", type=count, default=5, metavar="N", help="seeds from --seed on (default: 5)")
    race("--crop", type=count, metavar="N", help="race on the middle N x N pixels only")
    race("--sweep", action="store_true", help="also try constant steps, and write sweep.csv")
    race("--by", choices=_CLOCKS, default="epochs", help="what to rank and plot by")
    race("--max-epochs", type=count, default=5000, metavar="N", help="of a run (default: 5000)")
    add_options(
        parser, without=("solver", "rule", "s0", "max_epochs", "threads", "spacing", "max_memory")
    )


def run(args: argparse.Namespace) -> int:
    from tvdenoise.io.atomic import check_target

    options = options_from(args)
    instance = _instance(args, options)
    entrants = _entrants(args, instance)
    writers = _writers(args)
    if args.output.exists() and not args.output.is_dir():
        raise UsageError(f"{args.output} is not a folder")
    args.output.mkdir(parents=True, exist_ok=True)
    for name in writers:
        check_target(args.output / name, args.overwrite)

    comparison = _race(args, options, instance, entrants)
    _print_standings(comparison, _CLOCKS[args.by])
    for name, write in writers.items():
        write(args.output / name, comparison)
    print(f"Wrote {', '.join(writers)} in {args.output}")
    return DONE


def _instance(args: argparse.Namespace, options: Options) -> "Instance":
    from tvdenoise.experiments.comparison.instance import learning_instance, picture_instance
    from tvdenoise.io.errors import blaming
    from tvdenoise.io.reading import ImageFile
    from tvdenoise.picture.blocks import WHOLE
    from tvdenoise.pipeline.streaming import file_blocks

    if args.problem:
        from tvdenoise.objectives.learning import read_libsvm

        with blaming(args.input, "cannot be raced on"):
            table = read_libsvm(args.input)
            return learning_instance(Path(args.input).name, args.problem, *table, options.lam)
    with (
        ImageFile(args.input, args.max_megapixels) as file,
        blaming(args.input, "cannot be raced on"),
    ):
        block = file_blocks(file.headers, file.read, options)[0].read().crop(*WHOLE)
        return picture_instance(Path(args.input).name, block, options, args.crop)


def _entrants(args: argparse.Namespace, instance: "Instance") -> "tuple[Entrant, ...]":
    try:
        own = []
        if source := args.load_rules:
            own = load_installed() if source == "installed" else load_file(Path(source))
        asked = args.rules or [*USUAL_RULES, *own]
        lineup = line_up(instance.problem, args.solvers, asked, parse_starts(args.starts))
    except ValueError as error:
        raise UsageError(str(error)) from None
    solvers = {entrant.solver for entrant in lineup.entrants}
    rules = {entrant.rule for entrant in lineup.entrants}
    # Crossing lists makes some unfit pairs; a name that fits nothing is a mistake.
    if lineup.left_out and not (solvers >= set(args.solvers) and rules >= set(args.rules or ())):
        raise UsageError(". ".join(lineup.left_out))
    for reason in lineup.left_out if args.rules else ():
        print(f"tvdenoise: left out: {reason}", file=sys.stderr)
    return lineup.entrants


def _writers(args: argparse.Namespace) -> "dict[str, Callable[[Path, Comparison], None]]":
    from tvdenoise.experiments.comparison import tables
    from tvdenoise.experiments.comparison.charts import export_figure
    from tvdenoise.experiments.comparison.storage import SUFFIX, save_comparison

    clock, overwrite = _CLOCKS[args.by], args.overwrite

    def csv(rows: Callable[["Comparison"], tables.Table]) -> "Callable[[Path, Comparison], None]":
        return lambda path, done: tables.write_csv(path, rows(done), overwrite=overwrite)

    return {
        "compare.csv": csv(lambda done: tables.standings_table(done, clock)),
        "curves.csv": csv(tables.curves_table),
        **({"sweep.csv": csv(tables.sweep_table)} if args.sweep else {}),
        f"compare.{args.format}": lambda path, done: export_figure(
            path, done, clock, overwrite=overwrite
        ),
        f"compare{SUFFIX}": lambda path, done: save_comparison(path, done, overwrite=overwrite),
    }


def _race(
    args: argparse.Namespace,
    options: Options,
    instance: "Instance",
    entrants: "tuple[Entrant, ...]",
) -> "Comparison":
    from tqdm import tqdm

    from tvdenoise.experiments.comparison.race import race, sweep

    with tqdm(desc="racing", total=len(entrants) * args.seeds, unit="run", disable=None) as bar:
        for raced in race(instance, entrants, options, args.seeds):
            ended = sum(bool(run.last.outcome) for entry in raced.entries for run in entry.runs)
            bar.update(ended - bar.n)
    swept = raced
    if args.sweep:
        with tqdm(desc="sweeping", unit="run", disable=None) as bar:
            for swept in sweep(instance, raced, options):
                bar.update(sum(len(each.points) for each in swept.sweeps) - bar.n)
    return swept


def _print_standings(comparison: "Comparison", clock: "Clock") -> None:
    from tvdenoise.experiments.comparison.standings import standings, verdict

    rows = [("", "", "epochs", "solver time", "arrived", "last gap", "last s")]
    rows += [
        (
            str(each.rank or "-"),
            each.entry.entrant.name,
            each.describe("epoch"),
            each.describe("seconds"),
            f"{each.arrived} of {len(each.entry.runs)}",
            f"{each.gap:.1e}",
            f"{each.s:.3g}",
        )
        for each in standings(comparison, clock)
    ]
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    print(f"{comparison.title}, to a gap of {comparison.tol:g}: median (range over seeds)")
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
    print(verdict(comparison, clock))
