"""Nothing is lost or misstated: undo, quitting, pending saves, presets, folders and curves."""

import csv
import json
import threading

import imagecodecs
import numpy as np
import pytest
from PIL import Image
from PyQt6.QtWidgets import QFileDialog, QLineEdit, QMessageBox

from tests.gui.driving import (
    as_the_window_does,
    blocks,
    click,
    error,
    load,
    on_screen,
    pick,
    press,
    result,
    settle,
    wait_for,
)
from tvdenoise import Picture, read_image, write_image
from tvdenoise.cli.main import main
from tvdenoise.gui.denoise import export_jobs, recipes, runs
from tvdenoise.gui.denoise.folder import FolderDialog
from tvdenoise.gui.theme import theme
from tvdenoise.gui.window import PAGES
from tvdenoise.gui.worker import RunState
from tvdenoise.rules import RULES


def race(window):
    window.show_page("Compare")
    page = window.page
    page.worker.pace = 0
    page.setup.sweep.setChecked(False)
    page.setup.max_epochs.setValue(30)
    page.setup.race.click()
    wait_for(lambda: not page.busy)
    return page


def test_undo_takes_back_a_switch_of_model_and_a_whole_drag(window, tmp_path):
    load(window, tmp_path / "in.png", blocks())
    session = window.denoise.session
    for weight in (0.1, 0.2, 0.3):
        session.set_weight(weight)
    pick(window.denoise.controls.model.picker, "tv-l1")
    seen = []
    for keys in ("Ctrl+Z", "Ctrl+Z", window.denoise.redo_action.shortcut().toString()):
        press(window, keys)
        seen.append((session.options.model, session.options.weight))
    assert seen == [("tv-l2", 0.3), ("tv-l2", "auto"), ("tv-l2", 0.3)]
    settle(window)
    np.testing.assert_array_equal(result(window)[0], as_the_window_does(blocks(), 0.3).image)


def test_quitting_asks_about_what_is_not_saved(window, tmp_path, monkeypatch):
    asked = []
    monkeypatch.setattr(QMessageBox, "exec", lambda box: asked.append(box.text()))
    load(window, tmp_path / "in.png", blocks())
    page = race(window)
    window.quit()
    assert window.isVisible() and "in.png" in asked[0] and "race" in asked[0]
    page.save(tmp_path / "race.tvcompare")
    window.denoise.exporter.save(tmp_path / "out.png")
    settle(window)
    wait_for(lambda: not page.busy)
    window.quit()
    assert len(asked) == 1 and not window.isVisible()


def test_a_comparison_that_was_replaced_comes_back(window, tmp_path):
    load(window, tmp_path / "in.png", blocks())
    page = race(window)
    page.save(tmp_path / "race.tvcompare")
    raced = page.comparison
    page.open(tmp_path / "race.tvcompare")
    wait_for(lambda: page.comparison is not raced)
    press(window, "Ctrl+Z")
    assert page.comparison is raced


def test_opening_a_file_does_not_restart_a_pending_save(window, tmp_path, monkeypatch):
    load(window, tmp_path / "in.png", blocks())
    write_image(tmp_path / "next.png", blocks((20, 20)))
    go, denoising = threading.Event(), runs.denoising

    def held(sources, *more):
        assert sources[0].shape[-1] == 20 or go.wait(60)
        return denoising(sources, *more)

    monkeypatch.setattr(runs, "denoising", held)
    monkeypatch.setattr(export_jobs.PlaneStream, "planes", lambda *_: iter(()))
    window.denoise.session.set_options(seed=1)
    window.denoise.exporter.save(tmp_path / "out.png")
    window.denoise.opener.open_file(tmp_path / "next.png")
    wait_for(lambda: window.denoise.session.plane.document.name == "next.png")
    go.set()
    settle(window)
    expected = as_the_window_does(blocks(), seed=1).image
    np.testing.assert_array_equal(read_image(tmp_path / "out.png").pixels, expected)


@pytest.mark.parametrize(
    ("name", "pixels", "proposed"),
    [
        ("a.jpg", blocks(), "a-denoised.jpg"),
        ("a.ome.tif", blocks((2, 9, 9)), "a-denoised.ome.tif"),
        ("a.npy", blocks(dtype="f4"), "a-denoised.npy"),
        ("a.nii.gz", blocks((2, 9, 9)), "a-denoised.nii.gz"),
    ],
)
def test_save_proposes_the_format_of_the_source(window, tmp_path, name, pixels, proposed):
    load(window, tmp_path / name, pixels)
    window.denoise.exporter.save_action.trigger()
    [dialog] = window.findChildren(QFileDialog)
    assert dialog.findChild(QLineEdit, "fileNameEdit").text() == proposed
    dialog.accept()
    settle(window)
    assert read_image(tmp_path / proposed).pixels.shape == pixels.shape


def test_a_preset_and_a_quality_give_the_same_file_on_the_command_line(window, tmp_path):
    page, source = window.denoise, load(window, tmp_path / "in.png", blocks())
    page.session.set_options(model="huber-l2", weight=0.07)
    page.controls.saving.quality.setValue(40)
    page.presets.save(preset := tmp_path / "mine.tvpreset")
    page.exporter.save(tmp_path / "window.jpg")
    settle(window)
    flags = [source, "-o", tmp_path / "line.jpg", "--preset", preset, "--quality", 40]
    assert main(["denoise", *map(str, flags)]) == 0
    assert (tmp_path / "window.jpg").read_bytes() == (tmp_path / "line.jpg").read_bytes()
    with Image.open(tmp_path / "line.jpg") as saved:
        assert saved.quantization[0][0] == 20
        assert json.loads(saved.info["comment"])["settings"]["weight"] == 0.07
    before = page.session.options
    page.session.set_options(model="tv-l1", refine=False)
    page.presets.apply(preset)
    assert page.session.options == before


def test_a_folder_is_denoised_and_its_failures_are_listed(window, tmp_path):
    load(window, tmp_path / "a.png", blocks())
    (tmp_path / "broken.png").write_bytes(b"no picture")
    window.denoise.folder_action.trigger()
    dialog = window.findChild(FolderDialog)
    click(dialog.start)
    wait_for(lambda: dialog.worker.state is RunState.IDLE)
    assert dialog.status.text() == "Finished: 1 done, 1 failed."
    assert "broken.png: not an image" in dialog.failures.item(0).text()
    np.testing.assert_array_equal(read_image(tmp_path / "denoised/a.png").pixels, result(window)[0])


def test_a_folder_can_be_cancelled_and_leaves_no_part_of_a_file(window, tmp_path):
    load(window, tmp_path / "a.png", blocks())
    window.denoise.session.set_options(tol=0, max_epochs=10**9)
    window.denoise.folder_action.trigger()
    dialog = window.findChild(FolderDialog)
    click(dialog.start)
    wait_for(lambda: any((tmp_path / "denoised").glob(".*")))
    click(dialog.start)
    wait_for(lambda: not any((tmp_path / "denoised").iterdir()))
    assert dialog.status.text().startswith("Cancelled")


def test_a_kept_result_stands_in_for_the_original(window, tmp_path):
    load(window, tmp_path / "in.png", blocks())
    kept, area = result(window), window.denoise.picture_area
    press(window, "F2")
    window.denoise.session.set_weight(0.0)
    settle(window)
    assert area.view.before_caption.startswith("Kept: tv-l2")
    assert (on_screen(area.view, 5, 30)[0], on_screen(area.view, 40, 30)[0]) == (
        kept[0, 30, 5],
        blocks()[30, 40],
    )


def test_colour_is_shown_through_the_files_profile(window, tmp_path):
    picture = Picture.from_array(np.full((20, 20, 3), (100, 160, 60), np.uint8))
    adobe = imagecodecs.cms_profile("adobergb")
    load(
        window,
        tmp_path / "in.png",
        Picture(picture.pixels, picture.header.with_metadata(icc=adobe)),
    )
    srgb = imagecodecs.cms_transform(
        picture.pixels,
        adobe,
        imagecodecs.cms_profile("srgb"),
        colorspace="rgb",
        outcolorspace="rgb",
    )[0, 0]
    assert srgb[0] < 70
    np.testing.assert_allclose(on_screen(window.denoise.picture_area.view, 16, 16), srgb, atol=2)


def test_curves_of_earlier_settings_are_not_marked_done(window, tmp_path, monkeypatch):
    load(window, tmp_path / "in.png", blocks())
    page, go = window.denoise, threading.Event()
    page.draw()
    keys = [mark.key for mark in page.plots.gap.chart.legend()]
    assert keys == ["smoothed", "certified", "tolerance", "done"]
    monkeypatch.setattr(runs, "denoising", lambda *_: iter([go.wait(60)]))
    page.session.set_options(seed=1)
    wait_for(lambda: "done" not in [mark.key for mark in page.plots.gap.chart.legend()])
    go.set()


def test_the_curves_take_the_window_and_are_exported(window, tmp_path):
    load(window, tmp_path / "in.png", blocks())
    page = window.denoise
    for share in (1.0, 0.5):
        page.size_actions[share].trigger()
        settle(window)
        assert page.curves.width() == pytest.approx(share * page.width(), abs=12)
    for name in ("curves.csv", "curves.svg"):
        page.curves.export(tmp_path / name)
    wait_for(lambda: not page.curves.jobs.busy)
    *_, last = csv.DictReader((tmp_path / "curves.csv").read_text("utf-8-sig").splitlines())
    assert (last["stage"], float(last["gap"])) == ("2", page.session.run.result.last.gap)
    assert "certified" in (tmp_path / "curves.svg").read_text("utf-8")


def test_rate_cycles_are_one_click_away(window):
    window.denoise.curves.cycles_action.trigger()
    window.page.worker.pace = 0
    wait_for(lambda: not window.page.busy)
    window.page.draw()
    keys = {mark.key for mark in window.page.lesson_view.plots.rate.chart.legend()}
    assert keys >= {"estimate", "true radius", "minimum", "maximum"}


@pytest.mark.parametrize("large_type", [False, True])
def test_every_page_fits_a_small_screen(window, tmp_path, large_type):
    load(window, tmp_path / "in.tif", blocks((3, 20, 20)))
    theme.apply(dark=True, large_type=large_type)
    size = (1280, 690) if large_type else (640, 345)  # the latter is 1280 × 720 at scale factor 2
    try:
        for title in PAGES:
            window.show_page(title)
            for _ in range(3):
                window.resize(*size)
                settle(window)
            assert (window.width(), window.height()) == size, title
    finally:
        theme.apply(dark=True)


def test_compare_races_a_users_rule_on_a_libsvm_file(window, tmp_path, monkeypatch):
    monkeypatch.setattr("tvdenoise.rules.loading._added", {})
    monkeypatch.setitem(RULES, "Mine", None)
    del RULES["Mine"]
    (tmp_path / "rule.py").write_text(
        "from tvdenoise.rules import Constant\nclass Mine(Constant): pass"
    )
    (tmp_path / "table").write_text("1 1:2 2:1\n-1 1:-1\n1 2:3\n")
    window.show_page("Compare")
    page = window.page
    page.load_rules(tmp_path / "rule.py")
    wait_for(lambda: "Mine" in page.setup.rules)
    page.setup.problem.setCurrentText("Sparse SVM")
    page.setup.set_data(tmp_path / "table")
    comparison = race(window).comparison
    assert not error(window) and comparison.title == "Sparse SVM on table (3 × 2)"
    assert comparison.entries[-1].entrant.rule == "Mine"


def test_a_command_for_cmd_is_quoted():
    words = r"C:\a.png", r"C:\R&D\a^b.png", "50% x", "dir name\\"
    quoted = r"C:\a.png", r'"C:\R&D\a^b.png"', '"50"^%" x"', '"dir name\\\\"'
    assert tuple(map(recipes.quoted_for_cmd, words)) == quoted
