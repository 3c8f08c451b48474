"""A lesson's run as an animated picture."""

import io
from collections.abc import Sequence
from pathlib import Path

from PIL import Image, ImageOps
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QImage
from PyQt6.QtWidgets import QWidget

from tvdenoise.gui.picture.view import as_array
from tvdenoise.io.atomic import write_bytes

ANIMATIONS = {".gif": "Animated GIF", ".webp": "Animated WebP", ".png": "Animated PNG"}
MOST_FRAMES = 60
_WIDEST, _MARGIN = 1280, 12
_FRAME_MS, _LAST_FRAME_MS = 100, 2000


def check_name(path: Path) -> None:
    if path.suffix.lower() not in ANIMATIONS:
        raise ValueError(f"An animation's name must end in .gif, .webp or .png, not {path.name!r}.")


def capture(widget: QWidget) -> Image.Image:
    image = widget.grab().toImage()
    if image.width() > _WIDEST:
        image = image.scaledToWidth(_WIDEST, Qt.TransformationMode.SmoothTransformation)
    return Image.fromarray(as_array(image, QImage.Format.Format_RGBX8888)[..., :3])


def save_animation(path: Path, pictures: Sequence[Image.Image], background: str) -> str:
    """It loops, resting on the last picture. `background` is the colour of its margin."""
    # The window may have been resized while they were taken.
    size = pictures[0].size
    first, *rest = (ImageOps.expand(each.resize(size), _MARGIN, background) for each in pictures)
    durations = [_FRAME_MS] * len(rest) + [_LAST_FRAME_MS]
    content, form = io.BytesIO(), path.suffix.lstrip(".")
    first.save(content, form, save_all=True, append_images=rest, duration=durations, loop=0)
    write_bytes(path, content.getvalue(), overwrite=True)
    return f"Saved {path}"
