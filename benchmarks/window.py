"""How quickly the window answers: python benchmarks/window.py [MEASURE...]

The real window, on the display if there is one and offscreen if not, with an empty cache of
compiled kernels. A latency runs from the input to the end of the paint that shows its effect.
"""

import os
import statistics
import sys
import tempfile
import threading
import time
import warnings
from pathlib import Path

HOME = tempfile.TemporaryDirectory()
os.environ["NUMBA_CACHE_DIR"] = HOME.name  # before numba is imported

import numpy as np  # noqa: E402
import psutil  # noqa: E402
from PyQt6.QtCore import QEventLoop, QPointF, Qt, QTimer  # noqa: E402
from scipy.ndimage import gaussian_filter  # noqa: E402

from tvdenoise import denoise  # noqa: E402
from tvdenoise.gui import runtime  # noqa: E402
from tvdenoise.gui.denoise.document import Document  # noqa: E402
from tvdenoise.gui.launch import start_qt  # noqa: E402
from tvdenoise.gui.picture.raster import values_at  # noqa: E402
from tvdenoise.gui.preferences import Preferences  # noqa: E402
from tvdenoise.gui.samples import AddedNoise, load_sample  # noqa: E402
from tvdenoise.gui.task import THREAD_NAME  # noqa: E402
from tvdenoise.gui.window import MainWindow  # noqa: E402
from tvdenoise.gui.worker import RunState  # noqa: E402
from tvdenoise.io import Picture  # noqa: E402


class Bench:
    def __init__(self):
        self.application = start_qt(
            offscreen=sys.platform == "linux" and "DISPLAY" not in os.environ
        )
        runtime.prepare(self.application)
        self.window = MainWindow(Preferences(Path(HOME.name)))
        self.page, self.session = self.window.denoise, self.window.denoise.session
        self.page.failed.connect(sys.exit)
        self.window.resize(1280, 720)
        self.window.show()
        self.stall = self._beat = 0.0
        self.heart = QTimer(interval=5, timerType=Qt.TimerType.PreciseTimer, timeout=self._tick)
        self.heart.start()
        self.idle(0.3)

    def _tick(self):
        now = time.perf_counter()
        self.stall, self._beat = max(self.stall, now - self._beat), now

    def listen(self):
        """From here on, `stall` is the longest silence of a 5 ms timer."""
        self.stall, self._beat = 0.0, time.perf_counter()

    def until(self, condition):
        began = time.perf_counter()
        while not condition():
            self.application.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
        return time.perf_counter() - began

    def idle(self, seconds):
        end = time.perf_counter() + seconds
        self.until(lambda: time.perf_counter() > end)

    def settle(self):
        return self.until(lambda: not self.session.busy)

    def open(self, pixels):
        self.session.open("benchmark", lambda: Document("benchmark", Picture.from_array(pixels)))

    def move_slider(self, ticks):
        began, slider, session = time.perf_counter(), self.page.controls.weight.slider, self.session
        slider.setValue(slider.value() + ticks)
        self.until(lambda: session.is_current(session.run) and session.run.shown)
        self.application.processEvents()  # paints
        return time.perf_counter() - began

    def stop(self):
        """Until the window says so and the solver's thread has ended."""
        began = time.perf_counter()
        self.window.stop_action.trigger()
        self.until(lambda: all(each.name != THREAD_NAME for each in threading.enumerate()))
        return time.perf_counter() - began

    def report(self, name, values, unit="ms"):
        values = [value * (1000 if unit == "ms" else 1) for value in np.atleast_1d(values)]
        digits = 2 if unit == "levels" else 0
        median = f"{statistics.median(values):.{digits}f}" if len(values) > 1 else ""
        print(f"| {name}, {unit} | {median} | {max(values):.{digits}f} |", flush=True)


def noisy(clean):
    return AddedNoise("gaussian", 0.1).add_to(clean, (0, 255))


def small_pictures(bench):
    stalls = []
    for name, kind in (("camera", "grey"), ("astronaut", "colour")):
        pixels = noisy(load_sample(name))
        bench.listen()
        bench.open(pixels)
        bench.settle()
        bench.report(f"Longest stall, first compilation, {kind}", bench.stall)
        bench.listen()
        latencies = []
        for ticks in [8, -15, 3, 20, -16] * 4:
            latencies.append(bench.move_slider(ticks))
            if ticks > 0:  # the other moves interrupt a run
                bench.settle()
        bench.settle()
        stalls.append(bench.stall)
        bench.report(f"Slider to picture, 512 × 512 {kind}", latencies)
    bench.report("Longest stall, 512 × 512 runs", max(stalls))


def cost_of_watching(bench):
    pixels = noisy(load_sample("camera"))
    bench.open(pixels)
    bench.settle()
    options = {"weight": 0.1, "tol": 0, "max_epochs": 3000, "rule": "constant", "s0": 5}
    bench.session.set_options(**options, refine=False)
    bench.settle()
    alone, watched, stops = [], [], []
    bench.heart.setInterval(50)  # or the benchmark itself would be a watcher
    for _ in range(9):
        began = time.perf_counter()
        with warnings.catch_warnings(action="ignore"):
            denoise(pixels, **options)
        alone.append(time.perf_counter() - began)
        bench.page.run()
        watched.append(bench.settle())
    bench.heart.setInterval(5)
    for _ in range(5):
        bench.page.run()
        bench.idle(0.1)
        stops.append(bench.stop())
    extra = 100 * (statistics.median(watched) / statistics.median(alone) - 1)
    bench.report("Watching 3,000 epochs at 512 × 512, over `denoise`", extra, "%")
    bench.report("Stop, 512 × 512", stops)


def other_pages(bench):
    bench.session.set_options(tol=1e-4, max_epochs=100_000, rule="auto", s0=None)
    bench.settle()
    for title, name in (("Compare", "the first race"), ("Learn", "the first lesson")):
        bench.window.show_page(title)
        worker = bench.window.page.worker
        bench.application.processEvents()  # the page's first paint is not part of the run
        bench.listen()
        end = time.perf_counter() + 6
        bench.until(lambda w=worker, end=end: w.state is RunState.IDLE or time.perf_counter() > end)
        bench.report(f"Longest stall, {name}", bench.stall)
        bench.stop()
    bench.window.show_page("Denoise")


def long_run(bench):
    bench.open(noisy(load_sample("camera")[:192, :192]))
    bench.settle()
    bench.session.set_options(weight=0.1, tol=0, max_epochs=100_000, rule="constant", s0=0.01)
    run, sizes = bench.session.run, []
    for epoch in range(20_000, 100_001, 10_000):
        bench.until(lambda epoch=epoch: run.latest and run.latest.epoch >= epoch)
        sizes.append(psutil.Process().memory_info().rss / 1e6)
    bench.report("Memory growth from epoch 20,000 to 100,000", max(sizes) - sizes[0], "MB")
    bench.session.set_options(tol=1e-4, rule="auto", s0=None, refine=True)


def large_picture(bench):
    pixels = noisy(np.tile(load_sample("astronaut"), (6, 8, 1))[:3000, :4000])
    bench.listen()
    bench.open(pixels)
    bench.settle()
    stops = []
    for name, zoom in (("whole picture in view", None), ("at 1:1", 1.0)):
        bench.page.picture_area.viewport.look(zoom, QPointF(2000, 1500))
        latencies = []
        for ticks, wait in zip([8, -15, 3, 20, -16] * 2, [0, 0.1, 0.5, 0.8, 1.5] * 2, strict=True):
            latencies.append(bench.move_slider(ticks))
            bench.idle(wait)  # the next move meets each stage of the full run
        bench.report(f"Slider to first preview, 12 megapixels colour, {name}", latencies)
    for wait in (0.1, 0.5, 0.7, 1.0, 1.5):
        bench.move_slider(1)
        bench.idle(wait)
        stops.append(bench.stop())
    bench.report("Stop, 12 megapixels colour", stops)
    bench.report("Longest stall, 12 megapixels colour", bench.stall)


def refined_view(bench):
    """The noise is a camera's: coarser than a pixel."""
    clean = np.tile(load_sample("astronaut"), (8, 12, 1))[:4000, :6000]
    noise = np.random.default_rng(0).standard_normal(clean.shape, np.float32)
    bench.open((clean + 20 * gaussian_filter(noise, (0.7, 0.7, 0))).clip(0, 255).astype(np.uint8))
    del clean, noise
    area, session, latencies = bench.page.picture_area, bench.session, []
    bench.until(lambda: not session.opening)
    area.viewport.look(1.0, QPointF(2800, 2250))
    bench.until(lambda: area.view.caption == "Refined preview")
    for ticks, wait in zip([8, -15, 3, 20, -16] * 2, [0, 0.1, 0.5, 0.8, 1.5] * 2, strict=True):
        bench.idle(wait)
        first = bench.move_slider(ticks)
        latencies.append(first + bench.until(lambda: area.view.caption == "Refined preview"))
    bench.report("Slider to refined view, 24 megapixels colour at 1:1", latencies)
    region = area.view.visible_region(session.plane.raster)
    rest = bench.until(lambda: session.run.is_refined_in(region))
    bench.report("From there to what the divider hides", rest)
    y, x = (each.ravel() for each in np.mgrid[region.rows, region.columns])
    preview = values_at(area.view.rasters, x, y)
    bench.report("From there to the whole picture", bench.settle(), "s")
    apart = np.sqrt(np.mean((preview - values_at(area.view.rasters, x, y)) ** 2))
    bench.report("That view from the final one, root mean square", apart, "levels")
    latencies = []
    for percent in range(5, 55, 5):
        began = time.perf_counter()
        bench.page.controls.weight.grain.setValue(percent)
        area.view.repaint()
        latencies.append(time.perf_counter() - began)
    bench.report("Grain slider to picture, 24 megapixels colour", latencies)


def main():
    measures = small_pictures, cost_of_watching, other_pages, long_run, large_picture, refined_view
    bench = Bench()
    print("| Measure | Median | Worst |\n|---|---|---|")
    for measure in measures:
        if measure.__name__ in sys.argv[1:] or not sys.argv[1:]:
            measure(bench)
    bench.window.close()


if __name__ == "__main__":
    main()
