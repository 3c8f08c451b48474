"""The three choices above the panels, and what the first view shows."""

import csv
import shlex

import numpy as np
import pytest
from PyQt6.QtGui import QGuiApplication

import tvdenoise
from tests.experiments.making import keyed
from tests.gui.driving import (
    as_the_window_does,
    blocks,
    click,
    error,
    load,
    pick,
    press,
    result,
    settle,
    type_in,
    unfold,
    wait_for,
)
from tvdenoise.cli.main import main
from tvdenoise.gui.denoise import methods
from tvdenoise.gui.rule_constants import ConstantsDialog

NOISY = blocks((160, 200))


def choose(window, key):
    window.denoise.curves.methods[key].trigger()
    settle(window)
    window.denoise.draw()


def ticked(window):
    return [key for key, each in window.denoise.curves.methods.items() if each.isChecked()]


def test_the_first_view_shows_trials_verdicts_and_estimates(window, tmp_path):
    load(window, tmp_path / "in.png", NOISY)
    window.denoise.draw()
    keys = {mark.key for mark in window.denoise.plots.rate.chart.marks}
    assert ticked(window) == ["monitored"] and not window.denoise.curves.method_note.isVisible()
    assert {"trusted", "trial", "accept", "running estimate"} <= keys
    assert "looked faster" in window.denoise.plots.caption.text


@pytest.mark.parametrize(
    ("key", "solver", "rule"),
    [("fastest", "pure-cd-sweep", "auto"), ("paper", "pure-cd-random", "balance+monitor")],
)
def test_each_choice_runs_what_it_says_and_is_remembered(key, solver, rule, new_window, tmp_path):
    window = new_window()
    load(window, tmp_path / "in.png", NOISY)
    choose(window, key)
    assert ticked(window) == [key]
    assert np.array_equal(
        result(window)[0], as_the_window_does(NOISY, solver=solver, rule=rule).image
    )
    assert np.isfinite(keyed(window.denoise.plots.rate.chart, "running estimate").y).sum() > 5
    window.denoise.curves.export(table := tmp_path / "curves.csv")
    wait_for(table.exists)
    first, *_, last = csv.DictReader(table.read_text(encoding="utf-8-sig").splitlines())
    assert (first["solver"], first["rule"], first["tvdenoise"]) == (
        solver,
        rule,
        tvdenoise.__version__,
    )
    assert (last["solver"], last["rule"], last["sigma"]) == ("heavy-ball", "", "")
    window.close()
    assert ticked(new_window()) == [key]


def test_a_very_large_picture_gets_the_fastest_and_says_so(new_window, tmp_path, monkeypatch):
    monkeypatch.setattr(methods, "MOST_MONITORED", 3000)
    window, large = new_window(), blocks((60, 70))
    note = window.denoise.curves.method_note
    load(window, tmp_path / "large.png", large)
    assert ticked(window) == ["fastest"] and note.isVisible() and "very large" in note.text()
    assert np.array_equal(result(window)[0], as_the_window_does(large, rule="auto").image)
    load(window, tmp_path / "small.png", blocks())
    assert ticked(window) == ["monitored"] and not note.isVisible()
    load(window, tmp_path / "large.png")
    choose(window, "monitored")
    assert np.array_equal(result(window)[0], as_the_window_does(large).image)
    load(window, tmp_path / "large.png")
    window.close()
    assert ticked(new_window()) == ["monitored"]


def test_constants_of_ones_own_are_run_and_named(window, tmp_path):
    load(window, tmp_path / "in.png", blocks())
    section = unfold(window, "solver")
    pick(section.rule, "monitor")
    click(section.constants)
    type_in(section.findChild(ConstantsDialog).boxes["factor"], "3")
    settle(window)
    assert not ticked(window) and "monitor:factor=3" in window.denoise.curves.method_note.text()
    expected = as_the_window_does(blocks(), rule=tvdenoise.rules.Monitor(factor=3))
    assert window.denoise.session.run.latest.gap == expected.gap
    press(window, "Ctrl+Shift+C")
    settle(window)
    assert main(shlex.split(QGuiApplication.clipboard().text())[1:]) == 0
    assert np.array_equal(tvdenoise.read_image(tmp_path / "in-denoised.png").pixels, expected.image)


def test_lambda_can_be_typed(window, tmp_path):
    load(window, tmp_path / "in.png", blocks())
    weight = window.denoise.controls.weight
    type_in(weight.lam, "7")
    settle(window)
    assert weight.lam.text() == "7" and not weight.automatic.isChecked()
    assert np.array_equal(result(window)[0], as_the_window_does(blocks(), lam=7).image)
    type_in(weight.lam, "0")
    assert "λ must be above 0" in error(window) and weight.lam.text() == "7"
    type_in(weight.box, "0")
    assert weight.lam.text() == "∞"
