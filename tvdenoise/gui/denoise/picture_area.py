"""The middle of the page: the picture, the ways to look at it, and the planes of a stack."""

from dataclasses import replace
from functools import partial

from PyQt6.QtCore import QLineF, QPointF, QTimer, pyqtSignal
from PyQt6.QtGui import QAction, QActionGroup
from PyQt6.QtWidgets import QSizePolicy, QVBoxLayout, QWidget

from tvdenoise.gui.denoise.profile import profile_chart
from tvdenoise.gui.denoise.session import Session
from tvdenoise.gui.denoise.stack_bar import StackBar
from tvdenoise.gui.denoise.state import RunProgress
from tvdenoise.gui.denoise.updates import KeptResult
from tvdenoise.gui.picture.inspect_view import InspectView, Marks
from tvdenoise.gui.picture.levels import Levels
from tvdenoise.gui.picture.probing import readout
from tvdenoise.gui.picture.raster import Raster, Region
from tvdenoise.gui.picture.view import ZOOM_STEP, Viewport
from tvdenoise.gui.plots.chart_view import ChartView
from tvdenoise.gui.theme import theme
from tvdenoise.gui.widgets import action, flat_toolbar, label, row, tool_button
from tvdenoise.gui.worker import RunState
from tvdenoise.picture.header import Header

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
# Green and magenta first, which the colour-blind can tell apart.
_TINTS = (0, 1, 0), (1, 0, 1), (0, 0.6, 1), (1, 0.8, 0), (1, 0, 0), (0, 1, 1), (1, 1, 1)


class PictureArea(QWidget):
    levels_changed = pyqtSignal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.mode = "split"
        self.kept: KeptResult | None = None
        self._own_levels: dict[int, Levels] = {}
        self._drawn: object = None
        self._before: tuple[object, Raster] | None = None
        self._after: tuple[Raster, ...] = ()
        self.viewport, self.marks = Viewport(self), Marks(self)
        self.view, self.beside = (InspectView(self.viewport, self.marks) for _ in range(2))
        self.profile = ChartView()
        self.readout, self.zoom_label = label(role="muted"), label(role="muted")
        self.stack_bar = StackBar(session)
        self._follow = QTimer(self)
        self._follow.setSingleShot(True)
        self._follow.timeout.connect(session.follow_view)
        self._make_actions()
        self._lay_out()

        session.visible_region = self._visible_region
        session.opened.connect(self._start_afresh)
        session.progressed.connect(self.refresh)
        self.viewport.changed.connect(self._view_moved)
        self.view.resized.connect(self._view_moved)
        self.marks.changed.connect(self._show_profile)
        theme.changed.connect(self.refresh)
        for view in (self.view, self.beside):
            view.hovered.connect(self._read_out)
        self.set_mode(self.mode)

    @property
    def own_levels(self) -> Levels | None:
        """The user's for the channel on show; None follows each plane."""
        return self._own_levels.get(self._channel)

    @property
    def levels(self) -> Levels:
        plane = self.session.plane
        return self.own_levels or (plane.raster.levels if plane else (0.0, 1.0))

    def set_levels(self, levels: Levels | None) -> None:
        others = {c: each for c, each in self._own_levels.items() if c != self._channel}
        self._own_levels = others | ({self._channel: levels} if levels else {})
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
        paired, plane = self.mode in ("split", "side-by-side"), run.request.plane
        kept = self.kept if self.kept and self.kept.is_of(plane) else None
        self.keep_action.setEnabled(run.result is not None)
        self.plain_action.setEnabled(paired and run.request.options.refine)
        self.kept_action.setEnabled(paired and kept is not None)
        reference, name = plane.raster, "Original" if plane.clean is None else "Noise added"
        if self.plain_action.isEnabled() and self.plain_action.isChecked() and run.plain:
            reference, name = run.plain, "Plain"
        elif kept and paired and self.kept_action.isChecked():
            reference, name = kept.raster, kept.caption
        before = self._leveled(reference, run)
        if (drawn := (before, run.rasters, run.others, self.mode)) != self._drawn:
            self._drawn = drawn
            self._after = tuple(self._dressed(each, run, denoised=True) for each in run.rasters)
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
        self.view.before_caption = name
        self.beside.set_caption(self.view.before_caption)
        self.view.set_caption(caption, theme.colors.good if finished else theme.colors.warning)

    def menu_actions(self) -> list[QAction | None]:
        modes = (
            *self.mode_actions.values(),
            None,
            self.plain_action,
            self.keep_action,
            self.kept_action,
        )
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
        tip = "Keep this result as a snapshot, to compare other settings against"
        self.keep_action = action(self, "&Keep this result", self._keep, "F2", tip)
        tip = "Compare the result with the kept one, in place of the original"
        self.kept_action = action(self, "Against k&ept", self.refresh, "F3", tip, checkable=True)
        self._against = QActionGroup(self)
        self._against.setExclusionPolicy(QActionGroup.ExclusionPolicy.ExclusiveOptional)
        for each in (self.plain_action, self.kept_action):
            self._against.addAction(each)
        for each, text in (
            (self.mode_actions["removed"], "Removed"),
            (self.plain_action, "vs plain"),
            (self.keep_action, "Keep"),
            (self.kept_action, "vs kept"),
        ):
            each.setIconText(text)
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
            action(self, "Next pl&ane", partial(self.stack_bar.turn, 1), "Ctrl+PgDown"),
            action(self, "Pre&vious plane", partial(self.stack_bar.turn, -1), "Ctrl+PgUp"),
        ]

    def _lay_out(self) -> None:
        self.readout.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.view.setAccessibleName("Denoised picture")
        self.beside.setAccessibleName("Picture before denoising")
        self.profile.hide()
        fit, actual = map(tool_button, self.zoom_actions[:2])
        ways = flat_toolbar(
            *self.mode_actions.values(), None, self.plain_action, self.keep_action, self.kept_action
        )
        self.under = under = row(
            self.readout, self.zoom_label, fit, actual, tool_button(self.profile_action)
        )
        under.layout().setStretch(0, 1)  # type: ignore[union-attr]
        layout = QVBoxLayout(self)
        layout.setContentsMargins(2, 4, 0, 2)
        layout.setSpacing(3)
        layout.addWidget(ways)
        layout.addWidget(row(self.beside, self.view, spacing=3), 7)
        layout.addWidget(self.stack_bar)
        layout.addWidget(under)
        layout.addWidget(self.profile, 3)

    @property
    def _channel(self) -> int:
        return self.session.plane.block.channel[0] if self.session.plane else 0

    def _keep(self) -> None:
        if (run := self.session.run) and run.result:
            self.kept = KeptResult.of(run.request, run.result)
            self.kept_action.setChecked(True)
            self.set_mode(self.mode if self.mode == "side-by-side" else "split")

    def _leveled(self, raster: Raster, run: RunProgress) -> Raster:
        """The same object for the same levels, so that the views keep what they rendered."""
        noisy = [each for (_, denoised), each in run.others.items() if not denoised]
        key = raster, self.levels, self._own_levels, noisy, run.request.composite
        if self._before is None or self._before[0] != key:
            self._before = key, self._dressed(raster, run, denoised=False)
        return self._before[1]

    def _dressed(self, raster: Raster, run: RunProgress, denoised: bool) -> Raster:
        """With its levels; and in a composite, with its colour and the other channels."""
        raster = replace(raster, levels=self.levels)
        if not run.request.composite:
            return raster
        others = {c: run.others.get((c, denoised), each) for (c, _), each in run.others.items()}
        beneath = tuple(
            replace(each, levels=self._own_levels.get(c, each.levels), tint=_TINTS[c % len(_TINTS)])
            for c, each in others.items()
        )
        return replace(raster, tint=_TINTS[self._channel % len(_TINTS)], beneath=beneath)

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
                to_srgb=None,
                tint=None,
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
        self._own_levels, self.kept = {}, None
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

    def _read_out(self, point: QPointF | None) -> None:
        plane = self.session.plane
        if point is None or plane is None or not self.view.bounds.contains(point):
            self.readout.clear()
            return
        x, y = point.x(), point.y()
        text = f"{_place_in_words(plane.header, int(x), int(y))}:   {readout([plane.raster], x, y)}"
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


def _place_in_words(header: Header, x: int, y: int) -> str:
    steps, unit = header.spacing, dict(header.metadata.units).get("X")
    if not (unit and steps.keys() >= {"X", "Y"}):
        return f"x {x}, y {y}"
    return f"x {x}, y {y} ({x * steps['X']:.4g}, {y * steps['Y']:.4g} {unit})"
