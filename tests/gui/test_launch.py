"""The whole process, where an abort or an exception in a slot is not hidden by pytest-qt."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from tests.gui.driving import blocks
from tvdenoise.experiments.comparison.storage import open_comparison
from tvdenoise.gui import app, launch
from tvdenoise.io import read_image, write_image

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="elsewhere there is a display")


def run(folder, *arguments, before="", **environment):
    """`tvdenoise ARGUMENTS` with no display, after the Python in `before`."""
    hidden = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    environment |= {"XDG_CONFIG_HOME": str(folder / "config")}
    program = textwrap.dedent(before) + "\nfrom tvdenoise.cli.main import main; exit(main())"
    return subprocess.run(
        [sys.executable, "-c", program, *arguments],
        cwd=folder,
        env={name: value for name, value in os.environ.items() if name not in hidden} | environment,
        capture_output=True,
        text=True,
        timeout=200,
    )


def assert_one_line(done, *words):
    assert done.returncode == 1, done.stderr
    [line] = done.stderr.splitlines()
    assert all(word in line for word in words), line


def test_a_screenshot_needs_no_display_and_shows_the_finished_sample(tmp_path):
    done = run(tmp_path, "gui", "--screenshot", "shot.png")
    assert (done.returncode, done.stderr) == (0, "")
    shot = read_image(tmp_path / "shot.png").pixels[..., 0].astype(float)
    noisy_sky, denoised_sky = shot[190:210, 350:420], shot[190:210, 740:810]
    assert shot.shape == (720, 1280) and denoised_sky.mean() > 150
    assert noisy_sky.std() > 4 * denoised_sky.std()
    assert not (tmp_path / "config").exists()


def test_a_screenshot_of_a_comparison_shows_its_table_and_pictures(qapp, tmp_path, monkeypatch):
    seen = []

    def look(window, grab=app.grab):
        results = window.page.results
        seen.append((results.table.model().rowCount(), results.heading.text()))
        return grab(window)

    monkeypatch.setattr(app, "grab", look)
    monkeypatch.setattr(app.runtime, "prepare", lambda _: None)
    monkeypatch.setattr(sys, "excepthook", sys.excepthook)
    saved = min(Path(__file__).parents[1].glob("release/**/*.tvcompare"))
    app.take_screenshot(qapp, saved, 100, tmp_path / "shot.png")
    comparison = open_comparison(saved)
    assert seen[0][0] == len(comparison.entries) and comparison.title in seen[0][1]


def test_a_screenshot_of_a_bad_file_fails(tmp_path):
    assert_one_line(run(tmp_path, "gui", "absent.png", "--screenshot", "shot.png"), "absent.png")
    assert not (tmp_path / "shot.png").exists()


@linux_only
def test_without_a_display_it_names_the_command_to_use(tmp_path):
    assert_one_line(run(tmp_path), "no display", "tvdenoise denoise")


@pytest.mark.parametrize("platform", ["no-such-plugin", pytest.param("xcb", marks=linux_only)])
def test_a_platform_that_cannot_start_does_not_abort(tmp_path, platform):
    assert_one_line(run(tmp_path, QT_QPA_PLATFORM=platform), "tvdenoise denoise")


@linux_only
def test_missing_libraries_are_named_by_package(tmp_path):
    without_egl = f"""
        import sys, {launch.__name__} as launch
        sys.modules["PyQt6.QtWidgets"] = None
        launch._loads = lambda library: "EGL" not in library
    """
    done = run(tmp_path, before=without_egl, QT_QPA_PLATFORM="offscreen")
    assert_one_line(done, "apt install libegl1 ")


def test_a_fault_in_a_slot_shows_in_the_window_and_closing_mid_run_is_clean(tmp_path):
    write_image(tmp_path / "in.png", blocks())
    meddle = """
        from PyQt6.QtCore import QTimer
        from tvdenoise.gui.window import MainWindow

        def show(window):
            session = window.denoise.session
            session.set_options(tol=0, max_epochs=10**9)

            def when_running():
                if session.run and session.run.latest:
                    session.progressed.disconnect(when_running)
                    QTimer.singleShot(0, leave)
                    {}["fault"]

            def leave():
                print(window.banner.message.text(), window.denoise.worker.state.value)
                window.close()

            session.progressed.connect(when_running)
            window.setVisible(True)

        MainWindow.show = show
    """
    done = run(tmp_path, "in.png", before=meddle, QT_QPA_PLATFORM="offscreen")
    assert done.returncode == 0, done.stderr
    assert done.stdout == "Something went wrong (KeyError: 'fault'). running\n"
