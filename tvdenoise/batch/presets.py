"""Reads and writes the file of a preset."""

from tvdenoise.io.atomic import write_bytes
from tvdenoise.io.errors import PathLike, blaming
from tvdenoise.pipeline.options import Options
from tvdenoise.pipeline.presets import MOST_BYTES, parse_preset, preset_text


def read_preset(path: PathLike) -> Options:
    with blaming(path, "cannot be read"), open(path, "rb") as file:
        content = file.read(MOST_BYTES)
    with blaming(path, "is not a sound preset"):
        return parse_preset(content)


def write_preset(path: PathLike, options: Options) -> None:
    write_bytes(path, preset_text(options).encode(), overwrite=True)
