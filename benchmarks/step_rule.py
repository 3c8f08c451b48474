"""Epochs of the `auto` rule to a gap of 1e-4, against the best constant s in hindsight."""

import math
import statistics
import warnings
from collections.abc import Callable
from functools import partial

from speed_tools import picture, print_table, with_grain, with_impulses

import tvdenoise

PICTURES = ("camera", "chelsea", "coffee", "cell", "brick")
CASES = {
    "tv-l2": (with_grain, [(0.03, 0.02), (0.1, 0.1), (0.1, 0.4)]),
    "tv-l1": (with_impulses, [(0.1, 0.45), (0.2, 1 / 1.5), (0.3, 1.2)]),
}
STARTS = (0.01, 0.1, 1, 10, 100, 1000)


def best_constant(run: Callable[..., tvdenoise.DenoiseResult], limit: int) -> int:
    """The fewest epochs over s = 1, √2, 2, ... 1024, wherever the limit is met."""
    for half_octave in sorted(range(21), key=lambda half: abs(half - 10)):
        result = run(rule="constant", s0=2 ** (half_octave / 2), max_epochs=limit)
        if result.converged:
            # Credit the constant step with the moment between two checks when it got there.
            before, last = result.history[-2:]
            share = math.log(before.gap / 1e-4) / math.log(before.gap / last.gap)
            limit = math.ceil(before.epoch + share * (last.epoch - before.epoch))
    return limit


def row(model: str, noise: float, weight: float) -> list[str]:
    defaults, worsts, bests = [], [], []
    for name in PICTURES:
        noisy = CASES[model][0](picture(name)[40:296, 140:396], noise)
        run = partial(tvdenoise.denoise, noisy, weight, model=model)
        default = run().epochs
        bests.append(best_constant(run, 10 * default))
        defaults.append(default / bests[-1])
        worsts.append(max(run(s0=s0).epochs for s0 in STARTS) / bests[-1])
    return [
        f"`{model}`, {noise:g}, {weight:.2g}",
        f"{min(bests)} to {max(bests)}",
        f"{statistics.median(defaults):.2f}, {max(defaults):.2f}",
        f"{max(worsts):.2f}",
    ]


if __name__ == "__main__":
    warnings.simplefilter("ignore", tvdenoise.ConvergenceWarning)
    print_table(
        [
            "Model, noise, weight",
            "Best constant s",
            "Default start: median, worst",
            "Any s0: worst",
        ],
        (row(model, *case) for model, (_, cases) in CASES.items() for case in cases),
    )
