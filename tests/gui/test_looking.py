"""What the picture views paint."""

import numpy as np
import pytest
from PyQt6.QtCore import QPoint, QPointF, Qt
from PyQt6.QtGui import QWheelEvent
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication

from tests.gui.driving import (
    as_the_window_does,
    blocks,
    click,
    drag,
    load,
    on_screen,
    press,
    result,
    settle,
    type_in,
    unfold,
)
from tvdenoise.gui.app import grab
from tvdenoise.io import Picture
from tvdenoise.picture.header import Header


def grey(value):
    return (int(value),) * 3


@pytest.fixture
def picture_area(window, tmp_path):
    load(window, tmp_path / "in.png", blocks())
    return window.denoise.picture_area


def test_the_divider_parts_before_from_after_and_moves(window, picture_area):
    view, before, after = picture_area.view, blocks(), result(window)[0]
    assert before[30, 14] != after[30, 14] and before[30, 34] != after[30, 34]
    assert on_screen(view, 14, 30) == grey(before[30, 14])
    assert on_screen(view, 34, 30) == grey(after[30, 34])
    drag(view, QPointF(view.divider, 100), view.transform().map(QPointF(6, 10)))
    assert on_screen(view, 14, 30) == grey(after[30, 14])
    for _ in range(16):
        QTest.keyClick(view, Qt.Key.Key_BracketRight)
    assert on_screen(view, 34, 30) == grey(before[30, 34])


def test_side_by_side_zooms_and_pans_together(window, picture_area):
    press(window, "F6")
    QApplication.processEvents()
    at = picture_area.before_view.transform().map(QPointF(30, 20))
    buttons, modifiers = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier
    phase = Qt.ScrollPhase.NoScrollPhase
    wheel = QWheelEvent(at, at, QPoint(), QPoint(0, 1200), buttons, modifiers, phase, False)
    QApplication.sendEvent(picture_area.before_view, wheel)
    assert picture_area.before_view.to_picture(at).x() == pytest.approx(30, abs=0.05)
    drag(picture_area.view, QPointF(200, 200), QPointF(200 - picture_area.view.zoom, 200))
    assert picture_area.before_view.to_picture(at).x() == pytest.approx(31, abs=0.05)
    assert on_screen(picture_area.before_view, 31, 20) == grey(blocks()[20, 31])
    assert on_screen(picture_area.view, 31, 20) == grey(result(window)[0, 20, 31])


def test_actual_pixels_are_exact_and_fit_returns(window, picture_area):
    press(window, "F7")
    press(window, "Ctrl+9")
    assert picture_area.zoom_label.text() == "100%"
    corner = picture_area.view.transform().map(QPoint())
    shown = grab(picture_area.view)[corner.y() :, corner.x() :, 0]
    assert np.array_equal(shown[34:40, :48], result(window)[0, 34:])  # below the caption
    press(window, "Ctrl+0")
    assert picture_area.view.zoom > 10


def test_removed_noise_is_bright_where_the_picture_was_darkened(window, picture_area):
    press(window, "F8")
    removed = (blocks().astype(int) - result(window)[0])[8:]
    for extreme, sign in ((removed.argmax(), 1), (removed.argmin(), -1)):
        y, x = np.unravel_index(extreme, removed.shape)
        assert sign * (on_screen(picture_area.view, x, y + 8)[0] - 128) > 50


def test_readout_and_profile_give_the_values(window, picture_area):
    before, after = blocks(), result(window)[0]
    QTest.mouseMove(
        picture_area.view, picture_area.view.transform().map(QPointF(7.5, 9.5)).toPoint()
    )
    assert (
        picture_area.readout.text().split() == f"x 7, y 9: {before[9, 7]} → {after[9, 7]}".split()
    )
    press(window, "Ctrl+K")
    QApplication.processEvents()
    place = picture_area.view.transform().map
    drag(picture_area.view, place(picture_area.marks.line.p1()), place(QPointF(4.5, 20.5)))
    drag(picture_area.view, place(picture_area.marks.line.p2()), place(QPointF(40.5, 20.5)))
    lines = {line.key: line.y for line in picture_area.profile.chart.marks}
    assert np.array_equal(lines["before"], before[20, 4:41])
    assert np.array_equal(lines["after"], after[20, 4:41])


@pytest.mark.parametrize(
    "pixels",
    [
        blocks(dtype=np.uint16) // 64 + 300,
        blocks().astype(np.int16) - 900,
        blocks(dtype=np.float64) * 1e-3 + 5e4,
    ],
    ids=["narrow 16-bit", "signed", "float far from 0 to 1"],
)
def test_any_range_is_visible(window, tmp_path, pixels):
    load(window, tmp_path / "in.npy", pixels)
    press(window, "F7")
    view = window.denoise.picture_area.view
    assert on_screen(view, 36, 20)[0] - on_screen(view, 10, 20)[0] > 80


def test_levels_change_the_view_and_not_the_result(window, picture_area):
    section, run = unfold(window, "levels"), window.denoise.session.run
    type_in(section.ends[1], "127.5")
    assert on_screen(picture_area.view, 14, 30) == grey(2 * int(blocks()[30, 14]))
    click(section.reset)
    assert on_screen(picture_area.view, 14, 30) == grey(blocks()[30, 14])
    assert window.denoise.session.run is run


def test_cmyk_looks_like_its_inks_and_transparency_shows_through(window, tmp_path):
    cyan = np.zeros((16, 16, 4), np.uint8)
    cyan[..., 0] = 255
    load(window, tmp_path / "cyan.tif", Picture(cyan, Header(cyan.shape, cyan.dtype, "cmyk")))
    view = window.denoise.picture_area.view
    assert on_screen(view, 3, 12) == on_screen(view, 12, 12) == (0, 255, 255)
    load(window, tmp_path / "clear-red.png", cyan)
    assert len(set(on_screen(view, 3, 12))) == 1


def test_the_plane_slider_shows_each_plane_denoised(window, tmp_path):
    stack, picture_area = blocks((3, 20, 24)), window.denoise.picture_area
    load(window, tmp_path / "in.tif", stack)
    picture_area.stack_bar.sliders[0].setValue(1)
    press(window, "Ctrl+PgDown")
    settle(window)
    assert picture_area.stack_bar.positions[0].text() == "3 of 3"
    assert np.array_equal(result(window)[0], as_the_window_does(stack).image[2])
