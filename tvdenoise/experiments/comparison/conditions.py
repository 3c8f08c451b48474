"""How a race was run, in words for its tables and figures."""

from collections.abc import Iterable, Mapping

from tvdenoise.experiments.comparison.record import Comparison


def conditions(comparison: Comparison) -> list[str]:
    """What a reader needs to run it again: solvers, starts, our version and the constants.

    An entrant gets a line of its own only where its name does not tell its solver and start.
    """
    started = [(e.entrant, e.start) for e in comparison.entries if e.start is not None]
    solvers, starts = [e.entrant.solver for e in comparison.entries], [s for _, s in started]
    constants = {entry.entrant.rule: entry.entrant.constants for entry in comparison.entries}
    version = comparison.version or "of an early release, whose pure-cd swept under auto alone"
    first, *rest = conditions_in_words(solvers, starts, constants, version)
    own = [
        f"{each.name}: {each.solver}, from s = {s0:g}."
        for each, s0 in started
        if (len(set(solvers)) > 1 and each.solver not in each.name.split())
        or (len(set(starts)) > 1 and not each.name.endswith(f"from {s0:g}"))
    ]
    return [first, *own, *rest]


def conditions_in_words(
    solvers: Iterable[str], starts: Iterable[float], constants: Mapping[str, str], version: str
) -> list[str]:
    solver = " or ".join(dict.fromkeys(solvers))
    start = " or ".join(f"{s0:g}" for s0 in dict.fromkeys(starts))
    first = f"Solver {solver}" + f", from s = {start}" * bool(start) + f"; tvdenoise {version}."
    return [first, *(f"{rule}: {words}." for rule, words in constants.items() if words)]


def failures(comparison: Comparison) -> list[str]:
    """A sentence for each rule that raised an error."""
    failed = (entry for part in comparison.parts for entry in part.entries if entry.failure)
    return list(dict.fromkeys(f"{entry.entrant.rule} failed: {entry.failure}" for entry in failed))
