"""The solvers by name. Their modules load on first use, since numba is slow to import."""

import functools
import sys
from pkgutil import resolve_name
from typing import TYPE_CHECKING

from tvdenoise.common import checks

if TYPE_CHECKING:
    from tvdenoise.objectives.base import Problem
    from tvdenoise.solvers.base import Solver

_AS_PRINTED = "rows.solver:RowPureCD", "guided.bands:BandPureCD", "matrix.pure_cd:MatrixPureCD"
# Where a name has several implementations, the first that takes the problem runs it.
SOLVERS: dict[str, tuple[str, ...]] = {
    "pure-cd": _AS_PRINTED,  # or one of the next three, as `engine.pairing` chooses
    "pure-cd-sweep": ("rows.sweeping:SweepPureCD",),
    "pure-cd-polish": ("matrix.polished:PolishedPureCD",),
    "pure-cd-random": _AS_PRINTED,
    "pure-cd-pixel": ("image.pixel:PixelPureCD",),
    "vu-condat": ("pdhg:VuCondat",),
    "tri-pd": ("pdhg:TriPD",),
    "rapdhg": ("restarted:RestartedPDHG",),
    "spdhg": ("image.spdhg:ImageSPDHG", "matrix.spdhg:MatrixSPDHG"),
    "accelerated-pdhg": ("accelerated:AcceleratedPDHG",),
    "fista": ("fista:Fista",),
    "heavy-ball": ("guided.heavy_ball:HeavyBall",),
}
_resolved = functools.cache(resolve_name)


def _implementation(name: str, problem: "Problem") -> "type[Solver] | str":
    """The class that runs `name` on `problem`, or the reason why none does."""
    for path in SOLVERS[name]:
        # Its module is slow to import, and there is no such problem before the problem's module is.
        if path.startswith("matrix.") and "tvdenoise.objectives.matrix" not in sys.modules:
            either = "an image, or " * (path != SOLVERS[name][0])
            return f"needs {either}a problem made of the catalogue's functions"
        solver: type[Solver] = _resolved(f"{__name__}.{path}")
        refusal = solver.refusal(problem)
        if refusal is None:
            return solver
    return str(refusal)


def takes(name: str, problem: "Problem") -> bool:
    return not isinstance(_implementation(name, problem), str)


def solvers_for(problem: "Problem") -> list[str]:
    return [name for name in SOLVERS if takes(name, problem)]


def find_solver(name: str, problem: "Problem") -> "type[Solver]":
    found = _implementation(checks.choice("solver", name, SOLVERS), problem)
    if isinstance(found, str):
        valid = ", ".join(solvers_for(problem))
        raise ValueError(f"solver {name!r} {found}; for this problem choose from {valid}")
    return found
