"""Films beside BM4D, and beside refining frame by frame: quality, harm, time and memory.

    python benchmarks/films.py --data DIR [--only SECTION ...]

DIR is that of quality.py. Prints the tables of docs/films.md, and exits with status 1 if a target
is missed. The `bm4d` package is for non-commercial use only. It takes minutes, so its results are
kept in the system's temporary folder.
"""

import hashlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import film_scenes as scenes
import numpy as np
import tifffile
from PIL import Image
from quality import header, row, run_sections
from quality_methods import psnr

import tvdenoise

CACHE = Path(tempfile.gettempdir()) / "bm4d-cache"
LEVELS = 10, 25, 50
# Linux's own count, since `getrusage` starts from the parent's peak.
PEAK_MEMORY = """
import sys
from tvdenoise.cli.main import main
assert not main(sys.argv[1:])
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""


def spoilt(clean, level):
    return np.random.default_rng(0).normal(clean, level / 255)


def both(noisy):
    """Frame by frame, and as a film."""
    return [tvdenoise.denoise(noisy, **{how: True}).solution for how in ("refine", "temporal")]


def timed(work):
    start = time.process_time()
    return work(), time.process_time() - start


def peer(noisy, level):
    import bm4d

    profile = bm4d.BM4DProfile()
    profile.num_threads = 1
    return np.moveaxis(bm4d.bm4d(np.moveaxis(noisy, 0, -1), level / 255, profile), -1, 0)


def kept_peer(noisy, level):
    path = CACHE / f"{hashlib.sha256(noisy.tobytes()).hexdigest()[:16]}.npz"
    if not path.exists():
        CACHE.mkdir(exist_ok=True)
        np.savez(path, result=peer(noisy, level))
    return np.load(path)["result"]


def flicker(clean, film):
    """How much the error changes from one frame to the next, on a scale of 255."""
    return 255 * np.diff(film - clean, axis=0).std()


def white(data):
    methods, leads = ("Alone", "Temporal", "BM4D"), []
    header("Film", *methods, *(f"Flicker, {each}" for each in methods))
    films = scenes.ordinary(data / "films")
    for level in LEVELS:
        for name, clean in films.items():
            noisy = spoilt(clean, level)
            results = *both(noisy), kept_peer(noisy, level)
            scores = [score(clean, each) for score in (psnr, flicker) for each in results]
            _, ours, theirs, *_ = row(f"{name}, σ = {level}", scores)
            leads.append(ours - theirs)
    yield f"{np.mean(leads):+.2f} dB on BM4D on average (target +0.7)", np.mean(leads) >= 0.7
    yield f"{min(leads):+.2f} dB on BM4D at least (target -0.5)", min(leads) >= -0.5


def real(data):
    header("Four exposures", "Alone", "Temporal", "Their mean, refined")
    for path in sorted((data / "real/repeats").glob("*.tif")):
        noisy = tifffile.imread(path) / 255
        clean = np.asarray(Image.open(path.with_name(f"{path.stem}_gt.png"))) / 255
        results = *both(noisy), tvdenoise.denoise(noisy.mean(axis=0), refine=True).solution
        _, ours, best = row(path.stem, [psnr(clean, each) for each in results])
        yield f"{path.stem}: {ours - best:+.2f} dB on the mean (target -1)", ours >= best - 1


def harm(data):
    header("Least gain of any frame", *(f"σ = {level}" for level in LEVELS))
    least = []
    for name, clean in scenes.hard().items():
        gains = [
            min(psnr(c, ours) - psnr(c, alone) for c, alone, ours in zip(clean, *r, strict=True))
            for r in (both(spoilt(clean, level)) for level in LEVELS)
        ]
        least += row(name, gains)
    yield f"the worst frame gains {min(least):+.2f} dB (target -0.2)", min(least) >= -0.2


def flashes(data):
    header("Flashes", "Light kept alone", "Temporal", "Strongest ghost")
    ground, places = scenes.still(scenes.CAT) / 2, [[[30, 30], [30, 96], [96, 30], [96, 96]]]
    for width, height in (3, 5), (3, 3), (1.3, 5), (1.3, 3):
        flash = height * 12 / 255 * scenes.spots(np.array(places), width)
        noisy = spoilt(ground + flash * (scenes.TIMES == 0)[:, None, None], 12)
        alone, ours = (((r - ground) * flash).sum((1, 2)) / (flash**2).sum() for r in both(noisy))
        at, name = scenes.TIMES == 0, f"{width} pixels wide, {height}σ high"
        before, kept, ghost = row(name, [alone[at].item(), ours[at].item(), abs(ours[~at]).max()])
        least = min(0.9, before - 0.03)
        yield f"{name}: keeps {kept:.2f} (target {least:.2f})", kept >= least and ghost < 0.1


def speed(data):
    header("Processor seconds", "Alone", "Temporal")
    clip = spoilt(tifffile.imread(data / "films/bunny.tif") / 255, 25)
    both(short := scenes.middle(clip[: scenes.FRAMES]))
    for noisy in clip, short:
        alone, ours = row(
            " × ".join(map(str, noisy.shape)),
            [
                timed(lambda: tvdenoise.denoise(noisy, threads=1, **{how: True}))[1]  # noqa: B023
                for how in ("refine", "temporal")
            ],
        )
        yield f"{ours / alone:.1f} times as long as frame by frame (target 4)", ours <= 4 * alone
    theirs = timed(lambda: peer(short, 25))[1]
    yield f"{theirs / ours:.0f} times as fast as BM4D (target 20)", theirs >= 20 * ours


def memory(data):
    header("Frames of 128 × 128, from file to file", "Peak MB")
    peaks = []
    with tempfile.TemporaryDirectory() as folder:
        for count in 30, 300:
            path = Path(folder) / "film.tif"
            with tifffile.TiffWriter(path) as file:
                for seed in range(count):
                    frame = np.random.default_rng(seed).normal(scenes.CAT[:128, :128], 0.1)
                    file.write(frame, contiguous=True)
            words = "denoise", path, "-o", path.with_stem(str(count)), "--temporal", "--quiet"
            peak = subprocess.check_output([sys.executable, "-c", PEAK_MEMORY, *words])
            peaks += row(count, [int(peak) / 1024])
    growth = peaks[1] / peaks[0]
    yield f"ten times the length takes {growth:.2f} times the memory (target 1.05)", growth < 1.05


if __name__ == "__main__":
    sys.exit(run_sections(__doc__, [white, real, harm, flashes, speed, memory]))
