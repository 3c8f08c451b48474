"""What leaves the window is the finished result, the same as from outside it."""

import shlex
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from PyQt6.QtGui import QGuiApplication
from PyQt6.QtWidgets import QMessageBox

from tests.gui.driving import (
    as_the_window_does,
    blocks,
    click,
    error,
    load,
    press,
    result,
    settle,
    wait_for,
)
from tvdenoise.cli.main import main
from tvdenoise.gui.denoise.updates import LiveFrame
from tvdenoise.gui.samples import AddedNoise
from tvdenoise.io import Picture, read_image, write_image
from tvdenoise.picture.header import Resolution


def saved(window, path):
    window.denoise.exporter.save(path)
    settle(window)
    return read_image(path)


def pages(picture):
    return [part.pixels.tolist() for part in picture.parts]


def plain(window, folder):
    load(window, folder / "it's a $photo.png", blocks())


def tuned(window, folder):
    load(window, folder / "in.png", blocks((24, 32, 3)))
    window.denoise.session.set_options(weight=0.0731, color="coupled", rule="balance", seed=7)


def with_noise_and_mask(window, folder):
    load(window, folder / "in.tif", blocks((2, 24, 32), noise=0))
    write_image(folder / "mask.png", np.eye(24, 32, dtype=bool))
    window.denoise.opener.open_mask(folder / "mask.png")
    settle(window)
    window.denoise.session.show(noise=AddedNoise("gaussian", 0.1, 3))


def unlike_pages(window, folder):
    rest = Picture.from_array(blocks((20, 22, 3)))
    load(window, folder / "in.tif", replace(Picture.from_array(blocks()), rest=(rest,)))


def replaced_on_disk(window, folder):
    path = load(window, folder / "in.png", blocks())
    write_image(path, blocks((9, 9)), overwrite=True)


@pytest.mark.parametrize(
    "arrange", [plain, tuned, with_noise_and_mask, unlike_pages, replaced_on_disk]
)
def test_the_command_and_the_python_give_what_is_saved(window, tmp_path, arrange):
    arrange(window, tmp_path)
    expected = pages(saved(window, tmp_path / "window.tif"))
    assert expected != pages(read_image(window.denoise.session.plane.document.origin.path))

    press(window, "Ctrl+Shift+C")
    settle(window)
    program, *arguments = shlex.split(QGuiApplication.clipboard().text())
    assert program == "tvdenoise" and main(arguments) == 0
    [output] = tmp_path.glob("*-denoised.*")
    assert pages(read_image(output)) == expected

    press(window, "Ctrl+Shift+Y")
    settle(window)
    exec(QGuiApplication.clipboard().text(), {})
    [output] = tmp_path.glob("*-denoised-2.*")
    assert pages(read_image(output)) == expected


def test_saving_keeps_depth_alpha_and_metadata(window, tmp_path):
    pixels = np.dstack([blocks((24, 32, 3), np.uint16), blocks((24, 32), np.uint16, seed=1)])
    picture, resolution = (
        Picture.from_array(pixels),
        Resolution(Fraction(300), Fraction(300), "inch"),
    )
    picture = replace(picture, header=picture.header.with_metadata(resolution=resolution))
    load(window, tmp_path / "in.tif", picture)
    out = saved(window, tmp_path / "out.tif")
    assert (
        np.array_equal(out.pixels, as_the_window_does(pixels).image)
        and out.pixels.dtype == np.uint16
    )
    assert out.metadata.resolution == resolution

    window.denoise.exporter.save(tmp_path / "out.jpg")
    assert "JPEG cannot hold" in error(window)
    assert not (tmp_path / "out.jpg").exists()


def test_16_bits_go_to_a_jpeg_as_8_and_the_window_says_so(window, tmp_path):
    source = load(window, tmp_path / "in.tif", blocks((24, 32, 3), np.uint16))
    out = saved(window, tmp_path / "out.jpg")
    assert "in 8 bits" in error(window) and not window.denoise.exporter.unsaved
    flags = [
        "-o",
        f"{tmp_path}/line.jpg",
        "--refine",
        "--rule",
        "monitor-recent",
        "--dtype",
        "uint8",
    ]
    assert main(["denoise", str(source), *flags]) == 0
    assert np.array_equal(out.pixels, read_image(tmp_path / "line.jpg").pixels)


def test_a_paused_run_is_finished_for_saving_and_copying(window, tmp_path):
    load(window, tmp_path / "in.png", blocks())
    expected = result(window)[0]
    press(window, "Ctrl+.")
    wait_for(lambda: isinstance(window.denoise.session.run.shown, LiveFrame))
    assert np.array_equal(saved(window, tmp_path / "out.png").pixels, expected)
    press(window, "Ctrl+C")
    settle(window)
    image = QGuiApplication.clipboard().image()
    assert [image.pixelColor(x, 20).red() for x in range(48)] == expected[20].tolist()


def test_a_save_keeps_the_settings_that_it_was_asked_with(window, tmp_path):
    load(window, tmp_path / "in.png", blocks())
    for name, weights in (("first", [0.3]), ("mid-drag", [0.01, 0.02, 0.3])):
        for weight in weights:
            window.denoise.session.set_options(weight=weight)
        window.denoise.exporter.save(tmp_path / f"{name}.png")
        window.denoise.session.set_options(weight=0.001)
        settle(window)
        out = read_image(tmp_path / f"{name}.png").pixels
        assert np.array_equal(out, as_the_window_does(blocks(), 0.3).image)


def test_a_run_cut_short_by_its_limit_is_saved_with_a_warning(window, tmp_path):
    load(window, tmp_path / "in.png", blocks())
    window.denoise.session.set_options(max_epochs=3)
    saved(window, tmp_path / "out.png")
    assert "unfinished" in error(window)
    assert window.denoise.picture_area.view.caption == "Unfinished"


def test_a_save_under_way_holds_the_window_open_until_cancelled(window, tmp_path, monkeypatch):
    load(window, tmp_path / "in.png", blocks())
    window.denoise.session.set_options(tol=0, max_epochs=10**9)
    window.denoise.exporter.save(tmp_path / "out.png")
    monkeypatch.setattr(QMessageBox, "exec", lambda box: QMessageBox.StandardButton.No)
    assert not window.close()
    click(window.denoise.controls.cancel)
    assert window.close()
    assert not (tmp_path / "out.png").exists()


def test_nothing_is_saved_while_another_file_opens(window, tmp_path):
    page = window.denoise
    load(window, tmp_path / "old.png", blocks())
    write_image(tmp_path / "new.png", blocks(seed=1))
    page.opener.open_file(tmp_path / "new.png")
    assert not page.exporter.save_action.isEnabled()
    page.exporter.save(tmp_path / "out.png")
    assert "new.png is still opening" in error(window)
    settle(window)
    assert page.exporter.save_action.isEnabled() and not (tmp_path / "out.png").exists()
