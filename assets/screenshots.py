"""Regenerate the screenshots and the icon: python assets/screenshots.py [NAME...]"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import tifffile
from PIL import Image
from PyQt6.QtCore import QEventLoop, QLineF, QPointF, Qt
from PyQt6.QtGui import QImage, QPainter
from PyQt6.QtSvg import QSvgRenderer
from PyQt6.QtTest import QTest
from scipy.ndimage import gaussian_filter

from tvdenoise.gui import icons, runtime
from tvdenoise.gui.app import SCREENSHOT_SIZE, grab
from tvdenoise.gui.launch import start_qt
from tvdenoise.gui.preferences import Preferences
from tvdenoise.gui.window import MainWindow
from tvdenoise.gui.worker import RunState

HERE = Path(__file__).parent
ICON_SIDE = 256
application = start_qt(offscreen=True)


def finish(window):
    while window.denoise.session.busy or window.page.worker.state is RunState.RUNNING:
        application.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
    QTest.qWait(500)  # the curves follow a moment later


def show_sample(window, name):
    window.denoise.opener.open_sample(name)
    finish(window)


def first_screen(window):
    show_sample(window, "camera")


def close_up(window):
    show_sample(window, "astronaut")
    picture_area = window.denoise.picture_area
    picture_area.set_mode("side-by-side")
    picture_area.profile_action.trigger()
    picture_area.viewport.look(2.0, QPointF(225, 115))
    picture_area.marks.set_line(QLineF(152, 132, 298, 132))
    window.denoise.controls.folds["color"].heading.click()


def suggestion(window):
    show_sample(window, "coins")


def stack(window):
    rng = np.random.default_rng(0)
    spots = gaussian_filter(1.0 * (rng.random((12, 2, 256, 256)) > 0.9997), (2, 0, 4, 4))
    photons = rng.poisson(3 + 60 * spots / spots.max()).astype(np.uint16)
    path = window.preferences.inputs_folder.with_name("cells.tif")
    metadata = {"axes": "ZCYX", "spacing": 1.5, "unit": "um"}
    tifffile.imwrite(path, photons, imagej=True, resolution=(2, 2), metadata=metadata)
    window.denoise.opener.open_file(path)
    finish(window)

    window.denoise.session.set_composite(True)


def compare(window):
    show_sample(window, "camera")
    window.show_page("Compare")
    finish(window)
    results = window.page.results
    results.tabs.setCurrentWidget(results.sweep)
    results.table.selectRow(2)  # a monitoring rule, whose rate panel has the most to show


def lesson(index):
    def play(window):
        window.show_page("Learn")
        window.page.tabs.setCurrentIndex(index)
        window.page.worker.pace = 0

    return play


# Name: what to do, and whether the theme is dark.
SHOTS = {
    "window": (first_screen, True),
    "window-close-up": (close_up, False),
    "window-suggestion": (suggestion, True),
    "window-stack": (stack, True),
    "compare": (compare, True),
    "learn": (lesson(3), False),
    "learn-randomness": (lesson(4), True),
}
# A palette halves the file, but would band these pictures.
FULL_COLOR = {"window", "window-close-up", "window-stack"}


def shoot(name):
    arrange, dark = SHOTS[name]
    with tempfile.TemporaryDirectory() as home:
        preferences = Preferences(Path(home))
        preferences.settings.setValue("dark", dark)
        window = MainWindow(preferences)
        window.resize(*SCREENSHOT_SIZE)
        window.show()
        arrange(window)
        finish(window)
        if window.banner.isVisible():
            sys.exit(f"{name}: {window.banner.message.text()}")
        image = Image.fromarray(grab(window))
        if name not in FULL_COLOR:
            image = image.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=3)
        image.save(HERE / f"{name}.png", optimize=True)
        window.close()


def render_icon():
    image = QImage(ICON_SIDE, ICON_SIDE, QImage.Format.Format_ARGB32)
    image.fill(Qt.GlobalColor.transparent)
    with QPainter(image) as painter:
        QSvgRenderer(str(HERE / "icon.svg")).render(painter)
    image.save(str(Path(icons.__file__).with_name("icon.png")))


if __name__ == "__main__":
    runtime.prepare(application)
    render_icon()
    for name in sys.argv[1:] or SHOTS:
        shoot(name)
