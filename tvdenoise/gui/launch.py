"""Starts Qt, or says what is missing. Left to itself, Qt would abort the process."""

import ctypes
import os
import sys
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from PyQt6.QtWidgets import QApplication

# Shared library: the Debian or Ubuntu package that has it.
_ALWAYS_NEEDED = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libfontconfig.so.1": "libfontconfig1",
    "libdbus-1.so.3": "libdbus-1-3",
    "libxkbcommon.so.0": "libxkbcommon0",
}
_NEEDED_ON_X11 = {
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
}
_INSTEAD = "To denoise without a window: tvdenoise denoise IN -o OUT"


class NoWindow(RuntimeError):
    """No window can be opened here."""


def start_qt(*, offscreen: bool = False) -> "QApplication":
    """With `offscreen`, no display is needed."""
    if offscreen:
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    if sys.platform == "linux" and not any(
        os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    ):
        raise NoWindow(
            f"there is no display to open the window on (DISPLAY is not set). {_INSTEAD}"
        )
    try:
        from PyQt6.QtCore import QtMsgType, qInstallMessageHandler
        from PyQt6.QtWidgets import QApplication
    except ImportError as error:
        raise NoWindow(_advice(str(error), offscreen)) from None
    if isinstance(running := QApplication.instance(), QApplication):
        return running

    warnings: list[str] = []

    def intercept(kind: QtMsgType, _context: Any, message: str | None) -> None:
        warnings.append(message or "")
        if kind == QtMsgType.QtFatalMsg:  # Qt aborts as soon as this returns
            print("tvdenoise:", _advice(warnings[0], offscreen), file=sys.stderr, flush=True)
            os._exit(1)

    qInstallMessageHandler(intercept)
    try:
        return QApplication(["tvdenoise"])
    finally:
        # The offscreen platform complains of everything that only a real window can do.
        qInstallMessageHandler(intercept if offscreen else None)


def _advice(cause: str, offscreen: bool) -> str:
    needed = _ALWAYS_NEEDED if offscreen else _ALWAYS_NEEDED | _NEEDED_ON_X11
    missing = [package for library, package in needed.items() if not _loads(library)]
    if missing and sys.platform == "linux":
        return (
            "Qt needs system libraries that are missing. On Debian or Ubuntu: "
            f"sudo apt install {' '.join(missing)}  {_INSTEAD}"
        )
    return f"the window cannot open ({' '.join(cause.split()).rstrip('.')}). {_INSTEAD}"


def _loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True
