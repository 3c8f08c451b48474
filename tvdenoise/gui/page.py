"""What the main window may ask of a page, and what a page may tell it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from PyQt6.QtCore import QSettings, pyqtSignal
from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import QWidget

from tvdenoise.gui.picture.raster import Raster
from tvdenoise.gui.worker import RunState, Worker
from tvdenoise.picture.blocks import Block
from tvdenoise.pipeline.options import Options


@dataclass(frozen=True, eq=False)
class Subject:
    name: str
    block: Block
    options: Options
    """The weight, model and colour mode may still be "auto"."""
    raster: Raster
    """`block`, as the Denoise page shows it."""


class Page(QWidget):
    """One use of the window. Its Run, Pause, Step and Stop buttons drive `worker`."""

    title = ""
    status_changed = pyqtSignal(str)
    """Plain text for the status bar, which keeps each page's latest."""
    failed = pyqtSignal(Exception)
    """Shown in a banner above the page. The worker's errors come here by themselves."""
    announced = pyqtSignal(str)
    """A passing notice, such as where a file was saved."""

    def __init__(self) -> None:
        super().__init__()
        self.worker = Worker(self)
        self.worker.failed.connect(self.failed)

    @property
    def unsaved(self) -> str | None:
        """What quitting would lose, as the subject of a sentence."""
        return None

    @property
    def busy(self) -> bool:
        """Whether what it shows will change again by itself."""
        return self.worker.state is RunState.RUNNING

    def draw(self) -> None:
        """Show now whatever is waiting for its turn to be drawn."""

    def heightForWidth(self, width: int) -> int:
        """Qt would give wrapped text its preferred room, and so call for a scroll bar too soon."""
        return max(self.minimumHeight(), self.minimumSizeHint().height())

    def start(self) -> None:
        """Begin a run anew, by `self.worker.start`."""
        raise NotImplementedError

    def run(self) -> None:
        if self.worker.state is RunState.PAUSED:
            self.worker.resume()
        else:
            self.start()

    def pause(self) -> None:
        self.worker.pause()

    def step(self) -> None:
        if self.worker.state is RunState.IDLE:
            self.start()
        self.worker.step()

    def stop(self) -> None:
        self.worker.cancel()

    def enter(self, subject: Subject | None) -> None:
        """The page comes into view, or the subject changed while it is in view.

        It is the same object for as long as the picture and the model are the same.
        """

    def leave(self) -> None:
        """Another page comes into view."""
        self.pause()

    def menu_actions(self) -> Mapping[str, Sequence[QAction | None]]:
        """Entries for the "File", "Edit", "View" and "Run" menus; None is a separator."""
        return {}

    def save_layout(self, settings: QSettings) -> None:
        """Remember splitters and the like; `settings` is in this page's own group."""

    def restore_layout(self, settings: QSettings) -> None:
        """The reverse of `save_layout`. Any key may be absent."""

    def shut_down(self) -> None:
        """The window closes: leave no thread behind."""
        self.worker.shut_down()
