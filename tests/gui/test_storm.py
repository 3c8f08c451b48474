"""500 seeded actions, with hardly a wait between them: no crash, hang, leak or stale picture."""

import random
import threading
import time
from dataclasses import replace
from functools import cache

import numpy as np
import tifffile
from PyQt6.QtCore import QRectF
from PyQt6.QtWidgets import QApplication

from tests.gui.driving import (
    blocks,
    error,
    on_screen,
    pick,
    settle,
    status,
    wait_for,
    worker_threads,
)
from tvdenoise.experiments.charts.figures import FigureStyle
from tvdenoise.gui.denoise import methods, runs, updates
from tvdenoise.gui.denoise.looks import COLORS
from tvdenoise.gui.denoise.picture_area import MODES
from tvdenoise.gui.rule_constants import ConstantsDialog
from tvdenoise.gui.samples import NOISE_KINDS
from tvdenoise.gui.theme import theme
from tvdenoise.gui.window import PAGES
from tvdenoise.io import read_image, write_image
from tvdenoise.kernels import threads
from tvdenoise.pipeline.denoising import denoising

ACTIONS = 500
PICTURES = {
    "small.png": blocks((24, 30)),
    "large.png": blocks((90, 100), seed=1),
    "colour.png": blocks((20, 24, 3)),
    "stack.tif": blocks((3, 20, 22), np.uint16),
}
WEIGHTS = {
    "run": 5,
    "pause": 3,
    "step": 2,
    "stop": 4,
    "open": 5,
    "drag": 8,
    "tune": 6,
    "look": 4,
    "visit": 2,
    "race": 2,
    "learn": 2,
    "save": 1,
    "restyle": 0.6,
    "close": 0.6,
    "wait": 4,
    "undo": 3,
    "stack": 4,
    "arrange": 2,
    "preset": 1,
    "method": 3,
    "figure": 0.6,
    "advanced": 4,
    "photograph": 5,
    "display": 3,
    "film": 2,
}


@cache
def truth(document, number, options, saved=False):
    """The plane as `denoise` makes it, of shape (C, H, W)."""
    block = document.block_with(number, options.spacing)
    *_, done = denoising([block.read()], options if saved else replace(options, grain=0.0))
    shown = done.solution().astype("f4") if done.retyping.changes else done.samples()
    at, count = block.planes.index(number), len(block.planes)
    return np.split(done.samples() if saved else shown, count, axis=1)[at]


class Storm:
    def __init__(self, new_window, folder):
        self.new_window, self.folder, self.random = new_window, folder, random.Random(0)
        self.window = new_window()
        self.verified = self.verified_in_depth = 0
        self.load("small.png")

    @property
    def page(self):
        return self.window.denoise

    def load(self, name):
        self.page.opener.open_file(self.folder / name)

    def on_denoise(self):
        self.window.show_page("Denoise")
        return self.page.session.plane is not None

    def run(self):
        self.window.run_action.trigger()

    def pause(self):
        self.window.pause_action.trigger()

    def step(self):
        self.window.step_action.trigger()

    def stop(self):
        self.window.stop_action.trigger()

    def open(self):
        self.load(self.random.choice([*PICTURES, "absent.png"]))

    def drag(self):
        slider, moves = self.page.controls.weight.slider, self.random.choices(range(-20, 21), k=4)
        for move in moves if self.on_denoise() else ():
            slider.setValue(slider.value() + move)
            QApplication.processEvents()

    def tune(self):
        controls, choice = self.page.controls, self.random.choice
        picker, key = choice(
            [
                (controls.model.picker, choice(["tv-l2", "tv-l1", "auto"])),
                (controls.solver.rule, choice(["auto", "balance"])),
                (controls.add_noise.kind, choice(["none", *NOISE_KINDS])),
            ]
        )
        number = choice(range(3))
        if self.on_denoise():
            pick(picker, key)
            for slider in self.page.picture_area.stack_bar.sliders[
                : len(self.page.session.target[0].axes)
            ]:
                slider.setValue(number)

    def method(self):
        weight, solver = self.page.controls.weight, self.page.controls.solver
        if not self.on_denoise():
            return
        match self.random.choice([*self.page.curves.methods, "λ", "constants"]):
            case "λ":
                weight.lam.entered.emit(self.random.choice([0, 2, 8]))
            case "constants":
                solver.constants.click()
                dialog = solver.findChildren(ConstantsDialog)[-1]
                if "factor" in dialog.boxes:
                    dialog.boxes["factor"].setText("1.7")
                dialog.accept()
            case key:
                self.page.curves.methods[key].trigger()

    def advanced(self):
        controls, choice = self.page.controls, self.random.choice
        if not self.on_denoise():
            return
        match choice(["levels", "map", "rician", "dtype"]):
            case "levels":
                controls.noise_level.levels.setText(choice(["", "9, 20", "9, 20, 30", "x"]))
                controls.noise_level.levels.setModified(True)
                controls.noise_level.levels.editingFinished.emit()
            case "map":
                plane = self.page.session.plane.block.samples[0]
                path = self.folder / f"map{len(plane)}.tif"
                write_image(path, np.indices(plane.shape)[1] * plane.std() / 40, overwrite=True)
                self.page.opener.open_noise_map(path)
            case "rician":
                controls.noise_level.rician.click()
            case "dtype":
                pick(controls.saving.dtype, choice(["", "float32", "uint16", "uint8"]))

    def figure(self):
        style = FigureStyle(["steps"], 9, log_x=self.random.random() < 0.5)
        page = self.window.page
        if page.title != "Learn":
            export = page.curves.export if page is self.page else page.export_figure
            export(self.folder / "figure.svg", style)

    def look(self):
        picture_area = self.page.picture_area
        picture_area.set_mode(self.random.choice(list(MODES)))
        self.random.choice([*picture_area.zoom_actions, picture_area.profile_action]).trigger()

    def visit(self):
        self.window.page_actions[self.random.choice(list(PAGES))].trigger()

    def race(self):
        self.window.show_page("Compare")
        setup = self.window.page.setup
        setup.max_epochs.setValue(self.random.choice([20, 200]))
        setup.sweep.setChecked(self.random.random() < 0.3)
        setup.set_pictures([self.folder / "colour.png"] * self.random.choice([0, 1]))
        setup.offer_rules(self.random.choice([[], ["monitor:factor=3"]]))
        self.window.page.worker.pace = 0
        setup.race.click()

    def learn(self):
        self.window.show_page("Learn")
        page, lesson, scrubbed = self.window.page, self.random.random(), self.random.random()
        page.tabs.setCurrentIndex(int(lesson * page.tabs.count()))
        page.set_pace(1000)
        self.wait()
        page.scrub(int(scrubbed * 20))

    def save(self):
        session, exporter = self.page.session, self.page.exporter
        if self.on_denoise() and exporter.save_action.isEnabled():
            (document, _), options = session.target, session.options
            exporter.save(self.folder / "out.tif")
            settle(self.window)
            saved = read_image(self.folder / "out.tif").pixels
            last = truth(document, len(document.planes) - 1, options, saved=True)
            expected = np.moveaxis(last, 0, -1)
            assert np.array_equal(saved.reshape(-1, *expected.shape)[-1], expected)

    def undo(self):
        if hasattr(page := self.window.page, "undo_action"):
            self.random.choice([page.undo_action, page.undo_action, page.redo_action]).trigger()

    def stack(self):
        bar = self.page.picture_area.stack_bar
        switch, view = (
            self.random.choice([bar.volume, bar.composite]),
            self.random.choice([*bar.views]),
        )
        position, patient = self.random.randrange(3), self.random.random() < 0.3
        if not (self.on_denoise() and bar.composite.isVisible()):
            self.load("channels.tif")
            wait_for(lambda: not self.page.session.opening)
        switch.click()
        bar.views[view].trigger()
        bar.sliders[0].setValue(position)
        if patient:
            self.page.session.set_playing(False)
            settle(self.window)

    def film(self):
        bar = self.page.picture_area.stack_bar
        if self.on_denoise() and bar.temporal.isVisible():
            self.random.choice([bar.temporal.click, bar.play.trigger])()
            self.wait()
        else:
            self.load("film.tif")

    def photograph(self):
        weight, choice = self.page.controls.weight, self.random.choice
        if not self.on_denoise():
            return
        match choice(["grain", "grain", "times", "levels", "browse", "close-up"]):
            case "grain":
                weight.grain.setValue(choice([0, 30, 100]))
            case "times" | "levels" as box:
                getattr(weight, box).entered.emit(choice([-1, 0.5, 2]))
            case "browse":
                choice(self.page.opener.browse_actions).trigger()
            case "close-up":
                self.page.picture_area.view.zoom_to(60)
                self.drag()

    def display(self):
        controls, area, choice = self.page.controls, self.page.picture_area, self.random.choice
        if not self.on_denoise():
            return
        match choice(["gamma", "colour", "reset", "bar", "region", "flat"]):
            case "gamma":
                controls.levels.gamma_box.entered.emit(choice([0, 0.5, 2]))
            case "colour":
                pick(controls.levels.color, choice(["", *COLORS]))
            case "reset":
                choice([controls.levels.reset, controls.levels.stretch]).click()
            case "bar":
                area.scale_action.trigger()
            case purpose:
                (
                    controls.noise_level.mark.click
                    if purpose == "flat"
                    else area.region_action.trigger
                )()
                area.view._mark(QRectF(1, 1, choice([0, 9, 500]), 9))

    def arrange(self):
        page, area = self.page, self.page.picture_area
        actions = [
            *page.size_actions.values(),
            area.keep_action,
            area.kept_action,
            area.plain_action,
        ]
        self.random.choice(actions).trigger()

    def preset(self):
        self.random.choice([self.page.presets.save, self.page.presets.apply])(
            self.folder / "preset"
        )

    def restyle(self):
        self.random.choice([self.window.dark_action, self.window.large_action]).trigger()

    def close(self):
        assert self.window.close()
        assert not worker_threads()
        self.window = self.new_window()
        self.load("large.png")

    def wait(self):
        end = time.monotonic() + self.random.choice([0.02, 0.05, 0.12])
        while time.monotonic() < end:
            QApplication.processEvents()
            time.sleep(0.002)

    def check(self):
        """Whatever is called finished is the result for what the controls say now."""
        assert not (error(self.window) or "").startswith("Something went wrong")
        session, picture_area = self.page.session, self.page.picture_area
        ticked = [key for key, each in self.page.curves.methods.items() if each.isChecked()]
        rules = [methods.METHODS[key].rule for key in ticked]
        assert rules in ([session.options.rule], [])
        assert rules or not self.page.curves.method_note.isHidden()
        if not session.status.startswith("Finished"):
            return
        self.verified += 1
        (document, number), view, options = session.target, session.view, session.options
        [shown], index = picture_area.view.rasters, document.index_of(number)
        if view == "XY":
            assert np.array_equal(shown.samples, truth(document, number, options))
            assert shown.grain_share == options.grain
        else:
            self.verified_in_depth += 1
            numbers = document.along(number, document.depth_axis)
            volume = np.stack([truth(document, at, options) for at in numbers], axis=1)
            if view == "Max":
                expected = volume.max(axis=1)
            else:
                index[document.depth_axis] = session.cuts[view]
                expected = volume.take(session.cuts[view], 2 if view == "XZ" else 3)
            assert np.array_equal(shown.samples, expected) or session.run.request.grain
        assert [each.value() for each in picture_area.stack_bar.sliders][: len(index)] == index
        if self.window.page is self.page:
            assert status(self.window) == session.status


def test_storm(new_window, tmp_path, monkeypatch):
    monkeypatch.setattr(updates, "PREVIEW_SAMPLES", 2000)  # so that large.png is large
    monkeypatch.setattr(methods, "MOST_MONITORED", 2000)
    monkeypatch.setattr(runs, "_SETTLE_SECONDS", 0.02)
    for name, pixels in PICTURES.items():
        write_image(tmp_path / name, pixels)
    stack = blocks((3, 2, 20, 22), np.uint16)
    tifffile.imwrite(
        tmp_path / "channels.tif", stack, imagej=True, metadata={"axes": "ZCYX", "unit": "um"}
    )
    film = blocks((3, 20, 22))
    tifffile.imwrite(tmp_path / "film.tif", film, imagej=True, metadata={"axes": "TYX"})
    before = set(threading.enumerate())
    storm = Storm(new_window, tmp_path)
    script = storm.random.choices(list(WEIGHTS), list(WEIGHTS.values()), k=ACTIONS)
    assert set(script) == set(WEIGHTS)
    for count, name in enumerate(script, 1):
        getattr(storm, name)()
        QApplication.processEvents()
        storm.check()
        if count % 25 == 0:
            storm.on_denoise()
            storm.page.session.set_playing(False)
            settle(storm.window)
            storm.run()
            settle(storm.window)
            storm.check()
    assert storm.verified >= 20 and storm.verified_in_depth

    storm.load("small.png")
    settle(storm.window)
    storm.page.size_curves(0.5)
    storm.page.picture_area.set_mode("result")
    QApplication.processEvents()
    session = storm.page.session
    expected = truth(*session.target, session.options)
    assert on_screen(storm.page.picture_area.view, 20, 15)[0] == expected[0, 15, 20]
    assert storm.window.close()
    theme.apply(dark=True, large_type=False)
    left = set(threading.enumerate()) - before
    assert all(thread.name.startswith(threads.THREAD_NAME) for thread in left)
