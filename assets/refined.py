"""Regenerate refined.png, the enlarged comparison with BM3D. It needs the extra `bench`."""

from pathlib import Path

import bm3d
import numpy as np
from matplotlib.figure import Figure
from skimage import data
from skimage.metrics import peak_signal_noise_ratio

import tvdenoise

SIGMA = 25 / 255
# Neither picture was used for fitting.
SCENES = (
    (data.camera(), np.s_[90:200, 190:340], bm3d.bm3d),
    (data.stereo_motorcycle()[0], np.s_[150:260, 330:480], bm3d.bm3d_rgb),
)

figure = Figure((12, 5), layout="constrained")
for row, (picture, part, peer) in zip(figure.subplots(2, 4), SCENES, strict=True):
    clean = picture / 255
    noisy = clean + np.random.default_rng(0).normal(0, SIGMA, clean.shape)
    ours = tvdenoise.denoise(noisy, refine=True)
    shown = {
        "Noisy": noisy,
        "Plain TV": ours.first.solution,
        "Refined": ours.solution,
        "BM3D": peer(noisy, SIGMA),
    }
    for axes, (name, image) in zip(row, shown.items(), strict=True):
        axes.imshow(image[part].clip(0, 1), "gray", vmin=0, vmax=1, interpolation="nearest")
        axes.set_title(f"{name}, {peak_signal_noise_ratio(clean, image, data_range=1):.1f} dB")
        axes.set_axis_off()
figure.savefig(Path(__file__).with_suffix(".png"), dpi=104)
