"""Planes with the same noise get the same weight, however the stack is handed over."""

import dask.array as da
import numpy as np
import tifffile
from skimage import data

from tvdenoise import denoise, read_image
from tvdenoise.cli.main import main

SCENES = np.stack(
    [getattr(data, name)()[:128, 100:228] / 255 for name in ("camera", "moon", "coins", "brick")]
    + [np.full((128, 128), 0.4)]
)


def noisy(levels):
    scenes = SCENES[np.arange(len(levels)) % len(SCENES)]
    return np.random.default_rng(0).normal(scenes, np.reshape(levels, (-1, 1, 1))).astype("f4")


def weights(image, **keywords):
    return np.array([plane.weight for plane in denoise(image, tol=1e-2, **keywords).planes])


def test_the_weight_goes_by_the_noise_and_not_by_the_scene():
    found = weights(noisy([0.05] * 20 + [0.12] * 20))
    assert len(set(found[:20])) == len(set(found[20:])) == 1
    for level, weight in (0.05, found[0]), (0.12, found[-1]):
        tried = (denoise(noisy([level] * 5), k * weight).solution for k in (1, 0.7, 1.4))
        own, *others = (np.mean((each - SCENES) ** 2) for each in tried)
        assert 10 * np.log10(own / min(others)) < 0.5


def test_the_weight_follows_a_drift_without_a_jump():
    levels = np.geomspace(0.04, 0.16, 40)
    found = weights(np.random.default_rng(0).normal(SCENES[2], levels[:, None, None]))
    assert found[-1] > 3.5 * found[0] and np.abs(np.diff(np.log(found))).max() < 0.12


def test_impulses_and_empty_planes_keep_apart():
    stack = noisy([0.05] * 6)
    stack[1], stack[2] = np.nan, 0.3
    stack[3] = np.where(np.random.default_rng(1).random((128, 128)) < 0.1, 1, SCENES[1])
    result = denoise(stack, model="auto")
    np.testing.assert_array_equal(result.image[1:3], stack[1:3])
    assert result.planes[3].model == "tv-l1"
    assert len({(result.planes[n].model, result.planes[n].weight) for n in (0, 4, 5)}) == 1


def test_files_and_dask_give_what_the_whole_array_does(tmp_path):
    stack = noisy([0.05] * 27 + [0.1] * 3)
    expected = denoise(stack).image
    np.testing.assert_array_equal(
        denoise(da.from_array(stack, (4, 64, 64))).image.compute(), expected
    )
    tifffile.imwrite(tmp_path / "in.tif", stack)
    assert main(["denoise", str(tmp_path / "in.tif"), "-o", str(tmp_path / "out.tif")]) == 0
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "out.tif"), expected)


def test_each_channel_has_a_weight_of_its_own(tmp_path):
    stack = np.random.default_rng(0).normal(np.stack([SCENES[[2, 4]]] * 4), 0.05).astype("f4")
    tifffile.imwrite(tmp_path / "in.tif", stack, imagej=True, metadata={"axes": "TCYX"})
    found = weights(read_image(tmp_path / "in.tif")).reshape(4, 2)
    assert (found == found[0]).all() and found[0, 1] > 1.5 * found[0, 0]
