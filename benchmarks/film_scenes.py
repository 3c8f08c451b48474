"""Clean films for films.py: ordinary ones, and ones that averaging would spoil."""

import numpy as np
import tifffile
from scipy import ndimage
from skimage import color, data

FRAMES, SIDE = 9, 128
TIMES = np.arange(FRAMES) - FRAMES // 2
Y, X = np.indices((SIDE, SIDE))
CAMERA = data.camera()[60:316, 130:386] / 255
FACE = color.rgb2gray(data.astronaut())[:256, 100:356]
CAT = color.rgb2gray(data.chelsea())[20:276, 80:336]


def middle(frames):
    top, left = ((side - SIDE) // 2 for side in np.shape(frames)[1:3])
    return np.array(frames)[:, top : top + SIDE, left : left + SIDE]


def shifted(scene, shifts):
    return middle([ndimage.shift(scene, each, order=5, mode="reflect") for each in shifts])


def still(scene):
    return middle([scene] * FRAMES)


def turning(scene, degrees):
    turn = [ndimage.rotate(scene, degrees * k, reshape=False, order=5) for k in TIMES]
    return middle(turn)


def ordinary(folder):
    clips = {path.stem: tifffile.imread(path) / 255 for path in sorted(folder.glob("*.tif"))}
    return {name: middle(clip[:FRAMES]) for name, clip in clips.items()} | {
        "still": still(CAT),
        "drifting": shifted(CAMERA, np.outer(TIMES, (0.7, -1.6))),
        "turning": turning(FACE, 1.0),
    }


def waving(scene):
    """Each part sways in its own way."""
    field = ndimage.gaussian_filter(
        np.random.default_rng(3).normal(size=(2, 2, 256, 256)), (0, 0, 14, 14)
    )
    places = (np.indices(scene.shape) + 40 * k * (field[0] + field[1] * k / 4) for k in TIMES)
    return middle([ndimage.map_coordinates(scene, each, mode="reflect") for each in places])


def passing():
    """A face passes before a still ground."""
    cover = (28 - np.hypot(Y - 60, X - 64 - 2.4 * TIMES[:, None, None])).clip(0, 1)
    return cover * shifted(FACE, np.outer(TIMES, (0, 2.4))) + (1 - cover) * still(CAT)


def spots(places, width):
    """Of height 1, at `places` (frames, spots, 2)."""
    down, across = (places[..., axis, None, None] for axis in (0, 1))
    return np.exp(-((Y - down) ** 2 + (X - across) ** 2) / (2 * width**2)).sum(axis=1)


def particles(step, width=1.3):
    rng = np.random.default_rng(1)
    walks = rng.normal(0, step, (FRAMES, 20, 2)).cumsum(axis=0)
    return spots(rng.uniform(10, SIDE - 10, (20, 2)) + walks, width)


def hard():
    rng = np.random.default_rng(2)
    pictures = CAMERA, FACE, CAT, data.moon() / 255, data.brick() / 255, data.coins() / 255
    unrelated = [each[k * 12 :][:SIDE, 40 : 40 + SIDE] for k, each in enumerate(2 * pictures)]
    fields = ndimage.gaussian_filter(rng.normal(size=(FRAMES, 2, 256, 256)), (0, 0, 6, 6))
    warps = np.indices(FACE.shape) + 60 * fields
    clouds = ndimage.gaussian_filter(rng.normal(size=(FRAMES, SIDE, SIDE)), (0, 3, 3))
    return {
        "a cut": np.where(TIMES[:, None, None] < 0, still(CAMERA), still(CAT)),
        "unrelated pictures": np.array(unrelated[:FRAMES]),
        "fast motion": shifted(FACE, np.outer(TIMES, (5.3, 14.1))),
        "shaking": shifted(CAT, rng.normal(0, 6, (FRAMES, 2))),
        "chaotic motion": middle([ndimage.map_coordinates(FACE, w, mode="reflect") for w in warps]),
        "faint clouds": 0.5 + 0.02 * clouds / clouds.std(),
        "waving": waving(CAT),
        "passing": passing(),
        "bleaching": still(FACE) * 0.85 ** np.arange(FRAMES)[:, None, None],
        "flicker": still(CAT) * rng.uniform(0.7, 1.2, (FRAMES, 1, 1)),
        "particles": 0.2 + 0.35 * particles(3),
    }
