"""Inputs, timing and an objective that shares no code with the package."""

import statistics
import time
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from skimage import color, data


def picture(name: str) -> np.ndarray:
    """One of scikit-image's samples on [0, 1]; grey unless the name ends in "-rgb"."""
    image = getattr(data, name.removesuffix("-rgb"))() / 255
    return color.rgb2gray(image) if image.ndim == 3 and not name.endswith("-rgb") else image


def with_grain(clean: np.ndarray, sigma: float) -> np.ndarray:
    noise = np.random.default_rng(0).standard_normal(clean.shape, np.float32)
    return clean.astype(np.float32) + sigma * noise


def with_impulses(clean: np.ndarray, share: float) -> np.ndarray:
    """8-bit, which is all that OpenCV takes."""
    luck = np.random.default_rng(0).random(clean.shape)
    spoiled = np.where(luck < share / 2, 0, np.where(luck < share, 1, clean))
    return np.rint(spoiled * 255).astype(np.uint8)


def objective(x: np.ndarray, f: np.ndarray, weight: float, model: str) -> float:
    """P(x) in float64, with x in the units of f and colour channels apart."""
    scale = 255 if f.dtype == np.uint8 else 1
    x, f = x.astype(float) / scale, f.astype(float) / scale
    down, across = (np.diff(x, axis=axis, append=x.take([-1], axis)) for axis in (0, 1))
    fit = np.abs(x - f).sum() if model == "tv-l1" else np.square(x - f).sum() / 2
    return float(fit + weight * np.hypot(down, across).sum())


def seconds(call: Callable[[], object]) -> float:
    began = time.perf_counter()
    call()
    return time.perf_counter() - began


def side_by_side(calls: Sequence[Callable[[], object]], repeats: int) -> list[float]:
    """The median time of each warm call, taken in turns so that all see the same machine."""
    rounds = [[seconds(call) for call in calls] for _ in range(repeats)]
    return [statistics.median(times) for times in zip(*rounds, strict=True)]


def duration(time_s: float) -> str:
    return f"{time_s:.2f} s" if time_s >= 1 else f"{time_s * 1e3:.0f} ms"


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Markdown, a row at a time."""
    print(f"\n| {' | '.join(header)} |\n{'|---' * len(header)}|")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
