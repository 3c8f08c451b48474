"""Light and dark colours, and large type. Views read `theme` and follow `theme.changed`."""

from dataclasses import dataclass
from pathlib import Path

from PyQt6.QtCore import QObject, pyqtSignal
from PyQt6.QtGui import QColor, QFont, QPalette
from PyQt6.QtWidgets import QApplication

_LARGE_TYPE_SCALE = 1.4
_TICK = Path(__file__).with_name("tick.svg").as_posix()


@dataclass(frozen=True)
class Colors:
    window: str
    panel: str
    """Behind plots, tables and fields."""
    canvas: str
    """Around pictures: a neutral grey, which does not tint them."""
    button: str
    line: str
    text: str
    muted: str
    accent: str
    on_accent: str
    good: str
    warning: str
    bad: str
    bad_ground: str


LIGHT = Colors(
    window="#f3f3f4",
    panel="#ffffff",
    canvas="#dcdcdc",
    button="#fbfbfc",
    line="#cfd1d6",
    text="#1d1f23",
    muted="#5f646d",
    accent="#0067a5",
    on_accent="#ffffff",
    good="#00785a",
    warning="#9a6200",
    bad="#b83a00",
    bad_ground="#fde8dd",
)
DARK = Colors(
    window="#26272b",
    panel="#1c1d20",
    canvas="#141414",
    button="#35373c",
    line="#44474e",
    text="#e6e7ea",
    muted="#a0a5ae",
    accent="#56b4e9",
    on_accent="#10181d",
    good="#3cc79f",
    warning="#e6ae3c",
    bad="#ff8a5c",
    bad_ground="#4a2a1e",
)


class Theme(QObject):
    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.dark = True
        self.large_type = False
        self._system_font: QFont | None = None

    @property
    def colors(self) -> Colors:
        return DARK if self.dark else LIGHT

    @property
    def scale(self) -> float:
        """How much larger than usual to draw text and markers."""
        return _LARGE_TYPE_SCALE if self.large_type else 1.0

    def apply(self, *, dark: bool | None = None, large_type: bool | None = None) -> None:
        """Restyle the whole application. What is not given stays as it is."""
        before = self.dark, self.large_type
        self.dark = self.dark if dark is None else dark
        self.large_type = self.large_type if large_type is None else large_type
        if self._system_font is not None and (self.dark, self.large_type) == before:
            return
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        if self._system_font is None:
            application.setStyle("Fusion")  # the one style that obeys a palette everywhere
            self._system_font = application.font()
        font = QFont(self._system_font)
        font.setPointSizeF(font.pointSizeF() * self.scale)
        application.setFont(font)
        application.setPalette(_palette(self.colors))
        application.setStyleSheet(_style_sheet(self.colors, font.pointSizeF()))
        self.changed.emit()


def _palette(colors: Colors) -> QPalette:
    role = QPalette.ColorRole
    palette = QPalette(QColor(colors.button), QColor(colors.window))
    for color, roles in (
        (colors.panel, (role.Base, role.ToolTipBase)),
        (colors.window, (role.AlternateBase,)),
        (colors.text, (role.WindowText, role.Text, role.ButtonText, role.ToolTipText)),
        (colors.muted, (role.PlaceholderText,)),
        (colors.accent, (role.Highlight, role.Link)),
        (colors.on_accent, (role.HighlightedText,)),
    ):
        for each in roles:
            palette.setColor(each, QColor(color))
    faded = QColor(colors.muted)
    faded.setAlphaF(0.6)
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, faded)
    return palette


def _style_sheet(colors: Colors, points: float) -> str:
    """A widget takes its look from its "role" property."""
    return f"""
        QLabel[role="title"] {{ font-size: {1.3 * points:.1f}pt; font-weight: 600; }}
        QLabel[role="heading"] {{ font-weight: 600; }}
        QLabel[role="muted"] {{ color: {colors.muted}; }}
        QLabel[role="warning"] {{ color: {colors.warning}; }}
        QToolTip {{
            color: {colors.text}; background: {colors.panel};
            border: 1px solid {colors.line}; padding: 4px;
        }}
        QToolBar {{ border: 0; border-bottom: 1px solid {colors.line}; padding: 3px 6px; }}
        QStatusBar {{ border-top: 1px solid {colors.line}; }}
        QDialogButtonBox {{ dialogbuttonbox-buttons-have-icons: 0; }}
        QCheckBox::indicator {{
            width: {1.3 * points:.0f}px; height: {1.3 * points:.0f}px; border-radius: 2px;
            background: {colors.panel}; border: 1px solid {colors.muted};
        }}
        QCheckBox::indicator:checked {{
            image: url("{_TICK}"); background: {LIGHT.accent}; border-color: {LIGHT.accent};
        }}
        QCheckBox::indicator:focus {{ border-color: {colors.text}; }}
        QCheckBox::indicator:disabled {{ background: {colors.line}; border-color: {colors.line}; }}
        QStatusBar::item {{ border: 0; }}
        QToolButton {{ border: 1px solid transparent; border-radius: 4px; padding: 3px 6px; }}
        QToolButton:hover {{ background: {colors.button}; border-color: {colors.line}; }}
        QToolButton:checked {{ background: {colors.line}; }}
        QToolButton:focus {{ border-color: {colors.accent}; }}
        QToolButton[role="page"] {{ padding: 5px 14px; font-weight: 600; }}
        QToolButton[role="page"]:checked {{ background: {colors.panel}; color: {colors.accent}; }}
        QToolButton[role="fold"] {{ font-weight: 600; padding: 3px 0; background: none; }}
        QPushButton[role="primary"] {{
            background: {colors.accent}; color: {colors.on_accent}; font-weight: 600;
            border: 1px solid {colors.accent}; border-radius: 3px; padding: 4px 10px;
        }}
        QPushButton[role="primary"]:focus {{ border-color: {colors.text}; }}
        QPushButton[role="primary"]:disabled {{
            background: {colors.button}; color: {colors.muted}; border-color: {colors.line};
        }}
        QFrame[role="note"], QFrame[role="error"] {{
            background: {colors.panel}; border-left: 3px solid {colors.accent};
        }}
        QFrame[role="error"] {{ background: {colors.bad_ground}; border-left-color: {colors.bad}; }}
        QSplitter::handle {{ background: {colors.window}; }}
        QSplitter::handle:hover {{ background: {colors.line}; }}
    """


theme = Theme()
