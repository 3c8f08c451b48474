"""Threads, large images and start-up."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from time import perf_counter

import numpy as np
from PIL import Image
from speed_tools import duration, picture, print_table, seconds, side_by_side, with_grain

import tvdenoise


def tiled(side: int) -> np.ndarray:
    return np.tile(with_grain(picture("camera"), 0.1), (side // 512, side // 512))


def photograph(rows: int, columns: int) -> np.ndarray:
    """8-bit colour, with a noise of 15."""
    tile = np.rint(255 * with_grain(picture("astronaut-rgb"), 15 / 255).clip(0, 1)).astype(np.uint8)
    return np.pad(tile, ((0, rows - 512), (0, columns - 512), (0, 0)), mode="symmetric")


def _twice_at_once(call: Callable[[], object]) -> None:
    """Two calls that share nothing: the most that this machine's second core can give."""
    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(call)
        call()
        other.result()


@contextmanager
def _busy_core() -> Iterator[None]:
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as spinning:
        try:
            yield
        finally:
            spinning.kill()


def threads(repeats: int) -> None:
    def row(name: str, image: np.ndarray, **keywords: object) -> list[str]:
        one, two = (partial(tvdenoise.denoise, image, threads=n, **keywords) for n in (1, 2))
        if not np.array_equal(one().solution, two().solution):
            raise SystemExit("the result depends on the number of threads")
        alone, shared, pair = side_by_side([one, two, partial(_twice_at_once, one)], repeats)
        speed_up = f"{alone / shared:.2f}× ({2 * alone / pair:.2f}×)"
        with _busy_core():
            hindered = np.divide(*side_by_side([one, two], repeats))
        return [name, duration(alone), duration(shared), speed_up, f"{hindered:.2f}×"]

    colour = photograph(1024, 1024)
    rows = [
        row("1, grey, weight given", tiled(1024), weight=0.1),
        row("16, grey, weight given", tiled(4096), weight=0.1),
        row("1, colour", colour),
        row("1, colour, refined", colour, refine=True),
    ]
    header = "Megapixels", "1 thread", "2 threads", "Speed-up (ceiling)", "With one core busy"
    print_table(header, rows)


def large_photograph(_: int) -> None:
    image = photograph(4000, 6000)
    tvdenoise.denoise(image[:1500, :2000], refine=True)  # large pictures have a kernel of their own

    def row(name: str, **keywords: object) -> list[str]:
        began = perf_counter()
        epochs = tvdenoise.denoise(image, **keywords).epochs
        return [name, f"{duration(perf_counter() - began)} ({epochs})"]

    rows = [row("defaults"), row("`tol=0.01`", tol=1e-2), row("`refine=True`", refine=True)]
    print_table(["24 megapixels in colour", "`denoise`"], rows)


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
            return duration(statistics.median(python(*arguments) for _ in range(repeats)))

        denoise = "-m", "tvdenoise", "denoise", noisy, "-o", Path(folder, "out.png"), "--overwrite"
        python(*denoise)
        shutil.rmtree(Path(folder, "cache", "tvdenoise"))
        rows = [
            ("`tvdenoise denoise`, 512×512 PNG, first ever", duration(python(*denoise))),
            ("the same, later", median(*denoise)),
            ("`tvdenoise --help`", median("-m", "tvdenoise", "--help")),
        ]
    print_table(["Whole process", "Time"], rows)
