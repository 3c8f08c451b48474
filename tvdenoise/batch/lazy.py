"""`denoise` on a Dask array: a task for each block or tile, and none run until it is asked for."""

import math
from copy import copy
from dataclasses import replace
from itertools import starmap
from typing import Any

import dask.array as da
import numpy as np
from dask import delayed

from tvdenoise.batch.lazy_stack import LazyStack, StageArrays, Warner, stack_of
from tvdenoise.batch.lazy_tiles import in_tiles, lazy_tile_limit
from tvdenoise.engine.results import warn_unconverged
from tvdenoise.estimate.patches import PIXELS_OF_PROBE, excerpt
from tvdenoise.picture.axes import film_places
from tvdenoise.picture.blocks import Block, Film, Series
from tvdenoise.picture.stack import Stack
from tvdenoise.pipeline.collecting import denoise_stacks
from tvdenoise.pipeline.options import Options
from tvdenoise.pipeline.results import DenoiseResult, summarise

_SUMMARY_TYPES = {
    "gap": float,
    "converged": bool,
    "epochs": int,
    "weight": float,
    "noise": object,
    "model": object,
    "color": object,
    "outcome": object,
}


def lazy_result(
    array: da.Array,
    options: Options,
    channel_axis: int | str | None = "auto",
    alpha: bool | str = "auto",
    mask: Any = None,
) -> DenoiseResult:
    """A result whose fields are Dask arrays, the scalars with no axes.

    Ask for several in one `dask.compute` and each block is solved once. `history` is empty.
    """
    if np.isnan(array.shape).any():
        raise ValueError("image has chunks of unknown size; call compute_chunk_sizes() first")
    mask = None if mask is None else da.asarray(mask)
    layout = channel_axis, alpha, None if mask is None else _stand_in(mask)
    checked = Stack(_stand_in(array), *layout, spacing=options.spacing)  # type: ignore[arg-type]
    blocks = checked.arrange(array)  # type: ignore[arg-type]
    if mask is not None:
        if (axis := checked.channel_axis) is not None and mask.shape != array.shape:
            mask = da.expand_dims(
                da.broadcast_to(mask, np.delete(array.shape, axis).tolist()), axis
            )
        mask = checked.arrange(da.broadcast_to(mask, array.shape))
    options = options.for_channel(0, 1)
    lazy = LazyStack(blocks, mask, checked.alpha, options)  # type: ignore[arg-type]
    options.check_fits(lazy.block_shape)
    limit = None if options.temporal else lazy_tile_limit(lazy)  # frames move across any seam
    if options.threads is None and (limit or math.prod(checked.shape) > 1):
        # Dask already keeps the cores busy.
        lazy = replace(lazy, options=replace(options, threads=1))

    def result_of(image: da.Array, solution: da.Array, reports: da.Array) -> DenoiseResult:
        reports = reports.ravel().rechunk(-1)
        # Arrays, not delayed objects: `dask.compute` has been seen to reorder a mix of the two.
        values: dict[str, Any] = {
            name: reports.map_blocks(_summary, name, dtype, meta=np.empty(0, dtype))[0]
            for name, dtype in _SUMMARY_TYPES.items()
        }
        values.update(image=_as_given(image, checked), solution=_as_given(solution, checked))
        values["planes"] = reports
        values["warnings"] = reports.map_blocks(
            _warnings, chunks=(np.nan,), meta=np.empty(0, object)
        )
        return DenoiseResult(**values, history=())

    *first, last = starmap(result_of, in_tiles(lazy, limit) if limit else _in_blocks(lazy))
    return replace(last, first=first[0] if first else None)


def _in_blocks(lazy: LazyStack) -> list[StageArrays]:
    """A chunk must be an array, so each block's result travels in a box: an array of one object."""
    leading = lazy.array.ndim - 4
    blocks = lazy.array.rechunk((1,) * leading + (-1,) * 4)
    mask = None if lazy.mask is None else lazy.mask.rechunk(blocks.chunks)
    series = lazy.series(lambda index: delayed(_probe)(lazy.block(index)))
    boxes = np.empty((0,) * blocks.ndim, object)
    films = _films(lazy) if lazy.options.temporal else None
    arguments = blocks, mask, lazy.alpha, lazy.options, series, films, lazy.warner
    results = da.map_blocks(_denoise_block, *arguments, chunks=(1,) * blocks.ndim, meta=boxes)

    def stage(results: da.Array) -> StageArrays:
        image, solution = (
            results.map_blocks(_field, name, chunks=blocks.chunks, meta=boxes.astype(dtype))
            for name, dtype in (("image", lazy.dtype), ("solution", np.float64))
        )
        return image, solution, results.map_blocks(_boxed_report, meta=boxes)

    return [stage(results.map_blocks(_first, meta=boxes))] * lazy.options.refine + [stage(results)]


def _films(lazy: LazyStack) -> da.Array:
    """For each block, a chunk that holds its `Film`."""
    shape, frames = lazy.array.shape[:-4], {index: lazy.block(index) for index in lazy.indices()}
    places = (film_places(shape, "Q" * len(shape), index) for index in frames)
    films = (delayed(_boxed_film)({lag: frames[at] for lag, at in own.items()}) for own in places)
    boxes = da.concatenate([da.from_delayed(film, (1,), object) for film in films])
    return boxes.reshape(*shape, 1, 1, 1, 1)


def _boxed_film(frames: dict[int, Block]) -> np.ndarray:
    return np.full(1, Film.around(frames, copy), object)


def _as_given(arranged: da.Array, stack: Stack) -> da.Array:
    """Undoes `stack.arrange`, by seeing what it does to axes whose lengths tell them apart."""
    lengths = stack.arrange(np.broadcast_to(0, range(2, 2 + stack.array.ndim))).shape
    own = arranged[tuple(0 if length == 1 else slice(None) for length in lengths)]
    return own.transpose(np.argsort([length for length in lengths if length > 1]).tolist())


def _stand_in(array: da.Array) -> np.ndarray:
    """An array that takes no memory, and that `Stack` accepts or refuses as it would `array`."""
    return np.broadcast_to(
        np.zeros((), bool if array.dtype.kind in "buif" else array.dtype), array.shape
    )


def _probe(block: Block) -> Block:
    return excerpt(block, PIXELS_OF_PROBE)


def _denoise_block(
    block: np.ndarray,
    mask: Any,
    alpha: bool,
    options: Options,
    series: Series | None,
    films: np.ndarray | None,
    warner: Warner,
) -> np.ndarray:
    film = None if films is None else films.item()
    result = denoise_stacks([stack_of(block, mask, alpha, options, series, film)], options)
    warner.warn(result.warnings)
    if not result.converged:
        warn_unconverged(result.outcome, result.gap, result.epochs, options.tol)
    return np.full((1,) * block.ndim, replace(result, history=()), object)


def _first(box: np.ndarray) -> np.ndarray:
    return np.full(box.shape, box.item().first, object)


def _field(box: np.ndarray, name: str) -> np.ndarray:
    return getattr(box.item(), name)[(None,) * (box.ndim - 4)]


def _boxed_report(box: np.ndarray) -> np.ndarray:
    return np.full(box.shape, box.item().planes[0], object)


def _summary(reports: np.ndarray, name: str, dtype: type) -> np.ndarray:
    return np.array([summarise(reports.tolist())[name]], dtype)


def _warnings(reports: np.ndarray) -> np.ndarray:
    return np.array(summarise(reports.tolist())["warnings"], object)
