"""From files, folders and globs to pairs of input and output, with name clashes caught first."""

import glob
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from tvdenoise.batch.frames import FileFilm, find_films
from tvdenoise.io.atomic import recover, recover_in
from tvdenoise.io.formats import (
    BY_SUFFIX,
    FIRST_BYTES,
    identify,
    identify_folder,
    suffix_advice,
    suffix_of,
    why_unread,
)
from tvdenoise.io.stores import levels_of
from tvdenoise.pipeline.options import Options

Warn = Callable[[str], object]


class PlanError(ValueError):
    """The inputs and the output do not make a batch."""


@dataclass(frozen=True)
class Job:
    source: Path
    target: Path
    keep_format: bool = False
    """Write the format that the source really has, whatever its name says."""
    frame: tuple[FileFilm, int] | None = None
    """The film that the source is a frame of, and its place there."""

    @property
    def in_place(self) -> bool:
        return _identity(self.source) == _identity(self.target)


def plan(
    inputs: Sequence[str],
    output: str,
    *,
    suffix: str | None = None,
    recursive: bool = False,
    warn: Warn = lambda _: None,
) -> list[Job]:
    """The jobs in order. An input that does not exist stays in, to fail in its turn.

    `warn` is told of each picture that is passed over because its format is not read.
    """
    if not output:
        raise PlanError("the output has no name")
    if suffix is not None:
        suffix = "." + suffix.lstrip(".")
        if suffix.lower().removeprefix(".ome") not in BY_SUFFIX:
            raise PlanError(f"--format {suffix[1:]}: {suffix_advice()}")
    recover(out := Path(output))
    sources: dict[str, tuple[Path, Path]] = {}
    for text in inputs:
        for source, name in _expand(text, recursive, out, warn):
            sources.setdefault(os.path.abspath(source), (source, name))
    if not sources:
        raise PlanError(f"no images in {', '.join(inputs)}")

    form = BY_SUFFIX.get(suffix_of(out))
    # A Zarr within a plate has no suffix. A field is a picture, and a well a folder of them.
    if not form and identify_folder(out):
        is_well = not levels_of(out) and any(map(identify_folder, out.iterdir()))
        form = None if is_well else identify_folder(out)
    named_as_folder = _is_folder(out) or (output.endswith(("/", os.sep)) and not os.path.isdir(out))
    single = len(inputs) == len(sources) == 1 and not _is_folder(Path(inputs[0]))
    if named_as_folder or not (form or (single and out.suffix)):
        if os.path.exists(out) and not os.path.isdir(out):
            raise PlanError(f"{out}: is a file, where a folder is needed")
        jobs = [
            Job(source, out / (_renamed(name, suffix) if suffix else name), not suffix)
            for source, name in sources.values()
        ]
    elif len(sources) > 1:
        raise PlanError(f"{out}: {len(sources)} inputs need a folder as their output, not a file")
    elif not form:
        raise PlanError(f"{out}: {suffix_advice()}, or end a folder's name with /")
    elif suffix and BY_SUFFIX[suffix.lower().removeprefix(".ome")] != form:
        raise PlanError(f"{out}: its suffix contradicts --format {suffix[1:]}")
    else:
        jobs = [Job(source, out) for source, _ in sources.values()]
    for folder in {path.parent for job in jobs for path in (job.source, job.target)}:
        recover_in(folder)
    _check_clashes(jobs)
    return jobs


def with_films(jobs: Sequence[Job], options: Options, max_megapixels: float) -> list[Job]:
    """Under `temporal`, numbered files come first, as the frames of films."""
    left, framed = {job.source.absolute(): job for job in jobs}, []
    sources = [job.source for job in jobs] if options.temporal else []
    try:
        for film in find_films(sources, options, max_megapixels):
            framed += [replace(left.pop(p), frame=(film, at)) for at, p in enumerate(film.paths)]
    except ValueError as error:
        raise PlanError(error) from None
    if replaced := next((job for job in framed if job.in_place), None):
        raise PlanError(
            f"{replaced.source}: a frame cannot be replaced, since its neighbours need it as it "
            "is; write to another folder"
        )
    return [*framed, *left.values()]


def _expand(text: str, recursive: bool, out: Path, warn: Warn) -> Iterator[tuple[Path, Path]]:
    """Each file that `text` stands for, with its name in an output folder."""
    if not os.path.lexists(text):  # a killed run may have left it, or a match, under a hidden name
        parent = os.path.dirname(os.path.normpath(text))
        for folder in [parent, *glob.glob(parent, recursive=True)]:
            recover_in(Path(folder))
    # A name such as "scan [1].png" is a glob only if there is no such file.
    matches = [] if os.path.lexists(text) else sorted(glob.glob(text, recursive=True))
    for path in map(Path, matches or [text]):
        if not _is_folder(path):
            if not matches or _is_image(path, warn):
                yield path, Path(path.name)
        elif not matches or "**" not in text:  # ** finds the files in sub-folders by itself
            yield from (
                (file, file.relative_to(path)) for file in _images_in(path, recursive, out, warn)
            )


def _images_in(folder: Path, recursive: bool, out: Path, warn: Warn) -> Iterator[Path]:
    recover_in(folder)
    try:
        entries = sorted(entry for entry in folder.iterdir() if not entry.name.startswith("."))
    except OSError:
        yield folder  # fails in its turn
        return
    for entry in entries:
        if not _is_folder(entry):
            if _is_image(entry, warn):
                yield entry
        # Results inside the input folder must not be denoised again when the batch is resumed.
        elif recursive and not entry.is_symlink() and _identity(entry) != _identity(out):
            yield from _images_in(entry, recursive, out, warn)


def _is_folder(path: Path) -> bool:
    """A Zarr counts as one file."""
    return os.path.isdir(path) and not identify_folder(path)


def _is_image(path: Path, warn: Warn) -> bool:
    """By name too, so that a damaged picture is reported rather than passed over."""
    if suffix_of(path) in BY_SUFFIX or identify_folder(path):
        return True
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):
        return False
    with path.open("rb") as file:
        if identify(file):
            return True
        if why := why_unread(file.read(FIRST_BYTES), path.name):
            warn(f"{path}: {why}")
    return False


def _renamed(name: Path, suffix: str) -> Path:
    stem = name.name[: -len(suffix_of(name))] if suffix_of(name) in BY_SUFFIX else name.name
    return name.parent / (stem + suffix).replace(".ome.ome.", ".ome.")


def _identity(path: Path) -> str:
    real = os.path.realpath(path)
    return real.casefold() if sys.platform in ("darwin", "win32") else real


def _check_clashes(jobs: list[Job]) -> None:
    readers = {_identity(job.source): job for job in jobs}
    writers: dict[str, Job] = {}
    for job in jobs:
        target = _identity(job.target)
        if (other := writers.setdefault(target, job)) is not job:
            raise PlanError(
                f"name clash: {other.source} and {job.source} would both become {job.target}"
            )
        if readers.get(target, job) is not job:
            raise PlanError(f"name clash: {job.source} would replace the input {job.target}")
