"""Total-variation denoising of one image as a saddle problem."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tvdenoise.kernels import jit, planes
from tvdenoise.kernels.memory import page_aligned, staggered
from tvdenoise.objectives.base import Array, Gaps, Point, Problem
from tvdenoise.objectives.tv import starts
from tvdenoise.objectives.tv.activity import Activity
from tvdenoise.objectives.tv.color_modes import DEFAULT_CHROMA, luma_chroma
from tvdenoise.objectives.tv.data_terms import DataTerm, Squared
from tvdenoise.objectives.tv.filling import fill_smoothly
from tvdenoise.objectives.tv.grid import PLANE, Grid
from tvdenoise.objectives.tv.precision import Precision
from tvdenoise.objectives.tv.row_kernel import Form
from tvdenoise.objectives.tv.runner import RowRunner
from tvdenoise.objectives.tv.terms import Fidelity, Penalty

# In units of the data's steepest slope, lighter weights hardly ever flatten an image.
_FLATTENING_WEIGHT = 4
_SMALLEST_SIDE_TO_COARSEN = 32
# From this weight, in units of the data term's kink, TV-L1 flattens areas many pixels wide.
_FAR_WEIGHT = 2


@dataclass(frozen=True, eq=False)
class TVProblem(Problem):
    """min Σ φ(x; f) / weight + TV(x): the paper's form, whose dual lies in the unit ball.

    f is `samples / data_range`, of shape (C, H, W), as is x. y has shape (C, axes, H, W): the
    duals of the forward differences of `grid`, 0 where those cross the border. x is confined to
    the range of the known samples. Arguments are taken as already checked.
    """

    samples: Array
    weight: float
    data_term: type[DataTerm] = Squared
    color: str = "separate"
    data_range: float = 1.0
    missing: Array | None = None
    """True where a sample has no data term. Every channel must keep at least one."""
    chroma: float = DEFAULT_CHROMA
    huber_delta: float = 0.0
    """Above 0, gradients shorter than this count quadratically."""
    double: bool = False
    threads: int = 1
    outside: Array | None = None
    """Shape (H, W): True at missing pixels that are not even filled. Differences to them are 0."""
    grid: Grid = PLANE
    whole_range: Array | None = None
    """For a tile: the `channel_range` of the picture that it is a part of."""

    steady_ordinary_gap = False

    @cached_property
    def channel_range(self) -> Array:
        """The lowest and highest known sample of each channel, shape (C, 2)."""
        if self.whole_range is not None:
            return self.whole_range
        if self.missing is None:
            return self.statistics[:, :2]
        known = [plane[~lost] for plane, lost in zip(self.samples, self.missing, strict=True)]
        return np.array([(plane.min(), plane.max()) for plane in known], np.float64)

    @cached_property
    def statistics(self) -> Array:
        return planes.statistics(self.samples, self.threads)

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
    def precision(self) -> Precision:
        largest = float(np.abs(self.box).max())
        span = float(np.diff(self.channel_range).max()) / self.data_range
        lost = 0 if self.missing is None else int(np.count_nonzero(self.missing))
        lost -= 0 if self.outside is None else len(self.samples) * int(self.outside.sum())
        counts = self.samples.size, lost
        return Precision(self.data_term, self.weight, largest, span, *counts, self.double)

    @property
    def dtype(self) -> np.dtype:
        return self.precision.dtype

    @cached_property
    def f(self) -> Array:
        """The data, NaN where it is missing."""
        f = page_aligned(self.samples.shape, self.dtype)
        planes.divide(self.samples, self.data_range, f, self.threads)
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
        term, huber = jit.name_of(self.data_term), self.huber_delta > 0
        return Form(
            term,
            huber,
            len(self.mixing),
            mixed,
            masked,
            8 * self.dtype.itemsize,
            self.outside is not None,
            self.grid.axes,
            min(self.grid.scales) < 1,
        )

    @cached_property
    def rows(self) -> RowRunner:
        numbers = self.grid, self.weight, self.huber_delta, self.threads
        f = self.f
        if self.outside is not None:
            # Kernels tell these from missing samples by their infinity.
            f = np.ascontiguousarray(np.where(self.outside, np.inf, f))
        return RowRunner(self.form, f, self.box, self.mixing, *numbers)

    @property
    def only_fills(self) -> bool:
        """Whether the weight is too light to change any known sample."""
        return self.weight * self.mixing_norm * self.grid.largest_divergence <= self.data_term.kink

    @property
    def primal_convexity(self) -> float:  # type: ignore[override]
        return 1 / self.weight if self.curved and not self.precision.missing else 0.0

    @property
    def curved(self) -> bool:
        return self.data_term.strongly_convex

    @property
    def dual_convexity(self) -> float:  # type: ignore[override]
        return self.huber_delta

    @property
    def erased_radius(self) -> float:
        # A grey disc of radius r saves π r² kink / weight in each channel, and costs its rim, 2π r,
        # times the root of the number of channels that share a norm.
        kink = self.data_term.kink * math.sqrt(len(self.mixing))
        return 2 * self.weight / kink if kink else 0.0

    @property
    def operator_norm(self) -> float:
        return 2 * math.hypot(*self.grid.scales) * self.mixing_norm

    def start(self, stagger: bool = False) -> Point:
        """With `stagger`, planes and rows lie apart, as only row kernels can take them."""
        channels, height, width = self.f.shape
        shapes = self.f.shape, (channels, self.grid.axes, height, width)
        x, y = (
            staggered(shape, self.dtype, first) if stagger else page_aligned(shape, self.dtype)
            for shape, first in zip(shapes, (0, channels), strict=True)
        )
        if flat := self._flat_solution():
            x[...], y[...] = flat
        else:
            duals = y.reshape(-1, height, width)  # a view, since all planes are evenly spaced
            zeros = np.broadcast_to(np.zeros(width, self.dtype), duals.shape)
            planes.copy(self.f, x, self.threads)
            planes.copy(zeros, duals, self.threads)
        if self.missing is not None:
            for plane, ends in zip(x, self.box, strict=True):
                fill_smoothly(plane)
                plane[np.isnan(plane)] = ends.mean()  # a tile may have no known sample
        return x, y

    def copy_ahead(self, x: Array) -> Array:
        """A copy of a staggered x, whose planes follow on from those of x and y."""
        ahead = staggered(x.shape, x.dtype, len(x) * (1 + self.grid.axes))
        planes.copy(x, ahead, self.threads)
        return ahead

    def coarser(self) -> "TVProblem | None":
        if self.outside is not None or self.grid.slices > 1:
            return None
        wide = self.missing is not None and starts.has_wide_hole(self.missing)
        if max(self.samples.shape[1:]) < _SMALLEST_SIDE_TO_COARSEN or not (
            wide or self.smooths_far
        ):
            return None
        if self._flat_solution():
            return None
        f = starts.halved(self.f)
        lost = np.isnan(f) if np.isnan(f).any() else None
        weight, delta = self.weight / 2, 2 * self.huber_delta
        coarse = replace(self, samples=f, weight=weight, data_range=1.0, missing=lost)
        whole = None if self.whole_range is None else self.whole_range / self.data_range
        return replace(coarse, huber_delta=delta, whole_range=whole)

    def start_from(self, x: Array, y: Array) -> Point:
        x = np.clip(starts.doubled_primal(x, self.f.shape), *self.box.T[..., None, None])
        x = x if self.smooths_far else np.where(np.isnan(self.f), x, self.f)
        return x, starts.doubled_dual(y, self.f.shape)

    @property
    def smooths_far(self) -> bool:
        return self.data_term.kink > 0 and self.weight >= _FAR_WEIGHT * self.data_term.kink

    def apply(self, x: Array) -> Array:
        return self.grid.gradient(self.mix(x), self.outside)

    def adjoint(self, y: Array) -> Array:
        return self.mix(self.grid.adjoint(y, self.outside))

    def prox_primal(self, x: Array, tau: float) -> Array:
        low, high = self.box.T.astype(x.dtype)[..., None, None]
        fidelity = Fidelity(self.data_term, 1 / self.weight, low, high, self.form.masked)
        return fidelity.prox(x, self.f, tau)

    def prox_dual(self, y: Array, sigma: float) -> Array:
        parts = y.reshape(-1, self.grid.axes * self.form.channels, *y.shape[2:]).swapaxes(0, 1)
        projected = Penalty(self.dual_convexity or None).prox_conjugate(list(parts), sigma)
        return np.stack(projected, axis=1).reshape(y.shape)

    def gaps(self, x: Array, y: Array, beta_x: float = 1.0, beta_y: float = 1.0) -> Gaps:
        return self.gaps_of(self.rows.gap_terms(x, y, beta_x, beta_y))

    def gaps_of(self, terms: Array) -> Gaps:
        """From what `rows.gap_terms` gave."""
        objective, ordinary, smoothed = (
            max(each, 0.0) for each in np.einsum("ij->j", terms).tolist()
        )
        rounding = self.precision.rounding(objective)
        # No objective is negative, so the objective itself bounds the error too.
        return Gaps(objective, min(ordinary + rounding, objective), smoothed, rounding)

    def sketch(self, x: Array, y: Array) -> Point:
        return self._activity.sketch(x, y)

    def distance_ratio(self) -> float:
        # y travels to the unit sphere, and x about as far as neighbouring samples differ:
        # less far under a squared term, which leaves outliers in part. Where colour differences
        # count for more, a shorter y moves x as far.
        scale = (self._activity.roughness or 1.0) * math.sqrt(self.mixing_norm)
        return (1.5 if self.curved else 1) / scale

    def smoothing(self) -> tuple[float, float]:
        # Gradients below β_y count only quadratically. At β_y = 1 the smoothed gap would hardly
        # see that flat regions are not yet flat, and would rank too small a step as the faster.
        scale = self._activity.roughness or 1.0
        return 0.1 / scale, 0.01 * scale

    def resolution(self, tau: float) -> float:
        return self.precision.resolution(tau)

    def in_double(self) -> "TVProblem":
        if self.dtype == np.float64:
            return self
        finer = replace(self, double=True)
        # Rounding could pick other rows for the sketch, which the run compares with its last one.
        vars(finer)["_activity"] = self._activity
        return finer

    def compile(self) -> None:
        self.rows.compile()

    def _flat_solution(self) -> Point | None:
        term = self.data_term
        slope = self.precision.span if term.strongly_convex else 1.0
        if (
            self.weight < _FLATTENING_WEIGHT * slope
            or self.dual_convexity
            or self.outside is not None
            or self.whole_range is not None
        ):
            return None
        return starts.flat_saddle_point(
            self.f.astype(np.float64), term, self.weight, self.mixing, self.grid
        )

    @cached_property
    def _activity(self) -> Activity:
        return Activity(self.f, self.threads)

    def mix(self, channels: Array) -> Array:
        if not self.form.mixed:
            return channels
        return np.einsum("ij,jhw->ihw", self.mixing.astype(channels.dtype), channels)
