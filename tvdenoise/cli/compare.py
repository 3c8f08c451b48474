"""Race step rules on images or LIBSVM files, over several seeds. Writes compare.csv (medians
and ranges), curves.csv, a figure, and compare.tvcompare, which the window's Compare page opens.
With --refine, the race is on the second problem of refinement."""

import argparse
import math
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from tvdenoise.cli import DONE, FAILED, UsageError, prepare_folder
from tvdenoise.cli.options import add_options, add_size_limit, load_rules, options_from
from tvdenoise.experiments.charts.figures import NARROWEST, WIDEST, FigureStyle
from tvdenoise.experiments.comparison.charts import PANELS, export_figure, panels_of
from tvdenoise.experiments.comparison.lineup import (
    LEARNING_PROBLEMS,
    USUAL_RULES,
    line_up,
    parse_starts,
)
from tvdenoise.pipeline.options import Options
from tvdenoise.rules import RULES
from tvdenoise.rules.constants import name_of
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


def zoom(text: str) -> tuple[float, float]:
    low, high = map(float, text.split(","))
    if not 0 <= low < high < math.inf:
        raise argparse.ArgumentTypeError(f"must rise from 0 or more, not {text}")
    return low, high


def width(text: str) -> float:
    if not NARROWEST <= float(text) <= WIDEST:
        raise argparse.ArgumentTypeError(f"must be from {NARROWEST} to {WIDEST} cm, not {text}")
    return float(text)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input", metavar="IN", help="an image (of a stack, the first plane), or a LIBSVM file"
    )
    parser.add_argument(
        "more", nargs="*", default=[], metavar="IN", help="more of them, for a performance profile"
    )
    parser.add_argument(
        "--problem",
        choices=LEARNING_PROBLEMS,
        help="read IN as a LIBSVM file, and race on this; --lam is its weight",
    )
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="DIR", help="a folder")
    parser.add_argument("--overwrite", action="store_true", help="replace earlier results")
    add_size_limit(parser)
    race = parser.add_argument_group("race").add_argument
    race(
        "--rules",
        type=names,
        metavar="A,B",
        help=f"any of {', '.join(RULES)} (default: {','.join(USUAL_RULES)}); "
        "constants follow a name, as in monitor:factor=3:delta=0.2",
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
        default=(),
        metavar="A,B",
        help=f"any of {', '.join(SOLVERS)}; without this flag all share one, which on a "
        "picture is pure-cd-sweep",
    )
    race(
        "--s0",
        dest="starts",
        default="shared",
        metavar="S,S",
        help="starting steps: numbers, 'shared' for the problem's own guess (as without this "
        "flag), or 'default' for each rule's own",
    )
    race("--seeds", type=count, default=5, metavar="N", help="seeds from --seed on (default: 5)")
    race("--crop", type=count, metavar="N", help="race on the middle N x N pixels only")
    race("--sweep", action="store_true", help="also try constant steps, and write sweep.csv")
    race("--by", choices=_CLOCKS, default="epochs", help="what to rank and plot by")
    race("--max-epochs", type=count, default=5000, metavar="N", help="of a run (default: 5000)")
    figure = parser.add_argument_group("figure").add_argument
    figure("--format", choices=("png", "svg", "pdf"), default="png", help="of the figure")
    figure("--panels", type=names, metavar="A,B", help=f"any of {', '.join(PANELS)} (default: all)")
    figure("--width", type=width, metavar="CM", help="in centimetres")
    figure("--zoom", type=zoom, metavar="FROM,TO", help="the epochs or seconds to show")
    figure("--log-x", action="store_true", help="put epochs or seconds on a logarithmic axis")
    set_by_race = "solver", "rule", "s0", "max_epochs", "threads"
    unsupported = "spacing", "max_memory", "dtype", "rician", "grain", "temporal"
    add_options(parser, without=(*set_by_race, *unsupported))


def run(args: argparse.Namespace) -> int:
    from tvdenoise.experiments.comparison.conditions import failures

    options, inputs = options_from(args), [args.input, *args.more]
    panels = panels_of(len(inputs), args.seeds, args.sweep)
    if lacking := [name for name in args.panels or () if name not in panels]:
        raise UsageError(f"this race has no panel {lacking[0]!r}; choose from {', '.join(panels)}")
    rules = _rules(args)
    instances = [_instance(path, args, options) for path in inputs]
    cases = [(instance, _entrants(args, rules, instance)) for instance in instances]
    writers = _writers(args)
    prepare_folder(args.output, writers, args.overwrite)

    comparison = _race(args, options, cases)
    _print_results(comparison, _CLOCKS[args.by])
    for name, write in writers.items():
        write(args.output / name, comparison)
    print(f"Wrote {', '.join(writers)} in {args.output}")
    for failure in (failed := failures(comparison)):
        print(f"tvdenoise: {failure}", file=sys.stderr)
    return FAILED if failed else DONE


def _instance(path: str, args: argparse.Namespace, options: Options) -> "Instance":
    from tvdenoise.experiments.comparison.instance import file_instance, learning_instance
    from tvdenoise.io.errors import blaming

    if not args.problem:
        return file_instance(path, options, args.crop, args.max_megapixels)
    from tvdenoise.objectives.learning import read_libsvm

    with blaming(path, "cannot be raced on"):
        return learning_instance(Path(path).name, args.problem, *read_libsvm(path), options.lam)


def _rules(args: argparse.Namespace) -> list[str]:
    """Those asked for, and then each loaded one that is not among them."""
    asked, own = args.rules or USUAL_RULES, load_rules(args.load_rules)
    return [*asked, *(name for name in own if name not in map(name_of, asked))]


def _entrants(
    args: argparse.Namespace, rules: list[str], instance: "Instance"
) -> "tuple[Entrant, ...]":
    try:
        lineup = line_up(instance.problem, args.solvers, rules, parse_starts(args.starts))
    except ValueError as error:
        raise UsageError(str(error)) from None
    racing = {entrant.rule for entrant in lineup.entrants}
    # Some pairs of solver and rule may not fit, but a name that fits no partner is a mistake.
    if lineup.left_out and (lineup.idle_solvers or not racing >= set(args.rules or ())):
        raise UsageError(". ".join(lineup.left_out))
    for reason in lineup.left_out if args.rules or args.load_rules else ():
        print(f"tvdenoise: left out: {reason}", file=sys.stderr)
    return lineup.entrants


def _writers(args: argparse.Namespace) -> "dict[str, Callable[[Path, Comparison], None]]":
    from tvdenoise.experiments.comparison import tables
    from tvdenoise.experiments.comparison.storage import SUFFIX, save_comparison

    clock, overwrite = _CLOCKS[args.by], args.overwrite
    style = FigureStyle(args.panels, args.width, args.log_x)

    def csv(rows: Callable[["Comparison"], tables.Table]) -> "Callable[[Path, Comparison], None]":
        return lambda path, done: tables.write_csv(path, rows(done), overwrite=overwrite)

    profile = csv(lambda done: tables.profile_table(done, clock))
    return {
        "compare.csv": csv(lambda done: tables.standings_table(done, clock)),
        "curves.csv": csv(tables.curves_table),
        **({"sweep.csv": csv(tables.sweep_table)} if args.sweep else {}),
        **({"profile.csv": profile} if args.more else {}),
        f"compare.{args.format}": lambda path, done: export_figure(
            path, done, clock, window=args.zoom, style=style, overwrite=overwrite
        ),
        f"compare{SUFFIX}": lambda path, done: save_comparison(path, done, overwrite=overwrite),
    }


def _race(
    args: argparse.Namespace, options: Options, cases: "list[tuple[Instance, tuple[Entrant, ...]]]"
) -> "Comparison":
    from tqdm import tqdm

    from tvdenoise.experiments.comparison.race import races

    total = sum(len(entrants) for _, entrants in cases) * args.seeds
    with tqdm(desc="racing", total=total, unit="run", disable=None) as bar:
        for raced in races(cases, options, args.seeds, swept=args.sweep):
            runs = (run for part in raced.parts for entry in part.entries for run in entry.runs)
            if tried := sum(len(each.points) for part in raced.parts for each in part.sweeps):
                bar.set_postfix_str(f"{tried} constant steps", refresh=False)
            bar.update(sum(bool(run.last.outcome) for run in runs) - bar.n)
    return raced


def _print_results(comparison: "Comparison", clock: "Clock") -> None:
    from tvdenoise.experiments.comparison.conditions import conditions
    from tvdenoise.experiments.comparison.standings import overall, standings, verdict
    from tvdenoise.experiments.paper.report import aligned

    for part in comparison.parts:
        rows = [("", "", "epochs", "solver time", "converged", "last gap", "last s")]
        rows += [
            (
                str(each.rank or "-"),
                each.entry.entrant.name,
                each.describe("epoch"),
                each.describe("seconds"),
                f"{each.converged} of {len(each.entry.runs)}",
                f"{each.gap:.1e}",
                f"{each.s:.3g}",
            )
            for each in standings(part, clock)
        ]
        print(f"{part.title}, to a gap of {part.tol:g}: median (range over seeds)")
        print(aligned(rows), *conditions(part), verdict(part, clock), "", sep="\n")
    if comparison.others:
        header = "", "converged", "quickest", "geometric mean", "worst"
        totals = [
            (name, f"{converged} of {cases}", quickest, f"{mean:.2f}", f"{worst:.2f}")
            for _, name, cases, converged, quickest, mean, worst in overall(comparison, clock)
        ]
        print("Over all pictures and seeds, with each cost divided by the quickest entrant's:")
        print(aligned([header, *totals]), verdict(comparison, clock), sep="\n")
