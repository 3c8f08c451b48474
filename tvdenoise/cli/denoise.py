"""Denoise image files, keeping their depth, alpha, pages and metadata."""

import argparse
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import Any

import numpy as np

from tvdenoise.batch.jobs import BatchSettings
from tvdenoise.batch.local import run_locally
from tvdenoise.batch.plan import Job, PlanError, plan, with_films
from tvdenoise.batch.presets import read_preset
from tvdenoise.cli import DONE, FAILED, UsageError
from tvdenoise.cli.options import add_options, add_size_limit, load_rules, options_from
from tvdenoise.cli.progress import Display
from tvdenoise.engine.pairing import pair
from tvdenoise.io import ImageFileError, read_mask
from tvdenoise.io.writing import checked_quality
from tvdenoise.models import find_model
from tvdenoise.picture.blocks import Block
from tvdenoise.pipeline.options import Options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s IN... -o OUT [options]"
    parser.epilog = "Exit status: 0 done, 1 some file failed, 2 bad usage, 130 interrupted."
    add = parser.add_argument
    add("inputs", nargs="+", metavar="IN", help="image files, folders, or globs such as '**/*.tif'")
    add(
        "-o",
        "--output",
        required=True,
        metavar="OUT",
        help="a file, whose suffix gives the format, or a folder (names and formats are kept)",
    )
    add("--format", metavar="SUFFIX", help="write this format into the folder, such as png or tif")
    add("-r", "--recursive", action="store_true", help="include sub-folders, and mirror them")
    add("--overwrite", action="store_true", help="replace existing files")
    add(
        "--skip-existing",
        action="store_true",
        help="resume: pass over finished files (with --overwrite, those that tvdenoise wrote)",
    )
    add("--mask", metavar="FILE", help="an image that is not zero where pixels are missing")
    add("--preset", metavar="FILE", help="settings saved from the window; other flags override it")
    add("--quality", type=quality, metavar="Q", help="of a JPEG or HEIC, 1 to 100 (default: 95)")
    add_size_limit(parser)
    one_of = parser.add_mutually_exclusive_group().add_argument  # a cluster loads no rules
    one_of("--scheduler", metavar="ADDRESS", help="run on this Dask cluster (the cluster extra)")
    one_of("--load-rules", metavar="FILE", help="run this Python file, so --rule can name its own")
    add("--json", action="store_true", help="print a line of JSON for each file")
    add("-q", "--quiet", action="store_true", help="print only errors and warnings")
    add_options(parser)


def quality(text: str) -> int:
    return checked_quality(int(text))


def defaults(parser: argparse.ArgumentParser, argv: list[str]) -> dict[str, Any]:
    """Those that --preset gives the other flags."""
    args = parser.parse_intermixed_args(argv, argparse.Namespace(weight=None))  # unless given
    load_rules(args.load_rules)  # first, since the preset may name one
    try:
        settings = read_preset(args.preset, args.max_megapixels).keywords() if args.preset else {}
    except ImageFileError as error:
        raise UsageError(error) from None
    # Either of the two says how much to smooth, so one on the command line replaces both.
    smoothing = ("weight", "lam") if args.lam is not None or args.weight is not None else ()
    noise = ("noise", "noise_map") if args.noise is not None or args.noise_map else ()
    return {name: value for name, value in settings.items() if name not in smoothing + noise}


def run(args: argparse.Namespace) -> int:
    options, limit = options_from(args), args.max_megapixels
    try:
        jobs = plan(
            args.inputs, args.output, suffix=args.format, recursive=args.recursive, warn=_warn
        )
        jobs = with_films(jobs, options, limit)
        mask = None if args.mask is None else read_mask(args.mask, max_megapixels=limit)
    except (PlanError, ImageFileError) as error:
        raise UsageError(error) from None
    settings = BatchSettings(options, mask, limit, args.overwrite, args.skip_existing, args.quality)

    # Decoders warn of oddities that they have already coped with.
    with (
        warnings.catch_warnings(action="ignore"),
        _interruptible() as check_interrupt,
        Display(len(jobs), as_json=args.json, quiet=args.quiet) as display,
    ):

        def advance(job: Job, fraction: float) -> None:
            check_interrupt()
            display.advance(job, fraction)

        _check_pairing(options)
        if args.scheduler is None:
            reports = run_locally(jobs, settings, advance)
        else:
            from tvdenoise.batch.cluster import run_on_cluster

            reports = run_on_cluster(jobs, settings, args.scheduler, display.note)
        with closing(reports):
            for report in reports:
                check_interrupt()
                display.show(report)
    return FAILED if display.counts["failed"] else DONE


@contextmanager
def _interruptible() -> Iterator[Callable[[], None]]:
    """Make Ctrl-C, SIGTERM and SIGHUP raise KeyboardInterrupt, so that drafts are removed.

    While numba compiles, that may happen in a callback from LLVM, where Python discards it. So
    this yields a check to call often, which raises it again.
    """
    interrupted = False
    report_unraisable = sys.unraisablehook

    def check() -> None:
        if interrupted:
            raise KeyboardInterrupt

    def on_signal(*_: object) -> None:
        nonlocal interrupted
        interrupted = True
        check()

    def on_unraisable(discarded: Any) -> None:
        if not interrupted:
            report_unraisable(discarded)

    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            hangup = getattr(signal, "SIGHUP", signal.SIGTERM)  # Windows has none
            for number in (signal.SIGINT, signal.SIGTERM, hangup):
                if signal.getsignal(number) in (signal.default_int_handler, signal.SIG_DFL):
                    restore.callback(signal.signal, number, signal.signal(number, on_signal))
        restore.callback(setattr, sys, "unraisablehook", report_unraisable)
        sys.unraisablehook = on_unraisable
        yield check


def _warn(message: str) -> None:
    print(f"tvdenoise: warning: {message}", file=sys.stderr)


def _check_pairing(options: Options) -> None:
    """A solver, rule and model that do not go together are bad usage, not a fault of each file."""
    model = find_model(options.model)
    if model is None or (options.solver, options.rule) == (Options.solver, Options.rule):
        return
    try:
        pair(model.problem(Block(np.eye(2)[None]), 1.0), options)
    except ValueError as error:
        raise UsageError(error) from None
