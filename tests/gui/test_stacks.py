"""Stacks in the window: planes on demand, channels, volumes, and saving a part."""

import shlex

import numpy as np
import pytest
import tifffile
import zarr
from PyQt6.QtCore import QPointF
from PyQt6.QtGui import QGuiApplication
from PyQt6.QtTest import QTest

from tests.gui.driving import (
    as_the_window_does,
    blocks,
    click,
    drag,
    error,
    load,
    on_screen,
    pick,
    press,
    result,
    settle,
    status,
    type_in,
    unfold,
    wait_for,
)
from tvdenoise import Picture, read_image, write_image
from tvdenoise.cli.main import main
from tvdenoise.gui.app import grab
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
    assert 0 < len(set(numbers)) < 30 and result(window).shape == (1, 24, 28)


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
    page.session.looks.change(0, levels=(10, 20))
    go_to(window, 0, 0, 1)
    assert page.controls.weight.automatic.isChecked() and page.picture_area.levels != (10, 20)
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
    np.testing.assert_array_equal(result(window)[0], expected[0, 2, 0])
    window.denoise.curves.plot()
    _, second = window.denoise.plots.traces[0].solves
    assert len(second) > 3 and second[0].gap > 10 * second[-1].gap
    monkeypatch.setattr(runs, "denoising", None)
    go_to(window, 0, 1, 0)
    assert not error(window)
    np.testing.assert_array_equal(result(window)[0], expected[0, 1, 0])


def test_a_range_of_planes_is_saved_as_the_whole_would_have_it(window, path, tmp_path):
    (first_time, _), (_, last_depth), _ = unfold(window, "saving").ends
    first_time.setValue(2)
    last_depth.setValue(3)
    window.denoise.exporter.save(tmp_path / "out.tif")
    settle(window)
    out = read_image(tmp_path / "out.tif")
    assert (out.axes, out.spacing) == ("TZCYX", read_image(path).spacing)
    np.testing.assert_array_equal(out.pixels, as_the_window_does(read_image(path)).image[1:, :3])


def imagej(window, path, stack, axes, **metadata):
    tifffile.imwrite(path, stack, imagej=True, metadata={"axes": axes} | metadata)
    return load(window, path)


def saved(window, path):
    window.denoise.exporter.save(path)
    settle(window)
    return read_image(path).pixels


def test_a_flat_region_sets_the_noise_of_its_channel_alone(window, tmp_path):
    stack = np.stack([blocks(dtype=np.uint16), blocks(dtype=np.uint16, seed=1) // 200])
    picture = read_image(imagej(window, tmp_path / "in.tif", stack, "CYX"))
    view, section = window.denoise.picture_area.view, unfold(window, "noise-level")
    click(section.mark)
    drag(view, *(view.transform().map(QPointF(*at)) for at in ((1, 1), (22, 38))))
    level, other = window.denoise.session.options.noise
    assert level == pytest.approx(0.08 * 65535, rel=0.2) and other == "auto"
    out = saved(window, tmp_path / "out.tif")
    np.testing.assert_array_equal(out[0], as_the_window_does(picture, noise=level).image[0])
    np.testing.assert_array_equal(out[1], as_the_window_does(picture).image[1])

    window.denoise.exporter.copy_actions[1].trigger()
    settle(window)
    assert main(shlex.split(QGuiApplication.clipboard().text())[1:]) == 0
    np.testing.assert_array_equal(read_image(tmp_path / "in-denoised.tif").pixels, out)

    window.denoise.session.set_weight(0.1)
    go_to(window, 1)
    assert not section.level.text()
    type_in(section.level, "25")
    options = window.denoise.session.options
    assert (options.noise, options.weight) == ((level, 25), (0.1, "auto"))


def test_one_range_serves_all_slices_of_a_channel(window, tmp_path):
    stack = np.full((5, 2, 24, 28), 100, np.uint16) + blocks((5, 2, 24, 28)) // 32
    stack[:, 0, 8:16, 8:16] += np.uint16([0, 200, 400, 600, 800])[:, None, None]
    stack[:, :, 20, 3] = 104
    imagej(window, tmp_path / "in.tif", stack, "ZCYX")
    area, greys = window.denoise.picture_area, []
    assert area.stack_bar.positions[0].text().startswith("3 of 5")
    for z in (1, 2, 4):
        go_to(window, z, 0)
        greys.append((on_screen(area.view, 3, 20)[0], on_screen(area.view, 10, 12)[0]))
    grounds, signals = zip(*greys, strict=True)
    assert len(set(grounds)) == 1 and signals == pytest.approx((64, 128, 255), abs=4)
    go_to(window, 4, 1)
    assert area.levels[1] < 110


def imagej_with_looks(path, stack):
    luts = [np.outer(color, np.arange(256)).astype("u1") for color in ((0, 0, 1), (1, 1, 0))]
    stated = {"LUTs": luts, "Ranges": (0, 255, 0, 127.5), "Labels": ["DAPI", "Actin"] * 2}
    tifffile.imwrite(path / "a.tif", stack, imagej=True, metadata={"axes": "ZCYX"} | stated)
    return path / "a.tif", 2


def ome_with_looks(path, stack):
    stated = {"Name": ["DAPI", "Actin"], "Color": [0xFFFF, -0xFF01]}
    tifffile.imwrite(path / "a.ome.tif", stack, metadata={"axes": "ZCYX", "Channel": stated})
    return path / "a.ome.tif", 1


def zarr_with_looks(path, stack):
    picture = Picture.from_array(stack, channel_axis=None)
    write_image(path / "a.zarr", Picture(stack, picture.header.with_metadata(axes="ZC")))
    group = zarr.open_group(path / "a.zarr")
    second = {"label": "Actin", "color": "FFFF00", "window": {"start": 0, "end": 127.5}}
    group.attrs["ome"] = group.attrs["ome"] | {"omero": {"channels": [{}, second]}}
    return path / "a.zarr", 2


@pytest.mark.parametrize("write", [imagej_with_looks, ome_with_looks, zarr_with_looks])
def test_the_files_colours_ranges_and_names_are_used_and_can_be_changed(window, tmp_path, write):
    stack = blocks((2, 2, 24, 28))
    stack[..., 12, 3] = 64
    path, gain = write(tmp_path, stack)
    load(window, path)
    area, section = window.denoise.picture_area, unfold(window, "levels")
    go_to(window, 1, 1)
    assert on_screen(area.view, 3, 12) == (64 * gain, 64 * gain, 0)
    pick(section.color, "Red")
    type_in(section.gamma_box, "0.5")
    QTest.keyClicks(section.name, "!")
    assert on_screen(area.view, 3, 12) == (round(255 * (64 * gain / 255) ** 0.5), 0, 0)
    assert "2 of 2, Actin!" in [each.text() for each in area.stack_bar.positions]
    click(section.reset)
    assert on_screen(area.view, 3, 12) == (64 * gain, 64 * gain, 0)
    assert section.name.text() == "Actin"


@pytest.mark.parametrize("stated", [(0, 65535), (500, 500), (9000, 9900), ("low", "high")])
def test_a_stated_range_that_would_show_nothing_is_passed_over(window, tmp_path, stated):
    stack = blocks((2, 24, 28)).astype(np.uint16)
    imagej(window, tmp_path / "in.tif", stack, "ZYX", min=stated[0], max=stated[1])
    assert 150 < window.denoise.picture_area.levels[1] <= 255


def test_the_images_of_an_ome_file_are_positions(window, tmp_path):
    with tifffile.TiffWriter(tmp_path / "in.ome.tif") as file:
        for position in STACK:
            file.write(position, metadata={"axes": "ZCYX"})
    load(window, tmp_path / "in.ome.tif")
    go_to(window, 2, 1, 1)
    sliders = window.denoise.picture_area.stack_bar.sliders
    assert [each.accessibleName() for each in sliders] == ["Position", "Depth", "Channel"]
    np.testing.assert_array_equal(window.denoise.session.plane.block.samples[0], STACK[2, 1, 1])


@pytest.mark.parametrize("spacing", [None, "file"])
def test_views_through_the_depth_show_the_librarys_volume(window, path, spacing, monkeypatch):
    area, session = window.denoise.picture_area, window.denoise.session
    session.set_options(spacing=spacing)
    area.stack_bar.views["Max"].trigger()
    settle(window)
    expected = as_the_window_does(read_image(path), spacing=spacing).image[0, :, 0]
    np.testing.assert_array_equal(area.view.rasters[0].samples[0], expected.max(axis=0))
    np.testing.assert_array_equal(area.view.before.samples[0], STACK[0, :, 0].max(axis=0))

    monkeypatch.setattr(runs, "denoising", None)
    for view, axis in (("XZ", 1), ("YZ", 2)):
        area.stack_bar.views[view].trigger()
        area.stack_bar.sliders[1].setValue(17)
        np.testing.assert_array_equal(area.view.rasters[0].samples[0], expected.take(17, axis))
        assert area.view.transform().m22() == pytest.approx(3 * area.view.transform().m11())
    session.set_options(grain=1.0)
    settle(window)
    np.testing.assert_allclose(area.view.rasters[0].samples[0], STACK[0, :, 0, :, 17], atol=1)
    assert not error(window) and status(window).startswith("Finished")


def test_a_stack_beyond_memory_is_refused_a_view_in_depth(window, path, monkeypatch):
    monkeypatch.setattr(runs, "default_budget", lambda: 1000)
    window.denoise.picture_area.stack_bar.views["XZ"].trigger()
    settle(window)
    assert "too large" in error(window)
    window.denoise.picture_area.stack_bar.views["XY"].trigger()
    settle(window)
    assert status(window).startswith("Finished")


def test_the_scale_bar_is_a_round_length_in_the_files_units(window, path):
    area = window.denoise.picture_area
    window.denoise.session.looks.change(0, levels=(0, 1e6))
    area.set_mode("result")
    longest = (grab(area.view)[-60:].min(axis=2) == 255).sum(axis=1).max()
    assert longest == pytest.approx(2 / 0.5 * area.view.zoom, abs=2)  # 2 µm
    area.scale_action.trigger()
    assert grab(area.view)[-60:].max() < 255


def test_a_film_is_denoised_across_time_and_plays_without_flashes_of_noise(window, tmp_path):
    path = imagej(window, tmp_path / "in.tif", blocks((4, 32, 36)), "TYX")
    area, session = window.denoise.picture_area, window.denoise.session
    click(area.stack_bar.temporal)
    expected = as_the_window_does(read_image(path), temporal=True).image
    assert (expected != as_the_window_does(read_image(path)).image).any()
    np.testing.assert_array_equal(saved(window, tmp_path / "out.tif"), expected)

    shown = [area.view.rasters[0]]

    def note():
        if area.view.rasters[0] is not shown[-1]:
            shown.append(area.view.rasters[0])

    session.progressed.connect(note)
    press(window, "F10")
    wait_for(lambda: len(shown) > 6)
    for frame, raster in enumerate(shown):
        np.testing.assert_array_equal(raster.samples[0], expected[frame % 4])
    press(window, "Esc")
    assert not (session.playing or area.stack_bar.play.isChecked())
    click(window.denoise.controls.weight.refine)
    assert not (session.options.refine or area.stack_bar.temporal.isChecked())


def test_a_label_image_is_warned_of_as_it_opens(window, tmp_path):
    write_image(tmp_path / "a.zarr", blocks())
    group = zarr.open_group(tmp_path / "a.zarr")
    group.attrs["ome"] = group.attrs["ome"] | {"image-label": {}}
    load(window, tmp_path / "a.zarr")
    assert "is a label image" in window.denoise.controls.weight.warning.text()
