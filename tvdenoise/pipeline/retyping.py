"""From a solution to samples of the type that was asked for, and what that rounding costs."""

from dataclasses import dataclass

import numpy as np

from tvdenoise.objectives.base import Array
from tvdenoise.picture.blocks import Block, to_dtype
from tvdenoise.picture.colors import full_scale
from tvdenoise.picture.header import Header
from tvdenoise.pipeline.options import Options

_SAMPLED = 2**14
_MOST_CHANGE_OF_TOTAL = 0.01
# A squared rounding error of this share of what was removed costs about half of the gain in dB.
_MOST_ERROR = 0.15
# Whole numbers carry a variance of 1/12 even if the picture is clean.
_CLEAN_VARIANCE = 0.11
# If clipping moves the average sample by this share of white, the picture is in other units.
_MOST_CLIPPING = 0.25
_REMEDY = 'give dtype="float32"'


@dataclass(frozen=True)
class Retyping:
    """Rounds a solution to `dtype`, from the units of the `input_dtype`."""

    input_dtype: np.dtype
    dtype: np.dtype
    scale: float = 1.0
    """What takes the input's white to that of `dtype`."""
    nodata: float | None = None
    """In the input's units."""

    @classmethod
    def of(
        cls, own: np.dtype, white: int | None, nodata: float | None, options: Options
    ) -> "Retyping":
        """`white` is the file's, if it lies below that of its type."""
        dtype = np.dtype(options.dtype or own)
        if options.dtype == "float32" and float(np.finfo(dtype).max) < abs(nodata or 0) < np.inf:
            raise ValueError(f"dtype float32 has no value for the no-data mark {nodata:g}")
        if dtype.kind == "f" or dtype.name == own.name:
            return cls(own, dtype, 1.0, nodata)
        top = (options.data_range or 1) if own.kind == "f" else white or full_scale(own)
        scale = full_scale(dtype) / top
        if nodata is not None:
            mark = nodata * scale
            if not 0 <= mark <= full_scale(dtype) + 1e-9 or abs(mark - round(mark)) > 1e-9:
                raise ValueError(
                    f"dtype {dtype} has no value for the no-data mark {nodata:g}; choose float32"
                )
        return cls(own, dtype, scale, nodata)

    @property
    def changes(self) -> bool:
        return self.dtype.name != self.input_dtype.name

    @property
    def mark(self) -> float | None:
        """`nodata` in the new type."""
        if self.nodata is None or not self.changes or self.dtype.kind == "f":
            return self.nodata
        return float(round(self.nodata * self.scale))

    def __call__(self, solution: Array) -> Array:
        if not self.changes:
            return to_dtype(solution, self.dtype)
        if self.dtype.kind == "f":
            with np.errstate(over="raise"):
                try:
                    return solution.astype(self.dtype)
                except FloatingPointError:
                    raise ValueError("dtype float32 cannot hold such large samples") from None
        values, top = np.multiply(solution, self.scale, dtype=np.float64), full_scale(self.dtype)
        rounded = to_dtype(np.fmin(np.fmax(values, 0, out=values), top, out=values), self.dtype)
        if (mark := self.mark) is not None:  # valid samples that round to it move one step off
            near = rounded == mark
            was = solution[near].astype(np.float64) * self.scale
            step = np.where((mark == 0) | ((was > mark) & (mark < top)), 1, -1)
            rounded[near] = mark + step * ~np.isclose(was, mark, rtol=2e-7, atol=0)
        return rounded

    def tally(self, block: Block, solution: Array) -> Array:
        """Sums over a few rows, for `warnings`. Those of a block's parts add up."""
        if self.dtype.kind not in "ui":
            return np.zeros(8)
        rows = np.s_[:, :: 1 + solution.size // _SAMPLED, :_SAMPLED]
        known = np.s_[...] if (unknown := block.unknown()) is None else ~unknown[rows]
        x, noisy = solution[rows][known].ravel(), block.samples[rows][known].ravel()
        limits = np.iinfo(self.dtype)
        clipped = x.clip(limits.min / self.scale, limits.max / self.scale)
        error = np.rint(clipped * self.scale) / self.scale - clipped
        with np.errstate(over="ignore"):  # in the order in which `warnings` names them
            terms = abs(x), abs(np.diff(x)), (noisy - x) ** 2, error, error**2, x - clipped
        return np.array([x.size, *map(np.sum, terms), abs(x - clipped).sum()])

    def warnings(self, tally: Array) -> tuple[str, ...]:
        if not (count := tally[0]):
            return ()
        magnitude, slope, removed, bias, error, net_clipping, clipping = tally[1:] / count
        allowed = _MOST_CHANGE_OF_TOTAL * magnitude
        white, from_floats = full_scale(self.dtype) / self.scale, self.input_dtype.kind == "f"
        if clipping > _MOST_CLIPPING * white:
            raise ValueError(
                f"dtype {self.dtype} would clip most of the picture, since it holds samples from 0 "
                f"to white, which is {white:g} here; choose float32"
                + ", or give white as data_range"
                * from_floats
            )
        if abs(net_clipping) > allowed:
            remedy = _REMEDY + " or data_range=" * from_floats
            return (f"samples below 0 or above white were clipped; {remedy} to keep them",)
        if abs(bias) > max(allowed, 4 * np.sqrt(error / count)):
            return (f"rounding to whole numbers changes the total; {_REMEDY} to keep it",)
        # Where the scene varies more from pixel to pixel than the noise, there was little to gain.
        noisy = removed > max(slope**2, _CLEAN_VARIANCE * (not from_floats))
        if noisy and error > _MOST_ERROR * removed:
            return (f"rounding to whole numbers takes most of the gain; {_REMEDY} to keep it",)
        return ()


def retyped(header: Header, options: Options) -> Header:
    """The header of the result. Raises `ValueError` if its samples would lose their meaning."""
    header = header.with_nodata(options.nodata)
    metadata = header.metadata
    if options.rician and metadata.scaling and metadata.scaling[1]:
        raise ValueError("rician needs magnitudes, but the file adds an offset to its samples")
    retyping = Retyping.of(header.dtype, metadata.white, metadata.nodata, options)
    if not retyping.changes:
        return header
    if header.space == "lab":
        raise ValueError("dtype cannot change for a Lab picture, whose coding hangs on its type")
    if metadata.scaling and retyping.scale != 1:
        raise ValueError(
            f"dtype {retyping.dtype} would make the file's scaling of values false; choose float32"
        )
    return header.with_dtype(retyping.dtype).with_metadata(nodata=retyping.mark)
