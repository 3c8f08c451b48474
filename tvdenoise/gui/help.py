"""The Help menu's two boxes."""

from html import escape

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QKeySequence
from PyQt6.QtWidgets import QMenu, QMessageBox, QWidget

from tvdenoise import __version__
from tvdenoise.gui.icons import application_icon

_NOT_IN_MENUS = {
    "Pause or go on": "Space",
    "Stop": "Esc",
    "Pan": "drag, or arrow keys",
    "Zoom": "wheel, or + and −",
    "Fit or close up": "double-click",
    "Move the divider": "drag it, or [ and ]",
    "Curves: step changes": "← and →",
    "Curves: enlarge a panel": "1, 2 or 3",
}


def show_shortcuts(parent: QWidget, menus: list[QMenu]) -> None:
    """The shortcuts of the page on show, read from the menus."""
    native = QKeySequence.SequenceFormat.NativeText
    keys = {
        entry.text().replace("&", "").rstrip("…"): entry.shortcut().toString(native)
        for menu in menus
        for entry in menu.actions()
        if not entry.shortcut().isEmpty()
    }
    cells = [
        f"<td>{escape(name)}&nbsp;&nbsp;</td><td><b>{escape(key)}</b>&nbsp;&nbsp;&nbsp;&nbsp;</td>"
        for name, key in (keys | _NOT_IN_MENUS).items()
    ]
    half = (len(cells) + 1) // 2
    rows = "".join(f"<tr>{''.join(cells[at::half])}</tr>" for at in range(half))
    _box(parent, "Keys and mouse", f"<table style='white-space: pre'>{rows}</table>").open()


def show_about(parent: QWidget) -> None:
    box = _box(
        parent,
        "About tvdenoise",
        f"<h3>tvdenoise {__version__}</h3>"
        "<p>Total-variation denoising that proves how near the optimum it is.</p>"
        "<p>The solver is adaptive PURE-CD, after O. Fercoq, <i>Monitoring the Convergence Speed "
        "of PDHG to Find Better Primal and Dual Step Sizes</i>.</p>"
        "<p>The window uses PyQt6, which is under the GPL. The samples are scikit-image's.</p>",
    )
    box.setIconPixmap(application_icon().pixmap(64))
    box.open()


def _box(parent: QWidget, title: str, html: str) -> QMessageBox:
    box = QMessageBox(parent)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.setWindowTitle(title)
    box.setTextFormat(Qt.TextFormat.RichText)
    box.setText(html)
    return box
