"""The Denoise page without its widgets: what is open, the settings, and the run they call for."""

import time
from collections.abc import Callable, Generator
from dataclasses import replace
from functools import partial
from typing import Any

from PyQt6.QtCore import QObject, pyqtSignal

from tvdenoise.gui.denoise import methods
from tvdenoise.gui.denoise.browsing import with_same_look
from tvdenoise.gui.denoise.document import Document, OpenPlane
from tvdenoise.gui.denoise.looks import Looks
from tvdenoise.gui.denoise.methods import FASTEST, MONITORED, method_of
from tvdenoise.gui.denoise.runs import SECONDS_PER_FRAME, Pacing, evict, preview_events, run_events
from tvdenoise.gui.denoise.scores import Scores
from tvdenoise.gui.denoise.state import RunProgress
from tvdenoise.gui.denoise.updates import (
    AutomaticWeight,
    LiveFrame,
    Pairings,
    Plain,
    Preview,
    Request,
    Result,
    RunCache,
    WarmStart,
)
from tvdenoise.gui.picture.raster import Region
from tvdenoise.gui.runtime import compilations
from tvdenoise.gui.undo import UndoHistory
from tvdenoise.gui.widgets import single_shot
from tvdenoise.gui.worker import RunState, Worker
from tvdenoise.pipeline.choice import Choice
from tvdenoise.pipeline.options import Options
from tvdenoise.pipeline.retyping import retyped

_SLOW_MOTION_PACE = 0.06
_MOST_UNDOS = 200
# A slider sends values faster than pictures come, so a run gets this long to show its first.
_DRAG_WAIT_SECONDS = 0.25


class Session(QObject):
    changed = pyqtSignal()
    """The plane, the options or what was chosen from them: whatever the controls show."""
    progressed = pyqtSignal()
    """The run's picture, curves or status."""
    opened = pyqtSignal()
    """Another document has taken the place of the last."""
    leaving = pyqtSignal()
    """The run is about to be replaced or stopped."""
    failed = pyqtSignal(Exception)

    def __init__(self, worker: Worker, parent: QObject) -> None:
        super().__init__(parent)
        self.worker = worker
        self.options = Options(refine=True, rule=MONITORED.rule)
        self._fastest_for_size = False
        self.plane: OpenPlane | None = None
        self.run: RunProgress | None = None
        self.slow_motion = self.composite = self.playing = False
        self.inherited_look = False
        """Whether the document took over the look of the one before."""
        self.looks = Looks(self)
        self.view = "XY"
        self.cuts: dict[str, int] = {}
        """The row that XZ shows, and the column that YZ does."""
        self.history = UndoHistory[Options](_MOST_UNDOS)
        self._cache: RunCache = {}
        self.opening: str | None = None
        """The name of what is being read."""
        self.visible_region: Callable[[], Region | None] = lambda: None
        self.pacing = Pacing()
        self._warm: WarmStart | None = None
        self._region: Region | None = None
        self._began = self._last_progress = 0.0
        self._stepping = False
        self._requested: tuple[Document, int] | None = None
        self._loader = Worker(self)
        self._previewer = Worker(self)
        self._restart_timer = single_shot(self, self._restart_in_drag)
        self._loader.delivered.connect(self._take_plane)
        self._loader.finished.connect(self._load_requested)
        self._loader.failed.connect(self._loading_failed)
        self._previewer.delivered.connect(self._take_previews)
        self._previewer.failed.connect(self.failed)
        self._previewer.state_changed.connect(self._suspend_run_for_preview)
        worker.delivered.connect(self._take_events)
        worker.failed.connect(self._run_failed)
        worker.finished.connect(self._update_grain)
        worker.state_changed.connect(self._sync_with_worker)
        compilations.started.connect(self._note_compilation)

    @property
    def busy(self) -> bool:
        """Whether the picture will change again by itself."""
        working = (each.state is RunState.RUNNING for each in (self.worker, self._loader))
        return any(working) or self._restart_timer.isActive()

    @property
    def fastest_for_size(self) -> bool:
        """Whether the method is the fastest only because the picture is very large."""
        return self._fastest_for_size and method_of(self.options) is FASTEST

    @property
    def target(self) -> tuple[Document, int] | None:
        """The document and plane that are shown, or are about to be."""
        return self._requested or ((self.plane.document, self.plane.number) if self.plane else None)

    @property
    def status(self) -> str:
        if self.opening:
            return f"Opening {self.opening}…"
        if self.playing:
            return "Playing. Each frame is shown once it is denoised."
        if self._requested:
            return "Preparing the picture…"
        if self.run is None:
            return "No picture is open."
        state = self.worker.state
        return self.run.status(state is not RunState.IDLE, state is RunState.PAUSED)

    def is_current(self, run: RunProgress) -> bool:
        """Whether `run` is for what the controls say, which a drag can be ahead of."""
        same = run.request.plane is self.plane and run.request.options == self._solve_options
        return same and not self._requested

    @property
    def _solve_options(self) -> Options:
        """Those whose change needs another run: grain is added in drawing."""
        return replace(self.options, grain=0.0)

    def open(self, name: str, read: Callable[[], Document], same_look: bool = False) -> None:
        """Read a document off the GUI thread. If that fails, the present one stays."""
        self.opening, self._requested, self.playing = name, None, False
        inherit = (
            partial(with_same_look, self.options, self.plane) if same_look and self.plane else None
        )
        self._loader.start(_load_plane(read, None, inherit))
        self._emit_changes()

    def revise(self, name: str, revised: Callable[[Document], Document]) -> None:
        """Change the document in a way that reads a file."""
        if self.target and not self.opening:
            document, number = self.target
            self.opening, self._requested = name, None
            self._loader.start(_load_plane(lambda: revised(document), number))
            self._emit_changes()

    def show(self, number: int | None = None, **changes: Any) -> None:
        """Go to another plane, or change fields of the document."""
        if self.target and not self.opening:
            document, current = self.target
            document = replace(document, **changes) if changes else document
            self._requested = document, current if number is None else number
            if self._loader.state is RunState.IDLE:
                self._load_requested()
        self._emit_changes()

    @property
    def own_options(self) -> Options:
        """With the weight and the noise of the channel on show."""
        return self.options.for_channel(*self.plane.block.channel) if self.plane else self.options

    def set_options(self, **changes: Any) -> None:
        try:
            options = replace(self.options, **changes)
            if self.plane:
                options.check_fits(self.plane.block.shape, self.plane.block.channel[1])
                retyped(self.plane.header, options)
            if "rule" in changes:
                self._fastest_for_size = False
            elif "spacing" in changes:
                options = self._suited_to_size(options)
        except (TypeError, ValueError) as error:
            self.failed.emit(error)
        else:
            if options != self.options:
                dragged = changes.keys() <= {"weight", "chroma", "grain"}
                self.history.record(self.options, changes.keys() if dragged else None)
                self._apply_options(options, self._restart_in_drag if dragged else self.restart)
        self.changed.emit()

    def set_weight(self, weight: float | str) -> None:
        """Of the channel on show."""
        lam = {} if self.options.lam is None else {"lam": None}  # a preset may have given it
        self.set_options(weight=self.for_this_channel("weight", weight), **lam)

    def set_noise(self, level: float | None) -> None:
        """Of the channel on show, whose weight then follows it. None has it measured."""
        noise = self.for_this_channel("noise", level)
        if isinstance(noise, tuple):
            noise = tuple(each if isinstance(each, float) else "auto" for each in noise)
        self.set_options(noise=noise, weight=self.for_this_channel("weight", "auto"))

    def set_view(self, view: str) -> None:
        """XY, or one of the views through the depth, which need every slice."""
        self.view, self.playing = view, False
        run, in_depth = self.run, view != "XY"
        if run and run.request.in_depth != in_depth and (in_depth or run.volumes_due):
            self.restart(use_cache=True)
        self._emit_changes()

    def set_cut(self, position: int) -> None:
        self.cuts = self.cuts | {self.view: position}
        self._emit_changes()

    def set_playing(self, playing: bool) -> None:
        self.playing = playing
        self._emit_changes()

    def undo(self) -> None:
        self._move_in_history(self.history.undo)

    def redo(self) -> None:
        self._move_in_history(self.history.redo)

    def set_composite(self, composite: bool) -> None:
        self.composite = composite
        self.restart(use_cache=True)
        self.changed.emit()

    def set_slow_motion(self, slow: bool) -> None:
        self.slow_motion = slow
        self._sync_with_worker()

    def restart(
        self, *, preview: bool = False, stepping: bool = False, use_cache: bool = False
    ) -> None:
        """With `use_cache`, a block that was just solved is not solved again."""
        self._restart_timer.stop()
        if self.plane is None:
            return
        self._previewer.cancel()
        self.leaving.emit()
        composite = self.composite and self.plane.block.channel[1] > 1
        request = Request(
            self.plane, self._solve_options, composite, self.view != "XY", self.options.grain
        )
        same_plane = self.run is not None and self.run.request.plane is self.plane
        self.run = RunProgress(request, self.run if same_plane else None)
        if not use_cache:
            evict(self._cache, request)
        self.pacing = Pacing(every_epoch=stepping or self.slow_motion)
        self._began, self._stepping = time.monotonic(), stepping
        self._region = self.visible_region()
        job = run_events(
            request,
            self.pacing,
            preview=(preview or request.large) and not self.pacing.every_epoch,
            region=self._region,
            warm=self._warm,
            cache=self._cache,
        )
        self.worker.start(job, paused=stepping)

    def pause(self) -> None:
        if self.worker.state is not RunState.RUNNING:
            return
        if self.run and isinstance(self.run.shown, Preview | Plain):
            self.worker.pause()  # the preview looks better than the run so far
        else:
            self.step()

    def step(self) -> None:
        """Pause at the next epoch, with its picture."""
        if self.worker.state is RunState.IDLE or self._restart_timer.isActive():
            self.restart(stepping=True)
        self.pacing.every_epoch = self._stepping = True
        self.worker.step()

    def stop(self) -> None:
        self.set_playing(False)
        if self._restart_timer.isActive():
            self.restart(stepping=True)  # so that the run on show is that of the settings
        self._previewer.cancel()
        self.leaving.emit()
        self.worker.cancel()
        self._sync_with_worker()

    def preview_view(self) -> None:
        """Preview what has come into view, while the whole of a large picture is unfinished."""
        run = self.run
        if run and run.request.large and run.choice and isinstance(run.shown, Preview | Plain):
            region, request = self.visible_region(), replace(run.request, grain=self.options.grain)
            if not (request.in_volume or request.in_depth or run.is_refined_in(region)):
                self._previewer.start(preview_events(request, run.choice, region, None))

    def shut_down(self) -> None:
        self._restart_timer.stop()
        for worker in (self._loader, self._previewer, self.worker):
            worker.shut_down()
        self.run = None  # so that no late timer starts a preview

    def _move_in_history(self, move: Callable[[Options], Options]) -> None:
        self._apply_options(move(self.options), partial(self.restart, preview=True))
        self.changed.emit()

    def _apply_options(self, options: Options, solve: Callable[[], None]) -> None:
        before, self.options = self._solve_options, options
        if self._solve_options != before:
            solve()
        else:
            self._update_grain()

    def _update_grain(self) -> None:
        """Views add grain as they draw. A depth view has it built in, so it is built again."""
        run = self.run
        stale = run and run.request.in_depth and run.request.grain != self.options.grain
        if run and stale and not run.volumes_due and self.is_current(run):
            self.restart(use_cache=True)
        elif run and run.rasters and run.rasters[-1].grain is None and not self.pacing.suspended:
            self.preview_view()
        self.progressed.emit()

    def for_this_channel(self, name: str, value: object) -> Any:
        """The option `name` with this value for the channel on show, and no other changed."""
        channel, channels = self.plane.block.channel if self.plane else (0, 1)
        values = [getattr(self.options.for_channel(at, channels), name) for at in range(channels)]
        values[channel] = value
        return value if len(set(values)) == 1 else tuple(values)

    def _suited_to_size(self, options: Options) -> Options:
        """The fastest method in place of monitoring on a very large block, and back again."""
        if self.plane is None or not (self.fastest_for_size or method_of(options) is MONITORED):
            return options
        samples = len(Request(self.plane, options).block.planes) * self.plane.block.samples.size
        self._fastest_for_size = samples > methods.MOST_MONITORED
        return replace(options, rule=(FASTEST if self._fastest_for_size else MONITORED).rule)

    def _emit_changes(self) -> None:
        self.changed.emit()
        self.progressed.emit()

    def _restart_in_drag(self) -> None:
        wait = self._began + _DRAG_WAIT_SECONDS - time.monotonic()
        running = self.worker.state is RunState.RUNNING
        if running and self.run and self.run.shown is None and wait > 0:
            self._restart_timer.start(round(1000 * wait))
        else:
            self.restart(preview=True)

    def _take_events(self, events: list[object]) -> None:
        assert self.run is not None
        shown = self.run.shown
        for event in events:
            if isinstance(event, WarmStart):
                self._warm = event
            else:
                self.run.absorb(event)
        if shown is None and self.run.shown and self.visible_region() != self._region:
            self.preview_view()  # it moved while the noise was being measured
        if self.run.result:
            self.worker.pace = 0.0  # only the scores are left
        if self._stepping and not any(isinstance(event, LiveFrame) for event in events):
            self.worker.step()
        if any(
            isinstance(event, Choice | AutomaticWeight | Pairings | Result | Scores)
            for event in events
        ):
            self.changed.emit()
        overdue = time.monotonic() > self._last_progress + SECONDS_PER_FRAME
        if self._restart_timer.isActive() and self.run.shown:
            self.restart(preview=True)
        elif self.run.shown is not shown or overdue:
            self._last_progress = time.monotonic()
            self.progressed.emit()

    def _take_previews(self, events: list[object]) -> None:
        assert self.run is not None
        for event in events:
            if isinstance(event, Preview):
                self.run.absorb(event)
                self.progressed.emit()

    def _suspend_run_for_preview(self) -> None:
        self.pacing.suspended = self._previewer.state is RunState.RUNNING

    def _sync_with_worker(self) -> None:
        self._stepping &= self.worker.state is RunState.PAUSED
        self.pacing.every_epoch = self._stepping or self.slow_motion
        self.worker.pace = _SLOW_MOTION_PACE if self.slow_motion else 0.0
        if self.run and self.worker.state is RunState.IDLE:
            self.run.end()
        self.progressed.emit()

    def _run_failed(self) -> None:
        assert self.run is not None
        self.run.failed, self.playing = True, False
        self._emit_changes()

    def _note_compilation(self) -> None:
        if self.run and self.worker.state is RunState.RUNNING:
            self.run.compiling = True
            self.progressed.emit()

    def _load_requested(self) -> None:
        if self._requested:
            document, number = self._requested
            self._loader.start(_load_plane(lambda: document, number))

    def _take_plane(self, prepared: list[tuple[OpenPlane, bool, Options | None]]) -> None:
        [(plane, is_new, inherited)], old = prepared, self.plane
        self.plane, self.opening, self._warm = plane, None, None
        if self._requested == (plane.document, plane.number):
            self._requested = None
        if is_new:
            self.options = self._suited_to_size(inherited or _for_another_picture(self.options))
            self.inherited_look = inherited is not None
            if not (old and inherited and _format_of(old) == _format_of(plane)):
                self.looks.overrides, self.view = {}, "XY"
            height, width = plane.block.shape[2:]
            self.cuts = {"XZ": height // 2, "YZ": width // 2}
            self.leaving.emit()
            self.run, self._cache, self.history = None, {}, UndoHistory(_MOST_UNDOS)
            self.opened.emit()
        self.restart(use_cache=True)
        self.changed.emit()

    def _loading_failed(self, error: Exception) -> None:
        self.opening = self._requested = None
        self.playing = False
        self.failed.emit(error)
        self._emit_changes()


def _load_plane(
    read: Callable[[], Document],
    number: int | None,
    inherit: Callable[[OpenPlane], Options] | None = None,
) -> Generator[tuple[OpenPlane, bool, Options | None], None, None]:
    """Yields the plane, whether its document is new (no `number`), and the inherited options."""
    document = read()
    plane = OpenPlane.of(document, document.middle if number is None else number)
    _ = plane.suggestion, plane.unknown_pixels, plane.histogram  # cached off the GUI thread
    yield plane, number is None, inherit(plane) if inherit else None


def _format_of(plane: OpenPlane) -> object:
    document = plane.document
    return plane.header.dtype, plane.header.space, plane.block.channel[1], document.depth_axis


def _for_another_picture(options: Options) -> Options:
    """What suited the last picture goes back to automatic; how to solve stays."""
    model = "auto" if options.model == "auto" else Options.model
    reset: dict[str, Any] = {"weight": "auto", "color": "auto", "noise": None, "spacing": None}
    reset |= {"rician": False, "dtype": None, "grain": 0.0, "lam": None, "temporal": False}
    try:
        return replace(options, model=model, **reset)
    except ValueError:  # the user's own rule has since been edited out of its file
        return replace(options, model=model, rule=MONITORED.rule, **reset)
