"""The `tvdenoise` command: choose a subcommand, and turn its errors into one line and a status."""

import argparse
import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from tvdenoise import __version__
from tvdenoise.cli import BAD_USAGE, DONE, FAILED, INTERRUPTED, UsageError

# A subcommand's module is imported only when it is chosen, so that `--help` answers at once.
COMMANDS = {
    "gui": "open the window (the default)",
    "denoise": "denoise files, folders or globs",
    "compare": "race step rules on an image",
    "reproduce": "regenerate the paper's figures and table",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see {self.prog} --help)")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line. The status is 0 done, 1 failed, 2 bad usage, 130 interrupted."""
    if argv is None and sys.argv[1:2] == ["denoise"]:  # the process is ours, and short-lived
        # numba's import makes very many lasting objects. Scanning them again and again, and once
        # more at exit, would take longer than denoising a small picture.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a file's name may be in any script
            stream.reconfigure(errors="backslashreplace")
    try:
        return _dispatch(list(sys.argv[1:] if argv is None else argv))
    except SystemExit as stop:  # how argparse ends --help and --version
        return _complain(stop.code, FAILED) if isinstance(stop.code, str) else stop.code or DONE
    except UsageError as error:
        return _complain(error, BAD_USAGE)
    except KeyboardInterrupt:
        return _complain("interrupted", INTERRUPTED)
    except BrokenPipeError:  # as in `| head`; without this Python complains again as it exits
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except Exception as error:
        if sys.flags.dev_mode:  # python -X dev shows the traceback
            raise
        return _complain(str(error) or type(error).__name__, FAILED)


def _dispatch(argv: list[str]) -> int:
    first = argv[0] if argv else ""
    if first in ("-h", "--help", "--version"):
        _overview().parse_args([first])
    if first in COMMANDS:
        name, argv = first, argv[1:]
    elif first.isalpha() and not os.path.exists(first):
        raise UsageError(f"no command or file named {first!r}; choose from {', '.join(COMMANDS)}")
    else:
        name = "gui"
    command = import_module(f"tvdenoise.cli.{name}")
    # No abbreviations: a script that used one would break when a similar flag is added.
    parser = _Parser(f"tvdenoise {name}", description=command.__doc__, allow_abbrev=False)
    command.add_arguments(parser)
    if hasattr(command, "defaults"):
        parser.set_defaults(**command.defaults(parser, argv))
    return command.run(parser.parse_intermixed_args(argv))


def _overview() -> argparse.ArgumentParser:
    commands = "\n".join(f"  {name:<11} {summary}" for name, summary in COMMANDS.items())
    parser = _Parser(
        "tvdenoise",
        usage="tvdenoise [IMAGE]\n       tvdenoise COMMAND ...",
        description="Denoise images by total variation, with a certified gap to the optimum.\n\n"
        f"commands:\n{commands}",
        epilog="examples:\n"
        "  tvdenoise photo.jpg                        open it in the window\n"
        "  tvdenoise denoise photo.jpg -o clean.png   denoise one file\n"
        "  tvdenoise denoise scans/ -o clean/         denoise a folder\n"
        "  tvdenoise COMMAND --help                   a command's options",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"tvdenoise {__version__}")
    return parser


def _complain(message: object, status: int) -> int:
    print("tvdenoise:", " ".join(str(message).splitlines()), file=sys.stderr)
    return status
