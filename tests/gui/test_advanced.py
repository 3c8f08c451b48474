"""Noise by channel or by map, magnitudes, the saved type, and warnings."""

import shlex

import numpy as np
import pytest
from PyQt6.QtGui import QGuiApplication

from tests.gui.driving import (
    answer_dialog,
    as_the_window_does,
    blocks,
    click,
    error,
    load,
    pick,
    result,
    settle,
    type_in,
    unfold,
)
from tests.pipeline.test_warnings import doubt_every_choice
from tvdenoise.cli.main import main
from tvdenoise.io import read_image, write_image


def copied(window, which):
    window.denoise.exporter.copy_actions[which].trigger()
    settle(window)
    return QGuiApplication.clipboard().text()


def test_saving_the_command_the_python_and_a_preset_all_follow_the_settings(window, tmp_path):
    picture, sigma = blocks(), np.linspace(10, 30, 40 * 48, dtype="f4").reshape(40, 48)
    load(window, tmp_path / "in.png", picture)
    write_image(tmp_path / "map.tif", sigma)
    section = unfold(window, "noise-level")
    click(section.map)
    answer_dialog(window, tmp_path / "map.tif")
    click(section.rician)
    pick(unfold(window, "saving").dtype, "float32")
    settle(window)
    expected = as_the_window_does(picture, noise=sigma, rician=True, dtype="float32").image
    assert np.array_equal(result(window)[0], expected)

    window.denoise.exporter.save(tmp_path / "out.png")
    assert "cannot hold 32-bit" in error(window)
    window.denoise.exporter.save(tmp_path / "out.tif")
    settle(window)
    window.denoise.presets.save(tmp_path / "p.tvpreset")
    flags = ["-o", f"{tmp_path}/preset.tif", "--preset", f"{tmp_path}/p.tvpreset"]
    assert main(["denoise", f"{tmp_path}/in.png", *flags]) == 0
    exec(copied(window, 2), {})
    (tmp_path / "map.tif").unlink()  # the command must work all the same
    assert main(shlex.split(copied(window, 1))[1:]) == 0
    for name in ("out", "preset", "in-denoised", "in-denoised-2"):
        assert np.array_equal(read_image(tmp_path / f"{name}.tif").pixels, expected)

    click(unfold(window, "noise-level").map)
    assert window.denoise.session.options.noise is None
    load(window, tmp_path / "other.png", picture)
    assert not section.rician.isChecked() and window.denoise.session.options.dtype is None


@pytest.mark.parametrize(("text", "cause"), [("5, 6", "this image has 3"), ("5, x", "numbers")])
def test_levels_by_channel_are_taken_or_refused(window, tmp_path, text, cause):
    load(window, tmp_path / "in.png", picture := blocks((20, 24, 3)))
    box = unfold(window, "noise-level").levels
    type_in(box, "5, 20 30")
    type_in(box, text)
    assert cause in error(window) and box.text() == "5, 20, 30"
    settle(window)
    expected = as_the_window_does(picture, noise=(5, 20, 30)).image
    assert np.array_equal(np.moveaxis(result(window), 0, -1), expected)


def test_a_warning_stands_under_the_weight_until_it_is_remedied(window, tmp_path, monkeypatch):
    note = window.denoise.controls.weight.warning
    load(window, tmp_path / "in.tif", np.random.default_rng(0).poisson(0.3, (64, 64)).astype("u2"))
    window.denoise.session.set_weight(2e-5)
    settle(window)
    assert (
        note.isVisible()
        and "the type 32-bit float under Saving" in note.text()
        and not error(window)
    )
    window.denoise.exporter.save(tmp_path / "out.tif")
    settle(window)
    assert "but rounding" in error(window)
    pick(unfold(window, "saving").dtype, "float32")
    settle(window)
    assert "Rounding" not in note.text()
    load(window, tmp_path / "in.png", blocks())
    assert not note.isVisible()
    doubt_every_choice(monkeypatch)
    load(window, tmp_path / "in.png")
    assert note.isVisible() and "in doubt; give a Noise level" in note.text()
