"""The noise level of a plane, from a region that the user knows to be flat."""

import numpy as np

from tvdenoise.imaging.planes import Plane


def noise_from_flat_region(plane: Plane, rows: slice, columns: slice) -> float:
    """The value for `denoise`'s `noise`, in the image's units."""
    samples = plane.crop(rows, columns).samples
    if samples[0].size < 16:
        raise ValueError("the flat region must hold at least 16 pixels")
    return float(np.sqrt(np.nanvar(samples, axis=(1, 2), dtype=np.float64).mean()))
