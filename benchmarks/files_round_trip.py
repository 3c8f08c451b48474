"""Do real files come back the same picture at weight 0, and do they denoise by default?

    python benchmarks/files_round_trip.py --data DIR [DIR ...]

ImageMagick (`magick` or `convert`, a 16-bit build) decodes each input and its output, upright and
page by page. Where it fails or sees a difference in a lossless file, Pillow is asked as well.
"""

import argparse
import json
import re
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
from PIL import Image, ImageSequence, UnidentifiedImageError

MAGICK = shutil.which("magick") or shutil.which("convert")
LOSSY_PSNR = 35


def decode(path):
    """Each page as 16-bit RGBA."""
    command = [MAGICK, "-quiet", path, "-auto-orient", "-colorspace", "sRGB", "-depth", "16"]
    listing = subprocess.run([*command, "-format", "%h %w\n", "info:"], capture_output=True)
    raw = subprocess.run([*command, "-endian", "LSB", "rgba:-"], capture_output=True).stdout
    pages, start = [], 0
    for height, width in re.findall(rb"(\d+) (\d+)\n", listing.stdout):
        shape = int(height), int(width), 4
        pages.append(np.ndarray(shape, "<u2", raw, start))
        start += pages[-1].nbytes
    return pages


def decode_with_pillow(path):
    """Each page, as floats if it is floating point and else as 8-bit RGBA."""
    try:
        with Image.open(path) as image:
            mode = "F" if image.mode == "F" else "RGBA"
            return [np.asarray(page.convert(mode)) for page in ImageSequence.Iterator(image)]
    except UnidentifiedImageError:
        return []


def same(before, after):
    return len(before) == len(after) > 0 and all(map(np.array_equal, before, after))


def verdict(source, result):
    """A class, and the detail that goes with it."""
    before, after = decode(source), decode(result)
    if same(before, after):
        return "exact", ""
    detail, psnr = difference(before, after)
    if result.read_bytes().startswith(b"\xff\xd8"):
        return ("JPEG" if psnr > LOSSY_PSNR else "EXCEPTION"), detail
    agrees = same(decode_with_pillow(source), decode_with_pillow(result))
    return ("exact by Pillow" if agrees else "EXCEPTION"), f"ImageMagick: {detail}"


def difference(before, after):
    """In words, and as a PSNR."""
    if not before:
        return "cannot decode the input", 0
    if [page.shape for page in before] != [page.shape for page in after]:
        return "pages or sizes differ", 0
    errors = np.concatenate(
        [(a.astype(float) - b)[..., :3].ravel() for a, b in zip(before, after, strict=True)]
    )
    psnr = 20 * np.log10(65535) - 10 * np.log10(np.mean(errors**2))
    return f"{psnr:.1f} dB, largest error {np.abs(errors).max():.0f} of 65535", psnr


def denoise(folder, output, *flags):
    command = [sys.executable, "-m", "tvdenoise", "denoise", folder, "-o", output, "--json", *flags]
    lines = subprocess.run(command, stdout=subprocess.PIPE, text=True).stdout.splitlines()
    return [json.loads(line) for line in lines]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, nargs="+", required=True, metavar="DIR")
    folders = parser.parse_args().data
    if MAGICK is None:
        parser.error("ImageMagick is needed as the independent decoder")
    kinds, defaults = Counter(), Counter()
    for folder in folders:
        with tempfile.TemporaryDirectory() as scratch:
            for line in denoise(folder, f"{scratch}/same", "--weight", "0"):
                source = Path(line["input"])
                if line["status"] == "done":
                    kind, detail = verdict(source, Path(line["output"]))
                else:
                    kind, detail = "EXCEPTION", line["error"]
                kinds[kind] += 1
                if detail:
                    print(f"{kind:<16} {source.name}: {detail}")
            for line in denoise(folder, f"{scratch}/denoised"):
                defaults["converged" if line.get("converged") else "NOT converged or failed"] += 1
    print(f"{kinds.total()} files at weight 0: {dict(kinds)}")
    print(f"{defaults.total()} files at default settings: {dict(defaults)}")


if __name__ == "__main__":
    main()
