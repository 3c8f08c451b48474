"""The denoisers that `quality.py` compares, each from a noisy picture to a denoised one."""

import numpy as np
from skimage import restoration

import tvdenoise

# In a search, PSNR has settled to 0.01 dB by this gap.
SEARCH_TOL = 1e-3
# TV-L1's score jumps whenever a cluster of impulses gives way, so climbing would stop short.
L1_WEIGHTS = np.geomspace(0.38, 1.2, 36)
CALIBRATION_WEIGHTS = 0.01 * 2.0 ** np.arange(7)


def psnr(clean, picture):
    return -10 * np.log10(max(np.mean((clean - picture) ** 2), 1e-10))


def at_best_weight(clean, denoiser, start):
    """The best score of `denoiser(weight)`, climbing from `start` in ever finer steps."""
    scores, best = {}, 0
    for stride in (4, 2, 1):
        while untried := [i for i in (best, best - stride, best + stride) if i not in scores]:
            scores[untried[0]] = psnr(clean, denoiser(start * 1.1 ** untried[0]))
            best = max(scores, key=lambda i: round(scores[i], 3))
    return scores[best]


def ours_at_best(clean, noisy, **keywords):
    automatic = tvdenoise.denoise(noisy, tol=SEARCH_TOL, **keywords)
    keywords |= {"color": automatic.color, "tol": SEARCH_TOL}

    def denoiser(weight):
        return tvdenoise.denoise(noisy, weight, **keywords).solution

    if automatic.model == "tv-l1":
        return max(psnr(clean, denoiser(weight)) for weight in L1_WEIGHTS)
    return at_best_weight(clean, denoiser, automatic.weight)


def chambolle(noisy, weight=0.1):
    """0.1 is scikit-image's default."""
    return restoration.denoise_tv_chambolle(
        noisy.astype(np.float32), weight, channel_axis=_channel_axis(noisy)
    )


def calibrated_chambolle(noisy):
    """The plain denoiser at the calibrated weight: it scores better than the J-invariant one."""
    grid = {"weight": CALIBRATION_WEIGHTS, "channel_axis": [_channel_axis(noisy)]}
    _, (tried, losses) = restoration.calibrate_denoiser(
        noisy.astype(np.float32), restoration.denoise_tv_chambolle, grid, extra_output=True
    )
    return chambolle(noisy, tried[np.argmin(losses)]["weight"])


def non_local_means(noisy):
    """With the settings of scikit-image's example for the fast mode."""
    axis = _channel_axis(noisy)
    sigma = restoration.estimate_sigma(noisy, average_sigmas=True, channel_axis=axis)
    return restoration.denoise_nl_means(
        noisy.astype(np.float32), 5, 6, h=0.6 * sigma, sigma=sigma, channel_axis=axis
    )


def _channel_axis(picture):
    return -1 if picture.ndim == 3 else None
