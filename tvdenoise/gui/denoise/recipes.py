"""The command and the Python that give the window's result."""

import hashlib
import itertools
import os
import re
import shlex
from collections.abc import Callable, Generator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from tvdenoise.batch.presets import read_noise_map
from tvdenoise.gui.denoise.document import Document, Origin
from tvdenoise.gui.denoise.export_jobs import Done, Export, SaveSettings
from tvdenoise.io import Picture, write_image
from tvdenoise.io.formats import FORMATS, suffix_of
from tvdenoise.io.reading import MAX_MEGAPIXELS
from tvdenoise.picture.header import Metadata
from tvdenoise.pipeline.given_noise import NoiseMap
from tvdenoise.pipeline.options import Options
from tvdenoise.rules.loading import source_of


@dataclass(frozen=True)
class Recipe:
    options: Options
    source: Path
    target: Path
    mask: Path | None
    max_megapixels: float
    quality: int | None


def as_command(recipe: Recipe) -> str:
    flags = recipe.options.keywords()
    if rules := source_of(str(recipe.options.rule)):
        flags["load_rules"] = rules
    if recipe.mask is not None:
        flags["mask"] = recipe.mask
    if recipe.max_megapixels != MAX_MEGAPIXELS:
        flags["max_megapixels"] = recipe.max_megapixels
    if recipe.quality:
        flags["quality"] = recipe.quality
    words = ["tvdenoise", "denoise", str(recipe.source), "-o", str(recipe.target)]
    for name, value in flags.items():
        text = ",".join(map(str, value)) if isinstance(value, tuple) else str(value)
        words += ["--" + name.replace("_", "-")] + [text] * (value is not True)
    return " ".join(map(quoted_for_cmd, words)) if os.name == "nt" else shlex.join(words)


def quoted_for_cmd(word: str) -> str:
    """No name on Windows holds a quotation mark. Only % keeps its meaning within them."""
    if re.fullmatch(r"[\w.:\\/+,-]+", word):
        return word
    return '"' + re.sub(r"(\\*)(%|\Z)", lambda end: 2 * end[1] + '"^%"' * bool(end[2]), word) + '"'


def as_python(recipe: Recipe) -> str:
    raised = recipe.max_megapixels != MAX_MEGAPIXELS
    limit = f", max_megapixels={recipe.max_megapixels!r}" * raised
    keywords = {name: repr(value) for name, value in recipe.options.keywords().items()}
    if isinstance(noise := recipe.options.noise, NoiseMap):
        del keywords["noise_map"]
        pixels = f"tvdenoise.read_image({str(noise)!r}{limit}).pixels"
        keywords["noise"] = f"{pixels}.reshape{noise.values.shape}"
    quality = f", quality={recipe.quality}" if recipe.quality else ""
    imports = "import tvdenoise\n"
    if recipe.mask is not None:
        imports += "from tvdenoise.imaging.files import read_mask\n"
        keywords["mask"] = f"read_mask({str(recipe.mask)!r}{limit})"
    if rules := source_of(str(recipe.options.rule)):
        imports += f"from tvdenoise.rules.loading import load\n\nload({rules!r})"
    arguments = "".join(f", {name}={value}" for name, value in keywords.items())
    return (
        f"{imports}\n"
        f"noisy = tvdenoise.read_image({str(recipe.source)!r}{limit})\n"
        f"result = tvdenoise.denoise(noisy{arguments})\n"
        f"tvdenoise.write_image({str(recipe.target)!r}, result.picture{quality})\n"
    )


def copy_recipe(
    document: Document,
    options: Options,
    write: Callable[[Recipe], str],
    folder: Path,
    max_megapixels: float,
    quality: int,
) -> Export:
    """`write`'s text for the clipboard. Inputs that no file holds are first saved in `folder`."""
    notice = "Copied to the clipboard"
    source = _unchanged_path(document.origin) if document.noise is None else None
    if source is None:
        noisy = yield from _with_its_noise(document)
        source = _save_input(noisy, folder, Path(document.name).stem, default_suffix(document))
        notice = f"Copied. No file held this picture, so it is now {source}"
    mask = _unchanged_path(document.mask_origin)
    if document.mask is not None and mask is None:
        flags = Picture.from_array(document.mask.astype(np.uint8), channel_axis=None)
        mask = _save_input(flags, folder, "mask", ".tif")
    if isinstance(noise := options.noise, NoiseMap) and not _still_in_its_file(noise):
        path = _save_input(Picture.from_array(noise.values), folder, "noise-map", ".tif")
        options = replace(options, noise=NoiseMap(noise.values, path))
    target = default_target(document, options, Path())
    changed_quality = quality if quality != Metadata.quality else None
    recipe = Recipe(options, source, target, mask, max_megapixels, changed_quality)
    yield Done(notice, clipboard=write(recipe))


def default_suffix(document: Document) -> str:
    """Of a lossless format that holds the picture."""
    header = document.headers[0]
    plain = header.space in ("grey", "rgb") and header.dtype in (np.uint8, np.uint16)
    return ".png" if plain and len(document.planes) == 1 and not header.metadata.white else ".tif"


def default_target(
    document: Document, options: Options, folder: Path, settings: SaveSettings | None = None
) -> Path:
    """A free name for the result, in the picture's format: beside its file, else in `folder`."""
    name = Path(document.name)
    suffix = ".tif" if options.dtype == "float32" else default_suffix(document)
    own = name.name[len(name.name) - len(suffix_of(name)) :]
    stem = name.name.removesuffix(own)
    if stem.lower().endswith(".ome"):
        stem, own = stem[:-4], stem[-4:] + own
    if document.origin is not None:
        folder = document.origin.path.parent
        form = FORMATS[str(document.headers[0].metadata.format)]
        own = own if suffix_of(name) in form.suffixes else form.suffixes[0]
        with suppress(OSError, ValueError):
            (settings or SaveSettings()).format_for(Path(stem + own), document, options)
            suffix = own
    target, number = folder / f"{stem}-denoised{suffix}", 1
    while os.path.lexists(target):
        number += 1
        target = folder / f"{stem}-denoised-{number}{suffix}"
    return target


def _unchanged_path(origin: Origin | None) -> Path | None:
    return origin.path if origin is not None and origin.unchanged else None


def _still_in_its_file(noise: NoiseMap) -> bool:
    with suppress(OSError):
        return read_noise_map(str(noise), noise.values.size / 1e6 + 1) == noise
    return False


def _with_its_noise(document: Document) -> Generator[None, None, Picture]:
    parts, numbers = [], itertools.count()
    for header in document.headers:
        pixels = np.empty(header.shape, header.dtype)
        for index in np.ndindex(header.stack_shape):
            document.read(next(numbers), pixels[index])
            yield None
        parts.append(Picture(pixels, header))
    return replace(parts[0], rest=tuple(parts[1:]))


def _save_input(picture: Picture, folder: Path, stem: str, suffix: str) -> Path:
    """Named after its pixels, so that no earlier command's input is ever replaced."""
    digest = hashlib.sha256()
    for part in picture.parts:
        digest.update(repr(part.header).encode() + part.pixels.tobytes())
    path = folder / f"{stem}-{digest.hexdigest()[:10]}{suffix}"
    folder.mkdir(parents=True, exist_ok=True)
    write_image(path, picture, overwrite=True)
    return path
