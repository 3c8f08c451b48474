"""The command line. Each subcommand is a module with `add_arguments(parser)` and `run(args)`."""

from collections.abc import Iterable
from pathlib import Path

DONE, FAILED, BAD_USAGE, INTERRUPTED = 0, 1, 2, 130


class UsageError(Exception):
    """The arguments are wrong. `main` prints the message on one line and exits with status 2."""


def prepare_folder(folder: Path, names: Iterable[str], overwrite: bool) -> None:
    """Make an output folder, and check before any work that these files can be written in it."""
    from tvdenoise.io.atomic import check_target

    if folder.exists() and not folder.is_dir():
        raise UsageError(f"{folder} is not a folder")
    folder.mkdir(parents=True, exist_ok=True)
    for name in names:
        check_target(folder / name, overwrite)
