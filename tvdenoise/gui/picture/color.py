"""From a file's colour space to the screen's, which is taken to be sRGB."""

import io
from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
from PIL import Image, ImageCms

from tvdenoise.objectives.base import Array
from tvdenoise.picture.header import Header
from tvdenoise.picture.profiles import stated_profile

Transform = Callable[[Array], Array]
"""Of RGBA bytes, with shape (H, W, 4)."""


def screen_transform(header: Header) -> Transform | None:
    """None where the picture is sRGB already, or its profile cannot be used."""
    profile = stated_profile(header) if header.space in ("grey", "rgb") else None
    return _transform(profile, header.space == "grey") if profile else None


@lru_cache(maxsize=4)
def _transform(profile: bytes, grey: bool) -> Transform | None:
    modes = ("L", "RGB") if grey else ("RGBA", "RGBA")
    try:
        built = ImageCms.buildTransform(io.BytesIO(profile), ImageCms.createProfile("sRGB"), *modes)
    except (OSError, ImageCms.PyCMSError):
        return None
    transform = partial(_apply, built, grey)
    shades = np.arange(0, 256, 51, dtype=np.uint8)
    probe = np.stack(np.meshgrid(shades, shades, shades, shades[-1]), axis=-1).reshape(1, -1, 4)
    probe = probe[..., [0, 0, 0, 3]].copy() if grey else probe
    return transform if np.abs(transform(probe) - probe.astype(int)).max() > 1 else None


def _apply(built: ImageCms.ImageCmsTransform, grey: bool, pixels: Array) -> Array:
    shown = np.array(built.apply(Image.fromarray(pixels[..., 0] if grey else pixels)))
    return np.dstack([shown, pixels[..., 3]]) if grey else shown
