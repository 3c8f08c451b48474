"""Why the default on pictures is neither of the paper's rules."""

from tvdenoise.engine.settings import DEFAULT_TOL, Settings
from tvdenoise.experiments.charts.marks import Still
from tvdenoise.experiments.lessons.base import Dial, Frame, Frames, Knob, Lesson
from tvdenoise.experiments.lessons.playing import epochs_of, progress, watched
from tvdenoise.experiments.lessons.scenes import error_pixels, grainy

_RULES = ("auto", "balance", "monitor")


def _play(dial: Dial) -> Frames:
    runs = [watched(grainy(), Settings(rule=rule, s0=dial(), max_epochs=1500)) for rule in _RULES]
    named = list(enumerate(zip(_RULES, runs, strict=True)))
    for epoch in epochs_of(*runs):
        yield Frame(
            epoch,
            tuple(run.trace(rule, color) for color, (rule, run) in named),
            tuple(Still(f"Error of {rule}", error_pixels(run.x), n) for n, (rule, run) in named),
            "\n".join(progress(rule, run.last) for _, (rule, run) in named),
        )


DEFAULT_RULE = Lesson(
    "The default",
    "Why auto is the default",
    "Monitoring assumes a steady rate. On a picture the rate keeps worsening as the run goes on, "
    "so whichever step ran earlier looks the faster, and the tests mislead. Balancing forgets a "
    "bad start quickly, but settles on too small an s.\n\n"
    "The auto rule measures something else: how far the picture and the dual field each still "
    "travel. It gives the longer step to the one with further to go.",
    "Drag the start from end to end. The epochs that auto needs hardly change.",
    Knob("Starting s", 0.1, 1, 1000),
    _play,
    pace=60,
    tol=DEFAULT_TOL,
)
