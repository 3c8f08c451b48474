"""Why step size matters: set s by hand, mid-run, against the paper's rule."""

from dataclasses import dataclass, replace

from tvdenoise.engine.settings import DEFAULT_TOL, Settings
from tvdenoise.experiments.charts.marks import Still
from tvdenoise.experiments.comparison.instance import to_pixels
from tvdenoise.experiments.lessons.base import Dial, Frame, Frames, Knob, Lesson
from tvdenoise.experiments.lessons.playing import Watched, conditions_of, epochs_of, progress
from tvdenoise.experiments.lessons.scenes import error_pixels, grainy
from tvdenoise.rules import Controller, Decision, Observation, Rule, Setting

_RIVAL = "balance+monitor"


@dataclass(frozen=True)
class Manual(Rule):
    """Follow a dial."""

    dial: Dial

    def start(self, setting: Setting) -> Controller:
        return _Following(self.dial, setting)


class _Following(Controller):
    def __init__(self, dial: Dial, setting: Setting) -> None:
        super().__init__(setting)
        self._dial = dial
        self.s0 = dial()

    def stride(self, epoch: int) -> int:
        return 1

    def observe(self, seen: Observation) -> Decision | None:
        s = self._dial()
        return None if s == seen.s else Decision(s, "You moved the slider.")


def _play(dial: Dial) -> Frames:
    shared = Settings(solver="pure-cd-sweep", s0=dial(), max_epochs=3000)
    yours, rival = (
        Watched(grainy(), replace(shared, rule=rule)) for rule in (Manual(dial), _RIVAL)
    )
    for epoch in epochs_of(yours, rival):
        yield Frame(
            epoch,
            (yours.trace("your s", 0), rival.trace(_RIVAL, 1)),
            (
                Still("Your s", to_pixels(yours.x), 0),
                Still("Error at your s", error_pixels(yours.x), 0),
                Still("Error of the paper's rule", error_pixels(rival.x), 1),
            ),
            "\n".join([progress("Your s", yours.last), progress("The paper's rule", rival.last)]),
            conditions_of(yours, rival),
        )


STEP_SIZE = Lesson(
    "Step size",
    "Why step size matters",
    "The solver moves the picture by a step τ and a hidden dual field by a step σ. Their product "
    "is fixed, so one number, s, shares it out.\n\n"
    "With s too large the picture barely moves. With s too small the dual crawls, and the error "
    "lingers in wide patches. Every s leads to the same picture; a good one gets there over ten "
    "times sooner. The paper's rule has your solver and your start, and finds a good s by itself.",
    "Drag s while it runs, and try to beat the rule. In the error pictures, black is right.",
    Knob("Step parameter s", 0.1, 3000, 10_000, live=True),
    _play,
    pace=20,
    tol=DEFAULT_TOL,
)
