"""The command line. Each subcommand is a module with `add_arguments(parser)` and `run(args)`."""

DONE, FAILED, BAD_USAGE, INTERRUPTED = 0, 1, 2, 130


class UsageError(Exception):
    """The arguments are wrong. `main` prints the message on one line and exits with status 2."""
