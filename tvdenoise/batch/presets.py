"""Reads and writes the file of a preset, and reads that of a noise map."""

from pathlib import Path

from tvdenoise.io.atomic import write_bytes
from tvdenoise.io.errors import PathLike, blaming
from tvdenoise.io.reading import MAX_MEGAPIXELS, read_image
from tvdenoise.pipeline.given_noise import NoiseMap
from tvdenoise.pipeline.options import Options
from tvdenoise.pipeline.presets import MOST_BYTES, parse_preset, preset_text


def read_noise_map(path: PathLike, max_megapixels: float = MAX_MEGAPIXELS) -> NoiseMap:
    pixels = read_image(path, max_megapixels=max_megapixels).pixels
    with blaming(path, "cannot be used"):
        return NoiseMap(pixels.squeeze() if pixels.ndim > 2 else pixels, Path(path).absolute())


def read_preset(path: PathLike, max_megapixels: float = MAX_MEGAPIXELS) -> Options:
    with blaming(path, "cannot be read"), open(path, "rb") as file:
        content = file.read(MOST_BYTES)
    with blaming(path, "is not a valid preset"):
        return parse_preset(
            content, lambda name: read_noise_map(Path(path).parent / name, max_megapixels)
        )


def write_preset(path: PathLike, options: Options) -> None:
    write_bytes(path, preset_text(options).encode(), overwrite=True)
