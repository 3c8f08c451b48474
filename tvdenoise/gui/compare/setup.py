"""The side panel in which a race is set up."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import cast

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFormLayout,
    QLineEdit,
    QMenu,
    QPushButton,
    QSizePolicy,
    QSpinBox,
    QVBoxLayout,
    QWidget,
)

from tvdenoise.engine.settings import Settings
from tvdenoise.experiments.comparison.lineup import LEARNING_PROBLEMS, USUAL_RULES, parse_starts
from tvdenoise.gui.denoise.controls.parts import Fold
from tvdenoise.gui.layouts import Scrolling
from tvdenoise.gui.widgets import action, label
from tvdenoise.rules import RULES
from tvdenoise.solvers import SOLVERS

_REFINEMENT = "Refining, middle 128²"
_PROBLEMS = {
    "Picture, middle 256²": 256,
    "Picture, middle 512²": 512,
    "Picture, middle 1024²": 1024,
    _REFINEMENT: 128,
    "Toy quadratic": None,
} | dict.fromkeys(LEARNING_PROBLEMS.values())
_TOLERANCES = ("1e-2", "1e-3", "1e-4", "1e-5", "1e-6", "1e-8", "1e-10", "1e-12")
_PICTURE_TOLERANCE, _TOY_TOLERANCE = "1e-4", "1e-10"


@dataclass(frozen=True)
class Plan:
    side: int | None
    """Of the square in the picture's middle; None is a problem without a picture."""
    solvers: list[str]
    rules: list[str]
    starts: list[float | None]
    limits: Settings
    seeds: int
    sweep: bool
    refine: bool = False
    """Whether to race on the second problem of refinement."""
    learning: str | None = None
    """One of `LEARNING_PROBLEMS`; else a problem without a picture is the toy quadratic."""
    data: Path | None = None
    """Its LIBSVM file; None stands for generated data."""


class Setup(QWidget):
    race_wanted = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.problem = QComboBox()
        self.problem.addItems(_PROBLEMS)
        self.problem.setAccessibleName("Problem")
        self.problem.setToolTip(
            "The picture, model and weight are those of the Denoise page.\n"
            "Refining is the second problem that Refine solves, after the plain one.\n"
            "On the paper's toy quadratic, the rate panel also shows the true rate of PDHG."
        )
        self.rules = _boxes({name: _summary(rule) for name, rule in RULES.items()}, USUAL_RULES)
        self._rule_column = _column(*self.rules.values())
        self.add_rules, self.data = QPushButton("Add your own"), QPushButton()
        self.add_rules.setToolTip("Load step rules that you wrote. This runs their code.")
        self.data.setToolTip("The table of samples that the problem is made of")
        self._data: Path | None = None
        rules_menu, data_menu = QMenu(self), QMenu(self)
        self.rules_file = QAction("From a Python file…", self)
        self.installed_rules = QAction("From installed packages", self)
        self.data_file = QAction("A LIBSVM file…", self)
        rules_menu.addActions([self.rules_file, self.installed_rules])
        data_menu.addActions(
            [self.data_file, action(self, "Generated", lambda: self.set_data(None))]
        )
        self.add_rules.setMenu(rules_menu)
        self.data.setMenu(data_menu)
        self.data.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.set_data(None)
        self.solvers = _boxes(dict.fromkeys(SOLVERS, ""), [Settings().solver])
        self.starts = QLineEdit()
        self.starts.setPlaceholderText("default, or 0.1, 1, 100")
        self.starts.setAccessibleName("Starting steps")
        self.starts.setToolTip(
            "Each rule races from each of these values of s.\n"
            "Leave it empty, or write default, for the rule's own start."
        )
        self.tolerance = QComboBox()
        self.tolerance.addItems(_TOLERANCES)
        self.tolerance.setCurrentText(_PICTURE_TOLERANCE)
        self.tolerance.setToolTip("The finish line: the certified gap, relative on a picture")
        self.max_epochs = _spin(1, 2000, 1_000_000, "A run that has not arrived by then gives up")
        self.seed = _spin(0, 0, 999_999, "Every entrant draws the same random numbers")
        self.seeds = _spin(1, 1, 50, "Repeat on this many seeds, and rank by the median")
        self.sweep = QCheckBox("S&weep constant steps")
        self.sweep.setChecked(True)
        self.sweep.setToolTip("After the race, find what the best constant s would have cost")
        self.race = QPushButton("Race")
        self.race.setToolTip("Start a race between everything that is ticked")
        self.race.setProperty("role", "primary")
        self.solver_fold = Fold("", _column(*self.solvers.values()), "The methods to race")
        self._lay_out()

        self._on_toy = False
        self._suit_problem()
        self.problem.currentIndexChanged.connect(self._suit_problem)
        self.race.clicked.connect(self.race_wanted)
        self.starts.returnPressed.connect(self.race_wanted)
        for box in self.solvers.values():
            box.toggled.connect(self._name_solvers)
        self._name_solvers()

    def plan(self) -> Plan:
        """Raises `ValueError`, saying what to change."""
        solvers, rules = _ticked(self.solvers), _ticked(self.rules)
        if not (solvers and rules):
            raise ValueError(f"Tick at least one {'rule' if solvers else 'solver'} to race.")
        limits = Settings(
            tol=float(self.tolerance.currentText()),
            max_epochs=self.max_epochs.value(),
            seed=self.seed.value(),
        )
        side, starts = _PROBLEMS[self.problem.currentText()], parse_starts(self.starts.text())
        seeds, sweep = self.seeds.value(), self.sweep.isChecked()
        refine = self.problem.currentText() == _REFINEMENT
        return Plan(
            side, solvers, rules, starts, limits, seeds, sweep, refine, self._learning, self._data
        )

    def set_data(self, path: Path | None) -> None:
        self._data = path
        self.data.setText("Data: " + (path.name.replace("&", "&&") if path else "generated"))

    def offer_rules(self, names: list[str]) -> None:
        """Newly loaded ones, which are ticked."""
        new = _boxes({name: _summary(RULES[name]) for name in names if name not in self.rules}, ())
        self.rules |= new
        for box in new.values():
            cast(QVBoxLayout, self._rule_column.layout()).insertWidget(
                len(self.rules) - len(new), box
            )
        for name in names:
            self.rules[name].setChecked(True)

    @property
    def _learning(self) -> str | None:
        return {title: kind for kind, title in LEARNING_PROBLEMS.items()}.get(
            self.problem.currentText()
        )

    def _lay_out(self) -> None:
        limits = QWidget()
        form = QFormLayout(limits)
        form.setContentsMargins(0, 0, 0, 0)
        form.addRow("Tolerance", self.tolerance)
        form.addRow("Most epochs", self.max_epochs)
        form.addRow("First seed", self.seed)
        form.addRow("Seeds", self.seeds)
        groups = _column(
            _column(label("Problem", "heading"), self.problem, self.data),
            _column(label("Step rules", "heading"), self._rule_column, self.add_rules),
            _column(label("Starting steps", "heading"), self.starts),
            self.solver_fold,
            Fold("Limits and seeds", limits, "When a run ends, and how often it is repeated"),
            spacing=10,
            stretch=1,
        )
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(Scrolling(groups), 1)
        layout.addWidget(self.sweep)
        layout.addWidget(self.race)

    def _name_solvers(self) -> None:
        ticked = _ticked(self.solvers)
        self.solver_fold.heading.setText(
            f"Solvers: {ticked[0] if len(ticked) == 1 else len(ticked)}"
        )

    def _suit_problem(self) -> None:
        self.data.setVisible(self._learning is not None)
        on_toy = _PROBLEMS[self.problem.currentText()] is None and self._learning is None
        if on_toy != self._on_toy:
            self._on_toy = on_toy
            self.tolerance.setCurrentText(_TOY_TOLERANCE if on_toy else _PICTURE_TOLERANCE)


def _summary(rule: object) -> str:
    return (type(rule).__doc__ or "").partition("\n")[0]


def _boxes(tips: Mapping[str, str], ticked: Collection[str]) -> dict[str, QCheckBox]:
    boxes = {name: QCheckBox(name) for name in tips}
    for name, box in boxes.items():
        box.setChecked(name in ticked)
        box.setToolTip(tips[name])
    return boxes


def _ticked(boxes: Mapping[str, QCheckBox]) -> list[str]:
    return [name for name, box in boxes.items() if box.isChecked()]


def _spin(least: int, value: int, most: int, tip: str) -> QSpinBox:
    spin = QSpinBox()
    spin.setRange(least, most)
    spin.setValue(value)
    spin.setToolTip(tip)
    return spin


def _column(*widgets: QWidget, spacing: int = 3, stretch: int = 0) -> QWidget:
    column = QWidget()
    layout = QVBoxLayout(column)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(spacing)
    for widget in widgets:
        layout.addWidget(widget)
    layout.addStretch(stretch)
    return column
