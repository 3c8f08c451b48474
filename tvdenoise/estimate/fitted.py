"""The numbers that `python -m fitting` makes, and that ship with the package."""

from functools import cache
from pathlib import Path

import numpy as np

from tvdenoise.objectives.base import Array

FOLDER = Path(__file__).parents[1] / "data"


@cache
def fitted(name: str) -> dict[str, Array]:
    with np.load(FOLDER / f"{name}.npz") as stored:
        return {key: stored[key].astype(np.float64) for key in stored}
