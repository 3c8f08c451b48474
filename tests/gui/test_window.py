"""Opening, remembering, and what holds throughout the window."""

from collections import Counter

import numpy as np
import pytest
from PyQt6.QtCore import QMimeData, QPointF, Qt, QUrl
from PyQt6.QtGui import QDropEvent, QGuiApplication, QImage
from PyQt6.QtWidgets import (
    QAbstractButton,
    QAbstractSlider,
    QApplication,
    QComboBox,
    QLineEdit,
    QMessageBox,
    QScrollBar,
)

from tests.gui.driving import blocks, click, error, load, press, settle, status, unfold, wait_for
from tvdenoise.gui.app import grab
from tvdenoise.gui.denoise.gallery import Gallery
from tvdenoise.gui.samples import SAMPLES, load_sample
from tvdenoise.gui.theme import theme
from tvdenoise.gui.window import PAGES
from tvdenoise.gui.worker import RunState
from tvdenoise.io import write_image


def opened(window):
    settle(window)
    plane = window.denoise.session.plane
    channels = [*plane.block.samples, *([] if plane.block.alpha is None else [plane.block.alpha])]
    return np.stack(channels, axis=-1).reshape(plane.header.plane_shape)


@pytest.fixture
def _usual_theme():
    yield
    theme.apply(dark=True, large_type=False)


def test_a_dropped_file_opens_and_is_never_moved(window, tmp_path):
    write_image(tmp_path / "写真 1.png", blocks())
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(tmp_path / "写真 1.png"))])
    offered = Qt.DropAction.MoveAction | Qt.DropAction.CopyAction
    held = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.ShiftModifier
    event = QDropEvent(QPointF(500, 300), offered, data, *held)
    window.dropEvent(event)
    assert np.array_equal(opened(window), blocks())
    assert event.dropAction() == Qt.DropAction.CopyAction
    assert window.windowTitle().startswith("写真 1.png")


@pytest.mark.parametrize(
    "pixels, kind",
    [
        (blocks((9, 11, 3)), QImage.Format.Format_RGB888),
        (blocks((9, 11)), QImage.Format.Format_Grayscale8),
        (blocks((9, 11), np.uint16), QImage.Format.Format_Grayscale16),
    ],
)
def test_a_pasted_picture_keeps_its_pixels(window, pixels, kind):
    QGuiApplication.clipboard().setImage(QImage(pixels.data, 11, 9, pixels.strides[0], kind).copy())
    press(window, "Ctrl+V")
    assert np.array_equal(opened(window), pixels)


def test_pasting_text_is_explained(window):
    QGuiApplication.clipboard().setText("words")
    press(window, "Ctrl+V")
    assert "no picture" in error(window)


def test_the_gallery_opens_a_sample_with_its_noise(window):
    click(window.denoise.controls.samples)
    gallery = window.findChild(Gallery)
    assert list(gallery.buttons) == list(SAMPLES)
    last, blank = gallery.buttons["text"], gallery.buttons["text"].icon().cacheKey()
    wait_for(lambda: last.icon().cacheKey() != blank)
    click(last)
    assert np.std(opened(window) - load_sample("text").astype(float)) == pytest.approx(15.3, abs=1)
    scores = window.denoise.session.run.scores
    assert scores.after.psnr > scores.before.psnr + 3


@pytest.mark.parametrize("content", [None, b"", b"<b>no picture</b>"])
def test_a_bad_file_is_named_and_the_old_picture_stays(window, tmp_path, content):
    load(window, tmp_path / "good.png", blocks())
    if content is not None:
        (tmp_path / "bad.png").write_bytes(content)
    load(window, tmp_path / "bad.png")
    assert "bad.png" in error(window)
    assert np.array_equal(opened(window), blocks()) and status(window).startswith("Finished")


@pytest.mark.parametrize("shape", [(1, 1), (1, 30), (5, 2, 3)])
def test_tiny_pictures_work_in_every_view(window, tmp_path, shape):
    load(window, tmp_path / "in.png", blocks(shape))
    for keys in ("Ctrl+K", "F6", "F8", "Ctrl+9", "F5"):
        press(window, keys)
        grab(window)
    assert status(window).startswith("Finished") and error(window) is None


@pytest.mark.usefixtures("_usual_theme")
def test_layout_theme_and_recent_files_are_remembered(new_window, tmp_path):
    first = new_window()
    load(first, tmp_path / "a & b.png", blocks())
    unfold(first, "solver")
    was_dark, brightness = theme.dark, grab(first).mean()
    for keys in ("F6", "F9", "Ctrl+T"):
        press(first, keys)
    assert abs(grab(first).mean() - brightness) > 80
    first.close()
    theme.apply(dark=was_dark)

    second = new_window()
    page = second.denoise
    assert theme.dark != was_dark and page.picture_area.mode == "side-by-side"
    page.opener.recent.actions()[0].trigger()
    assert np.array_equal(opened(second), blocks())
    assert page.controls.solver.isVisible() and not page.plots.isVisible()


def test_damaged_settings_are_ignored(new_window, tmp_path):
    (tmp_path / "home").mkdir()
    (tmp_path / "home/window.ini").write_text(
        "[General]\nversion=1\ngeometry=7\nrecent=@Size(1 2)\n[Denoise]\nsplitter=a,b\nmode=none\n"
    )
    window = new_window()
    assert (
        window.denoise.picture_area.mode == "split" and not window.denoise.opener.recent.isEnabled()
    )


@pytest.mark.usefixtures("_usual_theme")
def test_every_page_fits_1280_by_720_in_large_type_with_no_clash_of_keys(window, tmp_path):
    load(window, tmp_path / "in.tif", blocks((2, 20, 24, 3)))
    for keys in ("Ctrl+K", "Ctrl+L"):
        press(window, keys)
    for number, title in enumerate(PAGES, 1):
        press(window, f"Ctrl+{number}")
        QApplication.processEvents()
        assert window.page.title == title
        least = window.minimumSizeHint()
        assert least.width() <= 1280 and least.height() <= 690
        entries = [entry for menu in window.menus.values() for entry in menu.actions()]
        keys = Counter(key.toString() for entry in entries for key in entry.shortcuts())
        assert max(keys.values()) == 1, keys
    press(window, "F1")
    assert "Ctrl+R" in window.findChild(QMessageBox).text()


def test_every_control_has_a_tooltip_and_takes_the_keyboard(window):
    kinds = QAbstractButton, QAbstractSlider, QComboBox, QLineEdit
    controls = [each for each in window.denoise.findChildren(kinds) if type(each) is not QScrollBar]
    assert len(controls) > 40
    for control in controls:
        name = control.accessibleName() or control.text()
        assert control.toolTip() or control.parent().toolTip(), name
        assert control.focusPolicy() & Qt.FocusPolicy.TabFocus, name


def test_a_run_waits_while_another_page_shows(window, tmp_path):
    load(window, tmp_path / "in.png", blocks())
    window.denoise.session.set_options(tol=0, max_epochs=10**9)
    press(window, "Ctrl+3")
    assert window.denoise.worker.state is RunState.PAUSED
    press(window, "Ctrl+1")
    assert window.denoise.worker.state is RunState.RUNNING


def test_a_comparison_file_goes_to_its_page(window, tmp_path):
    (tmp_path / "race.tvcompare").write_text("{}")
    window.denoise.opener.open_file(tmp_path / "race.tvcompare")
    assert window.page.title == "Compare"
    wait_for(lambda: error(window))
    assert "race.tvcompare" in error(window)
