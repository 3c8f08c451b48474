"""What is open: a picture from somewhere, and each of its planes made ready to denoise."""

import os
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from tvdenoise.estimate.noise.diagnosis import Diagnosis
from tvdenoise.gui.noise import AddedNoise
from tvdenoise.gui.picture.levels import natural_levels
from tvdenoise.gui.picture.raster import Raster
from tvdenoise.gui.samples import SAMPLES, load_sample
from tvdenoise.io import Picture, read_image, read_mask
from tvdenoise.models import find_model, suggest
from tvdenoise.models.base import Model, Suggestion
from tvdenoise.objectives.base import Array
from tvdenoise.picture.blocks import Block, Source
from tvdenoise.picture.colors import full_scale, rounded, to_rgb
from tvdenoise.picture.header import Header
from tvdenoise.picture.stack import Index, plane_block
from tvdenoise.pipeline.choice import Choice, choose
from tvdenoise.pipeline.options import Options

_SPACES = {"grey": "grey", "rgb": "colour", "cmyk": "CMYK", "lab": "Lab"}


@dataclass(frozen=True)
class Origin:
    """A file, as it was when it was read."""

    path: Path
    stamp: tuple[int, int] | None

    @classmethod
    def of(cls, path: Path) -> "Origin":
        try:
            status = os.stat(path)
        except OSError:
            return cls(path.absolute(), None)
        return cls(path.absolute(), (status.st_mtime_ns, status.st_size))

    @property
    def unchanged(self) -> bool:
        return self == Origin.of(self.path)


@dataclass(frozen=True, eq=False)
class Document:
    name: str
    picture: Picture
    origin: Origin | None = None
    noise: AddedNoise | None = None
    """Added to each plane; `picture` is then the clean one."""
    mask: Array | None = None
    mask_origin: Origin | None = None

    @classmethod
    def of_file(cls, path: Path, max_megapixels: float) -> "Document":
        origin = Origin.of(path)
        return cls(path.name, read_image(path, max_megapixels=max_megapixels), origin)

    @classmethod
    def of_sample(cls, name: str) -> "Document":
        sample = SAMPLES[name]
        return cls(sample.title, Picture.from_array(load_sample(name)), noise=sample.noise)

    def with_mask_file(self, path: Path, max_megapixels: float) -> "Document":
        origin, mask = Origin.of(path), read_mask(path, max_megapixels)
        for part in self.picture.parts:
            height, width = size = part.header.plane_shape[:2]
            if mask.shape not in (size, part.header.stack_shape + size):
                found = " × ".join(map(str, reversed(mask.shape)))
                raise ValueError(
                    f"{path.name} is {found}, but a mask must be the picture's size, "
                    f"{width} × {height}"
                )
        return replace(self, mask=mask, mask_origin=origin)

    @cached_property
    def places(self) -> list[tuple[Picture, Index]]:
        """Each plane's run of like pages, and its index there."""
        parts = self.picture.parts
        return [(part, index) for part in parts for index in np.ndindex(part.header.stack_shape)]

    def describe(self, number: int) -> str:
        header = self.places[number][0].header
        height, width = header.plane_shape[:2]
        depth = (
            f"{8 * header.dtype.itemsize}-bit" if header.dtype.kind == "u" else header.dtype.name
        )
        words = [f"{width} × {height}", _SPACES.get(header.space, f"{header.channels} channels")]
        words += [depth] + ["transparency"] * header.alpha
        return ", ".join(words + [f"{len(self.places)} planes"] * (len(self.places) > 1))

    def describe_place(self, number: int) -> str:
        part, index = self.places[number]
        words = f"{number + 1} of {len(self.places)}"
        if len(index) < 2 or not part.metadata.axes:
            return words
        named = (f"{axis} {at + 1}" for axis, at in zip(part.axes, index, strict=False))
        return f"{words} ({', '.join(named)})"


@dataclass(frozen=True, eq=False)
class OpenPlane:
    """One plane of a document, with its noise added and its mask laid on."""

    document: Document
    number: int
    block: Block
    clean: Array | None
    raster: Raster
    _automatic: dict[Options, Choice] = field(default_factory=dict)

    @classmethod
    def of(cls, document: Document, number: int) -> "OpenPlane":
        part, index = document.places[number]
        header, mask = part.header, document.mask
        if mask is not None and mask.ndim > 2:
            mask = mask[index]
        block, clean = plane_block(part.pixels[index], header, mask), None
        levels = natural_levels(block.samples, header)
        if document.noise is not None:
            clean = block.samples
            noisy = block.pixels_with(document.noise.add_to(clean, levels, number))
            block = plane_block(noisy.reshape(header.plane_shape), header, mask)
        raster = Raster(
            block.samples,
            levels,
            alpha=None if block.alpha is None else _opacity(block.alpha, header),
            missing=block.missing,
            to_rgb=partial(_as_rgb, header) if header.space in ("cmyk", "lab") else None,
        )
        return cls(document, number, block, clean, raster)

    @property
    def header(self) -> Header:
        return self.document.places[self.number][0].header

    @cached_property
    def suggestion(self) -> Suggestion:
        return suggest(Diagnosis(self.block))

    @cached_property
    def unknown_pixels(self) -> tuple[int, int]:
        """How many are masked or NaN, and how many are transparent."""
        missing, hidden = self.block.missing, self.block.transparent
        masked = 0 if missing is None else np.count_nonzero(missing.any(axis=0))
        return int(masked), 0 if hidden is None else int(np.count_nonzero(hidden))

    def model_for(self, options: Options) -> Model:
        return find_model(options.model) or self.suggestion.model

    def choose(self, block: Source, options: Options) -> Choice:
        """The pipeline's `choose` for this plane's block, remembering automatic weights."""
        if options.weight != "auto":
            return choose(block, options)
        if options not in self._automatic:
            self._automatic[options] = choose(block, options)
        return self._automatic[options]

    def known_automatic_weight(self, model: Model) -> float | None:
        choices = list(self._automatic.values())
        return next((each.weight for each in reversed(choices) if each.model == model), None)

    def raster_of(self, samples: Array) -> Raster:
        """A result, in the picture's units, shown like the picture."""
        return replace(self.raster, samples=samples, missing=None)

    def pixels_with(self, samples: Array) -> Array:
        """The plane as its file lays it out, alpha included, with these colours."""
        return self.block.pixels_with(samples).reshape(self.header.plane_shape)


def _opacity(alpha: Array, header: Header) -> Array:
    opaque = header.metadata.white or full_scale(alpha.dtype)
    return rounded(np.nan_to_num(alpha * np.float32(255 / opaque)), np.dtype(np.uint8))


def _as_rgb(header: Header, values: Array) -> Array:
    pixels = rounded(np.moveaxis(values, 0, -1), header.dtype)
    return np.moveaxis(to_rgb(pixels, header), -1, 0)
