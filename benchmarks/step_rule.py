"""Step rules on pictures, by their epochs to a relative gap. No rule was tuned on these pictures.

auto      against the best constant s in hindsight, on sweeps
recent    monitor-recent against auto, on sweeps
time      the same in processor time, on whole pictures
paper     the paper's rules on TV-L2, on Alg. 6 as printed
"""

import argparse
import math
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from statistics import geometric_mean, median

import numpy as np
from speed_tools import picture, print_table, with_grain, with_impulses

import tvdenoise

PICTURES = ("camera", "chelsea", "coffee", "cell", "brick", "gravel")
CASES = [
    *(("tv-l2", noise, weight) for noise, weight in [(0.03, 0.02), (0.07, 0.06), (0.1, 0.2)]),
    *(("tv-l1", noise, weight) for noise, weight in [(0.1, 0.45), (0.2, 0.6), (0.3, 1.1)]),
]
CASE = "Model, noise, weight"
Run = Callable[..., tvdenoise.DenoiseResult]


def runs(model: str, noise: float, weight: float, whole: bool = False) -> Iterator[Run]:
    """On the middle 256 × 256 pixels of each picture."""
    for clean in map(picture, PICTURES):
        top, left = ((side - 256) // 2 for side in clean.shape)
        clean = clean if whole else clean[top : top + 256, left : left + 256]
        noisy = (with_impulses if model == "tv-l1" else with_grain)(clean, noise)
        yield partial(
            tvdenoise.denoise, noisy, weight, model=model, solver="pure-cd-sweep", threads=1
        )


def name(case: tuple[str, float, float]) -> str:
    return "`{}`, {:g}, {:g}".format(*case)


def summary(ratios: Sequence[float]) -> str:
    return f"{geometric_mean(ratios):.2f} ({max(ratios):.1f})"


def best_constant(run: Run, limit: int = 3000) -> int:
    """The fewest epochs to 1e-4 over s = 4, 4√2, 8, ... 1024."""
    for half_octave in sorted(range(4, 21), key=lambda half: abs(half - 11)):
        result = run(rule="constant", s0=2 ** (half_octave / 2), max_epochs=limit)
        if result.converged:
            # Credit the constant step with the moment between two checks when it got there.
            before, last = result.history[-2:]
            share = math.log(before.gap / 1e-4) / math.log(before.gap / last.gap)
            limit = math.ceil(before.epoch + share * (last.epoch - before.epoch))
    return limit


def auto() -> None:
    def row(case: tuple[str, float, float]) -> list[str]:
        bests = [(run, best_constant(run)) for run in runs(*case)]
        default = [run().epochs / best for run, best in bests]
        given = [run(s0=s0).epochs / best for run, best in bests for s0 in np.logspace(-2, 3, 6)]
        epochs = [best for _, best in bests]
        return [name(case), f"{min(epochs)} to {max(epochs)}", summary(default), summary(given)]

    print_table([CASE, "Best constant s", "`auto`", "From s0 = 0.01 to 1,000"], map(row, CASES))


def recent() -> None:
    rule, everything = "monitor-recent", []

    def row(case: tuple[str, float, float]) -> list[str]:
        columns = []
        for run in runs(*case):
            own, quickest = run(rule=rule), run().epochs
            tight = run(rule=rule, tol=1e-6).epochs / run(tol=1e-6).epochs
            others = [run(rule=rule, s0=own.history[0].s * off) for off in (1e-3, 1e3)]
            others.append(run(rule=rule + "+safeguard"))
            assert all(each.converged for each in (own, *others))
            columns.append([own.epochs / quickest, tight, *(o.epochs / quickest for o in others)])
            everything.extend(columns[-1][:2])
        return [name(case), *map(summary, zip(*columns, strict=True))]

    header = [CASE, "To 1e-4", "To 1e-6", "s0 ÷ 1,000", "s0 × 1,000", "Under Alg. 8"]
    print_table(header, map(row, CASES))
    print(f"\nBoth tolerances: {summary(everything)}; {sum(r > 3 for r in everything)} above 3")


def processor_time() -> None:
    def ratio(run: Run) -> float:
        times = np.empty((3, 2))
        for turn, index in np.ndindex(times.shape):
            began = time.process_time()
            run(rule=("monitor-recent", "auto")[index])
            times[turn, index] = time.process_time() - began
        return float(np.divide(*times.min(axis=0)))

    rows = ([name(case), summary(list(map(ratio, runs(*case, whole=True))))] for case in CASES)
    print_table([CASE, "Time to 1e-4"], rows)


def paper() -> None:
    rules, limit = ("constant", "balance", "monitor", "balance+monitor", "monitor-recent"), 3000

    def rows(case: tuple[str, float, float]) -> Iterator[list[object]]:
        for title, swept in zip(PICTURES, runs(*case), strict=True):
            run = partial(swept, solver="pure-cd-random", s0=1, max_epochs=limit)
            counts = [[run(rule=rule, seed=seed).epochs for seed in range(3)] for rule in rules]
            wins = sum(m < b for b, m in zip(counts[1], counts[2], strict=True))
            medians = (f"over {limit:,}" if (m := median(c)) == limit else f"{m:,}" for c in counts)
            yield [title, best_constant(run), *medians, wins]

    for case in CASES[1], ("tv-l2", 0.1, 0.1):
        header = [name(case), "Best constant s", *rules, "Seeds on which monitor beats balance"]
        print_table(header, rows(case))


if __name__ == "__main__":
    tables = {"auto": auto, "recent": recent, "time": processor_time, "paper": paper}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("table", choices=tables)
    warnings.simplefilter("ignore", tvdenoise.ConvergenceWarning)
    print("Ratios are geometric means over the pictures, with the worst in brackets.")
    tables[parser.parse_args().table]()
