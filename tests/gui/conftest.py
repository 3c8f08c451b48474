import gc

import pytest
from PyQt6.QtCore import QEvent
from PyQt6.QtWidgets import QApplication

from tests.gui.driving import worker_threads
from tvdenoise.gui.preferences import Preferences
from tvdenoise.gui.window import MainWindow


@pytest.fixture(autouse=True)
def _garbage_stays_off_the_workers():
    """As in the application, where a widget freed on a worker thread would crash Qt."""
    gc.disable()
    yield
    gc.collect(0)
    gc.enable()


@pytest.fixture
def new_window(qtbot, tmp_path):
    """Makes empty windows that share their settings, and checks that they leave no thread."""
    windows = []

    def make():
        window = MainWindow(Preferences(tmp_path / "home"))
        windows.append(window)
        window.resize(1280, 690)
        window.show()
        window.activateWindow()
        qtbot.waitUntil(window.isActiveWindow)
        return window

    yield make
    for window in windows:
        window.denoise.exporter.cancel()
        window.close()
        window.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    assert not worker_threads()


@pytest.fixture
def window(new_window):
    return new_window()
