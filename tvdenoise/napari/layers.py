"""From an image layer to the layer of its result. It needs neither napari nor Qt."""

from collections.abc import Generator
from dataclasses import replace
from math import prod
from typing import Any

import numpy as np

from tvdenoise.io.units import as_metadata
from tvdenoise.picture.stack import Stack
from tvdenoise.pipeline.collecting import collecting
from tvdenoise.pipeline.denoising import share_done
from tvdenoise.pipeline.events import BlockDone
from tvdenoise.pipeline.options import Options

_GEOMETRY = "scale", "translate", "rotate", "shear", "affine", "units", "axis_labels"
_INHERITED = *_GEOMETRY, "rgb", "contrast_limits", "gamma"


def denoising_layer(
    layer: Any, options: Options, volume: bool
) -> Generator[float, None, tuple[Any, dict[str, Any]]]:
    """Yields the share that is done, and returns the arguments of `viewer.add_image`.

    The layer's scale is the spacing. With `volume`, its last three axes are one problem. A lazy
    layer gives a lazy result, whose planes are solved as the viewer asks for them.
    """
    units = getattr(layer, "units", None) or [""] * len(layer.scale)
    sizes = zip(layer.scale[::-1].tolist(), map(str, units[::-1]), strict=True)
    steps = as_metadata(dict(zip("XYZ"[: 2 + volume], sizes, strict=False)))["steps"]
    options = replace(options, spacing=[step for _, step in steps[::-1]])
    look = {name: getattr(layer, name) for name in _INHERITED if hasattr(layer, name)}
    look |= {"name": f"{layer.name} denoised"} | ({} if layer.rgb else {"colormap": layer.colormap})
    levels = list(layer.data) if layer.multiscale else [layer.data]
    channel_axis = -1 if layer.rgb else None
    if not isinstance(levels[0], np.ndarray):
        import dask.array as da

        from tvdenoise.batch.lazy import lazy_result

        lazy = [lazy_result(da.asarray(each), options, channel_axis).image for each in levels]
        return lazy if layer.multiscale else lazy[0], look | {"metadata": {}}
    stack = Stack(levels[0], channel_axis, spacing=options.spacing)
    work, finished = collecting([stack], options), 0
    try:
        while True:
            event = next(work)
            finished += isinstance(event, BlockDone)
            yield (finished + (share_done(event, options) or 0)) / prod(stack.shape)
    except StopIteration as end:
        result = end.value
    facts = {
        name: getattr(result, name) for name in ("model", "weight", "gap", "outcome", "warnings")
    }
    return result.image, look | {"metadata": facts}
