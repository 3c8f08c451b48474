"""Volumes against scikit-image, and pictures beyond memory: python benchmarks/large.py

The largest case writes about 7 GB of temporary files. --only picks tables.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import tifffile
from skimage import data
from skimage.restoration import denoise_tv_chambolle

from tvdenoise import denoise

CUBES = 1, 1, 1


def scenes():
    rng, places = np.random.default_rng(0), np.indices((64, 128, 128)).T
    balls = np.full((64, 128, 128), 0.1)
    for centre in rng.random((80, 3)) * balls.shape:
        balls[rng.uniform(4, 16) > np.linalg.norm(places - centre, axis=-1).T] = rng.random()
    camera = data.camera()[::2, ::2] / 255
    pan = np.stack([camera[30:158, 20 + z : 148 + z] for z in range(64)])
    return {"balls": balls, "panning camera": pan}


def objective(x, f, weight):
    x = x.astype(float)
    steps = (np.diff(x, axis=axis, append=x.take([-1], axis)) for axis in range(3))
    return np.square(x - f).sum() / 2 + weight * np.sqrt(sum(map(np.square, steps))).sum()


def timed(call, *arguments, **keywords):
    began = time.perf_counter()
    return call(*arguments, **keywords), time.perf_counter() - began


def volumes():
    print("| Scene | Ours | scikit-image | Ratio | Slices | Automatic | Refined |")
    print("|---" * 7 + "|")
    for name, clean in scenes().items():
        f = np.random.default_rng(1).normal(clean, 0.1).astype(np.float32)

        def psnr(f=f, clean=clean, **keywords):
            return -10 * np.log10(np.square(denoise(f, **keywords).solution - clean).mean())

        least = objective(denoise(f, 0.08, spacing=CUBES, tol=1e-6).solution, f, 0.08)
        ours = np.median([timed(denoise, f, 0.08, spacing=CUBES)[1] for _ in range(5)])
        count, reached = 100, False
        while not reached:  # the peer is credited with the last count that fell short
            short, count = count, round(1.3 * count)
            x, theirs = timed(denoise_tv_chambolle, f, 0.08, eps=0, max_num_iter=count)
            reached = objective(x, f, 0.08) < least * (1 + 1e-4)
        theirs *= short / count
        scores = psnr(), psnr(spacing=CUBES), psnr(spacing=CUBES, refine=True)
        cells = (
            f"{ours:.2f} s",
            f"{theirs:.1f} s",
            f"{theirs / ours:.0f}",
            *(f"{s:.2f}" for s in scores),
        )
        print("|", " | ".join([name, *cells]), "|", flush=True)


def write_slide(path, side):
    rng, camera = np.random.default_rng(0), data.camera()
    tiles = (
        rng.normal(camera, 20).clip(0, 255).astype(np.uint8) for _ in range((-(-side // 512)) ** 2)
    )
    tifffile.imwrite(path, tiles, shape=(side, side), dtype=np.uint8, tile=(512, 512))


def command(*flags):
    """Its JSON, its time and its peak of resident memory."""
    line = [sys.executable, "-m", "tvdenoise", "denoise", "--json", "--overwrite", *map(str, flags)]
    peak, began = 0, time.perf_counter()
    with psutil.Popen(line, stdout=subprocess.PIPE) as process:
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.02)
        return json.load(process.stdout), time.perf_counter() - began, peak


def tiles():
    print("| Side | Budget | Time | ns a pixel | Peak memory | Gap |\n" + "|---" * 6 + "|")
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "in.tif"), Path(folder, "out.tif")
        cases = (2000, "1MB"), (6325, "8GB"), (20_000, "500MB")
        for side, budget in cases:
            write_slide(source, side)
            flags = source, "-o", target, "--max-megapixels", 400, "--max-memory", budget
            fields, seconds, peak = command(*flags)
            if side > 2000:  # the first only compiles
                each = 1e9 * seconds / side**2
                cells = f"{side:,} | {budget} | {seconds:.1f} s | {each:.0f} | {peak / 1e9:.2f} GB"
                print(f"| {cells} | {fields['gap']:.1e} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    tables = {"volumes": volumes, "tiles": tiles}
    parser.add_argument("--only", nargs="+", choices=tables, default=tables)
    for table in parser.parse_args().only:
        tables[table]()
