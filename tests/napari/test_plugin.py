"""The plugin without napari itself, which is too large to install for each run of the tests."""

from importlib.resources import files
from types import SimpleNamespace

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
        data=pixels, scale=np.array([9, -2, 0.5, 0.5]), name="cells", colormap="green", **look
    )
    layer.rgb = layer.multiscale = False
    image, arguments = drained(denoising_layer(layer, Options(weight=0.1), volume))
    np.testing.assert_array_equal(
        image, denoise(pixels, 0.1, spacing=spacing, channel_axis=None).image
    )
    assert arguments["scale"] is layer.scale and arguments["name"] == "cells denoised"
