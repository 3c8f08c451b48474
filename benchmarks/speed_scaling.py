"""Threads, large images and start-up."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from time import perf_counter

import numpy as np
from PIL import Image
from speed_tools import duration, picture, print_table, seconds, side_by_side, with_grain

import tvdenoise
from tvdenoise.cli.main import main
from tvdenoise.engine.snapshots import Snapshot
from tvdenoise.picture.stack import Stack
from tvdenoise.pipeline.collecting import collecting
from tvdenoise.pipeline.options import Options

SIDES = (1024, 2048, 4096)


def tiled(side: int) -> np.ndarray:
    return np.tile(with_grain(picture("camera"), 0.1), (side // 512, side // 512))


def photograph(rows: int, columns: int) -> np.ndarray:
    """8-bit colour, with a noise of 15."""
    tile = np.rint(255 * with_grain(picture("astronaut-rgb"), 15 / 255).clip(0, 1)).astype(np.uint8)
    return np.pad(tile, ((0, rows - 512), (0, columns - 512), (0, 0)), mode="symmetric")


def _resident(field: str) -> int:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(1024 * int(line.split()[1]) for line in lines if line.startswith(field))


def _bytes_per_sample(side: int) -> float:
    """Peak memory above a warm interpreter's, with the input and both results counted."""
    tvdenoise.denoise(tiled(512)[:64, :64], 0.1)
    before = _resident("VmRSS")
    image = tiled(side)
    Path("/proc/self/clear_refs").write_text("5")  # forget the peak so far
    tvdenoise.denoise(image, 0.1)
    return (_resident("VmHWM") - before) / image.size


def _memory(side: int) -> str:
    if sys.platform != "linux":
        return "needs Linux"
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        return f"{fresh.submit(_bytes_per_sample, side).result():.1f}"


def _twice_at_once(call: Callable[[], object]) -> None:
    """Two calls that share nothing: the most that this machine's second core can give."""
    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(call)
        call()
        other.result()


def _on_one_and_two_threads(
    image: np.ndarray, **keywords: object
) -> list[Callable[[], tvdenoise.DenoiseResult]]:
    one, two = (partial(tvdenoise.denoise, image, threads=n, **keywords) for n in (1, 2))
    if not np.array_equal(one().solution, two().solution):
        raise SystemExit("the result depends on the number of threads")
    return [one, two]


def _speed_up(one: float, two: float, pair: float) -> str:
    return f"{one / two:.2f}× ({2 * one / pair:.2f}×)"


def sizes(repeats: int) -> None:
    images = [tiled(side) for side in SIDES]
    calls, epochs = [], []
    for image in images:
        one, two = _on_one_and_two_threads(image, weight=0.1)
        epochs.append(two().epochs)
        arrays = np.ones((2, 4, *image.shape), np.float32)  # x, f and the two parts of y
        calls += [one, two, partial(_twice_at_once, one), partial(np.copyto, *arrays)]
    times = np.reshape(side_by_side(calls, 2 * repeats - 1), (-1, 4))
    header = ["Megapixels", "1 thread", "2 threads", "Speed-up (ceiling)"]
    print_table(
        [*header, "ns a pixel and epoch, 1 and 2", "Epoch / copy", "Peak bytes a sample"],
        (
            [
                side**2 >> 20,
                duration(one),
                duration(two),
                _speed_up(one, two, pair),
                ", ".join(f"{time / count / side**2 * 1e9:.2f}" for time in (one, two)),
                f"{one / count / copy:.1f}",
                _memory(side),
            ]
            for side, count, (one, two, pair, copy) in zip(SIDES, epochs, times, strict=True)
        ),
    )


def whole_calls(repeats: int) -> None:
    """What a second thread gives at 1 megapixel, when the call does more than one plain solve."""

    def row(name: str, image: np.ndarray, **keywords: object) -> list[object]:
        one, two = _on_one_and_two_threads(image, **keywords)
        alone, shared, pair = side_by_side([one, two, partial(_twice_at_once, one)], repeats)
        return [name, duration(alone), duration(shared), _speed_up(alone, shared, pair)]

    grey, colour = tiled(1024), photograph(1024, 1024)
    rows = [row("grey", grey), row("colour", colour), row("colour, refined", colour, refine=True)]
    print_table(["Automatic weight", "1 thread", "2 threads", "Speed-up (ceiling)"], rows)


def _refined_in_turns(image: np.ndarray, corner: np.ndarray) -> tuple[int, float, float]:
    """The epochs, the time, and the time on `corner`.

    The host's speed drifts within so long a call, so it pauses each second for one on the corner.
    """
    on_corner = partial(tvdenoise.denoise, corner, refine=True)
    on_corner()
    tvdenoise.denoise(image[:1500, :2000], refine=True)  # large pictures have a kernel of their own
    spans, pauses, began = [], [], perf_counter()
    for event in collecting([Stack(image)], Options(refine=True)):
        if isinstance(event, Snapshot):
            epochs = event.epoch
        del event  # it may hold a whole run
        if (span := perf_counter() - began) > 1:
            spans.append(span)
            pauses.append(seconds(on_corner))
            began = perf_counter()
    return epochs, sum(spans) + perf_counter() - began, np.average(pauses, weights=spans)


def large_photograph(repeats: int) -> None:
    image = photograph(4000, 6000)
    corner = image[:512, :512]

    def plain(**keywords: object) -> tuple[int, float, float]:
        large, small = (partial(tvdenoise.denoise, x, **keywords) for x in (image, corner))
        small()
        epochs, (each,) = large().epochs, side_by_side([small], repeats)
        return epochs, *side_by_side([large], 3), each

    def row(name: str, epochs: int, time: float, each: float) -> list[object]:
        return [name, duration(time), epochs, f"{time / each * corner.size / image.size:.2f}"]

    rows = [
        row("defaults", *plain()),
        row("`tol=0.01`", *plain(tol=1e-2)),
        row("`refine=True`", *_refined_in_turns(image, corner)),
    ]
    print_table(["Arguments", "Time", "Epochs", "Time a sample, against 512 × 512"], rows)


def batch(repeats: int) -> None:
    def row(side: int, count: int) -> list[object]:
        with tempfile.TemporaryDirectory() as folder:
            files = [f"{folder}/{number}.png" for number in range(count)]
            for name in files:
                tvdenoise.write_image(name, photograph(side, side))
            command = "denoise", "--quiet", "--overwrite", "-o", f"{folder}/out/"
            calls = [
                lambda: [main([*command, name]) for name in files],
                partial(main, [*command, *files]),
            ]
            apart, together = side_by_side(calls, repeats)
        return [
            f"{count} of {side} × {side}",
            *map(duration, (apart, together)),
            f"{apart / together:.2f}",
        ]

    print_table(
        ["Colour PNG files", "One by one", "As a batch", "Ratio"], [row(512, 16), row(2000, 6)]
    )


def start_up(repeats: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        noisy = Path(folder, "noisy.png")
        Image.fromarray(np.rint(255 * tiled(512).clip(0, 1)).astype(np.uint8)).save(noisy)
        # As after an installation, Python's own bytecode is cached.
        caches = dict.fromkeys(("NUMBA_CACHE_DIR", "PYTHONPYCACHEPREFIX"), f"{folder}/cache")
        environment = os.environ | caches | {"PYTHONDONTWRITEBYTECODE": ""}

        def python(*arguments: object) -> float:
            command = [sys.executable, *map(str, arguments)]
            run = partial(subprocess.run, command, env=environment, capture_output=True, check=True)
            return seconds(run)

        def median(*arguments: object) -> str:
            return duration(statistics.median(python(*arguments) for _ in range(2 * repeats + 1)))

        denoise = "-m", "tvdenoise", "denoise", noisy, "-o", Path(folder, "out.png"), "--overwrite"
        python(*denoise)
        shutil.rmtree(Path(folder, "cache", "tvdenoise"))
        rows = [
            ("`tvdenoise denoise`, 512×512 PNG, first ever", duration(python(*denoise))),
            ("the same, later", median(*denoise)),
            ("`tvdenoise --help`", median("-m", "tvdenoise", "--help")),
            ("`import numpy` alone, for scale", median("-c", "import numpy")),
        ]
    print_table(["Whole process", "Time"], rows)
