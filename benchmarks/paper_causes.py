"""Tests, by experiment, each cause that docs/paper.md gives for a difference from the paper.

    python benchmarks/paper_causes.py --data DIR

DIR holds libsvm/a1a and libsvm/leu.bz2.
"""

import argparse
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from speed_tools import print_table

from tvdenoise import problems, solve
from tvdenoise.engine.driver import iterate
from tvdenoise.engine.settings import Settings
from tvdenoise.experiments.paper.toy import s_at
from tvdenoise.objectives.learning import sqrt_lasso_weight
from tvdenoise.rules import Balance, BalanceMonitor
from tvdenoise.rules.monitoring.cycles import RateTracker
from tvdenoise.solvers.oracle import iteration_matrix, spectral_radius


def estimators():
    """Do the lesser modes cause the errors? Then a start without them has none."""
    toy, s = problems.toy_quadratic(), s_at(10)
    values, vectors = np.linalg.eig(iteration_matrix(toy, s))
    random = np.random.default_rng(0).standard_normal(len(values))
    leading = vectors[:, np.abs(values).argmax()].real
    settings = Settings(solver="vu-condat", rule="constant", s0=s, tol=0, max_epochs=400)
    for name, z in ("random", random), ("the leading pair alone", leading):
        tracker, errors = RateTracker(), []
        for at in iterate(toy, settings, start=np.split(z, [len(toy.c)]), every=1):
            if estimate := tracker.feed(at.epoch, at.s, at.step_norm):
                rates = np.array([estimate.rate, tracker.long_run])
                errors.append(abs((1 - rates) / (1 - spectral_radius(toy, s)) - 1))
        yield name, *(f"{error:.1%}" for error in (*errors[0], *errors[-1]))


def balance_on_the_toy():
    """Is the count that of the step at which balance comes to rest?"""
    toy = problems.toy_quadratic()

    class Weighted(Balance):
        def start(self, setting):
            controller = super().start(setting)
            observe = controller.observe

            def weighted(seen):
                dual = weight * seen.progress.dual_residual
                return observe(replace(seen, progress=replace(seen.progress, dual_residual=dual)))

            controller.observe = weighted
            return controller

    def medians(rule, s0):
        runs = [solve(toy, rule=rule, s0=s0, tol=1e-10, seed=seed) for seed in range(10)]
        return np.median([(30 * run.epochs, run.history[-1].s) for run in runs], axis=0)

    for weight in (1, 1.25, 1.5, 2):
        count, s = medians(Weighted(), 1.0)
        yield weight, f"{s:.2f}", f"{count:,.0f}", f"{medians('constant', s)[0]:,.0f}"


def from_each_start(problem, measure, target, limit, rules, starts):
    def count(rule, s0):
        settings = Settings(solver="vu-condat", rule=rule, s0=s0, tol=0, max_epochs=limit)
        arrived = (at.epoch for at in iterate(problem, settings) if getattr(at, measure) <= target)
        return next((f"{epoch:,}" for epoch in arrived), f"over {limit:,}")

    return ((s0, *(count(rule, s0) for rule in rules)) for s0 in starts)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, required=True, metavar="DIR")
    folder = parser.parse_args().data / "libsvm"
    warnings.simplefilter("ignore")
    names = (
        f"{how}, {when}" for when in ("first estimate", "last") for how in ("Alg. 4", "long run")
    )
    print_table(["Start", *names], estimators())
    print_table(
        ["Dual residual times", "Last s", "Balance", "Constant at that s"], balance_on_the_toy()
    )

    svm = problems.sparse_svm(*problems.read_libsvm(folder / "a1a", 123))
    rules = ["constant", "balance"]
    print_table(
        ["SVM from s0", *rules],
        from_each_start(svm, "smoothed_gap", 1e-3, 20_000, rules, (0.01, 1, 100)),
    )

    A, b = problems.read_libsvm(folder / "leu.bz2")
    lasso = problems.sqrt_lasso(A.toarray(), b, sqrt_lasso_weight(A, b))
    rules = ["constant", "monitor", "balance+monitor"]
    brief = BalanceMonitor(balance=Balance(alpha_min=0.2))
    rows = from_each_start(lasso, "gap", 1e-8, 6000, [*rules, brief], (0.1, 1, 10, 100))
    print_table(["Square-root Lasso from s0", *rules, "the same, balance cut short"], rows)


if __name__ == "__main__":
    main()
