"""What refinement does, and the weights that it does it by."""

import numpy as np

from tvdenoise.engine.settings import DEFAULT_TOL, Settings
from tvdenoise.experiments.charts.marks import Still
from tvdenoise.experiments.comparison.instance import to_pixels
from tvdenoise.experiments.lessons.base import Dial, Frame, Frames, Knob, Lesson
from tvdenoise.experiments.lessons.playing import Watched, conditions_of, epochs_of, progress
from tvdenoise.experiments.lessons.scenes import portrait, psnr
from tvdenoise.objectives.guided.packing import unpack
from tvdenoise.objectives.guided.problem import GuidedProblem
from tvdenoise.picture.blocks import Block
from tvdenoise.pipeline.denoising import denoising
from tvdenoise.pipeline.events import Formulated, PlainDone
from tvdenoise.pipeline.options import Options


def _play(dial: Dial) -> Frames:
    noisy = np.random.default_rng(0).normal(portrait(), dial())
    events = denoising([Block(noisy)], Options(refine=True))
    plain = next(event for event in events if isinstance(event, PlainDone)).done.solution()
    second = next(event for event in events if isinstance(event, Formulated))
    assert isinstance(second.problem, GuidedProblem)
    weights = unpack(second.problem.levels).mean(axis=2)
    fixed = (
        Still(f"Noisy, {psnr(noisy):.1f} dB", to_pixels(noisy)),
        Still(f"Plain, {psnr(plain):.1f} dB", to_pixels(plain)),
        Still("Weights", to_pixels(weights, weights.min(), weights.max())),
    )
    run, refined = Watched(second.problem, Settings(solver="heavy-ball")), np.empty_like(plain)
    for epoch in epochs_of(run):
        second.restore(run.x, refined)
        yield Frame(
            epoch,
            (run.trace("refining"),),
            (*fixed, Still(f"Refined, {psnr(refined):.1f} dB", to_pixels(refined), 0)),
            progress("Second solve", run.last),
            conditions_of(run),
        )


REFINEMENT = Lesson(
    "Refining",
    "What refinement does",
    "Plain total variation smooths equally hard everywhere, so it flattens detail and leaves "
    "blotches. Its result does show where the detail is.\n\n"
    "Refinement turns that into weights, for each place and each of 24 patterns. Their mean is "
    "shown: bright smooths hard, and dark leaves the data alone. With the weights fixed, a second "
    "convex problem is solved from the noisy picture, and proved in the same way.",
    "Raise the noise. Faint detail sinks into it, and the dark lines shrink to the main edges.",
    Knob("Noise", 0.02, 0.08, 0.3),
    _play,
    pace=6,
    tol=DEFAULT_TOL,
)
