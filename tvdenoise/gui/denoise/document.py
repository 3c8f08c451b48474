"""What is open: a picture from somewhere, and each of its planes made ready to denoise."""

import math
import os
import sys
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tvdenoise.engine.settings import Settings
from tvdenoise.estimate.noise.diagnosis import Diagnosis
from tvdenoise.gui.picture.color import screen_transform
from tvdenoise.gui.picture.levels import Levels, histogram, natural_levels
from tvdenoise.gui.picture.raster import Raster
from tvdenoise.gui.samples import SAMPLES, AddedNoise, load_sample
from tvdenoise.io import Picture, read_mask
from tvdenoise.io.reading import ImageFile
from tvdenoise.models import find_model, suggest
from tvdenoise.models.base import Model, Suggestion
from tvdenoise.objectives.base import Array
from tvdenoise.picture.axes import Spacing
from tvdenoise.picture.blocks import WHOLE, Block, Source, probed
from tvdenoise.picture.colors import full_scale, rounded, to_rgb
from tvdenoise.picture.header import Header
from tvdenoise.picture.stack import Index
from tvdenoise.pipeline.choice import Choice, choose
from tvdenoise.pipeline.options import Options
from tvdenoise.pipeline.streaming import FileBlock, file_blocks

_AXES = {"T": "Time", "Z": "Depth", "C": "Channel", "Y": "Row", "X": "Column"}
_AXES |= dict.fromkeys("RMP", "Position")
# About so many samples of a channel are read to find its range.
_SAMPLES_FOR_RANGE = 2**25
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


class StackAxis(NamedTuple):
    letter: str
    size: int
    step: float | None = None
    unit: str | None = None

    @classmethod
    def of(cls, header: Header, letter: str) -> "StackAxis":
        unit = dict(header.metadata.units).get(letter)
        return cls(
            letter, header.shape[header.axes.index(letter)], header.spacing.get(letter), unit
        )

    @property
    def title(self) -> str:
        return _AXES.get(self.letter, "Plane")

    def describe(self, position: int) -> str:
        place = f", {position * self.step:.4g} {self.unit}" if self.step and self.unit else ""
        return f"{position + 1} of {self.size}{place}"


@dataclass(frozen=True, eq=False)
class Document:
    name: str
    source: Picture | ImageFile
    """A stack stays in its file, and its planes are read when they are wanted."""
    origin: Origin | None = None
    noise: AddedNoise | None = None
    """Added to each plane; `source` is then the clean one."""
    mask: Array | None = None
    mask_origin: Origin | None = None
    is_sample: bool = False
    _blocks: dict[object, list[FileBlock]] = field(default_factory=dict, init=False)
    _levels: dict[int, Levels] = field(default_factory=dict, init=False)

    @classmethod
    def of_file(cls, path: Path, max_megapixels: float) -> "Document":
        origin, file = Origin.of(path), ImageFile(path, max_megapixels)
        if file.seekable and sum(header.plane_count for header in file.headers) > 1:
            return cls(path.name, file, origin)
        with file:
            return cls(path.name, file.picture(), origin)

    @classmethod
    def of_sample(cls, name: str) -> "Document":
        sample, picture = SAMPLES[name], Picture.from_array(load_sample(name))
        return cls(sample.title, picture, noise=sample.noise, is_sample=True)

    @cached_property
    def headers(self) -> list[Header]:
        source = self.source
        return source.headers if isinstance(source, ImageFile) else source.contents().headers

    def with_mask_file(self, path: Path, max_megapixels: float) -> "Document":
        origin, mask = Origin.of(path), read_mask(path, max_megapixels)
        for header in self.headers:
            height, width = size = header.plane_shape[:2]
            if mask.shape not in (size, header.stack_shape + size):
                found = " × ".join(map(str, reversed(mask.shape)))
                raise ValueError(
                    f"{path.name} is {found}, but a mask must be the picture's size, "
                    f"{width} × {height}"
                )
        return replace(self, mask=mask, mask_origin=origin)

    @cached_property
    def planes(self) -> list[tuple[Header, Index]]:
        """For each plane, the header of its image and its index in that image."""
        return [(each, index) for each in self.headers for index in np.ndindex(each.stack_shape)]

    @cached_property
    def axes(self) -> list[StackAxis]:
        """Those of the stack, in the file's order. Unlike pages count as one axis."""
        if not self._uniform:
            return [StackAxis("Q", len(self.planes))]
        header, positions = self.headers[0], len(self.headers)
        units = dict(header.metadata.units)
        named = header.metadata.axes or header.metadata.durations
        return [StackAxis("R", positions)] * (positions > 1) + [
            StackAxis(letter if named else "Q", size, header.spacing.get(letter), units.get(letter))
            for letter, size in zip(header.axes, header.stack_shape, strict=False)
        ]

    @cached_property
    def _uniform(self) -> bool:
        """Whether all images in the file are alike. Several are then a microscope's positions."""
        return len({(each.shape, each.dtype, each.axes) for each in self.headers}) == 1

    @property
    def has_depth(self) -> bool:
        header = self.headers[0]
        return dict(zip(header.axes, header.stack_shape, strict=False)).get("Z", 1) > 1

    @property
    def depth_axis(self) -> int | None:
        """Which of `axes` it is."""
        found = self.headers[0].axes.find("Z") + (len(self.headers) > 1)
        return found if self._uniform and self.has_depth else None

    @property
    def time_axis(self) -> int | None:
        """Pages that the file does not name may be a film too."""
        letters = "".join(axis.letter if axis.size > 1 else " " for axis in self.axes)
        found = letters.find("T" if "T" in letters else "Q")
        return found if self._uniform and found >= 0 else None

    @property
    def middle(self) -> int:
        """The plane to open on: the ends of a z-stack are mostly empty."""
        depth = self.depth_axis
        return 0 if depth is None else self.moved(0, depth, self.axes[depth].size // 2)

    def index_of(self, number: int) -> list[int]:
        """Along each of `axes`."""
        return [int(at) for at in np.unravel_index(number, [axis.size for axis in self.axes])]

    def moved(self, number: int, axis: int, position: int) -> int:
        """The number of the plane that differs from plane `number` along one axis."""
        stride = math.prod(each.size for each in self.axes[axis + 1 :])
        return number + (position - self.index_of(number)[axis]) * stride

    def along(self, number: int, axis: int | None) -> list[int]:
        """The planes that differ from plane `number` only along this axis."""
        if axis is None:
            return [number]
        return [self.moved(number, axis, at) for at in range(self.axes[axis].size)]

    def channels_at(self, number: int) -> list[int]:
        """The planes of every channel, at the place and time of plane `number`."""
        letters = [axis.letter for axis in self.axes]
        return self.along(number, letters.index("C") if "C" in letters else None)

    def levels_at(self, number: int) -> Levels:
        """One range for all planes of a channel, so that they can be compared by eye."""
        header, index = self.planes[number]
        shape, first = [axis.size for axis in self.axes], 0
        if not self._uniform:
            shape = list(header.stack_shape)
            first = number - int(np.ravel_multi_index(index, shape) if index else 0)
        numbers = first + np.arange(math.prod(shape)).reshape(shape)
        if "C" in (letters := header.axes[: len(index)]):
            channel = letters.index("C")
            numbers = numbers.take([index[channel]], channel - len(index))
        probes = probed(np.ravel(numbers).tolist())
        if probes[0] not in self._levels:
            step = 1 + len(probes) * math.prod(header.plane_shape) // _SAMPLES_FOR_RANGE
            taken = probes[min(step, len(probes)) // 2 :: step]
            planes = (self.blocks()[at].read().crop(*WHOLE) for at in taken)
            self._levels[probes[0]] = natural_levels(
                (colors_of(self.clean_plane(at), header) for at in taken)
                if self.noise
                else map(_known_samples, planes),
                header,
            )
        return self._levels[probes[0]]

    def clean_plane(self, number: int) -> Array:
        header, index = self.planes[number]
        if isinstance(self.source, Picture):
            return next(part for part in self.source.parts if part.header is header).pixels[index]
        self.source.read(number, plane := np.empty(header.plane_shape, header.dtype))
        return plane

    def read(self, number: int, target: Any) -> None:
        """Put a plane, with its noise added, into an array or a spool."""
        plane, header = self.clean_plane(number), self.planes[number][0]
        if self.noise is not None:
            clean, plane = colors_of(plane, header), plane.copy()
            colors_of(plane, header)[...] = self.noise.add_to(
                clean, natural_levels([clean], header), number
            )
        target[:] = plane

    def blocks(self, spacing: Spacing = None) -> list[FileBlock]:
        """The same objects each time, so that a channel's noise is measured once."""
        if spacing not in self._blocks:
            options = Options(spacing=spacing, max_memory=None if spacing else sys.maxsize)
            self._blocks[spacing] = file_blocks(self.headers, self.read, options, self.mask)
        return self._blocks[spacing]

    def block_with(self, number: int, spacing: Spacing) -> FileBlock:
        return next(block for block in self.blocks(spacing) if number in block.planes)

    def describe(self, number: int) -> str:
        header = self.planes[number][0]
        height, width = header.plane_shape[:2]
        depth = (
            f"{8 * header.dtype.itemsize}-bit" if header.dtype.kind == "u" else header.dtype.name
        )
        words = [f"{width} × {height}", _SPACES.get(header.space, f"{header.channels} channels")]
        words += [depth] + ["transparency"] * header.alpha
        return ", ".join(words + [f"{len(self.planes)} planes"] * (len(self.planes) > 1))


@dataclass(frozen=True, eq=False)
class OpenPlane:
    """One plane of a document, with its noise added and its mask laid on."""

    document: Document
    number: int
    block: Block
    clean: Array | None
    raster: Raster
    _automatic: dict[object, Choice] = field(default_factory=dict)

    @classmethod
    def of(cls, document: Document, number: int) -> "OpenPlane":
        header, block = document.planes[number][0], document.blocks()[number].read().crop(*WHOLE)
        clean = colors_of(document.clean_plane(number), header) if document.noise else None
        raster = Raster(
            block.samples,
            document.levels_at(number),
            alpha=None if block.alpha is None else _opacity(block.alpha, header),
            missing=block.missing,
            to_rgb=partial(_as_rgb, header) if header.space in ("cmyk", "lab") else None,
            to_srgb=screen_transform(header),
        )
        return cls(document, number, block, clean, raster)

    @property
    def header(self) -> Header:
        return self.document.planes[self.number][0]

    @cached_property
    def suggestion(self) -> Suggestion:
        return suggest(Diagnosis(self.block))

    @cached_property
    def unknown_pixels(self) -> tuple[int, int]:
        """How many are masked or NaN, and how many are transparent."""
        missing, hidden = self.block.missing, self.block.transparent
        masked = 0 if missing is None else np.count_nonzero(missing.any(axis=0))
        return int(masked), 0 if hidden is None else int(np.count_nonzero(hidden))

    @cached_property
    def histogram(self) -> Array:
        """Counts of the samples between the channel's own levels."""
        return histogram(self.block.samples, self.raster.levels)

    def model_for(self, options: Options) -> Model:
        return find_model(options.model) or self.suggestion.model

    def choose(self, block: Source, options: Options) -> Choice:
        """The pipeline's `choose` for this plane's block. Automatic weights are remembered."""
        if options.weight != "auto":
            return choose(block, options)
        key = replace(options, **vars(Settings()), dtype=None, refine=False, temporal=False)
        if key not in self._automatic:
            self._automatic[key] = choose(block, options)
        return self._automatic[key]

    def known_automatic_weight(self, model: Model) -> float | None:
        choices = list(self._automatic.values())
        return next((each.weight for each in reversed(choices) if each.model == model), None)

    def raster_of(self, samples: Array, grain: Array | None = None) -> Raster:
        """A result, in the picture's units, shown like the picture."""
        return replace(self.raster, samples=samples, grain=grain, missing=None)


def colors_of(plane: Array, header: Header) -> Array:
    """A view of a file's plane with shape (C, H, W), without alpha."""
    return np.moveaxis(np.atleast_3d(plane), -1, 0)[: header.channels - header.alpha]


def _known_samples(block: Block) -> Array:
    return (
        block.samples if block.missing is None else np.where(block.missing, np.nan, block.samples)
    )


def _opacity(alpha: Array, header: Header) -> Array:
    opaque = header.metadata.white or full_scale(alpha.dtype)
    return rounded(np.nan_to_num(alpha * np.float32(255 / opaque)), np.dtype(np.uint8))


def _as_rgb(header: Header, values: Array) -> Array:
    pixels = rounded(np.moveaxis(values, 0, -1), header.dtype)
    return np.moveaxis(to_rgb(pixels, header), -1, 0)
