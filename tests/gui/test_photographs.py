"""Grain, the refined view of a large picture, going through a folder, and plain words."""

import re

import numpy as np
import pytest
from PyQt6.QtCore import QPoint, QPointF, Qt
from PyQt6.QtTest import QTest
from skimage.data import astronaut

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
    type_in,
    unfold,
    wait_for,
)
from tvdenoise import read_image, write_image
from tvdenoise.gui.denoise import export_jobs, runs, updates
from tvdenoise.gui.denoise.folder import FolderDialog
from tvdenoise.gui.denoise.state import progress_in_words
from tvdenoise.gui.picture.raster import values_at
from tvdenoise.gui.samples import AddedNoise
from tvdenoise.gui.theme import theme
from tvdenoise.gui.worker import RunState


def test_grain_needs_no_solve_and_is_saved_as_the_library_adds_it(window, tmp_path, monkeypatch):
    noisy, page = blocks((32, 40, 3)), window.denoise
    noisy[20, 30] = 255, 0, 255
    load(window, tmp_path / "in.png", noisy)
    run, expected = page.session.run, as_the_window_does(noisy, grain=0.35).image
    monkeypatch.setattr(export_jobs.PlaneStream, "planes", lambda *_: iter(()))
    page.controls.weight.grain.setValue(35)
    for x in range(24, 36):
        np.testing.assert_allclose(
            on_screen(page.picture_area.view, x, 20), expected[20, x], atol=1
        )
    page.exporter.save(tmp_path / "out.png")
    settle(window)
    np.testing.assert_array_equal(read_image(tmp_path / "out.png").pixels, expected)
    press(window, "Ctrl+Z")
    assert page.session.run is run and page.controls.weight.grain.value() == 0
    assert page.exporter.unsaved


@pytest.mark.parametrize("times", [0.6, 1.5])
def test_what_is_in_view_is_refined_first_like_the_whole(window, tmp_path, monkeypatch, times):
    monkeypatch.setattr(updates, "PREVIEW_SAMPLES", 30_000)
    monkeypatch.setattr(runs, "_SETTLE_SECONDS", 0)
    noisy = AddedNoise("gaussian", 0.06).add_to(astronaut()[:256, 100:356], (0, 255))
    load(window, tmp_path / "in.png", noisy)
    page, view, seen = window.denoise, window.denoise.picture_area.view, []
    page.picture_area.viewport.look(10, QPointF(125, 115))
    page.session.progressed.connect(lambda: seen.append((view.caption, view.rasters)))
    type_in(page.controls.weight.times, str(times))
    settle(window)
    captions = [caption for caption, _ in seen]
    first, last = captions.index("Refined preview"), captions.index("Refined")
    assert set(captions[first:last]) == {"Refined preview"}
    region = view.visible_region(page.session.plane.raster)
    for at, columns in ((first, slice(125, region.columns.stop)), (last - 1, region.columns)):
        y, x = (each.ravel() for each in np.mgrid[region.rows, columns])
        final, rasters = result(window)[:, y, x], seen[at][1]
        assert np.std(values_at(rasters, x, y) - final) < 1
    assert np.std(values_at([page.session.run.plain], x, y) - final) > 2


def test_a_zoom_while_the_noise_is_measured_is_followed(window, tmp_path, monkeypatch):
    monkeypatch.setattr(updates, "PREVIEW_SAMPLES", 2000)
    monkeypatch.setattr(runs, "_SETTLE_SECONDS", 1000)
    area = window.denoise.picture_area
    monkeypatch.setattr(area._preview_timer, "start", lambda _: None)  # as if it had come too early
    window.denoise.worker.started.connect(lambda: area.viewport.look(24, QPointF(130, 60)))
    write_image(tmp_path / "in.png", blocks((120, 160)))
    window.denoise.opener.open_file(tmp_path / "in.png")
    wait_for(lambda: area.view.caption == "Refined preview")
    assert area.view.rasters[-1].left > 90


def test_a_long_run_says_how_far_it_is(window, tmp_path, monkeypatch):
    monkeypatch.setattr(updates, "PREVIEW_SAMPLES", 1000)
    said = []
    window.denoise.status_changed.connect(said.append)
    load(window, tmp_path / "in.png", blocks())
    shares = [int(found[1]) for each in said if (found := re.search(r"picture: (\d+)%", each))]
    assert shares and shares == sorted(shares)
    assert progress_in_words(0.25, 10) == "25%, about 30 s left"


def test_one_key_goes_through_the_folder_and_keeps_the_look(window, tmp_path):
    page, noisier = window.denoise, blocks(noise=0.15)
    for name in ("9-denoised.png", "10.png", "12.png"):
        write_image(tmp_path / name, noisier)
    (tmp_path / "11.png").write_bytes(b"no picture")
    load(window, tmp_path / "9.png", blocks(noise=0.04))
    type_in(page.controls.weight.times, "0.5")
    page.controls.weight.grain.setValue(30)
    page.picture_area.viewport.look(20, QPointF(30, 20))
    page.session.looks.change(0, gamma=0.7)
    names = []
    for key in ("PgDown", "PgDown", "PgDown", "PgDown", "PgUp", "PgUp"):
        press(window, key)
        settle(window)
        names.append(
            (error(window) and error(window).split(":")[0][-6:]) or page.controls.name.text()
        )
    assert names == ["10.png", "11.png", "12.png", "12.png", "11.png", "10.png"]
    options = page.session.options
    assert options.weight == pytest.approx(0.5 * as_the_window_does(noisier).weight, rel=2e-3)
    assert (options.grain, page.picture_area.view.zoom) == (0.3, 20)
    assert page.picture_area.view.rasters[0].gamma == 0.7


def test_a_folder_takes_a_format_and_sub_folders(window, tmp_path):
    (tmp_path / "day").mkdir()
    write_image(tmp_path / "day/b.tif", blocks(dtype=np.uint16))
    load(window, tmp_path / "a.png", blocks())
    window.denoise.folder_action.trigger()
    dialog = window.findChild(FolderDialog)
    pick(dialog.format, "jpg")
    click(dialog.recursive)
    click(dialog.start)
    wait_for(lambda: dialog.worker.state is RunState.IDLE)
    assert dialog.status.text() == "Finished: 2 done."
    for name in ("a.jpg", "day/b.jpg"):
        pixels = read_image(tmp_path / "denoised" / name).pixels
        assert np.abs(pixels - result(window)[0].astype(int)).mean() < 1.5


def test_a_region_has_its_mean_deviation_and_sum_before_and_after(window, tmp_path):
    noisy, area = blocks(dtype=np.float32), window.denoise.picture_area
    noisy[6, 6] = np.nan
    load(window, tmp_path / "in.tif", noisy)
    press(window, "Ctrl+I")
    QTest.qWait(10)
    drag(area.view, *(area.view.transform().map(QPointF(*at)) for at in ((3.5, 4.5), (29.5, 19.5))))
    wait_for(lambda: "After" in area.table.text())
    known = np.isfinite(noisy[4:20, 3:30])
    parts = (each[4:20, 3:30][known] for each in (noisy, result(window)[0]))
    expected = [measure(part) for part in parts for measure in (np.mean, np.std, np.sum)]
    numbers = [float(each) for each in re.findall(r">([\d.]+)(?=<|$)", area.table.text())]
    assert numbers == pytest.approx(expected, rel=1e-3)
    assert window.denoise.session.options.noise is None


def test_the_first_view_speaks_in_levels_and_multiples(window, tmp_path):
    counts = blocks((64, 64)).astype(np.uint16)
    load(window, tmp_path / "in.png", counts)
    weight, expected = window.denoise.controls.weight, as_the_window_does(counts)
    assert f"±{expected.noise:.2g} levels" in window.denoise.controls.model.noise_summary.text()
    assert float(weight.levels.text()) == pytest.approx(65535 * expected.weight, rel=0.005)
    assert weight.times.text() == "1" and not weight.box.isVisible()
    type_in(weight.levels, str(2 * 65535 * expected.weight))
    settle(window)
    assert weight.times.text() == "2"
    assert window.denoise.session.options.weight == pytest.approx(2 * expected.weight, rel=1e-3)


def test_no_text_moves_the_weight_or_is_clipped_by_large_type(window, tmp_path):
    controls, places = window.denoise.controls, set()
    photons = np.random.default_rng(0).poisson(blocks((96, 96), noise=0) ** 2.0 / 300).astype("u2")
    impulses = AddedNoise("salt-and-pepper", 0.2).add_to(blocks((96, 96), noise=0), (0, 255))
    deep = np.dstack([blocks((24, 32, 3), np.uint16), blocks((24, 32), np.uint16)])
    for at, pixels in enumerate((impulses, deep, photons)):
        load(window, tmp_path / f"{at}.png", pixels)
        places.add(controls.weight.slider.mapTo(window, QPoint()).y())
    assert len(places) == 1
    found = controls.model.noise_summary
    unfold(window, "solver")  # its scroll bar narrows the panel
    for large in (True, False):
        theme.apply(large_type=large)
        QTest.qWait(20)
        needed = (
            found.fontMetrics()
            .boundingRect(found.rect(), Qt.TextFlag.TextWordWrap, found.text())
            .height()
        )
        assert found.fontMetrics().height() < needed <= found.height()
