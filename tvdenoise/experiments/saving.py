"""Writes an experiment's files whole or not at all."""

from tvdenoise.io.atomic import atomic_file, check_destination
from tvdenoise.io.errors import PathLike, blaming


def check_writable(path: PathLike, overwrite: bool) -> None:
    with blaming(path, "cannot be written"):
        check_destination(path, overwrite)


def write_bytes(path: PathLike, content: bytes, overwrite: bool) -> None:
    check_writable(path, overwrite)
    with blaming(path, "cannot be written"), atomic_file(path, overwrite) as file:
        file.write(content)
