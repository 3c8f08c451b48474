"""The widget. It is built of magicgui's parts, so it works with whichever Qt napari uses."""

from dataclasses import replace
from typing import Any

import napari
from magicgui import widgets
from napari.qt.threading import create_worker

from tvdenoise.models import MODELS
from tvdenoise.napari.layers import denoising_layer
from tvdenoise.pipeline.options import Options
from tvdenoise.pipeline.results import reworded


class DenoiseWidget(widgets.Container):
    def __init__(self, viewer: napari.Viewer) -> None:
        self._viewer = viewer
        self._worker: Any = None
        self._layer: Any = widgets.create_widget(annotation=napari.layers.Image, label="Image")
        self._model = widgets.ComboBox(choices=[*MODELS, "auto"], label="Model")
        self._weight = widgets.LineEdit(value="auto", label="Weight", tooltip="More smooths more")
        self._refine = widgets.CheckBox(value=True, text="Refine")
        self._grain = widgets.FloatSlider(
            max=1, step=0.05, label="Grain", tooltip="Put back this share of the brightness noise"
        )
        self._temporal = widgets.CheckBox(text="The first axis is time: frames help each other")
        self._volume = widgets.CheckBox(text="Solve the last three axes as a volume")
        self._rician = widgets.CheckBox(text="MRI magnitudes: take the noise floor out")
        self._floats = widgets.CheckBox(text="Do not round: give float32")
        self._button = widgets.PushButton(text="Denoise")
        self._status = widgets.Label()
        self._status.native.setWordWrap(True)
        settings = [self._layer, self._model, self._weight, self._grain]
        switches = [self._refine, self._temporal, self._volume, self._rician, self._floats]
        super().__init__(widgets=[*settings, *switches, self._button])
        self.native.layout().addWidget(self._status.native)  # with the whole width to wrap in
        self._button.changed.connect(self._start_or_stop)

    def _start_or_stop(self) -> None:
        if self._worker:
            self._worker.quit()
            self._status.value = "Stopped."
            return
        if (layer := self._layer.value) is None:
            self._status.value = "Open an image first."
            return
        try:
            text = self._weight.value.strip()
            weight = "auto" if text in ("", "auto") else float(text)
            options = Options(weight=weight, model=self._model.value, refine=self._refine.value)
        except ValueError:
            self._status.value = "The weight must be auto, or a number from 0 up."
            return
        dtype = "float32" if self._floats.value else None
        options = replace(options, rician=self._rician.value, dtype=dtype)
        options = replace(options, grain=self._grain.value, temporal=self._temporal.value)
        volume = self._volume.value and layer.ndim > 2
        if options.temporal and layer.ndim < 3 + volume:
            self._status.value = "This image has no axis left for time."
            return
        self._button.text, self._status.value = "Stop", "Starting…"
        slots = {
            "yielded": self._show,
            "returned": self._add,
            "errored": self._fail,
            "finished": self._end,
        }
        self._worker = create_worker(denoising_layer, layer, options, volume, _connect=slots)

    def _show(self, share: float) -> None:
        if self._worker and not self._worker.abort_requested:
            self._status.value = f"{share:.0%} done…"

    def _add(self, result: tuple[Any, dict[str, Any]]) -> None:
        pixels, look = result
        self._viewer.add_image(pixels, **look)
        if not (facts := look["metadata"]):
            self._status.value = "Each plane is denoised when you look at it."
            return
        verdict = "Finished" if facts["outcome"] == "converged" else "Unfinished"
        self._status.value = f"{verdict} at weight {facts['weight']:.3g}, gap {facts['gap']:.1e}."
        for warning in facts["warnings"]:
            plain = reworded(warning, lambda *words: " ".join(words).strip())
            self._status.value += f" Warning: {plain}."

    def _fail(self, error: Exception) -> None:
        self._status.value = f"Not denoised: {error}"

    def _end(self) -> None:
        self._worker, self._button.text = None, "Denoise"
