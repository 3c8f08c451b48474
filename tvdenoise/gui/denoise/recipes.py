"""The command and the Python that give the window's result."""

import hashlib
import os
import shlex
import subprocess
from collections.abc import Callable, Generator
from dataclasses import asdict, dataclass, fields
from pathlib import Path

import numpy as np

from tvdenoise.gui.denoise.document import Document, OpenPlane, Origin
from tvdenoise.gui.denoise.results import Done, Export, blank_like
from tvdenoise.io import WRITABLE_SUFFIXES, Picture, write_image
from tvdenoise.io.reading import MAX_MEGAPIXELS
from tvdenoise.models.base import Model
from tvdenoise.pipeline.options import Options


@dataclass(frozen=True)
class Recipe:
    options: Options
    source: Path
    target: Path
    mask: Path | None
    max_megapixels: float

    def changed_options(self) -> dict[str, object]:
        """The weight, and whatever else is not at its default."""
        values = {field.name: getattr(self.options, field.name) for field in fields(Options)}
        if isinstance(model := self.options.model, Model):
            values |= {"model": model.name} | asdict(model)
        return {"weight": self.options.weight} | {
            name: value for name, value in values.items() if value != getattr(Options, name, None)
        }


def as_command(recipe: Recipe) -> str:
    flags = recipe.changed_options()
    if recipe.mask is not None:
        flags["mask"] = recipe.mask
    if recipe.max_megapixels != MAX_MEGAPIXELS:
        flags["max_megapixels"] = recipe.max_megapixels
    words = ["tvdenoise", "denoise", str(recipe.source), "-o", str(recipe.target)]
    for name, value in flags.items():
        words += ["--" + name.replace("_", "-")] + [str(value)] * (value is not True)
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def as_python(recipe: Recipe) -> str:
    raised = recipe.max_megapixels != MAX_MEGAPIXELS
    limit = f", max_megapixels={recipe.max_megapixels!r}" * raised
    keywords = {name: repr(value) for name, value in recipe.changed_options().items()}
    imports = "import tvdenoise\n"
    if recipe.mask is not None:
        imports += "from tvdenoise.imaging.files import read_mask\n"
        keywords["mask"] = f"read_mask({str(recipe.mask)!r}{limit})"
    arguments = "".join(f", {name}={value}" for name, value in keywords.items())
    return (
        f"{imports}\n"
        f"noisy = tvdenoise.read_image({str(recipe.source)!r}{limit})\n"
        f"result = tvdenoise.denoise(noisy{arguments})\n"
        f"tvdenoise.write_image({str(recipe.target)!r}, result.picture)\n"
    )


def describing(
    document: Document,
    options: Options,
    write: Callable[[Recipe], str],
    folder: Path,
    max_megapixels: float,
) -> Export:
    """`write`'s text for the clipboard. Inputs that no file holds are first saved in `folder`."""
    notice = "Copied to the clipboard"
    source = _intact(document.origin) if document.noise is None else None
    if source is None:
        noisy = yield from _with_its_noise(document)
        source = _keep(noisy, folder, Path(document.name).stem, default_suffix(document))
        notice = f"Copied. No file held this picture, so it is now {source}"
    mask = _intact(document.mask_origin)
    if document.mask is not None and mask is None:
        flags = Picture.from_array(document.mask.astype(np.uint8), channel_axis=None)
        mask = _keep(flags, folder, "mask", ".tif")
    target = default_target(document, Path())
    recipe = Recipe(options, source, target, mask, max_megapixels)
    yield Done(notice, clipboard=write(recipe))


def default_suffix(document: Document) -> str:
    """Of a lossless format that holds the picture."""
    header = document.picture.header
    plain = header.space in ("grey", "rgb") and header.dtype in (np.uint8, np.uint16)
    return ".png" if plain and len(document.places) == 1 and not header.metadata.white else ".tif"


def default_target(document: Document, folder: Path) -> Path:
    """A free name for the result: beside the picture's file, else in `folder`."""
    name, suffix = Path(document.name), default_suffix(document)
    if document.origin is not None:
        folder = document.origin.path.parent
        suffix = name.suffix if name.suffix.lower() in WRITABLE_SUFFIXES else suffix
    target, number = folder / f"{name.stem}-denoised{suffix}", 1
    while os.path.lexists(target):
        number += 1
        target = folder / f"{name.stem}-denoised-{number}{suffix}"
    return target


def _intact(origin: Origin | None) -> Path | None:
    return origin.path if origin is not None and origin.unchanged else None


def _with_its_noise(document: Document) -> Generator[None, None, Picture]:
    picture, planes = blank_like(document)
    for number, pixels in enumerate(planes):
        plane = OpenPlane.of(document, number)
        pixels[...] = plane.pixels_with(plane.block.samples)
        yield None
    return picture


def _keep(picture: Picture, folder: Path, stem: str, suffix: str) -> Path:
    """Named after its pixels, so that no earlier command's input is ever replaced."""
    digest = hashlib.sha256()
    for part in picture.parts:
        digest.update(repr(part.header).encode() + part.pixels.tobytes())
    path = folder / f"{stem}-{digest.hexdigest()[:10]}{suffix}"
    folder.mkdir(parents=True, exist_ok=True)
    write_image(path, picture, overwrite=True)
    return path
