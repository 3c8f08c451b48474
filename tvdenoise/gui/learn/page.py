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
from tvdenoise.gui.learn.views import LessonView, PlaybackBar, Sidebar
from tvdenoise.gui.page import Page, Subject
from tvdenoise.gui.theme import theme
from tvdenoise.gui.widgets import action, restore_splitter, single_shot
from tvdenoise.gui.worker import JobQueue, RunState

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
        self._recording: tuple[Path, list[Frame], list[Image.Image]] | None = None
        self._jobs = JobQueue(self)
        self._redraw = single_shot(self, self.draw, _FRAME_MS)
        self._restart = single_shot(self, self._restart_for_knob, _RESTART_MS)
        self._capture_timer = single_shot(self, self._capture_frame)

        self.tabs, self.sidebar = QTabBar(), Sidebar()
        self.lesson_view, self.playback = LessonView(), PlaybackBar()
        self.tabs.setAccessibleName("Lessons")
        self.tabs.setExpanding(False)
        for number, lesson in enumerate(LESSONS, start=1):
            self.tabs.setTabToolTip(self.tabs.addTab(f"&{number}  {lesson.name}"), lesson.title)
        self.setMinimumSize(*_LEAST_SIZE)
        layout = QGridLayout(self)
        layout.setHorizontalSpacing(16)
        layout.addWidget(self.tabs, 0, 0, 1, 2)
        layout.addWidget(self.sidebar, 1, 0, 2, 1)
        layout.addWidget(self.lesson_view, 1, 1)
        layout.addWidget(self.playback, 2, 1)
        layout.setRowStretch(1, 1)
        layout.setColumnStretch(1, 1)

        self._replay = action(self, "Start &over", self.start, "Ctrl+Shift+R", "Run from epoch 0")
        self._export = action(
            self, "Export &animation…", self._ask_to_export, "Ctrl+E", "Save the run as a GIF"
        )
        self._export.setIconText("Export…")
        self.playback.replay.setDefaultAction(self._replay)
        self.playback.export.setDefaultAction(self._export)

        self.tabs.currentChanged.connect(self._change_lesson)
        self.sidebar.knob.moved.connect(self._turn_knob)
        self.playback.pace.moved.connect(self.set_pace)
        self.playback.scrubber.valueChanged.connect(self.scrub)
        self.worker.delivered.connect(self._receive)
        self.worker.state_changed.connect(self._show_status)
        self._jobs.announced.connect(self.announced)
        self._jobs.failed.connect(self.failed)
        theme.changed.connect(self._fit_type)
        self._show_lesson()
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
        """After scrubbing back, a finished run plays from there, and a paused one from its end."""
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
        self.playback.show_pace(epochs_a_second)

    def draw(self) -> None:
        """Show the frame under the scrubber now."""
        if self.timeline.frames and not self._recording:
            latest = self.timeline.frames[-1].epoch
            wanted = latest if self._scrubbed_to is None else self._scrubbed_to
            self._show(self.timeline.at(wanted), self.timeline.frames[-1])
            self.playback.show_time(wanted, latest)

    def export_animation(self, path: Path) -> None:
        """The run so far, as the page shows it."""
        try:
            animation.check_name(path)
            if not self.timeline.frames or self._recording:
                raise ValueError("There is no run to export yet, or an export is under way.")
        except ValueError as error:
            self.failed.emit(error)
            return
        self.pause()
        self._recording = path, self.timeline.spread(animation.MOST_FRAMES), []
        self._capture_timer.start()
        self._show_status()

    def menu_actions(self) -> dict[str, list[QAction]]:
        return {"File": [self._export], "Run": [self._replay]}

    def save_layout(self, settings: QSettings) -> None:
        settings.setValue("stage", self.lesson_view.saveState())

    def restore_layout(self, settings: QSettings) -> None:
        restore_splitter(self.lesson_view, settings, "stage")

    def shut_down(self) -> None:
        self._restart.stop()
        while self._recording:
            self._capture_frame()
        self._capture_timer.stop()
        super().shut_down()
        self._jobs.shut_down()

    def _fit_type(self) -> None:
        self.sidebar.setFixedWidth(round(_STORY_WIDTH * theme.scale))
        self.playback.fit_type()
        self.lesson_view.fit_type()

    def _show_lesson(self) -> None:
        self.sidebar.show_lesson(self.lesson)
        self._set_knob(self.lesson.knob.start)
        self.set_pace(self.lesson.pace)
        self.lesson_view.clear()
        self.lesson_view.plots.tol = self.lesson.tol
        self.shown = None

    def _change_lesson(self) -> None:
        self._show_lesson()
        self.start()

    def _set_knob(self, value: float) -> None:
        self._knob = value
        self.sidebar.knob_value.setText(self.lesson.knob.describe(value))

    def _turn_knob(self, value: float) -> None:
        self._set_knob(value)
        followed = self.lesson.knob.live and self._solving
        if not (followed or self._restart.isActive()):
            self._restart.start()

    def _restart_for_knob(self) -> None:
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
        self.sidebar.remark.setText(frame.remark)
        self.playback.epoch.setText(f"Epoch {frame.epoch:,}")
        self._show_status()

    def _show_status(self) -> None:
        if self._recording:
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
        self.tabs.setEnabled(not self._recording)

    def _ask_to_export(self) -> None:
        name = self.lesson.name.lower().replace(" ", "-")
        kinds, answer = animation.ANIMATIONS, self.export_animation
        ask_for_file(self, "Export animation", Path.cwd(), kinds, answer, name)

    def _capture_frame(self) -> None:
        """One picture for each turn of the event loop, so that the window keeps answering."""
        assert self._recording is not None
        path, frames, pictures = self._recording
        self._show(frames[len(pictures)], frames[-1])
        pictures.append(animation.capture(self.lesson_view))
        if len(pictures) < len(frames):
            self._capture_timer.start()
            return
        self._recording = None
        self.announced.emit(f"Saving {path}…")
        self._jobs.add(partial(animation.save_animation, path, pictures, theme.colors.window))
        self._show_status()
        self.draw()
