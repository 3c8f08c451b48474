"""The main window: three pages under one set of menus, run buttons and messages."""

from functools import partial
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, cast

from PyQt6.QtCore import QByteArray, QSize, Qt
from PyQt6.QtGui import (
    QAction,
    QActionGroup,
    QCloseEvent,
    QDragEnterEvent,
    QDropEvent,
    QGuiApplication,
    QKeyEvent,
)
from PyQt6.QtWidgets import (
    QDialog,
    QMainWindow,
    QMenu,
    QMessageBox,
    QScrollArea,
    QStackedWidget,
    QToolBar,
)

from tvdenoise.gui import icons
from tvdenoise.gui.denoise.page import DenoisePage
from tvdenoise.gui.help import show_about, show_shortcuts
from tvdenoise.gui.messages import Banner, StatusBar
from tvdenoise.gui.page import Page
from tvdenoise.gui.preferences import Preferences
from tvdenoise.gui.theme import theme
from tvdenoise.gui.widgets import action, column, row, scroll_area, tool_button
from tvdenoise.gui.worker import RunState

if TYPE_CHECKING:
    from tvdenoise.gui.compare.page import ComparePage
    from tvdenoise.gui.learn.page import LearnPage

# Title: tooltip, and the class. A page is built on the first visit.
PAGES = {
    "Denoise": ("Clean up a picture", ""),
    "Compare": ("Race solvers and step rules", "tvdenoise.gui.compare.page:ComparePage"),
    "Learn": ("See why step sizes matter", "tvdenoise.gui.learn.page:LearnPage"),
}
_FIRST_SIZE = QSize(1280, 760)
_TITLE_BAR = 32


class MainWindow(QMainWindow):
    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self.preferences = preferences
        self._quitting = False
        self.pages: dict[str, Page] = {}
        self._frames: dict[Page, QScrollArea] = {}
        self._statuses: dict[Page, str] = {}
        self.banner, self.messages = Banner(), StatusBar()
        self._stack = QStackedWidget()
        self._restore_theme()
        self.denoise = DenoisePage(preferences)
        self.page: Page = self.denoise
        self._make_actions()
        self._lay_out()
        self._add(self.denoise)
        self.denoise.session.opened.connect(self._picture_opened)
        self.denoise.opener.comparison_given.connect(self._open_comparison)
        self.denoise.curves.cycles_wanted.connect(self._show_cycles)
        self._show_commands()
        self._statuses[self.denoise] = self.denoise.session.status
        self._show_status()
        self.denoise.picture_area.view.setFocus()

    def show_page(self, title: str) -> None:
        if title != self.page.title:
            try:
                page = self.pages.get(title) or self._add(resolve_name(PAGES[title][1])())
            finally:
                self.page_actions[self.page.title].setChecked(True)
            self.page.leave()
            self.page = page
            self.banner.hide()
            self._stack.setCurrentWidget(self._frames[page])
            self._show_commands()
            self._show_status()
            page.enter(self.denoise.subject)

    def dragEnterEvent(self, event: QDragEnterEvent | None) -> None:
        if event and (data := event.mimeData()) and self.denoise.opener.can_open(data):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent | None) -> None:
        if event and (data := event.mimeData()):
            # Never a move, after which the source would delete its file.
            event.setDropAction(Qt.DropAction.CopyAction)
            event.accept()
            self.denoise.opener.open_data(data)

    def closeEvent(self, event: QCloseEvent | None) -> None:
        assert event is not None
        if not self._may_quit(asked_by_user=event.spontaneous() or self._quitting):
            event.ignore()
            return
        settings = self.preferences.settings
        settings.setValue("geometry", self.saveGeometry())
        for title, page in self.pages.items():
            with self.preferences.group(title) as group:
                page.save_layout(group)
        settings.sync()
        for dialog in self.findChildren(QDialog):
            dialog.reject()
        self.hide()  # a thread may take a moment to end
        for page in self.pages.values():
            page.shut_down()

    def quit(self) -> None:
        self._quitting = True
        self.close()
        self._quitting = False

    def _may_quit(self, asked_by_user: bool) -> bool:
        if activity := self.denoise.exporter.activity:
            return self._confirm(f"{activity}\n\nQuit without waiting for it?")
        lost = [f"{what} is not saved." for page in self.pages.values() if (what := page.unsaved)]
        return not (lost and asked_by_user) or self._confirm("\n".join([*lost, "", "Quit anyway?"]))

    def _confirm(self, question: str) -> bool:
        buttons = QMessageBox.StandardButton
        box = QMessageBox(QMessageBox.Icon.Question, "Quit?", "", buttons.Yes | buttons.No, self)
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setText(question)
        box.setDefaultButton(buttons.No)
        return box.exec() == buttons.Yes

    def _restore_theme(self) -> None:
        hints = QGuiApplication.styleHints()
        dark = not hints or hints.colorScheme() != Qt.ColorScheme.Light
        flag = self.preferences.flag
        theme.apply(dark=flag("dark", dark), large_type=flag("large-type", False))

    def _make_actions(self) -> None:
        self.page_actions: dict[str, QAction] = {}
        group = QActionGroup(self)
        for number, (title, (tip, _)) in enumerate(PAGES.items(), 1):
            visit = partial(self.show_page, title)
            keys = f"Ctrl+{number}"
            self.page_actions[title] = action(group, title, visit, keys, tip, checkable=True)
        self.run_action = action(self, "&Run", lambda: self.page.run(), "Ctrl+R", "Run, or go on")
        self.pause_action = action(self, "&Pause", lambda: self.page.pause(), "Ctrl+P")
        self.step_action = action(self, "S&tep", lambda: self.page.step(), "Ctrl+.", "One step on")
        self.stop_action = action(self, "&Stop", lambda: self.page.stop())
        self.stop_action.setToolTip("Stop (Esc)")
        self._run_actions = [self.run_action, self.pause_action, self.step_action, self.stop_action]
        shapes = icons.RUN, icons.PAUSE, icons.STEP, icons.STOP
        for entry, shape in zip(self._run_actions, shapes, strict=True):
            entry.setIcon(icons.icon(shape))
            entry.setIconVisibleInMenu(False)
        self.dark_action = action(self, "&Dark theme", self._restyle, "Ctrl+T", checkable=True)
        self.large_action = action(self, "&Large type", self._restyle, "Ctrl+L", checkable=True)
        self.dark_action.setChecked(theme.dark)
        self.large_action.setChecked(theme.large_type)
        self._full_screen = action(self, "F&ull screen", self._toggle_full_screen, "F11")
        self._quit = action(self, "&Quit", self.quit, "Ctrl+Q")
        self._quit.setMenuRole(QAction.MenuRole.QuitRole)
        self._help = [
            action(self, "&Keys and mouse", self._show_shortcuts, "F1"),
            action(self, "&About tvdenoise", partial(show_about, self)),
        ]

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        """Keys that no control wanted. As shortcuts they would be taken from buttons and boxes."""
        match event and event.key():
            case Qt.Key.Key_Space if self.page.worker.state is RunState.RUNNING:
                self.page.pause()
            case Qt.Key.Key_Space:
                self.page.run()
            case Qt.Key.Key_Escape if self.banner.isVisible():
                self.banner.hide()
            case Qt.Key.Key_Escape:
                self.page.stop()
            case _:
                super().keyPressEvent(event)

    def _lay_out(self) -> None:
        self.setWindowTitle("tvdenoise")
        self.setWindowIcon(icons.application_icon())
        self.setAcceptDrops(True)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self.setStatusBar(self.messages)
        bar = self.menuBar()
        assert bar is not None
        self.menus = {
            name: QMenu(f"&{name}", self) for name in ("File", "Edit", "View", "Run", "Help")
        }
        for menu in self.menus.values():
            bar.addMenu(menu)
        tabs = [tool_button(entry) for entry in self.page_actions.values()]
        for tab in tabs:
            tab.setProperty("role", "page")
        self.buttons = {entry: tool_button(entry) for entry in self._run_actions}
        toolbar = QToolBar("Pages and run")
        toolbar.setMovable(False)
        toolbar.addWidget(row(*tabs, None, *self.buttons.values(), spacing=2))
        self.addToolBar(toolbar)
        self.setCentralWidget(column(self.banner, (self._stack, 1), spacing=0))
        geometry = self.preferences.settings.value("geometry")
        if not (isinstance(geometry, QByteArray) and self.restoreGeometry(geometry)):
            screen = self.screen()
            room = screen.availableSize() - QSize(0, _TITLE_BAR) if screen else _FIRST_SIZE
            self.resize(_FIRST_SIZE.boundedTo(room))

    def _add(self, page: Page) -> Page:
        self.pages[page.title] = page
        # On a small screen a page scrolls, rather than squeeze its plots or outgrow the screen.
        self._frames[page] = scroll_area(page)
        self._stack.addWidget(self._frames[page])
        with self.preferences.group(page.title) as group:
            page.restore_layout(group)
        page.status_changed.connect(partial(self._set_status, page))
        page.failed.connect(self.banner.show_error)
        page.announced.connect(self.messages.announce)
        page.worker.state_changed.connect(self._show_run_state)
        page.worker.started.connect(self.banner.hide)
        return page

    def _show_commands(self) -> None:
        opener, own = self.denoise.opener, self.page.menu_actions()
        opening = [opener.open_action, opener.recent.menuAction(), opener.samples_action]
        appearance = [self.dark_action, self.large_action, self._full_screen]
        shared: dict[str, tuple[list[QAction | None], list[QAction]]] = {
            "File": ([*opening], [self._quit]),
            "Edit": ([opener.paste_action], []),
            "View": (list(self.page_actions.values()), appearance),
            "Run": ([*self._run_actions], []),
            "Help": ([*self._help], []),
        }
        for name, (first, last) in shared.items():
            menu = self.menus[name]
            menu.clear()
            for entry in (*first, None, *own.get(name, ()), None, *last):
                if entry is None:
                    menu.addSeparator()
                else:
                    menu.addAction(entry)
        self.page_actions[self.page.title].setChecked(True)
        self._show_run_state()

    def _show_run_state(self) -> None:
        state = self.page.worker.state
        self.run_action.setEnabled(state is not RunState.RUNNING)
        self.pause_action.setEnabled(state is RunState.RUNNING)
        self.stop_action.setEnabled(state is not RunState.IDLE)

    def _set_status(self, page: Page, status: str) -> None:
        self._statuses[page] = status
        self._show_status()

    def _show_status(self) -> None:
        self.messages.status.setText(self._statuses.get(self.page, ""))

    def _picture_opened(self) -> None:
        subject = self.denoise.subject
        assert subject is not None
        self.setWindowTitle(f"{subject.name} – tvdenoise")
        if self.page.title == "Compare":
            self.page.enter(subject)
        else:
            self.show_page("Denoise")

    def _open_comparison(self, path: Path) -> None:
        self.show_page("Compare")
        cast("ComparePage", self.page).open(path)

    def _show_cycles(self) -> None:
        self.show_page("Learn")
        cast("LearnPage", self.page).show_cycles()

    def _restyle(self) -> None:
        theme.apply(dark=self.dark_action.isChecked(), large_type=self.large_action.isChecked())
        self.preferences.settings.setValue("dark", theme.dark)
        self.preferences.settings.setValue("large-type", theme.large_type)

    def _toggle_full_screen(self) -> None:
        self.setWindowState(self.windowState() ^ Qt.WindowState.WindowFullScreen)

    def _show_shortcuts(self) -> None:
        show_shortcuts(self, list(self.menus.values()))
