"""Picture quality at default settings, beside the best weight, scikit-image and non-local means.

    python benchmarks/quality.py --data DIR [--only SECTION ...]

DIR holds bsd68/, cbsd68/, real/fmd/ and real/polyu/. Prints the tables of docs/quality.md, and
exits with status 1 if a target is missed. Figures are mean PSNR in dB.
"""

import argparse
import statistics
import sys
import timeit
from functools import partial
from pathlib import Path

import numpy as np
import quality_cases as cases
import quality_methods as methods
from quality_methods import ours_at_best, psnr

import tvdenoise
from tvdenoise.picture.stack import Stack
from tvdenoise.pipeline.choice import choose
from tvdenoise.pipeline.options import Options

PEERS = methods.chambolle, methods.calibrated_chambolle, methods.non_local_means
COLUMNS = "Noisy", "Automatic", "Best weight", "skimage default", "skimage calibrated", "NL means"


def header(*names):
    print(f"\n| {' | '.join(names)} |\n|{'---|' * len(names)}")


def row(name, values):
    print(f"| {name} | {' | '.join(f'{value:.2f}' for value in values)} |", flush=True)
    return values


def scores(clean, noisy, **keywords):
    """A figure for each of `COLUMNS`."""
    automatic = psnr(clean, tvdenoise.denoise(noisy, **keywords).solution)
    best = max(automatic, ours_at_best(clean, noisy, **keywords))
    return psnr(clean, noisy), automatic, best, *(psnr(clean, peer(noisy)) for peer in PEERS)


def compare(name, pairs, **keywords):
    return row(name, np.mean([scores(*pair, **keywords) for pair in pairs], axis=0))


def mean_at_best(pairs, **keywords):
    return np.mean([ours_at_best(*pair, **keywords) for pair in pairs])


def near_best(name, figures, allowed):
    loss = figures[2] - figures[1]
    return f"{name}: {loss:.2f} dB below the best weight (target {allowed})", loss <= allowed


def gaussian(data):
    header("Pictures", *COLUMNS)
    pictures = cases.folder(data / "bsd68")
    for level in (10, 25, 50):
        name = f"BSD68, σ = {level}"
        yield near_best(name, compare(name, cases.spoil(pictures, cases.gaussian, level)), 0.3)


def real(data):
    header("Pictures", *COLUMNS)
    rows = [scores(*pair) for pair in cases.real(data / "real").values()]
    yield near_best("real noise", row("Real noise, mean", np.mean(rows, axis=0)), 0.7)
    least = min(automatic - noisy for noisy, automatic, *_ in rows)
    yield f"real noise: the least gain is {least:.2f} dB (target 0)", least >= 0


def color(data):
    pairs = cases.spoil(cases.folder(data / "cbsd68"), cases.gaussian, 25)
    header("Pictures", *COLUMNS)
    automatic = compare("CBSD68, σ = 25", pairs)[1]
    modes = "separate", "coupled", "luma-chroma"
    header("At the best weight", "skimage", *(f"`{mode}`" for mode in modes))
    theirs = np.mean(
        [methods.at_best_weight(c, partial(methods.chambolle, n), 0.08) for c, n in pairs]
    )
    row("CBSD68, σ = 25", [theirs, *(mean_at_best(pairs, color=mode) for mode in modes)])
    lead = automatic - theirs
    yield f"colour: {lead:.2f} dB above scikit-image at its best weight (target 1.5)", lead >= 1.5


def impulses(data):
    header("Pictures", *COLUMNS)
    pictures = cases.folder(data / "bsd68")
    for share in (0.05, 0.4):
        name = f"BSD68, {share:.0%} salt and pepper, `tv-l1`"
        pairs = cases.spoil(pictures, cases.salt_and_pepper, share)
        yield near_best(name, compare(name, pairs, model="tv-l1"), 0.7)


def samples(_):
    header("Pictures", *COLUMNS)
    for name, noise, amount in (
        ("σ = 15, clipped to 8 bits", cases.gaussian_8_bit, 15),
        ("σ = 10, correlated over 1 pixel", cases.correlated, 10),
        ("σ = 10, then JPEG at quality 85", cases.jpeg, 10),
        ("30 photons at white", cases.photons, 30),
    ):
        compare(f"Samples, {name}", cases.spoil(cases.samples(), noise, amount))
    return ()


def clean(data):
    header("Clean pictures", "Mean", "Lowest")
    for name, pictures in (
        ("BSD68", cases.folder(data / "bsd68")),
        ("CBSD68", cases.folder(data / "cbsd68")),
        ("Samples", cases.samples()),
        ("Texture all over", cases.samples(("grass", "gravel", "immunohistochemistry"))),
    ):
        kept = [psnr(picture, tvdenoise.denoise(picture).solution) for picture in pictures]
        row(name, [np.mean(kept), min(kept)])
    return ()


def models(data):
    both = "tv-l2", "tv-poisson"
    header("At the best weight", *(f"`{model}`" for model in both))
    micrographs = [pair for pair in cases.real(data / "real").values() if pair[0].ndim == 2]
    sets = {"Micrographs, real noise": micrographs}
    for name, pictures in (
        ("Four of BSD68", cases.folder(data / "bsd68")[::4]),
        ("Micrographs", [reference for reference, _ in micrographs]),
        ("Micrographs, inverted", [1 - reference for reference, _ in micrographs]),
    ):
        sets[f"{name}, 10 photons at white"] = cases.spoil(pictures, cases.photons, 10)
    for name, pairs in sets.items():
        row(name, [mean_at_best(pairs, model=model) for model in both])

    both = "tv-l2", "huber-l2"
    header("At the best weight", *(f"`{model}`" for model in both))
    for name, pictures in (
        ("Ramps", cases.ramps()),
        ("Four of BSD68", cases.folder(data / "bsd68")[::4]),
        ("Bright and dim discs", [cases.discs()]),
    ):
        pairs = cases.spoil(pictures, cases.gaussian, 25)
        row(f"{name}, σ = 25", [mean_at_best(pairs, model=model) for model in both])
    return ()


def cost(_):
    header("Picture", "Choosing, ms", "One solve, ms", "Ratio")
    [camera] = cases.samples(("camera",))
    for picture in camera[::4, ::4], camera, np.tile(camera, (4, 4)):
        name, [(_, noisy)] = f"{len(picture)}², σ = 25", cases.spoil([picture], cases.gaussian, 25)
        choosing = partial(choose, Stack(noisy).block(), Options())
        choice = choosing()
        solving = partial(tvdenoise.denoise, noisy, choice.weight, color=choice.color)
        times = [1e3 * statistics.median(timeit.repeat(f, number=1)) for f in (choosing, solving)]
        ratio = row(name, [*times, times[0] / times[1]])[-1]
        yield f"{name}: choosing costs {ratio:.1f} solves (target 3)", ratio <= 3


def run_sections(doc, sections):
    by_name = {section.__name__: section for section in sections}
    parser = argparse.ArgumentParser(description=doc.splitlines()[0])
    parser.add_argument("--data", type=Path, required=True, metavar="DIR")
    parser.add_argument("--only", nargs="+", choices=by_name, default=list(by_name))
    arguments = parser.parse_args()
    verdicts = [verdict for name in arguments.only for verdict in by_name[name](arguments.data)]
    print()
    for text, met in verdicts:
        print("met   " if met else "MISSED", text)
    return 0 if all(met for _, met in verdicts) else 1


if __name__ == "__main__":
    sys.exit(run_sections(__doc__, [gaussian, real, color, impulses, samples, clean, models, cost]))
