"""Uses the window as a person would: through its widgets, with mouse and keys."""

import sys
import threading
import time
import traceback

import numpy as np
from PyQt6.QtCore import QPoint, QPointF, Qt
from PyQt6.QtGui import QKeySequence
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication, QFileDialog, QLineEdit

from tvdenoise import denoise
from tvdenoise.gui.app import grab
from tvdenoise.gui.task import THREAD_NAME
from tvdenoise.io import write_image

LEFT = Qt.MouseButton.LeftButton
PATIENCE_SECONDS = 120  # a cold cache compiles, perhaps beside other tests


def as_the_window_does(*arguments, **keywords):
    return denoise(*arguments, **{"refine": True, "rule": "monitor-recent"} | keywords)


def worker_threads():
    return [thread for thread in threading.enumerate() if thread.name == THREAD_NAME]


def _stacks():
    frames = (sys._current_frames().get(thread.ident) for thread in worker_threads())
    return "\n".join("".join(traceback.format_stack(frame)) for frame in frames if frame)


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline, f"the window hangs; its workers are at\n{_stacks()}"
        QApplication.processEvents()
        time.sleep(0.002)


def settle(window):
    """Wait until nothing more will happen by itself."""
    wait_for(lambda: not window.denoise.session.busy and not window.denoise.exporter.activity)
    QApplication.processEvents()


def blocks(shape=(40, 48), dtype=np.uint8, noise=0.08, seed=0):
    """A bright rectangle on a dark ground, with grain. A last axis of 3 is colour."""
    clean = np.full(shape, 0.25)
    plane = np.moveaxis(clean, -1, 0) if shape[-1] == 3 else clean
    height, width = plane.shape[-2:]
    plane[..., height // 4 : -height // 4, width // 2 :] = 0.7
    noisy = (clean + np.random.default_rng(seed).normal(0, noise, shape)).clip(0, 1)
    return (noisy * (np.iinfo(dtype).max if np.dtype(dtype).kind == "u" else 1)).astype(dtype)


def load(window, path, picture=None):
    """Write `picture` to `path`, open that, and wait for the result."""
    if picture is not None:
        write_image(path, picture)
    window.denoise.opener.open_file(path)
    settle(window)
    return path


def click(widget):
    assert widget.isVisible() and widget.isEnabled()
    QTest.mouseClick(widget, LEFT, pos=QPoint(8, widget.height() // 2))


def press(window, keys):
    window.activateWindow()
    wait_for(window.isActiveWindow)
    QTest.keySequence(window.focusWidget() or window, QKeySequence(keys))


def drag(widget, start, end):
    start, end = (QPointF(point).toPoint() for point in (start, end))
    QTest.mousePress(widget, LEFT, pos=start)
    QTest.mouseMove(widget, end)
    QTest.mouseRelease(widget, LEFT, pos=end)


def type_in(box, text):
    box.setFocus()
    box.selectAll()
    QTest.keyClick(box, Qt.Key.Key_Delete)
    QTest.keyClicks(box, text)
    QTest.keyClick(box, Qt.Key.Key_Return)


def pick(picker, key):
    index = picker.findData(key)
    assert index >= 0, f"{key} is not offered"
    picker.setCurrentIndex(index)
    picker.activated.emit(index)


def unfold(window, name):
    heading = window.denoise.controls.folds[name].heading
    if not heading.isChecked():
        click(heading)
    QApplication.processEvents()
    return window.denoise.controls.folds[name].section


def answer_dialog(window, path):
    [dialog] = [each for each in window.findChildren(QFileDialog) if each.isVisible()]
    dialog.findChild(QLineEdit, "fileNameEdit").setText(str(path))
    dialog.accept()


def status(window):
    return window.messages.status.text()


def error(window):
    return window.banner.message.text() if window.banner.isVisible() else None


def result(window):
    """The finished samples, of shape (C, H, W)."""
    return window.denoise.session.run.result.samples


def on_screen(view, x, y):
    """The colour that `view` paints in the middle of the picture's pixel (x, y)."""
    point = view.transform().map(QPointF(x + 0.5, y + 0.5))
    return tuple(grab(view)[int(point.y()), int(point.x())].tolist())
