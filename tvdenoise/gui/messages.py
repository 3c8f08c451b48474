"""Where the window speaks: a banner for errors, and the status bar."""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QFrame, QHBoxLayout, QPushButton, QStatusBar

from tvdenoise.gui.widgets import fill, label, single_shot
from tvdenoise.rules.loading import blame

_NOTICE_MILLISECONDS = 6000
# These carry a sentence written for the user. Anything else is a fault of ours.
_EXPECTED = (OSError, ValueError, ArithmeticError, Warning)


def explain(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "There is not enough memory for this."
    if place := blame(error):
        return f"The step rule failed: {place}"
    text = " ".join(str(error).split())
    if not isinstance(error, _EXPECTED) or not text:
        return f"Something went wrong ({type(error).__name__}: {text})."
    # A file's error starts with its name, whose case matters.
    return text if isinstance(error, OSError) else text[0].upper() + text[1:]


class Banner(QFrame):
    """Stays until it is dismissed or another run starts, and never blocks the window."""

    def __init__(self) -> None:
        super().__init__()
        self.setProperty("role", "error")
        self.message = label(wrap=True, clip=True)
        self.message.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.dismiss = QPushButton("Dismiss")
        self.dismiss.clicked.connect(self.hide)
        fill(QHBoxLayout(self), (self.message, 1), self.dismiss, margins=(12, 6, 8, 6))
        self.hide()

    def show_error(self, error: BaseException) -> None:
        self.message.setText(explain(error))
        self.show()


class StatusBar(QStatusBar):
    """The page's status on the left, and a passing notice on the right."""

    def __init__(self) -> None:
        super().__init__()
        self.status, self.notice = label(), label(role="heading", clip=True)
        self.status.setContentsMargins(10, 0, 10, 0)
        self.notice.setContentsMargins(0, 0, 10, 0)
        self.notice.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.status.setMinimumWidth(1)  # no text may widen the window
        self.addPermanentWidget(self.status)
        self.addPermanentWidget(self.notice, 1)
        self.setSizeGripEnabled(False)
        self._expiry = single_shot(self, self.notice.clear)

    def announce(self, text: str) -> None:
        room = self.notice.contentsRect().width()
        self.notice.setText(self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideMiddle, room))
        self._expiry.start(_NOTICE_MILLISECONDS)
