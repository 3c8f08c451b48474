"""Runs compiled row programs on the data of one TV problem."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tvdenoise.kernels import threads
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.tv.form import Form
from tvdenoise.objectives.tv.grid import Grid
from tvdenoise.objectives.tv.programs import measure_gaps, measure_gaps_between
from tvdenoise.objectives.tv.row_kernel import SUMS, Program, row_kernel


@dataclass(frozen=True, eq=False)
class RowRunner:
    form: Form
    f: Array
    box: Array
    mixing: Array
    grid: Grid
    weight: float
    huber_delta: float
    threads: int

    def kernel(self, program: Program) -> Callable[..., None]:
        """`program`, compiled, as a function of (rows, x, y, sums, two parameters)."""
        compiled = row_kernel(program, self.form)
        slice_height = self.f.shape[1] // self.grid.slices
        constants = self.f, self.box, self.mixing, np.array(self.grid.scales), slice_height
        strength, delta = 1 / self.weight, float(self.huber_delta)

        def run(rows: Array, x: Array, y: Array, sums: Array, first: float, second: float) -> None:
            compiled(rows, x, y, (strength, delta, float(first), float(second)), sums, *constants)

        return run

    def new_sums(self) -> Array:
        """Zeroed room for what a row program reports: a line for each row of each group."""
        channels, height, _ = self.f.shape
        return np.zeros((channels // self.form.channels * height, SUMS))

    def run_all(
        self, program: Program, x: Array, y: Array, first: float, second: float = 0.0
    ) -> Array:
        """Run a program whose rows do not depend on each other; return what each reported."""
        channels, height, width = self.f.shape
        dual = channels, self.grid.axes, height, width
        if x.shape != self.f.shape or y.shape != dual:
            raise ValueError(f"x and y must have shapes {self.f.shape} and {dual}")
        x, y = np.ascontiguousarray(x, self.f.dtype), np.ascontiguousarray(y, self.f.dtype)
        run, sums = self.kernel(program), self.new_sums()
        rows = np.arange(height)
        threads.by_rows(
            lambda band: run(rows[band], x, y, sums, first, second), height, x.size, self.threads
        )
        return sums

    def gap_terms(self, x: Array, y: Array, beta_x: float, beta_y: float) -> Array:
        """Each row's objective, ordinary gap and smoothed gap, with no allowance for rounding."""
        return self.run_all(measure_gaps, x, y, beta_x, beta_y)

    def gap_terms_between(self, x: Array, y: Array, columns: slice) -> Array:
        """Each row's objective and ordinary gap, over some of its columns."""
        return self.run_all(measure_gaps_between, x, y, columns.start, columns.stop)

    def compile_gaps(self) -> None:
        self.kernel(measure_gaps)
