"""Epochs to the default tolerance in the cases that are slowest to certify."""

import numpy as np
from speed_tools import picture, print_table, with_grain

import tvdenoise

grey, color = (with_grain(picture(name), 0.1) for name in ("camera", "astronaut-rgb"))
square = np.zeros(grey.shape, bool)
square[200:300, 200:300] = True
corners = np.hypot(*(np.indices(grey.shape) - 255.5)) > 256
hot = np.where(np.random.default_rng(1).random(grey.shape) < 0.001, 1000, grey)
L2, L1 = {"weight": 0.1}, {"weight": 0.8, "model": "tv-l1"}
# Each case, and the ordinary one that it is set against.
CASES = {
    "A hole of 100 × 100 pixels": ((grey, L2 | {"mask": square}), (grey, L2)),
    "The same in the colour astronaut": ((color, L2 | {"mask": square}), (color, L2)),
    "All outside a circle masked": ((grey, L2 | {"mask": corners}), (grey, L2)),
    "The same as `nodata`": ((np.where(corners, -9, grey), L2 | {"nodata": -9}), (grey, L2)),
    "`tv-l1` at weight 6, against 0.8": ((grey, L1 | {"weight": 6}), (grey, L1)),
    "`tv-l1` with hot pixels 1,000 times white": ((hot, L1), (grey, L1)),
}


def row(name, runs):
    hard, usual = (tvdenoise.denoise(image, **keywords).epochs for image, keywords in runs)
    return name, f"{hard:,}", usual, f"{hard / usual:.1f}"


print_table(["Case", "Epochs", "Without it", "Ratio"], (row(*case) for case in CASES.items()))
