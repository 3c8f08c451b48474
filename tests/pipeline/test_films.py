import dask.array as da
import numpy as np
import tifffile
from scipy import ndimage
from skimage import data

from tvdenoise import denoise
from tvdenoise.cli.main import main
from tvdenoise.picture.stack import Stack
from tvdenoise.pipeline.denoising import denoising
from tvdenoise.pipeline.options import Options

SCENE = data.camera()[60:316, 130:386] / 255


def drifting(count=7, side=64, step=(0.7, -1.6)):
    moved = (ndimage.shift(SCENE, np.multiply(step, k), mode="reflect") for k in range(count))
    return np.stack([each[60 : 60 + side, 60 : 60 + side] for each in moved])


def noisy(clean, sigma=0.1, seed=0):
    return np.random.default_rng(seed).normal(clean, sigma)


def test_every_way_in_gives_the_same_film(tmp_path):
    film = noisy(drifting(19, 40)).astype("f4")
    whole = denoise(film, temporal=True, threads=1).image
    assert np.array_equal(denoise(film, temporal=True, threads=3).image, whole)
    lazy = da.from_array(film, chunks=(4, 25, 40))
    assert np.array_equal(denoise(lazy, temporal=True).image.compute(), whole)

    tifffile.imwrite(tmp_path / "a.tif", film, imagej=True, metadata={"axes": "TYX"})
    assert not main(
        ["denoise", str(tmp_path / "a.tif"), "-o", str(tmp_path / "b.tif"), "--temporal"]
    )
    assert np.array_equal(tifffile.imread(tmp_path / "b.tif"), whole)

    *_, alone = denoising([Stack(film).block((9,))], Options(temporal=True))
    assert np.array_equal(alone.samples()[0], whole[9])
