"""The middle of the page: the picture, the ways to look at it, and the planes of a stack."""

from dataclasses import replace
from functools import partial

from PyQt6.QtCore import QLineF, QPointF
from PyQt6.QtGui import QAction, QActionGroup
from PyQt6.QtWidgets import QVBoxLayout, QWidget

from tvdenoise.gui.denoise.document import StackAxis
from tvdenoise.gui.denoise.measurements import RegionTable, profile_chart
from tvdenoise.gui.denoise.session import Session
from tvdenoise.gui.denoise.stack_bar import StackBar
from tvdenoise.gui.denoise.state import RunProgress
from tvdenoise.gui.denoise.updates import KeptResult
from tvdenoise.gui.picture.inspect_view import InspectView, Marks
from tvdenoise.gui.picture.levels import Levels
from tvdenoise.gui.picture.raster import Raster, Region, readout
from tvdenoise.gui.picture.view import ZOOM_STEP, Viewport
from tvdenoise.gui.plots import ChartView
from tvdenoise.gui.theme import theme
from tvdenoise.gui.widgets import (
    action,
    fill,
    flat_toolbar,
    format_number,
    label,
    row,
    single_shot,
    tool_button,
)
from tvdenoise.gui.worker import RunState
from tvdenoise.picture.header import Header

# Mode: menu entry, shortcut and tooltip.
MODES = {
    "split": ("&Split", "F5", "Before and after, with a divider to drag or to move with [ and ]"),
    "side-by-side": ("Side &by side", "F6", "Before and after, zooming and panning together"),
    "result": ("&Result", "F7", "The denoised picture alone"),
    "removed": ("Removed &noise", "F8", "Before minus after: detail here means too much weight"),
}
# The axes that each view has across and down.
_LETTERS = {"XY": "XY", "Max": "XY", "XZ": "XZ", "YZ": "YZ"}
_PREVIEW_MILLISECONDS = 40
# Removed noise is shown out to this many standard deviations.
_DEVIATIONS = 3


class PictureArea(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.mode = "split"
        self.kept: KeptResult | None = None
        self._drawn_inputs: object = None
        self._axes = _LETTERS["XY"]
        self._before: tuple[object, Raster] | None = None
        self._original: Raster | None = None
        self._finished = False
        self._after: tuple[Raster, ...] = ()
        self.viewport, self.marks = Viewport(self), Marks(self)
        self.view, self.before_view = (InspectView(self.viewport, self.marks) for _ in range(2))
        self.profile, self.table = ChartView(), RegionTable(self.marks)
        self.readout, self.zoom_label = label(role="muted", clip=True), label(role="muted")
        self.stack_bar = StackBar(session)
        self._preview_timer = single_shot(self, session.preview_view)
        self._make_actions()
        self._lay_out()

        session.visible_region = self._visible_region
        session.opened.connect(self._picture_opened)
        session.progressed.connect(self.refresh)
        self.viewport.changed.connect(self._view_moved)
        self.view.resized.connect(self._view_moved)
        session.looks.changed.connect(self.refresh)
        self.marks.changed.connect(self._measure)
        theme.changed.connect(self.refresh)
        for view in (self.view, self.before_view):
            view.hovered.connect(self._read_out)
        self.set_mode(self.mode)

    @property
    def levels(self) -> Levels:
        plane = self.session.plane
        return self.with_look(plane.raster).levels if plane else (0.0, 1.0)

    def with_look(
        self, raster: Raster, channel: int | None = None, composite: bool = False
    ) -> Raster:
        """With the look of a channel: by default, the one on show."""
        plane = self.session.plane
        assert plane is not None
        channel = plane.block.channel[0] if channel is None else channel
        return self.session.looks.apply(raster, plane.header, channel, composite)

    def set_mode(self, mode: str) -> None:
        self.mode = mode
        self.mode_actions[mode].setChecked(True)
        self.before_view.setVisible(mode == "side-by-side")
        self.refresh()

    def refresh(self) -> None:
        session, run = self.session, self.session.run
        active = session.worker.state is not RunState.IDLE
        # A film keeps the last frame until the next is finished, or noise would flash between them.
        if run is None or (session.playing and session.worker.state is RunState.RUNNING):
            return
        plane, flat = run.request.plane, session.view == "XY"
        paired = flat and self.mode in ("split", "side-by-side")
        kept = self.kept if self.kept and self.kept.is_of(plane) else None
        self.keep_action.setEnabled(flat and run.result is not None)
        self.plain_action.setEnabled(paired and run.request.options.refine)
        self.kept_action.setEnabled(paired and kept is not None)
        reference, name = None, "Original" if plane.clean is None else "Noise added"
        if self.plain_action.isEnabled() and self.plain_action.isChecked() and run.plain:
            reference, name = run.plain, "Plain"
        elif kept and paired and self.kept_action.isChecked():
            reference, name = kept.raster, kept.caption
        self._finished = run.result is not None and (flat or not run.volumes_due)
        if flat or (plane.block.channel[0], False) in run.volumes:
            self._draw(run, reference)
        caption = run.caption(active, self._region_of(plane.raster).uncovered)
        good = self._finished and run.result is not None and run.result.converged
        if self.mode == "removed":
            amplified = f"Removed noise, ±{format_number(self._noise_span(), 3)}"
            caption = amplified if good else f"{amplified} ({caption.lower()})"
        self.view.before_caption = name
        self.before_view.set_caption(self.view.before_caption)
        self.view.set_caption(caption, theme.colors.good if good else theme.colors.warning)

    def menu_actions(self) -> list[QAction | None]:
        against = self.plain_action, self.keep_action, self.kept_action
        marks = self.profile_action, self.region_action, self.scale_action
        return [
            *(*self.mode_actions.values(), None, *against, None, *self.zoom_actions, None),
            *(*marks, None, *self._plane_actions, self.stack_bar.play),
        ]

    def _make_actions(self) -> None:
        group = QActionGroup(self)
        self.mode_actions = {
            mode: action(group, text, partial(self.set_mode, mode), keys, tip, checkable=True)
            for mode, (text, keys, tip) in MODES.items()
        }
        against = QActionGroup(self)
        against.setExclusionPolicy(QActionGroup.ExclusionPolicy.ExclusiveOptional)
        tip = "Compare the refined picture with the plain one, in place of the original"
        self.plain_action = action(
            against, "Against p&lain", self.refresh, "F4", tip, checkable=True
        )
        tip = "Keep this result as a snapshot, to compare other settings against"
        self.keep_action = action(self, "&Keep this result", self._keep, "F2", tip)
        tip = "Compare the result with the kept one, in place of the original"
        self.kept_action = action(against, "Against k&ept", self.refresh, "F3", tip, checkable=True)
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
        tip = "Mark a region, to see its mean, deviation and sum before and after"
        self.region_action = action(
            self, "Measure a re&gion", self._toggle_region, "Ctrl+I", tip, checkable=True
        )
        self.region_action.setIconText("Region")
        self.scale_action = action(self, "Scale bar", self.refresh, checkable=True)
        self.scale_action.setChecked(True)
        self._plane_actions = [
            action(self, "Next pl&ane", partial(self.stack_bar.turn, 1), "Ctrl+PgDown"),
            action(self, "Pre&vious plane", partial(self.stack_bar.turn, -1), "Ctrl+PgUp"),
        ]

    def _lay_out(self) -> None:
        self.view.setAccessibleName("Denoised picture")
        self.before_view.setAccessibleName("Picture before denoising")
        self.profile.hide()
        self.table.hide()
        tools = map(tool_button, [*self.zoom_actions[:2], self.profile_action, self.region_action])
        toolbar = flat_toolbar(
            *self.mode_actions.values(), None, self.plain_action, self.keep_action, self.kept_action
        )
        self.bottom_row = row((self.readout, 1), self.zoom_label, *tools)
        views = row(self.before_view, self.view, spacing=3)
        parts = toolbar, (views, 7), self.stack_bar, self.bottom_row, self.table, (self.profile, 3)
        fill(QVBoxLayout(self), *parts, spacing=3, margins=(2, 4, 0, 2))

    def _keep(self) -> None:
        if (run := self.session.run) and run.result:
            self.kept = KeptResult.of(run.request, run.result, self.session.options.grain)
            self.kept_action.setChecked(True)
            self.set_mode(self.mode if self.mode == "side-by-side" else "split")

    def _draw(self, run: RunProgress, reference: Raster | None) -> None:
        """Rasters stay the same objects while they can, so that the views keep what they drew."""
        session, plane, grain = self.session, run.request.plane, self.session.options.grain
        view, own, composite = session.view, plane.block.channel[0], run.request.composite
        sources = run.others if view == "XY" else run.volumes
        cut = session.cuts.get(view, 0)
        noisy = [each for (_, denoised), each in sources.items() if not denoised]
        is_plain = reference is not None and reference is run.plain
        looks = session.looks.overrides
        key = plane, reference, view, cut, noisy, looks, composite, grain * is_plain
        scale_bar = self.scale_action.isChecked()
        inputs = key, sources, run.rasters, grain, self.mode, self._finished, scale_bar
        if inputs == self._drawn_inputs:
            return
        self._drawn_inputs = inputs
        if view == "XY":
            seen, after = run.others | {(own, False): plane.raster}, run.rasters
        else:
            seen = {place: each.raster_for(view, cut) for place, each in run.volumes.items()}
            after = (seen[own, True],) if (own, True) in seen else ()

        def composed(raster: Raster, denoised: bool) -> Raster:
            others = {c: seen.get((c, denoised), each) for (c, _), each in seen.items() if c != own}
            beneath = (
                self.with_look(replace(each, grain_share=grain), c, True)
                for c, each in others.items()
            )
            top = self.with_look(raster, own, composite)
            return replace(top, beneath=tuple(beneath) * composite)

        self._original = seen[own, False]
        if self._before is None or self._before[0] != key:
            if reference and is_plain:
                reference = replace(reference, grain_share=grain)
            self._before = key, composed(reference or self._original, False)
        before = self._before[1]
        self._after = tuple(composed(replace(each, grain_share=grain), True) for each in after)
        self.view.before = before if self.mode == "split" else None
        self.view.set_rasters(*self._layers(before))
        self.before_view.set_rasters(before)
        across, down = (StackAxis.of(plane.header, letter) for letter in _LETTERS[view])
        calibrated = across.step and across.unit and across.unit != "pixel"
        alike = across.step and down.step and across.unit == down.unit and view in session.cuts
        self.view.aspect = self.before_view.aspect = down.step / across.step if alike else 1.0  # type: ignore[operator]
        self.scale_action.setEnabled(bool(calibrated))
        shown = calibrated and scale_bar
        self.marks.pixel_size = (across.step, across.unit) if shown else None  # type: ignore[assignment]
        if self._axes != _LETTERS[view]:
            self._axes = _LETTERS[view]
            self._reset_view()
        self._measure()
        self._show_zoom()

    def _layers(self, before: Raster) -> tuple[Raster, ...]:
        """The result so far. While it covers only a part, the original lies beneath it."""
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
                gamma=1.0,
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
        if plane is None or self.session.view != "XY":
            return None
        if not self.view.rasters or self.view.rasters[0].extent != plane.raster.extent:
            self.view.set_rasters(plane.raster)  # the view must know the size to say what it shows
        return self._region_of(plane.raster)

    def _region_of(self, raster: Raster) -> Region:
        divider = self.view.to_picture(QPointF(self.view.divider, 0)).x() * (self.mode == "split")
        return replace(self.view.visible_region(raster), divider=int(divider))

    def _picture_opened(self) -> None:
        self.kept = self._original = None
        self._reset_view(keep_zoom=self.session.inherited_look)

    def _reset_view(self, keep_zoom: bool = False) -> None:
        self.readout.clear()
        self.profile_action.setChecked(False)
        self._toggle_profile()
        self.marks.set_region(None, marking=self.marks.marking)
        if not keep_zoom:
            self.viewport.fit()

    def _view_moved(self) -> None:
        self._show_zoom()
        self.refresh()  # the caption is of what is in view
        self._preview_timer.start(_PREVIEW_MILLISECONDS)

    def _show_zoom(self) -> None:
        self.zoom_label.setText(f"{self.view.zoom:.0%}" if self.view.rasters else "")

    def _zoom_by(self, factor: float) -> None:
        self.view.zoom_to(self.view.zoom * factor)

    def _read_out(self, point: QPointF | None) -> None:
        plane, original = self.session.plane, self._original
        if not (point and plane and original and self.view.bounds.contains(point)):
            self.readout.clear()
            return
        x, y = point.x(), point.y()
        place = _place_in_words(plane.header, dict(zip(self._axes, (int(x), int(y)), strict=True)))
        text = f"{place}:   {readout([original], x, y)}"
        self.readout.setText(f"{text}  →  {readout(self._after, x, y)}" if self._after else text)

    def _toggle_profile(self) -> None:
        seen, line = self.view.visible_part(), None
        if self.profile_action.isChecked():
            margin, y = seen.width() / 10, seen.top() + 0.4 * seen.height()
            line = QLineF(seen.left() + margin, y, seen.right() - margin, y)
        self.profile.setVisible(line is not None)
        self.marks.set_line(line)

    def _toggle_region(self) -> None:
        self.marks.begin_region(self.region_action.isChecked())
        self.view.setFocus()

    def _measure(self) -> None:
        plane, original, line = self.session.plane, self._original, self.marks.line
        self.region_action.setChecked(self.marks.marking or self.marks.region is not None)
        if plane is None or original is None:
            self.table.hide()
            return
        self.table.measure(original, self._after[0] if self._finished and self._after else None)
        if line is not None:
            ends = (line.x1(), line.y1()), (line.x2(), line.y2())
            clean = plane.clean if original is plane.raster else None
            self.profile.show_chart(profile_chart(original, clean, self._after, *ends))


def _place_in_words(header: Header, place: dict[str, int]) -> str:
    """`place` is by the letters of two axes."""
    steps, units = header.spacing, dict(header.metadata.units)
    words = ", ".join(f"{letter.lower()} {at}" for letter, at in place.items())
    unit, *others = {units.get(letter) for letter in place}
    if others or not (unit and steps.keys() >= place.keys()):
        return words
    return f"{words} ({', '.join(f'{at * steps[a]:.4g}' for a, at in place.items())} {unit})"
