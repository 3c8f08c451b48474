"""Denoise image files, keeping their depth, alpha, pages and metadata."""

import argparse
import signal
import threading
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager

from tvdenoise.batch.jobs import Recipe, read_mask, run_locally
from tvdenoise.batch.plan import PlanError, plan
from tvdenoise.cli import DONE, FAILED, UsageError
from tvdenoise.cli.options import add_options, add_size_limit, options_from
from tvdenoise.cli.progress import Display
from tvdenoise.imaging.files import ImageFileError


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
    add("--skip-existing", action="store_true", help="resume: pass over finished files")
    add("--mask", metavar="FILE", help="an image that is not zero where pixels are missing")
    add_size_limit(parser)
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster (the cluster extra)")
    add("--json", action="store_true", help="print a line of JSON for each file")
    add("-q", "--quiet", action="store_true", help="print only errors and warnings")
    add_options(parser)


def run(args: argparse.Namespace) -> int:
    options = options_from(args)
    if args.overwrite and args.skip_existing:
        raise UsageError("give --overwrite or --skip-existing, not both")
    try:
        jobs = plan(args.inputs, args.output, suffix=args.format, recursive=args.recursive)
        mask = None if args.mask is None else read_mask(args.mask, args.max_megapixels)
    except (PlanError, ImageFileError) as error:
        raise UsageError(error) from None
    recipe = Recipe(options, mask, args.max_megapixels, args.overwrite, args.skip_existing)

    display = Display(len(jobs), as_json=args.json, quiet=args.quiet)
    if args.scheduler is None:
        reports = run_locally(jobs, recipe, display.advance)
    else:
        from tvdenoise.batch.cluster import run_on_cluster

        reports = run_on_cluster(jobs, recipe, args.scheduler, display.note)
    # Decoders warn of oddities that they have already coped with.
    with warnings.catch_warnings(action="ignore"), _interruptible(), display, closing(reports):
        for report in reports:
            display.show(report)
    return FAILED if display.counts["failed"] else DONE


@contextmanager
def _interruptible() -> Iterator[None]:
    """Make a polite kill unwind like Ctrl-C, so that no partial file is left behind."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
