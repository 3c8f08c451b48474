"""The Learn page: plays a lesson's frames, and keeps some to go back to."""

from functools import partial
from pathlib import Path

from PIL import Image
from PyQt6.QtCore import QSettings
from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import QGridLayout, QTabBar

from tvdenoise.experiments.lessons import LESSONS, SPIRALS
from tvdenoise.experiments.lessons.base import Frame, Lesson
from tvdenoise.experiments.lessons.timeline import Timeline
from tvdenoise.gui.dialogs import ask_for_file
from tvdenoise.gui.learn import animation
from tvdenoise.gui.learn.views import LessonView, Story, Transport
from tvdenoise.gui.page import Page, Subject
from tvdenoise.gui.theme import theme
from tvdenoise.gui.widgets import action, restore_splitter, single_shot
from tvdenoise.gui.worker import Chores, RunState

_FRAME_MS = 50
# A drag restarts the run at most this often.
_RESTART_MS = 80
_STORY_WIDTH = 290
_LEAST_SIZE = 900, 480


class LearnPage(Page):
    title = "Learn"

    def __init__(self) -> None:
        super().__init__()
        self.timeline = Timeline()
        self.shown: Frame | None = None
        self._scrubbed_to: int | None = None
        self._played_back: Timeline | None = None
        self._knob = 1.0
        self._entered = False
        self._filming: tuple[Path, list[Frame], list[Image.Image]] | None = None
        self._chores = Chores(self)
        self._redraw = single_shot(self, self.draw, _FRAME_MS)
        self._restart = single_shot(self, self._follow_knob, _RESTART_MS)
        self._shutter = single_shot(self, self._film)

        self.tabs, self.story = QTabBar(), Story()
        self.lesson_view, self.transport = LessonView(), Transport()
        self.tabs.setAccessibleName("Lessons")
        self.tabs.setExpanding(False)
        for number, lesson in enumerate(LESSONS, start=1):
            self.tabs.setTabToolTip(self.tabs.addTab(f"&{number}  {lesson.name}"), lesson.title)
        self.setMinimumSize(*_LEAST_SIZE)
        layout = QGridLayout(self)
        layout.setHorizontalSpacing(16)
        layout.addWidget(self.tabs, 0, 0, 1, 2)
        layout.addWidget(self.story, 1, 0, 2, 1)
        layout.addWidget(self.lesson_view, 1, 1)
        layout.addWidget(self.transport, 2, 1)
        layout.setRowStretch(1, 1)
        layout.setColumnStretch(1, 1)

        self._replay = action(self, "Start &over", self.start, "Ctrl+Shift+R", "Run from epoch 0")
        self._export = action(
            self, "Export &animation…", self._ask_to_export, "Ctrl+E", "Save the run as a GIF"
        )
        self._export.setIconText("Export…")
        self.transport.replay.setDefaultAction(self._replay)
        self.transport.export.setDefaultAction(self._export)

        self.tabs.currentChanged.connect(self._change_lesson)
        self.story.knob.moved.connect(self._turn_knob)
        self.transport.pace.moved.connect(self.set_pace)
        self.transport.scrubber.valueChanged.connect(self.scrub)
        self.worker.delivered.connect(self._receive)
        self.worker.state_changed.connect(self._report)
        self._chores.announced.connect(self.announced)
        self._chores.failed.connect(self.failed)
        theme.changed.connect(self._fit_type)
        self._present()
        self._fit_type()

    @property
    def lesson(self) -> Lesson:
        return LESSONS[self.tabs.currentIndex()]

    @property
    def _solving(self) -> bool:
        """Whether the worker holds a run, rather than nothing or a playback."""
        return self.worker.state is not RunState.IDLE and self._played_back is not self.timeline

    def start(self, *, paused: bool = False) -> None:
        self._restart.stop()
        self.timeline, self._scrubbed_to = Timeline(), None
        self.worker.start(self.lesson.play(lambda: self._knob), paused=paused)
        if paused:
            self.worker.step()  # to show epoch 0

    def run(self) -> None:
        """From the past, a finished run plays back, and a paused one goes on where it was."""
        if self._scrubbed_to is not None and not self._solving:
            self._play_back(self._scrubbed_to)
        else:
            self._scrubbed_to = None
            super().run()

    def step(self) -> None:
        """Where the scrubber is in the past, a step goes to the next kept frame."""
        if self._scrubbed_to is not None:
            self.scrub(self.timeline.after(self._scrubbed_to).epoch)
        elif self._solving:
            self.worker.step()
        else:
            self.start(paused=True)

    def stop(self) -> None:
        self._restart.stop()
        super().stop()

    def enter(self, subject: Subject | None) -> None:
        if not self._entered:
            self._entered = True
            self.start()

    def show_cycles(self) -> None:
        self.tabs.setCurrentIndex(LESSONS.index(SPIRALS))

    def scrub(self, epoch: int) -> None:
        if self.timeline.frames:
            if self._solving:
                self.pause()
            else:
                self.worker.cancel()  # any playback
            self._go_to(epoch)
            self._draw_soon()

    def set_pace(self, epochs_a_second: float) -> None:
        self.worker.pace = 1 / epochs_a_second
        self.transport.show_pace(epochs_a_second)

    def draw(self) -> None:
        """Show the frame under the scrubber now."""
        if self.timeline.frames and not self._filming:
            latest = self.timeline.frames[-1].epoch
            wanted = latest if self._scrubbed_to is None else self._scrubbed_to
            self._show(self.timeline.at(wanted), self.timeline.frames[-1])
            self.transport.show_time(wanted, latest)

    def export_animation(self, path: Path) -> None:
        """The run so far, as the page shows it."""
        try:
            animation.check_name(path)
            if not self.timeline.frames or self._filming:
                raise ValueError("There is no run to export yet, or an export is under way.")
        except ValueError as error:
            self.failed.emit(error)
            return
        self.pause()
        self._filming = path, self.timeline.spread(animation.MOST_FRAMES), []
        self._shutter.start()
        self._report()

    def menu_actions(self) -> dict[str, list[QAction]]:
        return {"File": [self._export], "Run": [self._replay]}

    def save_layout(self, settings: QSettings) -> None:
        settings.setValue("stage", self.lesson_view.saveState())

    def restore_layout(self, settings: QSettings) -> None:
        restore_splitter(self.lesson_view, settings, "stage")

    def shut_down(self) -> None:
        self._restart.stop()
        while self._filming:
            self._film()
        self._shutter.stop()
        super().shut_down()
        self._chores.shut_down()

    def _fit_type(self) -> None:
        self.story.setFixedWidth(round(_STORY_WIDTH * theme.scale))
        self.transport.fit_type()
        self.lesson_view.fit_type()

    def _present(self) -> None:
        self.story.tell(self.lesson)
        self._set_knob(self.lesson.knob.start)
        self.set_pace(self.lesson.pace)
        self.lesson_view.clear()
        self.lesson_view.plots.tol = self.lesson.tol
        self.shown = None

    def _change_lesson(self) -> None:
        self._present()
        self.start()

    def _set_knob(self, value: float) -> None:
        self._knob = value
        self.story.knob_value.setText(self.lesson.knob.describe(value))

    def _turn_knob(self, value: float) -> None:
        self._set_knob(value)
        followed = self.lesson.knob.live and self._solving
        if not (followed or self._restart.isActive()):
            self._restart.start()

    def _follow_knob(self) -> None:
        self.start(paused=self._solving and self.worker.state is RunState.PAUSED)

    def _play_back(self, first: int) -> None:
        epochs = range(first, self.timeline.frames[-1].epoch + 1)
        self._played_back = self.timeline
        self.worker.start(epoch for epoch in epochs)

    def _receive(self, items: list[Frame | int]) -> None:
        for item in items:
            if isinstance(item, Frame):
                self.timeline.append(item)
            else:
                self._go_to(item)
        self._draw_soon()

    def _go_to(self, epoch: int) -> None:
        self._scrubbed_to = epoch if epoch < self.timeline.frames[-1].epoch else None

    def _draw_soon(self) -> None:
        if not self._redraw.isActive():
            self._redraw.start()

    def _show(self, frame: Frame, latest: Frame) -> None:
        self.shown = frame
        self.lesson_view.show_frame(frame, latest)
        self.story.remark.setText(frame.remark)
        self.transport.epoch.setText(f"Epoch {frame.epoch:,}")
        self._report()

    def _report(self) -> None:
        if self._filming:
            text = "Recording the animation…"
        elif self._scrubbed_to is not None:
            ahead = "goes on from the latest epoch" if self._solving else "plays back from here"
            running = self.worker.state is RunState.RUNNING
            text = "Playing back…" if running else f"Looking back. Run {ahead}."
        elif self.worker.state is RunState.PAUSED:
            text = "Paused. Step goes on by one epoch."
        elif self.worker.state is RunState.IDLE:
            text = "The run is over. Scrub back through it, or drag the slider for another."
        else:
            text = "Running…" if self.timeline.frames else "Getting ready…"
        self.status_changed.emit(text)
        self.tabs.setEnabled(not self._filming)

    def _ask_to_export(self) -> None:
        name = self.lesson.name.lower().replace(" ", "-")
        kinds, answer = animation.ANIMATIONS, self.export_animation
        ask_for_file(self, "Export animation", Path.cwd(), kinds, answer, name)

    def _film(self) -> None:
        """One picture for each turn of the event loop, so that the window keeps answering."""
        assert self._filming is not None
        path, frames, pictures = self._filming
        self._show(frames[len(pictures)], frames[-1])
        pictures.append(animation.photograph(self.lesson_view))
        if len(pictures) < len(frames):
            self._shutter.start()
            return
        self._filming = None
        self.announced.emit(f"Saving {path}…")
        self._chores.add(partial(animation.save_animation, path, pictures, theme.colors.window))
        self._report()
        self.draw()
