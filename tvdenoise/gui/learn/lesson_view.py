"""What a lesson shows of one frame: its own pictures or charts, over the three panels."""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QHBoxLayout, QSplitter, QWidget

from tvdenoise.experiments.charts.marks import Chart, Still
from tvdenoise.experiments.lessons.base import Frame
from tvdenoise.gui.picture.stills import Stills
from tvdenoise.gui.plots import ChartView, RunPlots
from tvdenoise.gui.theme import theme

_MOST_CHARTS = 3


class LessonView(QSplitter):
    def __init__(self) -> None:
        super().__init__(Qt.Orientation.Vertical)
        self.pictures = Stills()
        self.charts = [ChartView() for _ in range(_MOST_CHARTS)]
        self.plots = RunPlots(Qt.Orientation.Horizontal)
        top = QWidget()
        row = QHBoxLayout(top)
        row.setContentsMargins(0, 0, 0, 0)
        for view in self.pictures, *self.charts:
            row.addWidget(view, 1)
        self.addWidget(top)
        self.addWidget(self.plots)
        self.setChildrenCollapsible(False)
        self.setHandleWidth(8)
        self.setAutoFillBackground(True)
        self.clear()

    def fit_type(self) -> None:
        """The panels' legends and caption wrap in large type, and take room from the curves."""
        self.setSizes([3800, 6200] if theme.large_type else [4600, 5400])

    def clear(self) -> None:
        self._show_top([], [])
        self.plots.conditions = ""
        self.plots.set_traces([])

    def show_frame(self, frame: Frame, latest: Frame) -> None:
        """The panels' axes are those of `latest`, so that they keep still while scrubbing."""
        stills = [each for each in frame.exhibits if isinstance(each, Still)]
        self._show_top(stills, [each for each in frame.exhibits if isinstance(each, Chart)])
        self.plots.conditions = frame.conditions
        self.plots.set_traces(frame.traces, () if frame is latest else latest.traces, at_once=True)

    def _show_top(self, stills: list[Still], charts: list[Chart]) -> None:
        self.pictures.setVisible(bool(stills))
        self.pictures.show_stills(stills)
        for number, view in enumerate(self.charts):
            view.setVisible(number < len(charts))
        for view, chart in zip(self.charts, charts, strict=False):
            if view.chart is not chart:
                view.show_chart(chart)
