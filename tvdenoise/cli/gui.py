"""Open the window, on a picture or on a noisy sample."""

import argparse
from pathlib import Path

from tvdenoise.cli import DONE
from tvdenoise.cli.options import add_size_limit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("image", nargs="?", type=Path, metavar="IMAGE", help="the file to open")
    parser.add_argument(
        "--screenshot",
        type=Path,
        metavar="FILE",
        help="run to the end, save the window as PNG and exit; this needs no display",
    )
    add_size_limit(parser)


def run(args: argparse.Namespace) -> int:
    from tvdenoise.gui.launch import start_qt

    application = start_qt(offscreen=args.screenshot is not None)
    from tvdenoise.gui.app import run_window, take_screenshot

    if args.screenshot is None:
        return run_window(application, args.image, args.max_megapixels)
    take_screenshot(application, args.image, args.max_megapixels, args.screenshot)
    return DONE
