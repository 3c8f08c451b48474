"""Stacks in the window: planes on demand, channels, volumes, and saving a part."""

import numpy as np
import pytest
import tifffile

from tests.gui.driving import (
    as_the_window_does,
    blocks,
    click,
    error,
    load,
    on_screen,
    result,
    settle,
    unfold,
)
from tvdenoise import read_image
from tvdenoise.gui.denoise import runs
from tvdenoise.io.reading import ImageFile

STACK = blocks((3, 4, 2, 24, 28), np.uint16)


@pytest.fixture
def path(window, tmp_path):
    metadata = {"axes": "TZCYX", "spacing": 1.5, "unit": "um", "finterval": 20}
    tifffile.imwrite(tmp_path / "in.tif", STACK, imagej=True, resolution=(2, 2), metadata=metadata)
    return load(window, tmp_path / "in.tif")


def go_to(window, *index):
    for slider, position in zip(window.denoise.picture_area.stack_bar.sliders, index, strict=True):
        slider.setValue(position)
    settle(window)


def test_a_long_stack_opens_without_being_read(window, tmp_path, monkeypatch):
    read, numbers = ImageFile.read, []
    monkeypatch.setattr(ImageFile, "read", lambda *args: numbers.append(args[1]) or read(*args))
    load(window, tmp_path / "long.tif", blocks((300, 24, 28)))
    assert 0 < len(numbers) < 30 and result(window).shape == (1, 24, 28)


def test_each_axis_has_a_slider_in_the_files_units(window, path):
    go_to(window, 2, 3, 1)
    bar = window.denoise.picture_area.stack_bar
    assert [each.accessibleName() for each in bar.sliders] == ["Time", "Depth", "Channel"]
    assert [each.text() for each in bar.positions] == ["3 of 3, 40 s", "4 of 4, 4.5 µm", "2 of 2"]
    np.testing.assert_array_equal(
        result(window)[0], as_the_window_does(read_image(path)).image[2, 3, 1]
    )


def test_each_channel_has_its_own_weight_and_levels(window, path, tmp_path):
    page = window.denoise
    page.controls.weight.box.entered.emit(0.2)
    page.picture_area.set_levels((10, 20))
    go_to(window, 0, 0, 1)
    assert page.controls.weight.automatic.isChecked() and page.picture_area.own_levels is None
    assert unfold(window, "levels").histogram.counts.sum() == 24 * 28
    page.exporter.save(tmp_path / "out.tif")
    settle(window)
    expected = as_the_window_does(read_image(path), (0.2, "auto"))
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "out.tif"), expected.image)
    assert [plane.weight == 0.2 for plane in expected.planes] == [True, False] * 12


def test_a_composite_shows_each_denoised_channel_in_its_colour(window, path):
    area = window.denoise.picture_area
    area.set_mode("result")
    greys = []
    for channel in (1, 0):
        go_to(window, 0, 1, channel)
        greys.append(on_screen(area.view, 20, 12)[0])
    click(area.stack_bar.composite)
    settle(window)
    assert on_screen(area.view, 20, 12) == (greys[0], greys[1], greys[0])
    assert area.view.caption == "Refined"


def test_a_volume_is_solved_once_for_all_its_slices(window, path, monkeypatch):
    click(window.denoise.picture_area.stack_bar.volume)
    settle(window)
    expected = as_the_window_does(read_image(path), spacing="file").image
    np.testing.assert_array_equal(result(window)[0], expected[0, 0, 0])
    monkeypatch.setattr(runs, "denoising", None)
    go_to(window, 0, 2, 0)
    assert not error(window)
    np.testing.assert_array_equal(result(window)[0], expected[0, 2, 0])


def test_a_range_of_planes_is_saved_as_the_whole_would_have_it(window, path, tmp_path):
    (first_time, _), (_, last_depth), _ = unfold(window, "saving").ends
    first_time.setValue(2)
    last_depth.setValue(3)
    window.denoise.exporter.save(tmp_path / "out.tif")
    settle(window)
    out = read_image(tmp_path / "out.tif")
    assert (out.axes, out.spacing) == ("TZCYX", read_image(path).spacing)
    np.testing.assert_array_equal(out.pixels, as_the_window_does(read_image(path)).image[1:, :3])
