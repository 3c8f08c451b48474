"""Monitoring on a picture, whose rate drifts; and what the rule gains, apart from the solver."""

from tvdenoise.engine.settings import DEFAULT_TOL, Settings
from tvdenoise.experiments.charts.marks import Still
from tvdenoise.experiments.lessons.base import Dial, Frame, Frames, Knob, Lesson
from tvdenoise.experiments.lessons.playing import Watched, conditions_of, epochs_of, progress
from tvdenoise.experiments.lessons.scenes import error_pixels, grainy

_RUNS = {
    "monitor-recent": ("monitor-recent", "pure-cd-sweep"),
    "monitor": ("monitor", "pure-cd-sweep"),
    "auto": ("auto", "pure-cd-sweep"),
    "auto, shuffled": ("auto", "pure-cd-random"),
}


def _play(dial: Dial) -> Frames:
    runs = [
        Watched(grainy(), Settings(solver=solver, rule=rule, s0=dial(), max_epochs=1500))
        for rule, solver in _RUNS.values()
    ]
    named = list(enumerate(zip(_RUNS, runs, strict=True)))
    for epoch in epochs_of(*runs):
        yield Frame(
            epoch,
            tuple(run.trace(name, color) for color, (name, run) in named),
            tuple(Still(name, error_pixels(run.x), color) for color, (name, run) in named),
            "\n".join(progress(name, run.last) for _, (name, run) in named),
            conditions_of(*runs),
        )


DRIFT = Lesson(
    "On a picture",
    "Monitoring on a picture",
    "On a picture every step slows down as the run goes on. So whichever ran earlier looks the "
    "faster, and monitor is misled. The rule monitor-recent makes the same trials, but allows for "
    "that drift. The rule auto makes none, and follows how far each side travels.\n\n"
    "These three share one solver. The fourth run is on the paper's, with shuffled rows, which "
    "alone doubles the epochs. The pictures show the error.",
    "Drag the start from end to end. Near the best s, monitor does well. The others do from "
    "anywhere.",
    Knob("Starting s", 0.1, 1, 1000),
    _play,
    pace=60,
    tol=DEFAULT_TOL,
)
