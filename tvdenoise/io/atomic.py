"""Put a file in place whole or not at all."""

import glob
import io
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from tvdenoise.io.errors import PathLike, Refusal, blaming
from tvdenoise.io.formats import identify_folder
from tvdenoise.io.stores import keep_companions, levels_of

_KINDS = "regular file", "Zarr folder"
_ASIDE = ".replaced"
_EXISTS = "already exists; replace it with --overwrite (overwrite=True in Python)"


class _CheckedFile(io.BufferedRandom):
    """Given a descriptor, Pillow writes straight to it and misses a short write on a full disk."""

    def fileno(self) -> int:
        raise io.UnsupportedOperation("write through the buffer")


def check_destination(
    path: PathLike, overwrite: bool, folder: bool = False, source: PathLike | None = None
) -> None:
    """`folder`: the new "file" is a folder, which may replace only another picture of its kind."""
    target = _followed(path)
    if folder:
        recover(target)
    if target.exists():
        replaceable = identify_folder(target) if folder else target.is_file()
        if not replaceable:
            raise Refusal("is a folder" if target.is_dir() else f"is not a {_KINDS[folder]}")
        if folder and not levels_of(target):
            raise Refusal("is a Zarr but no picture (a plate or labels, say), so is never replaced")
        if source and target in _followed(source).parents:
            raise Refusal(f"holds the input {os.fspath(source)}, so is never replaced by it")
        if not overwrite:
            raise Refusal(_EXISTS)
        if not os.access(target, os.W_OK):
            raise Refusal("is read-only")
    if not target.parent.is_dir():
        raise Refusal("its folder does not exist")
    if not os.access(target.parent, os.W_OK | os.X_OK):
        raise Refusal("its folder is read-only")


@contextmanager
def atomic_file(path: PathLike, overwrite: bool) -> Iterator[BinaryIO]:
    """A hidden file beside `path` that takes its place once the block has ended without error."""
    draft = draft_beside(path)
    try:
        with _CheckedFile(io.FileIO(draft, "x+")) as file:
            yield file
            file.flush()
            os.fsync(file.raw.fileno())
        publish(draft, path, overwrite)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def atomic_folder(path: PathLike, overwrite: bool) -> Iterator[Path]:
    draft = draft_beside(path)
    try:
        yield draft
        publish(draft, path, overwrite)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def draft_beside(path: PathLike) -> Path:
    return _followed(path).with_name(f".tvdenoise-{os.urandom(8).hex()}.partial")


def publish(draft: Path, path: PathLike, overwrite: bool) -> None:
    """Give the finished file `draft` the name `path`, on the same file system."""
    target = _followed(path)
    if draft.is_dir():
        _publish_folder(draft, target, overwrite)
        return
    if overwrite:
        with suppress(OSError):  # there may be no old file, or no modes on this file system
            shutil.copymode(target, draft)
        os.replace(draft, target)
        return
    try:
        os.link(draft, target)  # unlike a rename, fails if somebody took the name meanwhile
    except OSError:
        if target.exists():
            raise Refusal(_EXISTS) from None
        os.replace(draft, target)  # a file system without hard links
    draft.unlink(missing_ok=True)


def _publish_folder(draft: Path, target: Path, overwrite: bool) -> None:
    """No system replaces a folder in one step, so the old one first steps aside."""
    check_destination(target, overwrite, folder=True)
    if not target.exists():
        draft.rename(target)
        return
    keep_companions(target, draft)
    trash = draft_beside(target)
    aside = trash.with_suffix(_ASIDE)
    try:
        aside.mkdir()
        target.rename(aside / target.name)
        draft.rename(target)
    except OSError as error:
        if target.exists() and (aside / target.name).exists():
            raise Refusal(f"its name was taken meanwhile; the old one is in {aside}") from error
        raise
    finally:
        recover(target)
        with suppress(OSError):
            if draft.exists() or not target.exists():
                aside.rmdir()  # which fails while it holds the only copy
            else:  # renamed first, so that a half-deleted picture is never put back
                shutil.rmtree(aside.rename(trash), ignore_errors=True)


def recover(path: PathLike) -> None:
    """Put back a folder that a killed run left aside, with nothing under its name."""
    if not os.path.exists(path):
        target = _followed(path)
        recover_in(target.parent, glob.escape(target.name))


def recover_in(folder: Path, names: str = "*") -> None:
    with suppress(OSError, ValueError):
        for old in folder.glob(f".tvdenoise-*{_ASIDE}/{names}"):
            if not os.path.lexists(folder / old.name):
                old.rename(folder / old.name)
                old.parent.rmdir()


def _followed(path: PathLike) -> Path:
    """Writing to a symbolic link replaces the file that it points to, not the link."""
    return Path(os.path.realpath(path))


def check_target(path: PathLike, overwrite: bool) -> None:
    """`check_destination`, with an error that names the file."""
    with blaming(path, "cannot be written"):
        check_destination(path, overwrite)


def write_bytes(path: PathLike, content: bytes, overwrite: bool) -> None:
    check_target(path, overwrite)
    with blaming(path, "cannot be written"), atomic_file(path, overwrite) as file:
        file.write(content)
