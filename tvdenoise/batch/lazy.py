"""`denoise` on a Dask array: a task for each plane, and nothing computed until it is asked for."""

from dataclasses import replace
from typing import Any

import dask.array as da
import numpy as np

from tvdenoise.engine.results import warn_unconverged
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

    Ask for several in one `dask.compute` and each plane is solved once. `history` is empty.
    """
    if np.isnan(array.shape).any():
        raise ValueError("image has chunks of unknown size; call compute_chunk_sizes() first")
    mask = None if mask is None else da.asarray(mask)
    checked = Stack(
        _stand_in(array), channel_axis, alpha, None if mask is None else _stand_in(mask)
    )
    axis = checked.channel_axis
    others = [index for index in range(array.ndim) if index != axis]
    planes = array.rechunk({i: 1 if i in others[:-2] else -1 for i in range(array.ndim)})
    if mask is not None:
        if mask.shape != array.shape:
            mask = da.broadcast_to(mask, tuple(array.shape[index] for index in others))
            mask = mask if axis is None else da.expand_dims(mask, axis)
        mask = da.broadcast_to(mask, array.shape).rechunk(planes.chunks)

    if options.threads is None and planes.npartitions > 1:
        options = replace(options, threads=1)  # Dask already keeps the cores busy with planes
    boxes = np.empty((0,) * array.ndim, object)
    results = da.map_blocks(
        _denoise_block, planes, mask, options, axis, alpha, chunks=(1,) * array.ndim, meta=boxes
    )

    refined = _gathered(results, planes)
    if not options.refine:
        return refined
    return replace(refined, first=_gathered(results.map_blocks(_first, meta=boxes), planes))


def _gathered(results: da.Array, planes: da.Array) -> DenoiseResult:
    """From an array that holds each plane's result."""
    boxes = np.empty((0,) * planes.ndim, object)

    def unboxed(name: str, dtype: Any) -> da.Array:
        return results.map_blocks(_field, name, chunks=planes.chunks, meta=boxes.astype(dtype))

    reports = results.map_blocks(_boxed_report, meta=boxes).ravel().rechunk(-1)
    # Arrays rather than delayed objects: `dask.compute` has been seen to reorder a mix of the two.
    values: dict[str, Any] = {
        name: reports.map_blocks(_summary, name, dtype, meta=np.empty(0, dtype))[0]
        for name, dtype in _SUMMARY_TYPES.items()
    }
    values.update(image=unboxed("image", planes.dtype), solution=unboxed("solution", np.float64))
    return DenoiseResult(**values, planes=reports, history=())


def _stand_in(array: da.Array) -> np.ndarray:
    """An array that takes no memory, and that `Stack` accepts or refuses as it would `array`."""
    return np.broadcast_to(
        np.zeros((), bool if array.dtype.kind in "buif" else array.dtype), array.shape
    )


def _denoise_block(
    block: np.ndarray, mask: Any, options: Options, channel_axis: int | None, alpha: bool | str
) -> np.ndarray:
    result = denoise_stacks(
        [Stack(block, channel_axis, alpha, mask, options.data_range, options.nodata)], options
    )
    if not result.converged:
        warn_unconverged(result.outcome, result.gap, result.epochs, options.tol)
    return np.full((1,) * block.ndim, replace(result, history=()), object)


def _first(box: np.ndarray) -> np.ndarray:
    return np.full(box.shape, box.item().first, object)


def _field(box: np.ndarray, name: str) -> np.ndarray:
    return getattr(box.item(), name)


def _boxed_report(box: np.ndarray) -> np.ndarray:
    return np.full(box.shape, box.item().planes[0], object)


def _summary(reports: np.ndarray, name: str, dtype: type) -> np.ndarray:
    return np.array([summarise(reports.tolist())[name]], dtype)
