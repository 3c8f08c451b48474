"""Running and tuning, through the real widgets."""

import numpy as np
import pytest
from PyQt6.QtCore import QPointF, Qt
from PyQt6.QtTest import QTest
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

from tests.gui.driving import (
    answer_dialog,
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
from tvdenoise.gui.denoise import runs, scores, updates
from tvdenoise.gui.denoise.state import gap_in_words
from tvdenoise.gui.denoise.updates import LiveFrame, Preview
from tvdenoise.gui.worker import RunState
from tvdenoise.io import read_image, write_image
from tvdenoise.models import MODELS
from tvdenoise.rules import RULES
from tvdenoise.solvers import SOLVERS


def test_open_run_pause_stop_and_save(window, tmp_path, qtbot):
    page, session, noisy = window.denoise, window.denoise.session, blocks()
    write_image(tmp_path / "in.png", noisy)
    click(page.controls.open)
    answer_dialog(window, tmp_path / "in.png")
    settle(window)
    assert status(window).startswith("Finished: refined, and proved within 0.0")
    assert page.picture_area.view.caption == "Refined"
    wait_for(lambda: page.plots.traces and page.plots.traces[0].snapshots[-1].outcome)

    solver = unfold(window, "solver")
    type_in(solver.boxes["max_epochs"], "1e9")
    type_in(solver.boxes["tol"], "0")
    wait_for(lambda: session.run.latest and session.run.latest.epoch > 20)
    assert status(window).startswith("Running: ")

    click(window.buttons[window.pause_action])
    wait_for(lambda: getattr(session.run.shown, "snapshot", None) is session.run.latest)
    qtbot.wait(80)
    epoch = session.run.latest.epoch
    qtbot.wait(80)
    assert status(window).startswith(f"Paused at epoch {epoch:,}: unfinished")
    click(window.buttons[window.step_action])
    wait_for(lambda: session.run.latest.epoch > epoch)
    assert session.run.latest.epoch == epoch + 1
    click(window.buttons[window.run_action])
    wait_for(lambda: session.run.latest.epoch > epoch + 50)

    click(window.buttons[window.stop_action])
    assert page.worker.state is RunState.IDLE
    assert status(window).startswith("Stopped at epoch")
    assert page.picture_area.view.caption.startswith("Unfinished")

    type_in(solver.boxes["tol"], "1e-4")
    click(page.controls.save)
    answer_dialog(window, tmp_path / "out.png")
    settle(window)
    assert np.array_equal(read_image(tmp_path / "out.png").pixels, as_the_window_does(noisy).image)
    assert error(window) is None


def test_stepping_from_rest_shows_each_epoch_and_ends_at_the_same_picture(window, tmp_path):
    load(window, tmp_path / "in.png", blocks())
    finished, session = result(window), window.denoise.session
    for epoch in range(3):
        press(window, "Ctrl+.")
        wait_for(lambda at=epoch: session.run.latest and session.run.latest.epoch >= at)
        assert session.run.shown.snapshot.epoch == epoch
    press(window, "Space")
    settle(window)
    assert np.array_equal(result(window), finished)


def test_slow_motion_shows_consecutive_epochs(window, tmp_path):
    load(window, tmp_path / "in.png", blocks())
    press(window, "Ctrl+M")
    run = window.denoise.session.run
    wait_for(lambda: isinstance(run.shown, LiveFrame) and run.latest.epoch >= 3)
    assert [snapshot.epoch for snapshot in run.history.snapshots()[:4]] == [0, 1, 2, 3]


def test_a_drag_previews_warm_and_ends_at_the_cold_result(window, tmp_path, monkeypatch):
    noisy, weight = blocks(), window.denoise.controls.weight
    load(window, tmp_path / "in.png", noisy)
    warm, iterate = [], runs.iterate

    def spy(*arguments, start=None, **keywords):
        warm.append(start is not None)
        return iterate(*arguments, start=start, **keywords)

    monkeypatch.setattr(runs, "iterate", spy)
    for _ in range(6):
        QTest.keyClick(weight.slider, Qt.Key.Key_Right)
    settle(window)
    assert (warm[0], warm[-1]) == (True, False)
    assert not weight.automatic.isChecked()
    chosen = float(weight.box.text())
    assert np.array_equal(result(window)[0], as_the_window_does(noisy, chosen).image)
    assert weight.lam.text() == f"{1 / (2 * chosen):.4g}"

    click(weight.automatic)
    settle(window)
    assert float(weight.box.text()) == pytest.approx(as_the_window_does(noisy).weight, rel=1e-3)


def test_a_large_picture_previews_what_is_in_view_first(window, tmp_path, monkeypatch):
    monkeypatch.setattr(updates, "PREVIEW_SAMPLES", 2000)
    monkeypatch.setattr(runs, "_SETTLE_SECONDS", 0)
    noisy, page = blocks((120, 160)), window.denoise
    load(window, tmp_path / "in.png", noisy)
    view = page.picture_area.view
    page.picture_area.viewport.look(24, QPointF(130, 60))
    monkeypatch.setattr(runs, "_SETTLE_SECONDS", 1000)
    type_in(page.controls.weight.box, "0.2")
    run = page.session.run
    wait_for(lambda: isinstance(run.shown, Preview) and run.shown.refined)
    patch = run.shown.raster
    assert 90 < patch.left < 130 < patch.left + patch.extent[0] and patch.step == 1
    assert view.caption == "Refined preview"
    expected = as_the_window_does(noisy, 0.2).image
    assert on_screen(view, 134, 60)[0] == pytest.approx(int(expected[60, 134]), abs=2)

    page.picture_area.viewport.look(24, QPointF(30, 60))
    wait_for(lambda: run.shown.raster.left < 30)
    press(window, "Esc")
    assert status(window) == "Stopped: this is only a preview."
    page.exporter.save(tmp_path / "out.png")
    settle(window)
    assert np.array_equal(read_image(tmp_path / "out.png").pixels, expected)


def test_weight_zero_leaves_the_picture(window, tmp_path):
    load(window, tmp_path / "in.png", blocks())
    type_in(window.denoise.controls.weight.box, "0")
    settle(window)
    assert np.array_equal(result(window)[0], blocks())
    assert "unchanged" in status(window)
    window.denoise.curves.plot()
    assert not window.denoise.plots.traces


@pytest.mark.parametrize("text, cause", [("-1", "0 or more"), ("lots", "'lots'"), ("", "number")])
def test_a_bad_weight_is_explained_and_changes_nothing(window, tmp_path, text, cause):
    load(window, tmp_path / "in.png", blocks())
    box, run = window.denoise.controls.weight.box, window.denoise.session.run
    before = box.text()
    type_in(box, text)
    assert cause in error(window)
    assert box.text() == before and window.denoise.session.run is run


def test_a_failed_run_shows_no_old_picture_and_the_window_goes_on(window, tmp_path):
    signed = blocks(dtype=np.float32) - 0.5
    load(window, tmp_path / "in.npy", signed)
    pick(window.denoise.controls.model.picker, "tv-poisson")
    settle(window)
    assert "negative" in error(window)
    assert window.denoise.picture_area.view.caption == "Not denoised"
    assert window.denoise.session.run.rasters == ()
    pick(window.denoise.controls.model.picker, "tv-l2")
    settle(window)
    assert error(window) is None
    assert np.array_equal(result(window)[0], as_the_window_does(signed).image)


def test_models_solvers_and_rules_come_from_the_registries(window, tmp_path):
    noisy, controls = blocks(), window.denoise.controls
    load(window, tmp_path / "in.png", noisy)
    for model in MODELS:
        pick(controls.model.picker, model)
        settle(window)
        assert np.array_equal(result(window)[0], as_the_window_does(noisy, model=model).image)
    pick(controls.model.picker, "tv-l2")
    solver = unfold(window, "solver")
    pick(solver.rule, "balance")
    pick(solver.solver, "vu-condat")
    settle(window)
    expected = as_the_window_does(noisy, solver="vu-condat", rule="balance").image
    assert np.array_equal(result(window)[0], expected)
    assert {solver.solver.itemData(at) for at in range(solver.solver.count())} <= set(SOLVERS)
    assert {solver.rule.itemData(at) for at in range(solver.rule.count())} <= set(RULES)


def test_impulses_suggest_their_model_in_one_click(window, tmp_path):
    model = window.denoise.controls.model
    load(window, tmp_path / "in.png", blocks((96, 96), noise=0.005))
    click(window.denoise.controls.weight.refine)  # which removes impulses under any model
    pick(unfold(window, "add-noise").kind, "salt-and-pepper")
    settle(window)
    assert "impulses" in model.noise_summary.text()
    blurred = window.denoise.session.run.scores.after.psnr
    click(model.take_suggestion)
    settle(window)
    assert window.denoise.session.options.model == "tv-l1"
    assert window.denoise.session.run.scores.after.psnr > blurred + 5
    assert not model.suggestion.isVisible()


@pytest.mark.parametrize("kind", ["gaussian", "salt-and-pepper", "poisson"])
def test_added_noise_is_seeded_and_scored(window, tmp_path, monkeypatch, kind):
    monkeypatch.setattr(scores, "_STRIP_SAMPLES", 1)
    clean, session = blocks((70, 48), noise=0), window.denoise.session
    load(window, tmp_path / "in.png", clean)
    assert not window.denoise.controls.weight.scores.isVisible()
    section, noisy = unfold(window, "add-noise"), []
    pick(section.kind, kind)
    for seed in "101":
        type_in(section.seed, seed)
        settle(window)
        noisy.append(session.plane.block.samples)
    assert np.array_equal(noisy[0], noisy[2]) and not np.array_equal(noisy[0], noisy[1])
    after = result(window)[0]
    assert session.run.scores.after.psnr == pytest.approx(peak_signal_noise_ratio(clean, after))
    assert session.run.scores.after.ssim == pytest.approx(structural_similarity(clean, after))
    assert f"{session.run.scores.after.psnr:.2f} dB" in window.denoise.controls.weight.scores.text()


def test_the_noise_level_is_typed_or_taken_from_a_flat_region(window, tmp_path):
    noisy, view = blocks((64, 96), noise=0.05), window.denoise.picture_area.view
    load(window, tmp_path / "in.png", noisy)
    section = unfold(window, "noise-level")
    type_in(section.level, "30")
    settle(window)
    assert np.array_equal(result(window)[0], as_the_window_does(noisy, noise=30).image)

    click(section.mark)
    drag(view, *(view.transform().map(QPointF(*at)) for at in ((3, 3), (4, 4))))
    assert "region" in error(window)
    drag(view, QPointF(1, 1), QPointF(1, 3))  # above the picture
    assert "is empty" in error(window)
    drag(view, *(view.transform().map(QPointF(*at)) for at in ((3, 3), (44, 60))))
    settle(window)
    level = float(section.level.text())
    assert level == pytest.approx(0.05 * 255, rel=0.2)
    assert np.array_equal(result(window)[0], as_the_window_does(noisy, noise=level).image)


def test_colour_mode_and_chroma(window, tmp_path):
    noisy = blocks((32, 40, 3))
    load(window, tmp_path / "in.png", noisy)
    section = unfold(window, "color")
    pick(section.mode, "luma-chroma")
    type_in(section.boxes["chroma"], "1,5")
    settle(window)
    expected = as_the_window_does(noisy, color="luma-chroma", chroma=1.5).image
    assert np.array_equal(np.moveaxis(result(window), 0, -1), expected)


def test_masks_and_nan_are_shown_and_filled(window, tmp_path):
    noisy, mask, picture_area = (
        blocks(dtype=np.float32),
        np.zeros((40, 48), bool),
        window.denoise.picture_area,
    )
    noisy[5, 5], mask[30:33, 8:12] = np.nan, True
    load(window, tmp_path / "in.npy", noisy)
    write_image(tmp_path / "small.png", mask[:9])
    write_image(tmp_path / "mask.png", mask)
    section = unfold(window, "mask")
    window.denoise.opener.open_mask(tmp_path / "small.png")
    settle(window)
    assert "48 × 9" in error(window) and "48 × 40" in error(window)
    click(section.open)
    answer_dialog(window, tmp_path / "mask.png")
    settle(window)
    assert section.summary.text().startswith("13 masked or NaN")
    assert (
        on_screen(picture_area.view, 5, 5) == on_screen(picture_area.view, 9, 31) == (200, 0, 200)
    )
    assert np.array_equal(result(window)[0], as_the_window_does(noisy, mask=mask).image)
    click(section.clear)
    settle(window)
    assert np.array_equal(result(window)[0], as_the_window_does(noisy).image)


@pytest.mark.parametrize(
    "gap, words",
    [(1e-4, "within 0.01%"), (7.01e-5, "within 0.0071%"), (0.2, "within 20%"), (1, "still far")],
)
def test_the_gap_is_rounded_up(gap, words):
    assert gap_in_words(gap).startswith(words)
