"""Fits the network that judges a picture's noise, on pictures whose noise is known."""

import math
import pickle
from collections.abc import Sequence
from concurrent.futures import Executor
from itertools import cycle

import numpy as np
import torch
from scipy.ndimage import gaussian_filter
from torch import nn
from torch.nn import functional

from fitting.descent import descend, tensor
from fitting.pairs import Pair, as_jpeg, camera, pair
from fitting.scenes import Generator, log_uniform, scene, specimen
from tvdenoise.estimate.noise import spectrum
from tvdenoise.estimate.noise.brightness import MOST_BINS
from tvdenoise.estimate.noise.drawings import could_be_noisy
from tvdenoise.estimate.noise.judge import JUDGES, judge
from tvdenoise.estimate.noise.profile import components, sample_blocks
from tvdenoise.estimate.noise.survey import survey
from tvdenoise.estimate.patches import standardise
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.tv.color_modes import opponent_basis
from tvdenoise.picture.blocks import Block

_PICTURES = 4_000
"""For each worker. Each is surveyed in several parts."""
_WIDTH, _BIN_WIDTH, _BATCH = 56, 24, 256
# Noise below this variance, in a picture that spans 1, is not worth getting right.
_FLOOR, _HARMLESS = (0.3 / 255) ** 2, (4 / 255) ** 2


def fit_noise(workers: Sequence[Executor], steps: int) -> nn.Module:
    """A panel of networks that differ in their seeds. Their mean errs less than any of them."""
    jobs = [worker.submit(_cases, share) for share, worker in enumerate(workers)]
    cases = [np.concatenate(parts) for parts in zip(*(job.result() for job in jobs), strict=True)]
    fits = [w.submit(_fit, cases, steps, seed) for seed, w in zip(range(JUDGES), cycle(workers))]
    return nn.ModuleList(pickle.loads(fit.result()) for fit in fits)


def _fit(arrays: list[Array], steps: int, seed: int) -> bytes:
    cases = list(map(tensor, arrays))
    torch.manual_seed(seed)
    overall, per_bin, verdict = cases[0].shape[1], cases[1].shape[2], spectrum.CELLS + 2
    shapes = {
        "overall": (overall, _WIDTH),
        "again": (_WIDTH, _WIDTH),
        "last": (_WIDTH, _WIDTH),
        "bins": (per_bin, _BIN_WIDTH),
        "bins_again": (_BIN_WIDTH, _BIN_WIDTH),
        "down": (_WIDTH, _BIN_WIDTH),
        "down_again": (_WIDTH, _BIN_WIDTH),
        "up": (_BIN_WIDTH, _WIDTH),
        "verdict": (_WIDTH, verdict),
        "direct": (overall, verdict),
        "gain": (_BIN_WIDTH, 1),
    }
    network = nn.ModuleDict({name: nn.Linear(*shape) for name, shape in shapes.items()})

    def step() -> float:
        drawn = torch.randint(len(cases[0]), (_BATCH,))
        loss = _loss(network, *(each[drawn] for each in cases))
        loss.backward()
        return loss.item()

    hidden = [network.get_parameter(f"{name}.weight") for name in list(shapes)[:-3]]
    descend(network, hidden, step, steps)
    return pickle.dumps(network)


def _loss(network: nn.Module, *case: torch.Tensor) -> torch.Tensor:
    overall, bins, shares, power, gains, floor, white = case
    found = judge(dict(network.named_parameters()), overall, bins, (shares > 0).float())
    # Coarse cells count for more than their share: that is where the scene competes with noise.
    cells, bins_worth = tensor(spectrum.SIZES / (spectrum.RADII + 1.5) ** 1.7), shares.sqrt()

    def miss(guess: torch.Tensor, least: torch.Tensor) -> torch.Tensor:
        guessed, truth = (
            (level[:, None] + gain[..., None]).logaddexp(least[:, None, None])
            for level, gain in ((guess.expand_as(power), found.gains), (power, gains))
        )
        errors = functional.smooth_l1_loss(guessed, truth, reduction="none", beta=0.1)
        return (errors @ cells * bins_worth).sum(1) / (cells.sum() * bins_worth.sum(1))

    # Finding a little coarse grain in a clean picture does next to no harm; missing it does.
    harmless = floor + white * math.log(_HARMLESS / _FLOOR)
    as_coarse, as_white = miss(found.power, harmless), miss(found.white[:, None], floor)
    stakes = torch.where(white > 0, 0.05 + 2 * as_coarse + (power[:, 1] > harmless + 1), as_white)
    doubt = functional.binary_cross_entropy_with_logits(found.odds, white, stakes.detach())
    return ((1 - 0.9 * white) * as_coarse + 1.5 * white * as_white).mean() + 0.2 * doubt


def _cases(share: int) -> list[Array]:
    cases = []
    for index in range(_PICTURES):
        rng = np.random.default_rng([5, share, index])
        clean, noisy, white = _picture(rng, 288, color=rng.random() < 0.3)
        for side in (288, rng.integers(160, 240), round(log_uniform(rng, 24, 160))):
            top, left = rng.integers(288 - side + 1, size=2)
            turn = (0, 2, 1) if rng.random() < 0.5 else (0, 1, 2)
            crops = (
                a[:, top : top + side, left : left + side].transpose(turn)
                for a in (noisy, noisy - clean)
            )
            cases += _surveyed(*(sample_blocks(Block(crop)) for crop in crops), white)
    return [np.array(field, np.float32) for field in zip(*cases, strict=True)]


def _picture(rng: Generator, side: int, color: bool) -> Pair:
    """Often nearly clean, so that texture alone is seen too."""
    if (kind := rng.random()) < 0.55:
        return pair(rng, side, color)
    if kind < (0.85 if color else 0.6):
        clean, noisy, _ = camera(rng, scene(rng, side), photons=(800, 15_000))
        return Pair(clean, noisy, False) if color else Pair(clean[1:2], noisy[1:2], False)
    clean = (specimen if not color and rng.random() < 0.1 else scene)(rng, side)
    clean = clean if color else clean.mean(axis=0, keepdims=True)
    # A soft lens and JPEG make texture fall off as coarse grain does.
    clean = gaussian_filter(clean, max(rng.uniform(-0.3, 1.1), 0), axes=(1, 2))
    clean = as_jpeg(rng, clean) if rng.random() < 0.4 else clean
    level = log_uniform(rng, 0.2, 1 if rng.random() < 0.6 else 20) / 255
    return Pair(clean, clean + rng.normal(0, level, clean.shape), True)


def _surveyed(blocks: Array, noise: Array, white: bool) -> list[tuple[Array | float, ...]]:
    """For each component, the survey and the truth, as `_loss` takes them."""
    _, scale = standardise(blocks)
    if (kept := could_be_noisy(blocks)).sum() < 32:
        return []
    basis, cases = opponent_basis() if len(blocks) == 3 else np.eye(1), []
    parts, brightness = components(blocks[:, kept], basis)
    for index, truth in enumerate(components(noise[:, kept] / scale, basis)[0]):
        seen = survey(parts[index], brightness[index], chroma=index > 0)
        energy = spectrum.energies(truth).sum(axis=0) / seen.level + 1e-9
        spectra = np.array([energy[:, members].mean(axis=1) for members in seen.members])
        shares = np.array([len(members) for members in seen.members]) / kept.sum()
        gains = spectra[:, 1:].sum(axis=1)
        power = shares @ (spectra / gains[:, None]) / spectrum.SIZES
        power = np.full_like(power, 1 / (spectrum.SIDE**2 - 1)) if white else power
        padding = 0, MOST_BINS - len(shares)
        padded = np.pad(seen.bins, (padding, (0, 0))), np.pad(shares, padding)
        truths = np.log(power), np.pad(np.log(gains), padding), np.log(_FLOOR / seen.level), white
        cases.append((seen.overall, *padded, *truths))
    return cases
