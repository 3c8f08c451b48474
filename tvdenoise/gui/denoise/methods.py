"""The three plain choices of how to solve. Each is a step rule under the default solver."""

from typing import Any, NamedTuple

from tvdenoise.pipeline.options import Options


class Method(NamedTuple):
    title: str
    rule: str
    tip: str

    @property
    def settings(self) -> dict[str, Any]:
        return {"solver": Options.solver, "rule": self.rule, "s0": None}


MONITORED = Method(
    "Monitored",
    "monitor-recent",
    "Time other step sizes as the run goes, and keep those that look faster (monitor-recent)",
)
FASTEST = Method(
    "Fastest", "auto", "Set the step sizes without testing them, as the command line does (auto)"
)
AS_PRINTED = Method(
    "As in the paper",
    "balance+monitor",
    "Rows in random order under the paper's own rule, which is several times slower "
    "(balance+monitor)",
)
METHODS = {"monitored": MONITORED, "fastest": FASTEST, "paper": AS_PRINTED}
# In samples. Beyond it, the extra time that monitoring takes would be felt.
MOST_MONITORED = 12_000_000


def method_of(options: Options) -> Method | None:
    """None if the user has chosen another solver or rule."""
    chosen = (each for each in METHODS.values() if each.rule == options.rule)
    return next(chosen, None) if options.solver == Options.solver else None
