"""The middle of the page: the picture, the ways to look at it, and the planes of a stack."""

from dataclasses import replace
from functools import partial

from PyQt6.QtCore import QLineF, QPointF, QSignalBlocker, Qt, QTimer, pyqtSignal
from PyQt6.QtGui import QAction, QActionGroup
from PyQt6.QtWidgets import QSizePolicy, QSlider, QVBoxLayout, QWidget

from tvdenoise.gui.denoise.profile import profile_chart
from tvdenoise.gui.denoise.session import Session
from tvdenoise.gui.picture.inspect_view import InspectView, Marks
from tvdenoise.gui.picture.levels import Levels
from tvdenoise.gui.picture.probing import readout
from tvdenoise.gui.picture.raster import Raster, Region
from tvdenoise.gui.picture.view import ZOOM_STEP, Viewport
from tvdenoise.gui.plots.chart_view import ChartView
from tvdenoise.gui.theme import theme
from tvdenoise.gui.widgets import action, label, row, tool_button
from tvdenoise.gui.worker import RunState

# Mode: menu entry, shortcut and tooltip.
MODES = {
    "split": ("&Split", "F5", "Before and after, with a divider to drag or to move with [ and ]"),
    "side-by-side": ("Side &by side", "F6", "Before and after, zooming and panning together"),
    "result": ("&Result", "F7", "The denoised picture alone"),
    "removed": ("Removed &noise", "F8", "Before minus after: detail here means too much weight"),
}
_FOLLOW_MILLISECONDS = 40
# Removed noise is shown out to this many standard deviations.
_DEVIATIONS = 3


class PictureArea(QWidget):
    levels_changed = pyqtSignal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.mode = "split"
        self.own_levels: Levels | None = None
        """The user's; None follows each plane."""
        self._drawn: object = None
        self._before: tuple[Raster, Raster] | None = None
        self._after: tuple[Raster, ...] = ()
        self.viewport, self.marks = Viewport(self), Marks(self)
        self.view, self.beside = (InspectView(self.viewport, self.marks) for _ in range(2))
        self.profile = ChartView()
        self.readout, self.zoom_label = label(role="muted"), label(role="muted")
        self.planes, self.plane_label = QSlider(Qt.Orientation.Horizontal), label()
        self._follow = QTimer(self)
        self._follow.setSingleShot(True)
        self._follow.timeout.connect(session.follow_view)
        self._make_actions()
        self._lay_out()

        session.visible_region = self._visible_region
        session.opened.connect(self._start_afresh)
        session.changed.connect(self._show_planes)
        session.progressed.connect(self.refresh)
        self.planes.valueChanged.connect(session.show)
        self.viewport.changed.connect(self._view_moved)
        self.view.resized.connect(self._view_moved)
        self.marks.changed.connect(self._show_profile)
        theme.changed.connect(self.refresh)
        for view in (self.view, self.beside):
            view.hovered.connect(self._read_out)
        self.set_mode(self.mode)
        self._show_planes()

    @property
    def levels(self) -> Levels:
        plane = self.session.plane
        return self.own_levels or (plane.raster.levels if plane else (0.0, 1.0))

    def set_levels(self, levels: Levels | None) -> None:
        self.own_levels = levels
        self.refresh()
        self.levels_changed.emit()

    def set_mode(self, mode: str) -> None:
        self.mode = mode
        self.mode_actions[mode].setChecked(True)
        self.beside.setVisible(mode == "side-by-side")
        self.refresh()

    def refresh(self) -> None:
        run = self.session.run
        if run is None:
            return
        comparable = run.request.options.refine and self.mode in ("split", "side-by-side")
        self.plain_action.setEnabled(comparable)
        plain = run.plain if comparable and self.plain_action.isChecked() else None
        before = self._leveled(plain or run.request.plane.raster)
        if (drawn := (before, run.rasters, self.mode)) != self._drawn:
            self._drawn = drawn
            self._after = tuple(replace(each, levels=self.levels) for each in run.rasters)
            self.view.before = before if self.mode == "split" else None
            self.view.set_rasters(*self._layers(before))
            self.beside.set_rasters(before)
            self._show_profile()
            self._show_zoom()
        caption = run.caption(self.session.worker.state is not RunState.IDLE)
        finished = run.result is not None and run.result.converged
        if self.mode == "removed":
            amplified = f"Removed noise, ±{self._noise_span():.3g}"
            caption = amplified if finished else f"{amplified} ({caption.lower()})"
        original = "Original" if run.request.plane.clean is None else "Noise added"
        self.view.before_caption = "Plain" if plain else original
        self.beside.set_caption(self.view.before_caption)
        self.view.set_caption(caption, theme.colors.good if finished else theme.colors.warning)

    def menu_actions(self) -> list[QAction | None]:
        modes = *self.mode_actions.values(), self.plain_action
        return [*modes, None, *self.zoom_actions, None, self.profile_action, *self._plane_actions]

    def _make_actions(self) -> None:
        self.mode_actions = {
            mode: action(self, text, partial(self.set_mode, mode), keys, tip, checkable=True)
            for mode, (text, keys, tip) in MODES.items()
        }
        group = QActionGroup(self)
        for each in self.mode_actions.values():
            group.addAction(each)
        tip = "Compare the refined picture with the plain one, in place of the original"
        self.plain_action = action(self, "Against p&lain", self.refresh, "F4", tip, checkable=True)
        self.plain_action.setIconText("vs plain")
        self.zoom_actions = [
            action(self, "&Fit", self.viewport.fit, "Ctrl+0", "Show the whole picture"),
            action(self, "&1:1", partial(self.view.zoom_to, 1.0), "Ctrl+9", "Show actual pixels"),
            action(self, "Zoom &in", partial(self._zoom_by, ZOOM_STEP), "Ctrl++"),
            action(self, "Zoom &out", partial(self._zoom_by, 1 / ZOOM_STEP), "Ctrl+-"),
        ]
        self.zoom_actions[2].setShortcuts(["Ctrl++", "Ctrl+="])
        tip = "Plot the values along a line that you can drag"
        self.profile_action = action(
            self, "Line &profile", self._toggle_profile, "Ctrl+K", tip, checkable=True
        )
        self.profile_action.setIconText("Profile")
        self._plane_actions = [
            action(self, "Next pl&ane", partial(self._turn_plane, 1), "Ctrl+PgDown"),
            action(self, "Pre&vious plane", partial(self._turn_plane, -1), "Ctrl+PgUp"),
        ]

    def _lay_out(self) -> None:
        self.planes.setAccessibleName("Plane")
        self.planes.setToolTip("The plane on show. Saving denoises every plane.")
        self.planes.setPageStep(1)
        self.readout.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.view.setAccessibleName("Denoised picture")
        self.beside.setAccessibleName("Picture before denoising")
        self.profile.hide()
        self._plane_row = row(label("Plane"), self.planes, self.plane_label)
        fit, actual = map(tool_button, self.zoom_actions[:2])
        modes = map(tool_button, self.mode_actions.values())
        under = row(self.readout, self.zoom_label, fit, actual, tool_button(self.profile_action))
        under.layout().setStretch(0, 1)  # type: ignore[union-attr]
        layout = QVBoxLayout(self)
        layout.setContentsMargins(2, 4, 0, 2)
        layout.setSpacing(3)
        layout.addWidget(row(None, *modes, None, tool_button(self.plain_action), spacing=2))
        layout.addWidget(row(self.beside, self.view, spacing=3), 7)
        layout.addWidget(self._plane_row)
        layout.addWidget(under)
        layout.addWidget(self.profile, 3)

    def _leveled(self, raster: Raster) -> Raster:
        """The same object for the same levels, so that the views keep what they rendered."""
        kept = self._before
        if kept is None or kept[0] is not raster or kept[1].levels != self.levels:
            kept = self._before = raster, replace(raster, levels=self.levels)
        return kept[1]

    def _layers(self, before: Raster) -> tuple[Raster, ...]:
        """The picture so far, over the original wherever it may not reach."""
        after = self._after
        whole = bool(after) and after[0].samples.shape == before.samples.shape
        layers = after if whole else (before, *after)
        if self.mode != "removed":
            return layers
        span = self._noise_span()
        return tuple(
            replace(
                layer,
                levels=(-span, span),
                subtracted_from=before.samples[
                    :, layer.top :: layer.step, layer.left :: layer.step
                ][:, : layer.samples.shape[1], : layer.samples.shape[2]],
                to_rgb=None,
                missing=None,
            )
            for layer in layers
        )

    def _noise_span(self) -> float:
        assert self.session.plane is not None
        black, white = self.levels
        span = min(_DEVIATIONS * self.session.plane.suggestion.noise, white - black)
        return span if span > (white - black) / 100 else (white - black) / 4

    def _visible_region(self) -> Region | None:
        plane = self.session.plane
        if plane is None:
            return None
        if not self.view.rasters or self.view.rasters[0].extent != plane.raster.extent:
            self.view.set_rasters(plane.raster)  # the view must know the size to say what it shows
        return self.view.visible_region(plane.raster)

    def _start_afresh(self) -> None:
        self.own_levels = None
        self.profile_action.setChecked(False)
        self._toggle_profile()
        self.marks.set_region(None)
        self.viewport.fit()

    def _view_moved(self) -> None:
        self._show_zoom()
        self._follow.start(_FOLLOW_MILLISECONDS)

    def _show_zoom(self) -> None:
        self.zoom_label.setText(f"{self.view.zoom:.0%}" if self.view.rasters else "")

    def _zoom_by(self, factor: float) -> None:
        self.view.zoom_to(self.view.zoom * factor)

    def _turn_plane(self, direction: int) -> None:
        self.planes.setValue(self.planes.value() + direction)

    def _show_planes(self) -> None:
        target = self.session.target
        count = len(target[0].places) if target else 1
        self._plane_row.setVisible(count > 1)
        for each in self._plane_actions:
            each.setEnabled(count > 1)
        if target:
            document, number = target
            with QSignalBlocker(self.planes):
                self.planes.setRange(0, count - 1)
                self.planes.setValue(number)
            self.plane_label.setText(document.describe_place(number))
            widest = self.fontMetrics().horizontalAdvance(document.describe_place(count - 1))
            self.plane_label.setMinimumWidth(widest)

    def _read_out(self, point: QPointF | None) -> None:
        plane = self.session.plane
        if point is None or plane is None or not self.view.bounds.contains(point):
            self.readout.clear()
            return
        x, y = point.x(), point.y()
        text = f"x {int(x)}, y {int(y)}:   {readout([plane.raster], x, y)}"
        self.readout.setText(f"{text}  →  {readout(self._after, x, y)}" if self._after else text)

    def _toggle_profile(self) -> None:
        seen, line = self.view.visible_part(), None
        if self.profile_action.isChecked():
            margin, y = seen.width() / 10, seen.top() + 0.4 * seen.height()
            line = QLineF(seen.left() + margin, y, seen.right() - margin, y)
        self.profile.setVisible(line is not None)
        self.marks.set_line(line)

    def _show_profile(self) -> None:
        plane, line = self.session.plane, self.marks.line
        if plane is None or line is None:
            return
        ends = (line.x1(), line.y1()), (line.x2(), line.y2())
        self.profile.show_chart(profile_chart(plane, self._after, *ends))
