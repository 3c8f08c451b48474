"""What a release stored opens whole."""

import json
import shutil
from pathlib import Path

import pytest
from PyQt6.QtCore import QSettings

from tests.release.surface import DATA, RELEASES
from tvdenoise import read_image
from tvdenoise.batch.presets import read_preset, write_preset
from tvdenoise.experiments.comparison.storage import open_comparison, save_comparison
from tvdenoise.gui.preferences import Preferences
from tvdenoise.gui.theme import theme
from tvdenoise.gui.window import PAGES, MainWindow


def assert_holds(new, old):
    if isinstance(old, dict):
        for key, value in old.items():
            assert_holds(new[key], value)
    elif isinstance(old, list):
        for pair in zip(new, old, strict=True):
            assert_holds(*pair)
    else:
        assert new == old


@pytest.mark.parametrize("release", RELEASES)
def test_a_comparison_loses_nothing_on_being_opened_and_saved_again(release, tmp_path):
    stored = DATA / f"{release}.tvcompare"
    save_comparison(tmp_path / "again", open_comparison(stored))
    old, new = (json.loads(path.read_bytes()) for path in (stored, tmp_path / "again"))
    assert old.pop("version") == 1
    assert_holds(new, old)


@pytest.mark.parametrize("release", RELEASES)
def test_the_windows_settings_take_effect_and_are_all_kept(release, qtbot, tmp_path):
    stored = DATA / f"{release}-window.ini"
    shutil.copy(stored, tmp_path / "window.ini")
    usual = {"dark": theme.dark, "large_type": theme.large_type}
    preferences = Preferences(tmp_path)
    old = QSettings(str(stored), QSettings.Format.IniFormat)
    for key in set(old.allKeys()) - {"version"}:
        assert preferences.settings.value(key) == old.value(key), key

    window = MainWindow(preferences)
    try:
        assert theme.large_type and not theme.dark
        assert preferences.recent == [Path("pictures/cells, σ.tif"), Path("pictures/a & b.png")]
        for title in PAGES:
            window.show_page(title)
    finally:
        window.close()  # which stores what the pages show
        window.deleteLater()
        theme.apply(**usual)
    kept = Preferences(tmp_path)
    assert kept.folder == Path("pictures")
    with kept.group("Denoise") as page:
        assert (page.value("mode"), page.value("open")) == ("side-by-side", "solver")
        assert not kept.flag("curves", True)
        assert not (old.contains("Denoise/refine") and kept.flag("refine", True))


def test_a_preset_loses_nothing_on_being_opened_and_saved_again(tmp_path):
    stored = DATA / "b19382e.tvpreset"
    options = read_preset(stored)
    assert (options.weight, options.spacing) == ((0.1, "auto"), (2.0, 0.5, 0.5))
    write_preset(tmp_path / "again", options)
    assert repr(read_preset(tmp_path / "again")) == repr(options)
    old, new = (json.loads(path.read_bytes())["settings"] for path in (stored, tmp_path / "again"))
    assert old.keys() <= new.keys()


@pytest.mark.parametrize("suffix", ["png", "jpg", "tif", "zarr"])
def test_a_saved_files_record_is_still_read(suffix):
    record = json.loads(read_image(DATA / f"b19382e-record.{suffix}").metadata.old_record)
    assert (record["tvdenoise"], record["settings"]["weight"]) == (1, 0.1)
    assert record["result"]["converged"]
