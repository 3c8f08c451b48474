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
from tvdenoise.gui.denoise.runs import SECONDS_PER_FRAME, Pacing, following, forget, previewing
from tvdenoise.gui.denoise.scores import Scores
from tvdenoise.gui.denoise.state import RunProgress
from tvdenoise.gui.denoise.updates import (
    Automatic,
    LiveFrame,
    Memory,
    Pairings,
    Plain,
    Preview,
    Request,
    Result,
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
# A slider sends values faster than pictures come; cancelling each run would show none of them.
_PATIENCE_SECONDS = 0.25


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
        self._hurried = False
        self.plane: OpenPlane | None = None
        self.run: RunProgress | None = None
        self.slow_motion = self.composite = self.playing = False
        self.browsed = False
        """Whether the document took over the look of the one before."""
        self.looks = Looks(self)
        self.view = "XY"
        self.cuts: dict[str, int] = {}
        """The row that XZ shows, and the column that YZ does."""
        self.history = UndoHistory[Options](_MOST_UNDOS)
        self._memory: Memory = {}
        self.opening: str | None = None
        """The name of what is being read."""
        self.visible_region: Callable[[], Region | None] = lambda: None
        self.pacing = Pacing()
        self._warm: WarmStart | None = None
        self._region: Region | None = None
        self._began = self._told = 0.0
        self._stepping = False
        self._wanted: tuple[Document, int] | None = None
        self._loader = Worker(self)
        self._follower = Worker(self)
        self._deferred = single_shot(self, self._follow_drag)
        self._loader.delivered.connect(self._take_plane)
        self._loader.finished.connect(self._load_wanted)
        self._loader.failed.connect(self._loading_failed)
        self._follower.delivered.connect(self._take_previews)
        self._follower.failed.connect(self.failed)
        self._follower.state_changed.connect(self._make_way)
        worker.delivered.connect(self._take_events)
        worker.failed.connect(self._run_failed)
        worker.finished.connect(self._follow_grain)
        worker.state_changed.connect(self._follow_worker)
        compilations.started.connect(self._note_compilation)

    @property
    def busy(self) -> bool:
        """Whether the picture will change again by itself."""
        working = (each.state is RunState.RUNNING for each in (self.worker, self._loader))
        return any(working) or self._deferred.isActive()

    @property
    def hurried(self) -> bool:
        """Whether the method is the fastest only because the picture is very large."""
        return self._hurried and method_of(self.options) is FASTEST

    @property
    def target(self) -> tuple[Document, int] | None:
        """The document and plane that are shown, or are about to be."""
        return self._wanted or ((self.plane.document, self.plane.number) if self.plane else None)

    @property
    def status(self) -> str:
        if self.opening:
            return f"Opening {self.opening}…"
        if self.playing:
            return "Playing. Each frame is shown once it is denoised."
        if self._wanted:
            return "Preparing the picture…"
        if self.run is None:
            return "No picture is open."
        state = self.worker.state
        return self.run.status(state is not RunState.IDLE, state is RunState.PAUSED)

    def is_current(self, run: RunProgress) -> bool:
        """Whether `run` is for what the controls say, which a drag can be ahead of."""
        request = run.request
        return request.plane is self.plane and request.options == self._solved and not self._wanted

    @property
    def _solved(self) -> Options:
        return replace(self.options, grain=0.0)

    def open(self, name: str, read: Callable[[], Document], same_look: bool = False) -> None:
        """Read a document off the GUI thread. If that fails, the present one stays."""
        self.opening, self._wanted, self.playing = name, None, False
        carry = (
            partial(with_same_look, self.options, self.plane) if same_look and self.plane else None
        )
        self._loader.start(_preparing(read, None, carry))
        self._announce()

    def revise(self, name: str, revised: Callable[[Document], Document]) -> None:
        """Change the document in a way that reads a file."""
        if self.target and not self.opening:
            document, number = self.target
            self.opening, self._wanted = name, None
            self._loader.start(_preparing(lambda: revised(document), number))
            self._announce()

    def show(self, number: int | None = None, **changes: Any) -> None:
        """Go to another plane, or change fields of the document."""
        if self.target and not self.opening:
            document, current = self.target
            document = replace(document, **changes) if changes else document
            self._wanted = document, current if number is None else number
            if self._loader.state is RunState.IDLE:
                self._load_wanted()
        self._announce()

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
                self._hurried = False
            elif "spacing" in changes:
                options = self._suited_to_size(options)
        except (TypeError, ValueError) as error:
            self.failed.emit(error)
        else:
            if options != self.options:
                dragged = changes.keys() <= {"weight", "chroma", "grain"}
                self.history.leave(self.options, changes.keys() if dragged else None)
                self._adopt(options, self._follow_drag if dragged else self.restart)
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
            self.restart(remembered=True)
        self._announce()

    def set_cut(self, position: int) -> None:
        self.cuts = self.cuts | {self.view: position}
        self._announce()

    def set_playing(self, playing: bool) -> None:
        self.playing = playing
        self._announce()

    def undo(self) -> None:
        self._go_back_or_on(self.history.undo)

    def redo(self) -> None:
        self._go_back_or_on(self.history.redo)

    def set_composite(self, composite: bool) -> None:
        self.composite = composite
        self.restart(remembered=True)
        self.changed.emit()

    def set_slow_motion(self, slow: bool) -> None:
        self.slow_motion = slow
        self._follow_worker()

    def restart(
        self, *, preview: bool = False, stepping: bool = False, remembered: bool = False
    ) -> None:
        """With `remembered`, a block that was just solved is not solved again."""
        self._deferred.stop()
        if self.plane is None:
            return
        self._follower.cancel()
        self.leaving.emit()
        composite = self.composite and self.plane.block.channel[1] > 1
        request = Request(
            self.plane, self._solved, composite, self.view != "XY", self.options.grain
        )
        same_plane = self.run is not None and self.run.request.plane is self.plane
        self.run = RunProgress(request, self.run if same_plane else None)
        if not remembered:
            forget(self._memory, request)
        self.pacing = Pacing(closely=stepping or self.slow_motion)
        self._began, self._stepping = time.monotonic(), stepping
        self._region = self.visible_region()
        job = following(
            request,
            self.pacing,
            preview=(preview or request.large) and not self.pacing.closely,
            region=self._region,
            warm=self._warm,
            memory=self._memory,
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
        if self.worker.state is RunState.IDLE or self._deferred.isActive():
            self.restart(stepping=True)
        self.pacing.closely = self._stepping = True
        self.worker.step()

    def stop(self) -> None:
        self.set_playing(False)
        if self._deferred.isActive():
            self.restart(stepping=True)  # so that the run on show is that of the settings
        self._follower.cancel()
        self.leaving.emit()
        self.worker.cancel()
        self._follow_worker()

    def follow_view(self) -> None:
        """Preview what has come into view, while the whole of a large picture is unfinished."""
        run = self.run
        if run and run.request.large and run.choice and isinstance(run.shown, Preview | Plain):
            region, request = self.visible_region(), replace(run.request, grain=self.options.grain)
            if not (request.in_volume or request.in_depth or run.is_refined_in(region)):
                self._follower.start(previewing(request, run.choice, region, None))

    def shut_down(self) -> None:
        self._deferred.stop()
        for worker in (self._loader, self._follower, self.worker):
            worker.shut_down()
        self.run = None  # so that no late timer starts a preview

    def _go_back_or_on(self, move: Callable[[Options], Options]) -> None:
        self._adopt(move(self.options), partial(self.restart, preview=True))
        self.changed.emit()

    def _adopt(self, options: Options, solve: Callable[[], None]) -> None:
        before, self.options = self._solved, options
        if self._solved != before:
            solve()
        else:
            self._follow_grain()

    def _follow_grain(self) -> None:
        """Only a view through the depth has its grain built in. It is made again from memory."""
        run = self.run
        stale = run and run.request.in_depth and run.request.grain != self.options.grain
        if run and stale and not run.volumes_due and self.is_current(run):
            self.restart(remembered=True)
        elif run and run.rasters and run.rasters[-1].grain is None and not self.pacing.held:
            self.follow_view()
        self.progressed.emit()

    def for_this_channel(self, name: str, value: object) -> Any:
        """The option `name` with this value for the channel on show, and no other changed."""
        channel, channels = self.plane.block.channel if self.plane else (0, 1)
        values = [getattr(self.options.for_channel(at, channels), name) for at in range(channels)]
        values[channel] = value
        return value if len(set(values)) == 1 else tuple(values)

    def _suited_to_size(self, options: Options) -> Options:
        """The fastest method in place of monitoring on a very large block, and back again."""
        if self.plane is None or not (self.hurried or method_of(options) is MONITORED):
            return options
        planes = Request(self.plane, options).block.planes
        self._hurried = len(planes) * self.plane.block.samples.size > methods.MOST_MONITORED
        return replace(options, rule=(FASTEST if self._hurried else MONITORED).rule)

    def _announce(self) -> None:
        self.changed.emit()
        self.progressed.emit()

    def _follow_drag(self) -> None:
        patience = self._began + _PATIENCE_SECONDS - time.monotonic()
        running = self.worker.state is RunState.RUNNING
        if running and self.run and self.run.shown is None and patience > 0:
            self._deferred.start(round(1000 * patience))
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
            self.follow_view()  # it moved while the noise was being measured
        if self.run.result:
            self.worker.pace = 0.0  # only the scores are left
        if self._stepping and not any(isinstance(event, LiveFrame) for event in events):
            self.worker.step()
        if any(
            isinstance(event, Choice | Automatic | Pairings | Result | Scores) for event in events
        ):
            self.changed.emit()
        if self._deferred.isActive() and self.run.shown:
            self.restart(preview=True)
        elif self.run.shown is not shown or time.monotonic() > self._told + SECONDS_PER_FRAME:
            self._told = time.monotonic()
            self.progressed.emit()

    def _take_previews(self, events: list[object]) -> None:
        assert self.run is not None
        for event in events:
            if isinstance(event, Preview):
                self.run.absorb(event)
                self.progressed.emit()

    def _make_way(self) -> None:
        self.pacing.held = self._follower.state is RunState.RUNNING

    def _follow_worker(self) -> None:
        self._stepping &= self.worker.state is RunState.PAUSED
        self.pacing.closely = self._stepping or self.slow_motion
        self.worker.pace = _SLOW_MOTION_PACE if self.slow_motion else 0.0
        if self.run and self.worker.state is RunState.IDLE:
            self.run.end()
        self.progressed.emit()

    def _run_failed(self) -> None:
        assert self.run is not None
        self.run.failed, self.playing = True, False
        self._announce()

    def _note_compilation(self) -> None:
        if self.run and self.worker.state is RunState.RUNNING:
            self.run.compiling = True
            self.progressed.emit()

    def _load_wanted(self) -> None:
        if self._wanted:
            document, number = self._wanted
            self._loader.start(_preparing(lambda: document, number))

    def _take_plane(self, prepared: list[tuple[OpenPlane, bool, Options | None]]) -> None:
        [(plane, fresh, carried)], old = prepared, self.plane
        self.plane, self.opening, self._warm = plane, None, None
        if self._wanted == (plane.document, plane.number):
            self._wanted = None
        if fresh:
            self.options = self._suited_to_size(carried or _for_another_picture(self.options))
            self.browsed = carried is not None
            if not (old and carried and _kind_of(old) == _kind_of(plane)):
                self.looks.own, self.view = {}, "XY"
            height, width = plane.block.shape[2:]
            self.cuts = {"XZ": height // 2, "YZ": width // 2}
            self.leaving.emit()
            self.run, self._memory, self.history = None, {}, UndoHistory(_MOST_UNDOS)
            self.opened.emit()
        self.restart(remembered=True)
        self.changed.emit()

    def _loading_failed(self, error: Exception) -> None:
        self.opening = self._wanted = None
        self.playing = False
        self.failed.emit(error)
        self._announce()


def _preparing(
    read: Callable[[], Document],
    number: int | None,
    carry: Callable[[OpenPlane], Options] | None = None,
) -> Generator[tuple[OpenPlane, bool, Options | None], None, None]:
    """With no `number`, the document is a new one."""
    document = read()
    plane = OpenPlane.of(document, document.middle if number is None else number)
    _ = plane.suggestion, plane.unknown_pixels, plane.histogram  # ready for the GUI thread
    yield plane, number is None, carry(plane) if carry else None


def _kind_of(plane: OpenPlane) -> object:
    document = plane.document
    return plane.header.dtype, plane.header.space, plane.block.channel[1], document.depth_axis


def _for_another_picture(options: Options) -> Options:
    """What suited the last picture goes back to automatic; how to solve stays."""
    model = "auto" if options.model == "auto" else Options.model
    anew: dict[str, Any] = {"weight": "auto", "color": "auto", "noise": None, "spacing": None}
    anew |= {"rician": False, "dtype": None, "grain": 0.0, "lam": None, "temporal": False}
    try:
        return replace(options, model=model, **anew)
    except ValueError:  # the user's own rule has since been edited out of its file
        return replace(options, model=model, rule=MONITORED.rule, **anew)
