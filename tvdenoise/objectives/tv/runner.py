"""Runs compiled row programs on the data of one TV problem."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tvdenoise.kernels import team
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.tv.grid import Grid
from tvdenoise.objectives.tv.programs import measure_gaps, measure_gaps_between
from tvdenoise.objectives.tv.row_kernel import PARAMETERS, SUMS, Form, Program, row_kernel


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

    def bound(
        self,
        program: Program,
        x: Array,
        y: Array,
        sums: Array,
        *parameters: float | Array,
        ahead: Array | None = None,
    ) -> Callable[[team.Plan], None]:
        """A function that runs `program` on the rows of a plan.

        Parameters may be arrays, with a value for each epoch. A task's tag is its first epoch.
        """
        channels, height, width = self.f.shape
        dual = channels, self.grid.axes, height, width
        ahead = x if ahead is None else ahead
        if not x.shape == ahead.shape == self.f.shape or y.shape != dual:
            raise ValueError(f"x and y must have shapes {self.f.shape} and {dual}")
        pitches = *self._pitches(x), *self._pitches(y), *self._pitches(ahead)
        if not all(pitches):
            raise ValueError(f"x and y must be evenly spaced, contiguous rows of {self.f.dtype}")
        compiled = row_kernel(program, self.form)
        given = np.zeros((np.size(parameters[0]), PARAMETERS))
        for index, parameter in enumerate(parameters):
            given[:, index] = parameter
        arrays = x, y, ahead, sums, given
        shared = *(each.ctypes.data for each in arrays), *pitches, *self._fixed[0]

        def run(plan: team.Plan, _alive: object = arrays) -> None:
            workers = team.workers_for(plan.items * channels * width, self.threads)
            team.run(compiled, shared, plan, workers)

        return run

    def _pitches(self, array: Array) -> tuple[int, int]:
        """By how many samples each plane follows the last, and each row; zeros if kernels cannot
        take the array."""
        if array.dtype != self.f.dtype:
            return 0, 0
        height, width = array.shape[-2:]
        if array.flags.c_contiguous:
            return height * width, width
        pitch, line, step = array.strides[-3:]
        even = len(array) == 1 or array.strides[0] == pitch * math.prod(array.shape[1:-2])
        if step != array.itemsize or pitch % step or line % step or not even:
            return 0, 0
        return pitch // step, line // step

    @cached_property
    def _fixed(self) -> tuple[tuple[int, ...], tuple[Array, ...]]:
        """The arguments that never change, and the arrays that they point into."""
        (channels, height, width), mixing = self.f.shape, (self.mixing[0, 0], self.mixing[0, -1])
        numbers = 1 / self.weight, self.huber_delta, *mixing, *self.grid.scales
        arrays = self.f, np.array(numbers, np.float64), np.ascontiguousarray(self.box, np.float64)
        sizes = channels // self.form.channels, height, width, height // self.grid.slices
        return (*(each.ctypes.data for each in arrays), *sizes), arrays

    def new_sums(self) -> Array:
        """Zeros to hold what a row program reports: a line for each row of each group."""
        channels, height, _ = self.f.shape
        return np.zeros((channels // self.form.channels * height, SUMS))

    def run_all(self, program: Program, x: Array, y: Array, *parameters: float) -> Array:
        """Run a program whose rows do not depend on each other; return what each reported."""
        x, y = (
            a if all(self._pitches(a)) else np.ascontiguousarray(a, self.f.dtype) for a in (x, y)
        )
        sums = self.new_sums()
        self.bound(program, x, y, sums, *parameters)(team.bands(self.f.shape[1], self.threads))
        return sums

    def gap_terms(self, x: Array, y: Array, beta_x: float, beta_y: float) -> Array:
        """Each row's objective, ordinary gap and smoothed gap, with no allowance for rounding."""
        return self.run_all(measure_gaps, x, y, beta_x, beta_y)

    def gap_terms_between(self, x: Array, y: Array, columns: slice) -> Array:
        """Each row's objective and ordinary gap, over some of its columns."""
        return self.run_all(measure_gaps_between, x, y, columns.start, columns.stop)

    def compile(self, program: Program = measure_gaps) -> None:
        row_kernel(program, self.form)
