"""The plugin without napari itself, which is too large to install for each run of the tests."""

from importlib.resources import files
from types import SimpleNamespace

import dask.array as da
import numpy as np
import pytest
from npe2 import PluginManifest

from tvdenoise import denoise
from tvdenoise.napari.layers import denoising_layer
from tvdenoise.pipeline.events import drained
from tvdenoise.pipeline.options import Options


def test_the_manifest_is_valid_and_names_the_widget():
    manifest = PluginManifest.from_file(files("tvdenoise.napari") / "napari.yaml")
    (command,), (widget,) = manifest.contributions.commands, manifest.contributions.widgets
    module, name = command.python_name.removeprefix("tvdenoise.napari.").split(":")
    assert widget.command == command.id
    assert f"class {name}(" in (files("tvdenoise.napari") / f"{module}.py").read_text("utf-8")


@pytest.mark.parametrize(("volume", "spacing"), [(True, (2, 0.5, 0.5)), (False, None)])
def test_a_layers_scale_is_the_spacing(volume, spacing):
    pixels = np.random.default_rng(0).random((2, 5, 12, 3))
    look = dict.fromkeys(["translate", "rotate", "shear", "affine", "contrast_limits", "gamma"])
    layer = SimpleNamespace(
        data=pixels, scale=np.array([9, -2000, 0.5, 0.5]), name="cells", colormap="green", **look
    )
    layer.rgb = layer.multiscale = False
    layer.units = "second", "nanometer", "micrometer", "micrometer"
    image, arguments = drained(denoising_layer(layer, Options(weight=0.1), volume))
    np.testing.assert_array_equal(
        image, denoise(pixels, 0.1, spacing=spacing, channel_axis=None).image
    )
    assert arguments["scale"] is layer.scale and arguments["name"] == "cells denoised"


def test_a_lazy_layer_stays_lazy_and_keeps_its_units_and_labels():
    pixels, read = np.random.default_rng(0).random((30, 12, 12)), []
    lazy = da.from_array(pixels, (1, 12, 12)).map_blocks(lambda p: read.append(1) or p, meta=pixels)
    look = {"units": ("s", "µm", "µm"), "axis_labels": ("t", "y", "x"), "scale": np.ones(3)}
    layer = SimpleNamespace(data=lazy, name="film", colormap="gray", **look)
    layer.rgb = layer.multiscale = False
    image, arguments = drained(denoising_layer(layer, Options(weight=0.1), False))
    assert not read and all(arguments[name] is look[name] for name in look)
    np.testing.assert_array_equal(image[7], denoise(pixels[7], 0.1).image)
    assert len(read) == 1
