"""The refined picture beside BM3D: quality, time and memory.

    python benchmarks/refined.py --data DIR [--only SECTION ...]

DIR is that of quality.py. Prints the tables of docs/refine.md, and exits with status 1 if a
target is missed. The `bm3d` package is for non-commercial use only.
"""

import subprocess
import sys
from functools import partial

import bm3d
import numpy as np
import quality_cases as cases
from quality import header, row, run_sections
from quality_methods import psnr
from scipy.ndimage import gaussian_filter
from skimage.metrics import structural_similarity
from speed_tools import duration, picture, side_by_side, with_grain

import tvdenoise

# The mean of what release b19382e scores, refined, on the micrographs and on the photographs.
RELEASED = {"micrographs": 33.85, "photographs": 36.48}
PEAK_MEMORY = """
import resource, sys, numpy as np, psutil, tvdenoise
from speed_scaling import photograph
refine = sys.argv[1] == "True"
image = np.tile(photograph(1000, 1000), (4, 6, 1))
tvdenoise.denoise(image[:600, :600], refine=refine)
before = psutil.Process().memory_info().rss
tvdenoise.denoise(image, refine=refine)
print((1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / image.size)
"""


def both(noisy, **keywords):
    result = tvdenoise.denoise(noisy, refine=True, **keywords)
    return result.first.solution, result.solution


def ssim(clean, other):
    axis = -1 if clean.ndim == 3 else None
    return 100 * structural_similarity(clean, other, data_range=1, channel_axis=axis)


def white(data):
    header("White noise", *(m + s for s in ("", ", SSIM") for m in ("Plain", "Refined", "BM3D")))
    for folder, level in ("bsd68", 15), ("bsd68", 25), ("bsd68", 50), ("cbsd68", 25):
        peer, allowed = (bm3d.bm3d, 0) if folder == "bsd68" else (bm3d.bm3d_rgb, 0.2)
        scores = []
        for clean, noisy in cases.spoil(cases.folder(data / folder), cases.gaussian, level):
            results = *both(noisy), peer(noisy, level / 255)
            scores.append([score(clean, each) for score in (psnr, ssim) for each in results])
        name = f"{folder.upper()}, σ = {level}"
        _, ours, theirs, *_ = row(name, np.mean(scores, axis=0))
        yield (
            f"{name}: {ours - theirs:+.2f} dB on BM3D (target {-allowed})",
            ours >= theirs - allowed,
        )


def real(data):
    header("Real noise", "Noisy", "Plain", "Refined")
    rows = [
        row(name, [psnr(clean, each) for each in (noisy, *both(noisy, model="auto"))])
        for name, (clean, noisy) in cases.real(data / "real").items()
    ]
    row("Mean", np.mean(rows, axis=0))
    means = np.reshape(rows, (2, -1, 3))[..., 2].mean(axis=1)
    for (name, released), mean, least in zip(RELEASED.items(), means, (0.2, -0.05), strict=True):
        gain = mean - released
        yield f"{name}: {gain:+.2f} dB on the release (target {least})", gain >= least


def light(_):
    header("Share of the light that stays, %", "Plain", "Refined")
    for name, shape, width, height, least in (
        ("Spots of 2σ", (280, 280), 1.5, 2, 0),
        ("Spots of 3σ", (280, 280), 1.5, 3, 85),
        ("Spots of 10σ", (280, 280), 1.5, 10, 85),
        ("Spots of 3σ in a volume", (27, 112, 112), 1.5, 3, 85),
        ("Lines of 3σ", (280, 280), (1.5, 1e3), 3, 0),
    ):
        points = np.zeros(shape)
        points[(slice(13, None, 28),) * len(shape)] = 1
        clean = gaussian_filter(points, width)
        clean *= height / clean.max()
        noisy, near = np.random.default_rng(0).normal(clean), clean > 0.005 * height
        results = both(noisy, spacing=(1,) * len(shape))
        shares = [100 * (x - np.median(x[~near]))[near].sum() / clean[near].sum() for x in results]
        row(name, shares)
        if least:
            yield f"{name}: {shares[1]:.0f}% of the light (target {least})", shares[1] >= least


def made(data):
    header('BSD68, with `model="auto"`', "Noisy", "Plain", "Refined")
    pictures = cases.folder(data / "bsd68")
    for name, noise, amount in (
        *((f"{s:.0%} salt and pepper", cases.salt_and_pepper, s) for s in (0.05, 0.25, 0.4)),
        ("σ = 25, clipped to 8 bits", cases.gaussian_8_bit, 25),
        ("σ = 10, correlated over 1 pixel", cases.correlated, 10),
        ("σ = 10, then JPEG at quality 85", cases.jpeg, 10),
        ("30 photons at white", cases.photons, 30),
    ):
        scores = [
            [psnr(clean, each) for each in (noisy, *both(noisy, model="auto"))]
            for clean, noisy in cases.spoil(pictures, noise, amount)
        ]
        _, plain, ours = row(name, np.mean(scores, axis=0))
        if noise is cases.salt_and_pepper:
            yield f"{name}: {ours - plain:+.2f} dB on plain TV-L1 (target 4)", ours >= plain + 4
    kept = [psnr(clean, both(clean, model="auto")[1]) for clean in pictures]
    print(f"\nWith no noise added: {np.mean(kept):.1f} dB on average, {min(kept):.1f} at the least")


def cost(_):
    header("512 × 512, σ = 25", "Plain", "Refined", "BM3D", "BM3D / refined")
    for name in ("camera", "astronaut-rgb"):
        noisy = with_grain(picture(name), 25 / 255)
        peer = partial(bm3d.bm3d if noisy.ndim == 2 else bm3d.bm3d_rgb, noisy, 25 / 255)
        calls = [partial(tvdenoise.denoise, noisy, refine=refine) for refine in (False, True)]
        calls[1]()
        times = *side_by_side(calls, 5), *side_by_side([peer], 2)
        ratio = times[2] / times[1]
        print(f"| {name} | {' | '.join(map(duration, times))} | {ratio:.0f} |", flush=True)
        yield f"{name}: {ratio:.0f} times as fast as BM3D (target 20)", ratio >= 20


def memory(_):
    header("24 megapixels in colour", "Plain", "Refined", "Ratio")
    command = [sys.executable, "-c", PEAK_MEMORY]
    run = partial(subprocess.check_output, cwd=sys.path[0])
    plain, ours = (float(run([*command, str(refine)])) for refine in (False, True))
    row("Peak bytes a sample", [plain, ours, ours / plain])
    yield f"memory: {ours / plain:.2f} times that of the plain run (target 2)", ours <= 2 * plain


if __name__ == "__main__":
    sys.exit(run_sections(__doc__, [white, real, made, light, cost, memory]))
