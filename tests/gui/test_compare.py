import csv
from xml.etree import ElementTree

import numpy as np
import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication, QLineEdit

import tvdenoise
from tests.experiments.making import keyed
from tests.gui.driving import (
    LEFT,
    answer_dialog,
    blocks,
    click,
    error,
    load,
    on_screen,
    press,
    status,
    type_in,
    wait_for,
)
from tvdenoise.experiments.comparison.storage import open_comparison
from tvdenoise.gui.dialogs import FigureChoices
from tvdenoise.gui.rule_constants import ConstantsDialog
from tvdenoise.gui.worker import RunState
from tvdenoise.rules import RULES, loading


@pytest.fixture
def page(window, tmp_path):
    """A short race between auto and balance, run as a picture is opened on the page."""
    window.show_page("Compare")
    page = window.page
    page.worker.pace = 0
    for name, box in page.setup.rules.items():
        box.setChecked(name in ("auto", "balance"))
    page.setup.tolerance.setCurrentText("1e-2")
    page.setup.max_epochs.setValue(150)
    page.setup.sweep.setChecked(False)
    load(window, tmp_path / "blocks.png", blocks())
    finish(page)
    return page


def finish(page):
    wait_for(lambda: page.worker.state is RunState.IDLE)
    page.results.draw()
    page.results.plots.draw()
    QApplication.processEvents()


def race(page):
    click(page.setup.race)
    finish(page)


def column(page, index):
    table = page.results.table
    return [table.item(row, index).text().strip() for row in range(table.rowCount())]


def select(page, row):
    table = page.results.table
    QTest.mouseClick(table.viewport(), LEFT, pos=table.visualItemRect(table.item(row, 1)).center())


def rename(page, row, name):
    select(page, row)
    QTest.keyClick(page.results.table, Qt.Key.Key_F2)
    type_in(page.results.table.findChild(QLineEdit), name)
    wait_for(lambda: not page.results.table.editing)
    finish(page)


def test_a_race_is_ranked_plotted_and_pictured(window, page):
    click(page.setup.rules["constant"])
    page.setup.rules["balance"].setChecked(False)
    type_in(page.setup.starts, "0.01, 20")
    finish(page)
    results = page.results
    assert column(page, 1)[-1] == "constant from 0.01" and column(page, 2)[-1] == "> 150"
    assert column(page, 0)[0] == "1" and status(window).startswith(f"First: {column(page, 1)[0]}")
    alone = tvdenoise.denoise(blocks(), s0=20, tol=1e-2)
    assert column(page, 2)[column(page, 1).index("auto from 20")] == str(alone.epochs)
    for panel in results.plots.panels:
        assert {mark.color for mark in panel.chart.marks} >= {0, 1}
    views = {view.caption: view for view in results.pictures.views if view.isVisible()}
    assert set(views) == {"Input", *column(page, 1)}
    assert on_screen(views["auto from 20"], 35, 25)[0] == pytest.approx(alone.image[25, 35], abs=2)


def test_solver_time_and_a_selected_row_steer_the_panels(window, page):
    page.results.clock_choice.setCurrentText("By solver time")
    select(page, 1)
    rate = page.results.plots.rate.chart
    chosen = page.comparison.entries[page.results.table.focus]
    assert chosen.entrant.name == column(page, 1)[1] and status(window).endswith("ms.")
    assert rate.x.label == "Solver time (s)"
    assert keyed(rate, "instantaneous").x[-1] == chosen.runs[0].last.seconds
    click(page.results.show_all)
    assert page.results.table.focus is None and not page.results.show_all.isVisible()


def test_the_toy_shows_true_rates_a_sweep_and_seeds(page):
    setup, results = page.setup, page.results
    setup.problem.setCurrentText("Toy quadratic")
    for name in "pure-cd", "vu-condat":
        setup.solvers[name].setChecked(True)
    setup.rules["balance"].setChecked(False)
    setup.rules["monitor-ar1"].setChecked(True)
    setup.tolerance.setCurrentText("1e-3")
    setup.max_epochs.setValue(60)
    setup.seeds.setValue(2)
    click(setup.sweep)
    race(page)
    assert "monitor-ar1 cannot steer vu-condat" in results.note.text()
    assert keyed(results.plots.rate.chart, "true radius").color == 2
    assert [results.tabs.isTabVisible(index) for index in range(4)] == [False, True, True, True]
    results.tabs.setCurrentWidget(results.sweep)
    assert {"pure-cd-polish", "pure-cd-random", "vu-condat"} <= {
        mark.key for mark in results.sweep.chart.marks
    }
    results.tabs.setCurrentWidget(results.spread)
    assert len([mark for mark in results.spread.chart.marks if mark.key == "a seed"]) == 3


def test_a_renamed_comparison_is_saved_exported_and_reopened(window, page, tmp_path):
    name = "=<b>mine</b>"
    rename(page, 0, name)
    rename(page, 1, "   ")
    names = column(page, 1)
    assert names[0] == name and names[1] in ("auto", "balance")
    press(window, "Ctrl+S")
    answer_dialog(window, tmp_path / "kept")
    press(window, "Ctrl+E")
    answer_dialog(window, tmp_path / "figure.svg")
    page.export_standings(tmp_path / "standings.csv")
    wait_for((tmp_path / "standings.csv").exists)
    assert "=&lt;b&gt;mine&lt;/b&gt;" in (tmp_path / "figure.svg").read_text(encoding="utf-8")
    with open(tmp_path / "standings.csv", encoding="utf-8") as file:
        assert next(csv.DictReader(file))["name"] == "'" + name

    before = page.comparison
    race(page)
    assert name not in column(page, 1)
    raced = page.comparison
    press(window, "Ctrl+Shift+O")
    answer_dialog(window, tmp_path / "kept.tvcompare")
    wait_for(lambda: page.comparison is not raced)
    finish(page)
    assert column(page, 1) == names
    assert np.array_equal(page.results.pictures.stills[1].pixels, before.entries[0].picture)


def test_errors_leave_the_last_race_in_place(window, page, tmp_path):
    before = page.comparison
    type_in(page.setup.starts, "fast")
    assert "'fast'" in error(window)
    page.setup.starts.clear()
    for box in page.setup.rules.values():
        box.setChecked(False)
    click(page.setup.race)
    assert "at least one rule" in error(window)
    page.setup.rules["strong-convexity"].setChecked(True)
    race(page)
    assert "choose from auto" in error(window)
    page.open(tmp_path / "blocks.png")
    wait_for(lambda: "is not a saved comparison" in error(window))
    page.save(tmp_path / "nowhere" / "a.tvcompare")
    wait_for(lambda: "folder does not exist" in error(window))
    assert page.comparison is before


def test_a_stopped_race_says_so_and_is_saved_even_as_the_window_closes(window, page, tmp_path):
    before, page.worker.pace = page.comparison, 30
    click(page.setup.race)
    for _ in range(4):
        window.step_action.trigger()
    wait_for(lambda: page.comparison is not before and page.comparison.seeds)
    window.stop_action.trigger()
    assert "stopped before its end" in status(window)
    page.export_curves(tmp_path / "curves.csv")
    page.save(tmp_path / "a.tvcompare")
    window.close()
    assert not open_comparison(tmp_path / "a.tvcompare").finished


def test_results_outlive_a_change_made_on_another_page(window, page, tmp_path):
    before = page.comparison
    window.show_page("Denoise")
    load(window, tmp_path / "colour.png", blocks((20, 24, 3)))
    window.show_page("Compare")
    assert page.comparison is before and "has changed" in page.results.note.text()
    race(page)
    assert "colour.png" in page.results.heading.text() and not page.results.note.isVisible()
    assert page.comparison.picture.shape == (20, 24, 3)


OWN_RULE = """from tvdenoise.rules import Controller, Decision, Rule
class Jumping(Controller):
    def observe(self, seen):
        return Decision({}, "Jump.")
class Jump(Rule):
    def start(self, setting):
        return Jumping(setting)
"""


def test_a_rule_of_ones_own_fails_alone_and_races_anew_once_edited(page, tmp_path, request):
    request.addfinalizer(lambda: (RULES.pop("Jump"), loading._added.clear()))
    (path := tmp_path / "jump.py").write_text(OWN_RULE.format("1 / 0"))
    page.load_rules(path)
    wait_for(lambda: "Jump" in page.setup.rules)
    race(page)
    assert column(page, 0) in (["1", "2", ""], ["1", "1", ""]) and column(page, 2)[2] == "failed"
    assert "jump.py, line 4: ZeroDivisionError" in page.results.note.text()
    path.write_text(OWN_RULE.format("7.0"))
    race(page)
    assert column(page, 5)[column(page, 1).index("Jump")] == "7"
    assert not page.results.note.isVisible()


def test_constants_are_checked_and_race_as_a_rule_of_their_own(page):
    page.setup.constants_menu.aboutToShow.emit()
    next(
        each for each in page.setup.constants_menu.actions() if each.text() == "balance…"
    ).trigger()
    dialog = page.findChild(ConstantsDialog)
    type_in(dialog.boxes["alpha"], "2")
    assert dialog.isVisible() and "alpha must be" in dialog.problem.text()
    type_in(dialog.boxes["alpha"], "0.2")
    race(page)
    usual, changed = (entry.runs[0].snapshots for entry in page.comparison.entries[1:])
    first, second = (
        next(at.decision.s / at.s for at in run if at.decision) for run in (usual, changed)
    )
    assert abs(np.log([first, second])) == pytest.approx(-np.log([0.5, 0.8]))
    assert "balance:alpha=0.2: alpha=0.2, eta=0.95" in page.results.conditions.text


def test_several_pictures_end_in_a_profile_and_a_figure_keeps_the_view(window, page, tmp_path):
    tvdenoise.write_image(tmp_path / "second.png", blocks((20, 24, 3)))
    page.setup.more_pictures.trigger()
    answer_dialog(window, tmp_path / "second.png")
    race(page)
    results = page.results
    assert results.tabs.currentWidget() is results.profile and "2 pictures" in status(window)
    assert results.heading.text().startswith("blocks.png")
    results.picture_choice.setCurrentIndex(1)
    results.picture_choice.activated.emit(1)
    assert results.heading.text().startswith("second.png")

    results.plots.zoom_to((2.1, 2.9))
    press(window, "Ctrl+E")
    choices = window.findChild(FigureChoices)
    for name, box in choices.panels.items():
        box.setChecked(name in ("steps", "profile"))
    choices.centimetres.setValue(9)
    answer_dialog(window, tmp_path / "figure.svg")
    wait_for((tmp_path / "figure.svg").exists)
    root = ElementTree.parse(tmp_path / "figure.svg").getroot()
    texts = {text.strip() for text in root.itertext()}
    assert {"Steps", "Performance profile, 2 cases", "2.4"} <= texts and "Rate" not in texts
    assert float(root.get("width").removesuffix("pt")) == pytest.approx(9 / 2.54 * 72, abs=0.5)
