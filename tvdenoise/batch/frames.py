"""Finds the numbered files that are the frames of one film, and reads them as one stack."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from tvdenoise.io import ImageFileError
from tvdenoise.io.reading import ImageFile
from tvdenoise.picture.header import Header
from tvdenoise.pipeline.options import Options
from tvdenoise.pipeline.streaming import FileBlock, file_blocks

_NUMBER = re.compile(r"(\d+)")
_BEFORE_TIME = re.compile(r"(^|[^a-z])(t|time|frame)[-_ ]?$", re.IGNORECASE)


@dataclass(eq=False)
class FileFilm:
    """A film with a file for each frame. Their jobs share what has been read and measured."""

    paths: list[Path]
    header: Header
    """Of one file."""
    max_megapixels: float
    _blocks: list[FileBlock] = field(default_factory=list)

    def blocks(
        self, frame: int, options: Options, mask: np.ndarray | None, folder: Path | None
    ) -> list[FileBlock]:
        """Those of one file, which know their neighbours in the others."""
        if not (blocks := self._blocks):
            axes = "T" + self.header.axes[: len(self.header.stack_shape)]
            film = replace(self.header, shape=(len(self.paths), *self.header.shape))
            blocks = file_blocks([film.with_metadata(axes=axes)], self._read, options, mask, folder)
        self._blocks = blocks if frame < len(self.paths) - 1 else []
        count = len(blocks) // len(self.paths)
        return blocks[frame * count : (frame + 1) * count]

    def __reduce__(self) -> tuple[Any, ...]:
        """A job travels to a worker, and back, without what has been read."""
        return FileFilm, (self.paths, self.header, self.max_megapixels)

    def _read(self, number: int, target: Any) -> None:
        frame, plane = divmod(number, self.header.plane_count)
        with ImageFile(self.paths[frame], self.max_megapixels) as file:
            file.read(plane, target)


def find_films(
    paths: Iterable[Path], options: Options, max_megapixels: float
) -> Iterator[FileFilm]:
    """Raises `ValueError` if the frames of a film are unlike each other."""
    for run in _numbered(paths):
        frames: list[Path] = []
        for path in run:
            if header := _frame_header(path, options, max_megapixels):
                if not frames:
                    first = header
                elif unlike := _difference(first, header):
                    raise ValueError(
                        f"{frames[0]} and {path} cannot be frames of one film: {unlike}"
                    )
                frames.append(path)
        if len(frames) > 1:
            yield FileFilm([path.absolute() for path in frames], first, max_megapixels)


def _numbered(paths: Iterable[Path]) -> Iterator[list[Path]]:
    """Groups of names that differ only in a frame number. Other numbers tell films apart.

    The frame number is the one after "t", "time" or "frame", or else the one with most values.
    """
    alike = defaultdict(list)
    for path in paths:
        words = _NUMBER.split(path.stem)
        alike[path.parent, path.suffix, tuple(words[::2])].append(([*map(int, words[1::2])], path))
    for (_, _, (*before, _)), named in alike.items():
        counts = [len({numbers[at] for numbers, _ in named}) for at in range(len(before))]
        ranks = [
            (bool(_BEFORE_TIME.search(word)), count, at)
            for at, (word, count) in enumerate(zip(before, counts, strict=True))
            if count > 1
        ]
        if not ranks:
            continue
        (_, count, time), runs = max(ranks), defaultdict(list)
        for numbers, path in sorted(named):
            # If no frame number repeats, there is one film, and the others are dates or the like.
            others = () if count == len(named) else (*numbers[:time], *numbers[time + 1 :])
            runs[others].append(path)
        yield from runs.values()


def _frame_header(path: Path, options: Options, max_megapixels: float) -> Header | None:
    """None for a file that is a film in itself, or that will fail in its turn."""
    try:
        with ImageFile(path, max_megapixels) as file:
            header, *others = file.headers
    except ImageFileError:
        return None
    has_depth = "Z" in header.axes
    if isinstance(options.spacing, tuple) and len(options.spacing) == 3:
        is_frame = has_depth
    else:  # pages that the file does not name are times, unless a volume is asked for
        is_frame = not has_depth or options.spacing == "file" or "Z" in (header.metadata.axes or "")
    return header if is_frame and not others and "T" not in header.axes else None


def _difference(first: Header, second: Header) -> str | None:
    for name in ("shape", "dtype", "space", "axes", "white", "scaling", "nodata"):
        one, other = (
            str(getattr(h if hasattr(h, name) else h.metadata, name)) for h in (first, second)
        )
        if one != other:
            return f"their {name} differs, {one} against {other}"
    same = np.array_equal(first.metadata.excluded, second.metadata.excluded)  # type: ignore[arg-type]
    return None if same else "their own masks differ"
