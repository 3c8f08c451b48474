"""Total-variation denoising of one image as a saddle problem."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tvdenoise.kernels import threads
from tvdenoise.objectives.base import Array, Gaps, Point, Problem
from tvdenoise.objectives.tv import programs
from tvdenoise.objectives.tv.filling import fill_smoothly
from tvdenoise.objectives.tv.flat import flat_saddle_point
from tvdenoise.objectives.tv.models import (
    DEFAULT_CHROMA,
    HUBER_DELTA_PER_WEIGHT,
    MODELS,
    luma_chroma,
)
from tvdenoise.objectives.tv.row_kernel import SUMS, Form, Program, row_kernel
from tvdenoise.objectives.tv.terms import Fidelity, Penalty

_PAGE = 4096
_SKETCH_SAMPLES = 2**14
_ROUGHNESS_SAMPLES = 2**13
# Outside this range, squares and products would leave float32.
_SINGLE_RANGE = 1e-8, 1e8
# Data that varies by less than this share of its size is mostly offset.
_SINGLE_CONTRAST = 1e-3
# In units of the data's steepest slope, lighter weights hardly ever flatten an image.
_FLATTENING_WEIGHT = 4


@dataclass(frozen=True, eq=False)
class TVProblem(Problem):
    """min Σ φ(x; f) / weight + TV(x): the paper's form, whose dual lies in the unit ball.

    f is `samples / data_range`, of shape (C, H, W), as is x. y has shape (C, 2, H, W): the duals
    of the horizontal and the vertical forward differences, 0 where those cross the border. x is
    confined to the range of the known samples. Arguments are taken as already checked.
    """

    samples: Array
    weight: float
    model: str = "tv-l2"
    color: str = "separate"
    data_range: float = 1.0
    missing: Array | None = None
    """True where a sample has no data term. Every channel must keep at least one."""
    chroma: float = DEFAULT_CHROMA
    huber_delta: float | None = None
    double: bool = False
    threads: int = 1

    @cached_property
    def channel_range(self) -> Array:
        """The lowest and highest known sample of each channel, shape (C, 2)."""
        known = list(self.samples)
        if self.missing is not None:
            known = [plane[~lost] for plane, lost in zip(known, self.missing, strict=True)]
        return np.array([(plane.min(), plane.max()) for plane in known], np.float64)

    @cached_property
    def sample_range(self) -> Array:
        """The bounds on each channel of the solution, in the samples' units."""
        ends = self.channel_range
        if self.color == "luma-chroma":
            # Smoothing colour differences may move one channel out of its own range.
            return np.tile((ends.min(), ends.max()), (len(ends), 1))
        return ends

    @cached_property
    def box(self) -> Array:
        return self.sample_range / self.data_range

    @cached_property
    def dtype(self) -> np.dtype:
        smallest, largest = _SINGLE_RANGE
        sizes = self._largest or 1.0, self.weight
        fits = all(smallest < size < largest for size in sizes)
        resolved = self._span >= _SINGLE_CONTRAST * self._largest
        return np.dtype(np.float32 if fits and resolved and not self.double else np.float64)

    @cached_property
    def f(self) -> Array:
        """The data, NaN where it is missing."""
        f = self.new_array(self.samples.shape)

        @np.errstate(over="ignore")  # under the mask, samples may be anything
        def fill(rows: slice) -> None:
            if self.data_range == 1:
                f[:, rows] = self.samples[:, rows]
            else:
                np.divide(self.samples[:, rows], self.data_range, out=f[:, rows], dtype=np.float64)

        self.by_rows(fill)
        if self.missing is not None:
            f[self.missing] = np.nan
        return f

    @cached_property
    def mixing(self) -> Array:
        """The symmetric matrix applied to the channels that share a norm, before their gradient."""
        if self.color == "luma-chroma":
            return luma_chroma(self.chroma)
        return np.eye(1 if self.color == "separate" else len(self.samples))

    @property
    def mixing_norm(self) -> float:
        return max(1.0, self.chroma) if self.color == "luma-chroma" else 1.0

    @cached_property
    def form(self) -> Form:
        mixed, masked = self.color == "luma-chroma", self.missing is not None
        return Form(self.model, len(self.mixing), mixed, masked, 8 * self.dtype.itemsize)

    @property
    def primal_convexity(self) -> float:  # type: ignore[override]
        return 1 / self.weight if self.curved and self.missing is None else 0.0

    @property
    def curved(self) -> bool:
        return MODELS[self.model].data_term.strongly_convex

    @property
    def dual_convexity(self) -> float:  # type: ignore[override]
        if not MODELS[self.model].huber:
            return 0.0
        return self.huber_delta or HUBER_DELTA_PER_WEIGHT * self.weight

    @property
    def operator_norm(self) -> float:
        return math.sqrt(8) * self.mixing_norm

    def start(self) -> Point:
        channels, height, width = self.f.shape
        x = self.new_array(self.f.shape)
        y = self.new_array((channels, 2, height, width))
        x0, y0 = self._flat_solution() or (self.f, np.broadcast_to(self.dtype.type(0), y.shape))

        def fill(rows: slice) -> None:
            x[:, rows], y[:, :, rows] = x0[:, rows], y0[:, :, rows]

        self.by_rows(fill)
        if self.missing is not None:
            for plane in x:
                fill_smoothly(plane)
        return x, y

    def apply(self, x: Array) -> Array:
        x = self._mix(x)
        gradient = np.zeros((len(x), 2, *x.shape[1:]), x.dtype)
        np.subtract(x[:, :, 1:], x[:, :, :-1], out=gradient[:, 0, :, :-1])
        np.subtract(x[:, 1:], x[:, :-1], out=gradient[:, 1, :-1])
        return gradient

    def adjoint(self, y: Array) -> Array:
        across, down = y[:, 0, :, :-1], y[:, 1, :-1]
        result = np.zeros_like(y[:, 0])
        result[:, :, 1:] = across
        result[:, :, :-1] -= across
        result[:, 1:] += down
        result[:, :-1] -= down
        return self._mix(result)

    def prox_primal(self, x: Array, tau: float) -> Array:
        low, high = self.box.T.astype(x.dtype)[..., None, None]
        term = MODELS[self.model].data_term
        return Fidelity(term, 1 / self.weight, low, high, self.form.masked).prox(x, self.f, tau)

    def prox_dual(self, y: Array, sigma: float) -> Array:
        parts = y.reshape(-1, 2 * self.form.channels, *y.shape[2:]).swapaxes(0, 1)
        projected = Penalty(self.dual_convexity or None).prox_conjugate(list(parts), sigma)
        return np.stack(projected, axis=1).reshape(y.shape)

    def gaps(self, x: Array, y: Array, beta_x: float = 1.0, beta_y: float = 1.0) -> Gaps:
        sums = self.run_on_all_rows(programs.measure_gaps, x, y, beta_x, beta_y)
        objective, ordinary, smoothed = (max(value, 0.0) for value in sums.sum(axis=0).tolist())
        rounding = self._rounding(objective)
        # No objective is negative, so the objective itself bounds the error too.
        return Gaps(objective, min(ordinary + rounding, objective), smoothed, rounding)

    def sketch(self, x: Array, y: Array) -> Point:
        spacing = max(1, min(x.size // _SKETCH_SAMPLES, x.shape[1] // 16))
        return x[:, spacing // 2 :: spacing].copy(), y[:, :, spacing // 2 :: spacing].copy()

    def distance_ratio(self) -> float:
        # y travels to the unit sphere, and x about as far as neighbouring samples differ:
        # less far under a squared term, which leaves outliers in part.
        return (1.5 if self.curved else 1) / (self._roughness or 1.0)

    def smoothing(self) -> tuple[float, float]:
        # Gradients below β_y count only quadratically. At β_y = 1 the smoothed gap would hardly
        # see that flat regions are not yet flat, and would rank too small a step as the faster.
        scale = self._roughness or 1.0
        return 0.1 / scale, 0.01 * scale

    def resolution(self, tau: float) -> float:
        # A slope under this moves x by less than its last bit, so it stays in the gap: squared
        # where the data term is curved, else times a share of the range. The shares are measured.
        slope = float(np.finfo(self.dtype).eps) * self._largest / tau
        if not self.curved:
            return 0.15 * self.f.size * slope * self._span
        return self.f.size * slope * slope * self.weight + 0.5 * self._lost * slope * self._span

    def in_double(self) -> "TVProblem":
        return self if self.dtype == np.float64 else replace(self, double=True)

    def compile(self) -> None:
        self.kernel(programs.measure_gaps)

    def kernel(self, program: Program) -> Callable[..., None]:
        """`program`, compiled, as a function of (rows, x, y, sums, two parameters)."""
        compiled = row_kernel(program, self.form)
        constants = self.f, self.box, self.mixing
        strength, delta = 1 / self.weight, float(self.dual_convexity)

        def run(rows: Array, x: Array, y: Array, sums: Array, first: float, second: float) -> None:
            compiled(rows, x, y, *constants, (strength, delta, float(first), float(second)), sums)

        return run

    def new_array(self, shape: tuple[int, ...]) -> Array:
        """An array that starts on a page.

        Vector loads then straddle no cache lines. And x, y and f are not a few vectors apart
        modulo the page size, where loads would wait on unrelated stores: 1.5 times slower.
        """
        size = math.prod(shape) * self.dtype.itemsize
        raw = np.empty(size + _PAGE, np.uint8)
        skip = -raw.ctypes.data % _PAGE
        return raw[skip : skip + size].view(self.dtype).reshape(shape)

    def new_sums(self) -> Array:
        """Zeroed room for what a row program reports: a line for each row of each group."""
        channels, height, _ = self.samples.shape
        return np.zeros((channels // self.form.channels * height, SUMS))

    def by_rows(self, function: Callable[[slice], object]) -> None:
        """Call `function`, a copy or as light a pass, on bands of rows that cover the image."""
        threads.by_rows(function, self.samples.shape[1], self.samples.size // 2, self.threads)

    def run_on_all_rows(
        self, program: Program, x: Array, y: Array, first: float, second: float = 0.0
    ) -> Array:
        """Run a program whose rows do not depend on each other; return what each reported."""
        channels, height, width = self.f.shape
        if x.shape != self.f.shape or y.shape != (channels, 2, height, width):
            raise ValueError(
                f"x and y must have shapes {self.f.shape} and {(channels, 2, height, width)}"
            )
        x, y = np.ascontiguousarray(x, self.dtype), np.ascontiguousarray(y, self.dtype)
        run, sums = self.kernel(program), self.new_sums()
        rows = np.arange(height)
        threads.by_rows(
            lambda band: run(rows[band], x, y, sums, first, second), height, x.size, self.threads
        )
        return sums

    def _flat_solution(self) -> Point | None:
        term = MODELS[self.model].data_term
        slope = self._span if term.strongly_convex else 1.0
        if self.weight < _FLATTENING_WEIGHT * slope or self.dual_convexity:
            return None
        return flat_saddle_point(self.f.astype(np.float64), term, self.weight, self.mixing)

    def _rounding(self, objective: float) -> float:
        """An allowance for rounding in the gap's terms, and in f as it was stored."""
        epsilon = float(np.finfo(self.dtype).eps)
        count = self.f.size
        error = epsilon / 2 * self._largest if self._span else 0.0
        term = MODELS[self.model].data_term
        # Rounding f moves both the objective and its minimum.
        moved = 2 * count * term.sensitivity(error, objective * self.weight / count) / self.weight
        return 8 * epsilon * objective + moved

    @cached_property
    def _largest(self) -> float:
        return float(np.abs(self.box).max())

    @cached_property
    def _lost(self) -> int:
        return 0 if self.missing is None else int(np.count_nonzero(self.missing))

    @cached_property
    def _span(self) -> float:
        return float(np.diff(self.channel_range).max()) / self.data_range

    @cached_property
    def _roughness(self) -> float:
        """The root mean square difference of horizontal neighbours, on some rows."""
        spacing = max(1, min(self.f.size // _ROUGHNESS_SAMPLES, self.f.shape[1] // 8))
        differences = np.diff(self.f[:, ::spacing]).astype(np.float64)
        if self.missing is not None:
            differences = differences[~np.isnan(differences)]
        return math.sqrt(np.square(differences).mean()) if differences.size else 0.0

    def _mix(self, planes: Array) -> Array:
        if not self.form.mixed:
            return planes
        return np.einsum("ij,jhw->ihw", self.mixing.astype(planes.dtype), planes)
