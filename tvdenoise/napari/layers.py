"""From an image layer to the layer of its result. It needs neither napari nor Qt."""

from collections.abc import Generator
from dataclasses import replace
from math import prod
from typing import Any

import numpy as np

from tvdenoise.picture.stack import Stack
from tvdenoise.pipeline.collecting import collecting
from tvdenoise.pipeline.denoising import share_done
from tvdenoise.pipeline.events import BlockDone
from tvdenoise.pipeline.options import Options

_INHERITED = "scale", "translate", "rotate", "shear", "affine", "rgb", "contrast_limits", "gamma"


def denoising_layer(
    layer: Any, options: Options, volume: bool
) -> Generator[float, None, tuple[np.ndarray, dict[str, Any]]]:
    """Yields the share that is done, and returns the arguments of `viewer.add_image`.

    The layer's scale is the spacing. With `volume`, its last three axes are one problem.
    """
    spacing = np.abs(layer.scale[-3 if volume else -2 :]).tolist()
    options = replace(options, spacing=spacing)
    pixels = layer.data[0] if layer.multiscale else layer.data
    stack = Stack(pixels, -1 if layer.rgb else None, spacing=options.spacing)
    work, finished = collecting([stack], options), 0
    try:
        while True:
            event = next(work)
            finished += isinstance(event, BlockDone)
            yield (finished + (share_done(event, options) or 0)) / prod(stack.shape)
    except StopIteration as end:
        result = end.value
    look = {name: getattr(layer, name) for name in _INHERITED}
    look |= {} if layer.rgb else {"colormap": layer.colormap}
    facts = {name: getattr(result, name) for name in ("model", "weight", "gap", "outcome")}
    return result.image, look | {"name": f"{layer.name} denoised", "metadata": facts}
