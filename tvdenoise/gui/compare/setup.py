"""The side panel in which a race is set up."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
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
from tvdenoise.experiments.comparison.lineup import (
    LEARNING_PROBLEMS,
    USUAL_RULES,
    Start,
    parse_starts,
)
from tvdenoise.gui.rule_constants import ConstantsDialog, summary
from tvdenoise.gui.widgets import Fold, Scrolling, action, column, fill, label, row
from tvdenoise.rules import RULES
from tvdenoise.rules.constants import constants_of, name_of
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
    starts: list[Start]
    limits: Settings
    seeds: int
    sweep: bool
    refine: bool
    """Whether to race on the second problem of refinement."""
    learning: str | None
    """One of `LEARNING_PROBLEMS`; else a problem without a picture is the toy quadratic."""
    data: Path | None
    """Its LIBSVM file; None stands for generated data."""
    more_pictures: Sequence[Path]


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
        self.rules = _boxes({name: _summary(name) for name in RULES}, USUAL_RULES)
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
        self.constants, self.pictures = QPushButton("Constants"), QPushButton()
        self.constants.setToolTip("Add a rule again, with other constants")
        self.constants_menu, pictures_menu = QMenu(self), QMenu(self)
        self.constants_menu.aboutToShow.connect(self._list_constants)
        self.constants.setMenu(self.constants_menu)
        self.more_pictures = QAction("Also on these files…", self)
        alone = action(self, "Only on the open picture", lambda: self.set_pictures([]))
        pictures_menu.addActions([self.more_pictures, alone])
        self.pictures.setMenu(pictures_menu)
        self.pictures.setToolTip("A race on several pictures ends in a performance profile")
        self.set_pictures([])
        self.solvers = _boxes(dict.fromkeys(SOLVERS, ""), ())
        self.starts = QLineEdit()
        self.starts.setPlaceholderText("shared, or 0.1, 1, 100")
        self.starts.setAccessibleName("Starting steps")
        self.starts.setToolTip(
            "Each rule races from each of these values of s.\n"
            "Empty, or shared, starts them all from the problem's own guess.\n"
            "Write default to let each rule choose its own start."
        )
        self.tolerance = QComboBox()
        self.tolerance.addItems(_TOLERANCES)
        self.tolerance.setCurrentText(_PICTURE_TOLERANCE)
        self.tolerance.setToolTip("The finish line: the certified gap, relative on a picture")
        self.max_epochs = _spin(1, 2000, 1_000_000, "A run that has not converged by then gives up")
        self.seed = _spin(0, 0, 999_999, "Every entrant draws the same random numbers")
        self.seeds = _spin(1, 1, 50, "Repeat on this many seeds, and rank by the median")
        self.sweep = QCheckBox("Try &constant steps")
        self.sweep.setChecked(True)
        self.sweep.setToolTip("After the race, find what the best constant s would have cost")
        self.race = QPushButton("Race")
        self.race.setToolTip("Start a race between everything that is ticked")
        self.race.setProperty("role", "primary")
        tip = "The methods to race. With none ticked, all rules share one that suits the problem."
        self.solver_fold = Fold("", _column(*self.solvers.values()), tip)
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
        if not rules:
            raise ValueError("Tick at least one rule to race.")
        limits = Settings(
            tol=float(self.tolerance.currentText()),
            max_epochs=self.max_epochs.value(),
            seed=self.seed.value(),
        )
        side, starts = _PROBLEMS[self.problem.currentText()], parse_starts(self.starts.text())
        seeds, sweep = self.seeds.value(), self.sweep.isChecked()
        refine = self.problem.currentText() == _REFINEMENT
        inputs = self._learning, self._data, self._more_pictures
        return Plan(side, solvers, rules, starts, limits, seeds, sweep, refine, *inputs)

    def set_pictures(self, paths: Sequence[Path]) -> None:
        self._more_pictures = paths
        self.pictures.setText(f"On {1 + len(paths)} pictures" if paths else "On the open picture")

    def set_data(self, path: Path | None) -> None:
        self._data = path
        self.data.setText("Data: " + (path.name.replace("&", "&&") if path else "generated"))

    def offer_rules(self, names: list[str]) -> None:
        """Tick these, and drop any that an edited file no longer defines."""
        for name in [name for name in self.rules if name_of(name) not in RULES]:
            self.rules.pop(name).deleteLater()
        for name in (*RULES, *names):
            if name not in self.rules:
                self.rules |= _boxes({name: _summary(name)}, ())
                layout = cast(QVBoxLayout, self._rule_column.layout())
                layout.insertWidget(layout.count() - 1, self.rules[name])
        for name in names:
            self.rules[name].setChecked(True)

    def set_constants(self, name: str) -> None:
        ConstantsDialog(self, name, lambda rule: self.offer_rules([rule])).open()

    def _list_constants(self) -> None:
        self.constants_menu.clear()
        for name in (name for name, rule in RULES.items() if constants_of(rule)):
            self.constants_menu.addAction(f"{name}…", partial(self.set_constants, name))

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
        buttons = row(self.add_rules, self.constants, spacing=3)
        groups = column(
            _column(label("Problem", "heading"), self.problem, self.data, self.pictures),
            _column(label("Step rules", "heading"), self._rule_column, buttons),
            _column(label("Starting steps", "heading"), self.starts),
            self.solver_fold,
            Fold("Limits and seeds", limits, "When a run ends, and how often it is repeated"),
            spacing=10,
        )
        cast(QVBoxLayout, groups.layout()).addStretch(1)
        fill(QVBoxLayout(self), (Scrolling(groups), 1), self.sweep, self.race)

    def _name_solvers(self) -> None:
        ticked = _ticked(self.solvers)
        self.solver_fold.heading.setText(
            f"Solvers: {ticked[0] if len(ticked) == 1 else len(ticked) or 'one for all'}"
        )

    def _suit_problem(self) -> None:
        self.data.setVisible(self._learning is not None)
        self.pictures.setVisible(_PROBLEMS[self.problem.currentText()] is not None)
        on_toy = _PROBLEMS[self.problem.currentText()] is None and self._learning is None
        if on_toy != self._on_toy:
            self._on_toy = on_toy
            self.tolerance.setCurrentText(_TOY_TOLERANCE if on_toy else _PICTURE_TOLERANCE)


def _summary(rule: str) -> str:
    return f"{rule}: {summary(RULES[name_of(rule)])}"


def _boxes(tips: Mapping[str, str], ticked: Collection[str]) -> dict[str, QCheckBox]:
    boxes = {name: QCheckBox(name) for name in tips}
    for name, box in boxes.items():
        box.setChecked(name in ticked)
        box.setToolTip(tips[name])
        # A long name is cut short, and does not widen the column.
        box.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
    return boxes


def _ticked(boxes: Mapping[str, QCheckBox]) -> list[str]:
    return [name for name, box in boxes.items() if box.isChecked()]


def _spin(least: int, value: int, most: int, tip: str) -> QSpinBox:
    spin = QSpinBox()
    spin.setRange(least, most)
    spin.setValue(value)
    spin.setToolTip(tip)
    return spin


def _column(*widgets: QWidget) -> QWidget:
    return column(*widgets, None, spacing=3)
