"""The application: one window, run until it closes or until its screenshot is taken."""

import signal
import sys
import tempfile
import traceback
from pathlib import Path
from types import TracebackType

import numpy as np
from PyQt6.QtCore import QEventLoop
from PyQt6.QtGui import QImage
from PyQt6.QtWidgets import QApplication, QWidget

from tvdenoise.gui import runtime
from tvdenoise.gui.picture.view import as_array
from tvdenoise.gui.preferences import Preferences
from tvdenoise.gui.samples import FIRST_SAMPLE
from tvdenoise.gui.window import MainWindow
from tvdenoise.io import check_writable, write_image
from tvdenoise.objectives.base import Array

SCREENSHOT_SIZE = 1280, 720


def run_window(application: QApplication, image: Path | None, max_megapixels: float) -> int:
    window = _window(application, Preferences(max_megapixels=max_megapixels), image)

    def report(
        kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
        traceback.print_exception(kind, error, trace)
        window.banner.show_error(error)

    def interrupt(number: int, _frame: object) -> None:
        window.denoise.exporter.cancel()
        application.exit(128 + number)

    sys.excepthook = report  # without a hook, PyQt aborts on an exception in a slot
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, interrupt)
    window.show()
    status = application.exec()
    window.close()
    return status


def take_screenshot(
    application: QApplication, image: Path | None, max_megapixels: float, target: Path
) -> None:
    """Of a window as a new user gets it, once its run has ended. Errors are raised."""
    check_writable(target, np.zeros((1, 1, 3), np.uint8))
    errors: list[BaseException] = []
    sys.excepthook = lambda _kind, error, _trace: errors.append(error)
    with tempfile.TemporaryDirectory() as home:
        window = _window(application, Preferences(Path(home), max_megapixels), image)
        window.page.failed.connect(errors.append)
        window.resize(*SCREENSHOT_SIZE)
        window.show()
        try:
            while window.page.busy and not errors:
                application.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
            window.page.draw()
            application.processEvents()
            pixels = grab(window)
        finally:
            window.close()
    if errors:
        raise errors[0]
    write_image(target, pixels, overwrite=True)


def grab(widget: QWidget) -> Array:
    """The widget's look, as RGB bytes."""
    return as_array(widget.grab().toImage(), QImage.Format.Format_RGBX8888)[..., :3]


def _window(application: QApplication, preferences: Preferences, image: Path | None) -> MainWindow:
    application.setApplicationName("tvdenoise")
    runtime.prepare(application)
    window = MainWindow(preferences)
    if image is None:
        window.denoise.opener.open_sample(FIRST_SAMPLE)
    else:
        window.denoise.opener.open_file(image)
    return window
