"""The Denoise page: controls, picture and curves, around one session."""

from dataclasses import replace
from functools import partial

from PyQt6.QtCore import QSettings
from PyQt6.QtGui import QAction, QActionGroup, QKeySequence, QResizeEvent
from PyQt6.QtWidgets import QHBoxLayout, QSplitter

from tvdenoise.batch.jobs import BatchSettings
from tvdenoise.gui.denoise.controls.panel import Controls
from tvdenoise.gui.denoise.curves import Curves
from tvdenoise.gui.denoise.exporter import Exporter
from tvdenoise.gui.denoise.folder import FolderDialog
from tvdenoise.gui.denoise.methods import FASTEST, METHODS, MONITORED, method_of
from tvdenoise.gui.denoise.opener import Opener
from tvdenoise.gui.denoise.picture_area import MODES, PictureArea
from tvdenoise.gui.denoise.presets import PresetMenu
from tvdenoise.gui.denoise.session import Session
from tvdenoise.gui.page import Page, Subject
from tvdenoise.gui.preferences import Preferences
from tvdenoise.gui.widgets import action, fill, restore_splitter, tool_button
from tvdenoise.gui.worker import RunState

# The share of the page that the curves take, with each one's menu entry and its button.
_CURVE_SIZES = {
    0.27: ("&Small curves", "Small"),
    0.5: ("Curves on &half the window", "Half"),
    1.0: ("Curves on the &whole window", "All"),
}
# In a narrower page, counted in letters, small curves would leave the picture no room.
_NARROWEST_FOR_BOTH = 112


class DenoisePage(Page):
    title = "Denoise"

    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self.session = session = Session(self.worker, self)
        self.picture_area = PictureArea(session)
        self.opener = Opener(session, preferences, self)
        self.exporter = Exporter(session, self.picture_area, preferences, self)
        self.controls = Controls(session, self.picture_area, self.opener, self.exporter)
        self.presets = PresetMenu(session, preferences.presets_folder, self)
        self._preferences = preferences
        self._in_view, self._paused_out_of_view = True, False
        self._curves_share = min(_CURVE_SIZES)
        self._subject: Subject | None = None
        tip = "Watch the run from its start, epoch by epoch"
        self.slow_action = action(
            self, "Slow &motion", self._toggle_slow_motion, "Ctrl+M", tip, checkable=True
        )
        self.curves_action = action(self, "&Curves", self._arrange, "F9", checkable=True)
        self.curves_action.setChecked(True)
        self.slow_action.setIconText("Slow")
        self.size_actions, sizes = {}, QActionGroup(self)
        for share, (text, short) in _CURVE_SIZES.items():
            resize = partial(self.size_curves, share)
            self.size_actions[share] = action(sizes, text, resize, checkable=True)
            self.size_actions[share].setIconText(short)
        self.size_actions[self._curves_share].setChecked(True)
        more = [*self.size_actions.values(), self.slow_action]
        self.curves = Curves(session, preferences, more)
        self.plots = self.curves.plots
        keys = QKeySequence.StandardKey
        self.undo_action = action(self, "&Undo", session.undo, keys.Undo, "Take back a setting")
        self.redo_action = action(self, "Re&do", session.redo, keys.Redo)
        self.folder_action = action(self, "Denoise a fol&der…", self._denoise_folder, "Ctrl+B")
        self._weight_actions = [
            action(self, "More &weight", lambda: self._nudge_weight(1), "Ctrl+Up"),
            action(self, "&Less weight", lambda: self._nudge_weight(-1), "Ctrl+Down"),
            action(self, "&Automatic weight", lambda: session.set_weight("auto"), "Ctrl+U"),
            action(self, "&Refine on or off", self.controls.weight.refine.click, "Ctrl+Shift+R"),
        ]
        self._lay_out()
        session.progressed.connect(lambda: self.status_changed.emit(session.status))
        session.changed.connect(self._enable)
        self._enable()
        self.worker.started.connect(self._pause_out_of_view)
        session.failed.connect(self.failed)
        for part in (self.opener, self.exporter, self.presets, self.curves.jobs):
            part.failed.connect(self.failed)
            part.announced.connect(self.announced)

    @property
    def subject(self) -> Subject | None:
        plane, old = self.session.plane, self._subject
        if plane is None:
            return None
        options = replace(
            self.session.own_options, spacing=None, grain=0.0, temporal=False, **FASTEST.settings
        )
        if old is None or old.block is not plane.block or old.options != options:
            name = plane.document.name
            self._subject = Subject(name, plane.block, options, plane.raster)
        return self._subject

    @property
    def unsaved(self) -> str | None:
        plane = self.session.plane
        return f"The result for {plane.document.name}" if plane and self.exporter.unsaved else None

    @property
    def busy(self) -> bool:
        return self.session.busy

    def draw(self) -> None:
        self.curves.plot()
        self.plots.draw()

    def size_curves(self, share: float) -> None:
        self._curves_share = share
        self.size_actions[share].setChecked(True)
        self.curves_action.setChecked(True)
        self._arrange()
        wide = round(share * self.width())
        self._splitter.setSizes([max(self.width() - self.controls.width() - wide, 1), wide])

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self._arrange()

    def start(self) -> None:
        self.session.restart()

    def pause(self) -> None:
        self.session.pause()

    def step(self) -> None:
        self.session.step()

    def stop(self) -> None:
        if self.picture_area.marks.marking:
            self.picture_area.marks.set_region(None)
        else:
            self.session.stop()

    def enter(self, subject: Subject | None) -> None:
        self._in_view = True
        if self._paused_out_of_view:
            self._paused_out_of_view = False
            self.worker.resume()

    def leave(self) -> None:
        self._in_view = False
        self._pause_out_of_view()

    def menu_actions(self) -> dict[str, list[QAction | None]]:
        return {
            "File": [
                *(*self.opener.browse_actions, None),
                *(self.exporter.save_action, self.folder_action, None, *self.curves.exports),
            ],
            "Edit": [
                *(self.undo_action, self.redo_action, self.presets.menuAction(), None),
                *(*self.exporter.copy_actions, None, *self._weight_actions),
            ],
            "View": [
                *(*self.picture_area.menu_actions(), None),
                *(self.curves_action, *self.size_actions.values()),
            ],
            "Run": [
                *(*self.curves.methods.values(), None),
                *(self.slow_action, self.curves.cycles_action),
            ],
        }

    def save_layout(self, settings: QSettings) -> None:
        folds = self.controls.folds
        settings.setValue("splitter", self._splitter.saveState())
        settings.setValue("mode", self.picture_area.mode)
        settings.setValue("refine", self.session.options.refine)
        method = MONITORED if self.session.fastest_for_size else method_of(self.session.options)
        settings.setValue("method", next((key for key in METHODS if METHODS[key] is method), ""))
        settings.setValue("curves", self.curves_action.isChecked())
        settings.setValue("open", " ".join(key for key in folds if folds[key].heading.isChecked()))

    def restore_layout(self, settings: QSettings) -> None:
        restore_splitter(self._splitter, settings, "splitter")
        if (mode := str(settings.value("mode"))) in MODES:
            self.picture_area.set_mode(mode)
        self.curves_action.setChecked(settings.value("curves") not in (False, "false"))
        self._arrange()
        refine = settings.value("refine") not in (False, "false")
        rule = METHODS.get(str(settings.value("method")), MONITORED).rule
        self.session.options = replace(self.session.options, refine=refine, rule=rule)
        self.curves.show_method()
        for key, fold in self.controls.folds.items():
            fold.heading.setChecked(key in str(settings.value("open")).split())

    def shut_down(self) -> None:
        self.exporter.shut_down()
        self.curves.jobs.shut_down()
        self.picture_area.table.worker.shut_down()
        self.session.shut_down()

    def _lay_out(self) -> None:
        tip = "Show the gap, the steps and the rate"
        enlarge = action(self, "Curves", partial(self.size_curves, 1.0), tip=tip)
        self._curves_button = tool_button(enlarge)
        self.picture_area.bottom_row.layout().addWidget(self._curves_button)  # type: ignore[union-attr]
        self._splitter = QSplitter()
        self._splitter.setChildrenCollapsible(False)
        self._splitter.addWidget(self.picture_area)
        self._splitter.addWidget(self.curves)
        self._splitter.setStretchFactor(0, 1)
        self._splitter.setSizes([680, 340])
        fill(QHBoxLayout(self), self.controls, (self._splitter, 1), spacing=0)

    def _pause_out_of_view(self) -> None:
        """A race on another page is timed, and needs the cores."""
        if not self._in_view and self.worker.state is RunState.RUNNING:
            self._paused_out_of_view = True
            self.worker.pause()

    def _enable(self) -> None:
        self.undo_action.setEnabled(bool(self.session.history.earlier))
        self.redo_action.setEnabled(bool(self.session.history.later))

    def _denoise_folder(self) -> None:
        options, limit = self.session.options, self._preferences.max_megapixels
        quality = self.exporter.save_settings.quality
        settings = BatchSettings(options, max_megapixels=limit, skip_existing=True, quality=quality)
        FolderDialog(self, settings, self._preferences.folder).open()

    def _toggle_slow_motion(self) -> None:
        self.session.set_slow_motion(self.slow_action.isChecked())
        if self.session.slow_motion and self.worker.state is RunState.IDLE:
            self.start()

    def _arrange(self) -> None:
        narrow = self.width() < _NARROWEST_FOR_BOTH * self.fontMetrics().horizontalAdvance("x")
        shown = self.curves_action.isChecked() and not (narrow and self._curves_share < 0.5)
        self.curves.setVisible(shown)
        self._curves_button.setVisible(narrow and not shown)
        self.picture_area.setVisible(not (shown and self._curves_share == 1))
        self.controls.setVisible(not (shown and (self._curves_share == 1 or narrow)))

    def _nudge_weight(self, direction: int) -> None:
        slider = self.controls.weight.slider
        slider.setValue(slider.value() + direction * slider.pageStep() // 4)
