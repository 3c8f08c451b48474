"""Fits the networks that judge a picture's noise, on pictures whose noise is known."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch
from PIL import Image
from scipy.ndimage import gaussian_filter
from torch import Tensor, nn
from torch.nn import functional

from fitting.descent import descend, tensor
from fitting.drawn import Generator, log_uniform, smooth_field, textured
from fitting.pairs import Pair, as_jpeg, camera, correlated, micrograph, pair
from fitting.patterns import pattern
from fitting.scenes import close_up, drawing, photographs, scene, specimen
from tvdenoise.estimate.noise import spectrum
from tvdenoise.estimate.noise.judge import JUDGES, judge
from tvdenoise.estimate.noise.profile import components, sample_blocks, sample_wide_blocks, surveys
from tvdenoise.estimate.noise.stabilising import find_stabiliser
from tvdenoise.estimate.noise.survey import GROUPS, MOST_BINS
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.tv.color_modes import opponent_basis
from tvdenoise.picture.blocks import Block

# What each batch shows. Without the micrographs, a faint specimen's coarse noise passes for one of
# the drawn textures, and is judged at half its power.
_BATCHES = ["anything"] * 12 + ["micrographs"] * 3 + ["patterns"] * 4
_PICTURES, _SIDE = 800, 256
"""Each picture of each batch is surveyed in several parts."""
_WIDTH, _BIN_WIDTH, _CASES_PER_STEP, _STEPS = 96, 24, 256, 6000
# Noise below this variance, in a picture that spans 1, is not worth getting right.
_FLOOR, _HARMLESS = (0.3 / 255) ** 2, (3 / 255) ** 2
# How much a result that is worse than its input counts, beside a miss of the same factor.
_COST_OF_HARM = 3


def fit_noise(folder: Path) -> nn.Module:
    """A panel of networks that differ in their seeds. Their mean errs less than any of them."""
    batches = [_cases(index, folder / f"cases{index}.pt") for index in range(len(_BATCHES))]
    cases = [torch.cat(parts) for parts in zip(*batches, strict=True)]
    return nn.ModuleList(_fit(cases, seed, folder / f"judge{seed}.pt") for seed in range(JUDGES))


def _fit(cases: list[Tensor], seed: int, checkpoint: Path) -> nn.Module:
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

    def steps_of(_: int) -> Iterator[float]:
        while True:
            drawn = torch.randint(len(cases[0]), (_CASES_PER_STEP,))
            loss = _loss(network, *(each[drawn] for each in cases))
            loss.backward()
            yield loss.item()

    hidden = [network.get_parameter(f"{name}.weight") for name in list(shapes)[:-3]]
    descend(network, hidden, steps_of, 1, _STEPS, checkpoint)
    return network


def _loss(network: nn.Module, *case: Tensor) -> Tensor:
    overall, bins, shares, power, gains, floor, white = case
    found = judge(dict(network.named_parameters()), overall, bins, (shares > 0).float())
    # Coarse cells count for more than their share: that is where the scene competes with noise.
    cells, bins_worth = tensor(spectrum.SIZES / (spectrum.RADII + 1.5) ** 1.7), shares.sqrt()
    harmless = floor + math.log(_HARMLESS / _FLOOR)

    def miss(guess: Tensor, least: Tensor) -> Tensor:
        guess = guess.expand_as(power)
        guessed, truth = (
            (level[:, None] + gain[..., None]).logaddexp(least[:, None, None])
            for level, gain in ((guess, found.gains), (power, gains))
        )
        errors = functional.smooth_l1_loss(guessed, truth, reduction="none", beta=0.1)
        error = (errors @ cells * bins_worth).sum(1) / (cells.sum() * bins_worth.sum(1))
        guessed, truth = (
            (level[:, 1:] + (gain + shares.log()).logsumexp(1, keepdim=True)).clip(max=20).exp()
            for level, gain in ((guess, found.gains), (power, gains))
        )
        return error + _COST_OF_HARM * _harm(overall, guessed, truth, harmless.exp())

    # Finding a little coarse grain in a clean picture does next to no harm; missing it does.
    as_coarse = miss(found.power, torch.where(white > 0, harmless, floor))
    as_white = miss(found.white[:, None], floor)
    stakes = torch.where(white > 0, 0.05 + 2 * as_coarse + (power[:, 1] > harmless + 1), as_white)
    doubt = functional.binary_cross_entropy_with_logits(found.odds, white, stakes.detach())
    return ((1 - 0.9 * white) * as_coarse + (0.02 + 1.5 * white) * as_white).mean() + 0.2 * doubt


def _harm(overall: Tensor, guessed: Tensor, truth: Tensor, harmless: Tensor) -> Tensor:
    """The logarithm of the factor by which a Wiener filter that believes the guess would make the
    picture worse. It filters each of the survey's groups of blocks."""
    groups, sizes = tensor(np.diff(GROUPS)), tensor(spectrum.SIZES[1:] / spectrum.SIDE**2)
    seen = overall[:, : len(groups) * len(sizes)].exp().view(-1, len(groups), len(sizes))
    # Unlike a cut at 1, this leaves a gradient where the guess is too high.
    removed = (1.2 * guessed[:, None] / seen).tanh()
    errors = (1 - removed) ** 2 * truth[:, None] + removed**2 * (seen - truth[:, None]).relu()
    return ((errors @ sizes @ groups + 1e-9) / (0.8 * truth @ sizes + harmless)).log().relu()


def _cases(batch: int, kept: Path) -> list[Tensor]:
    if kept.exists():
        return torch.load(kept)
    cases = []
    for index in range(_PICTURES):
        rng = np.random.default_rng([5, batch, index])
        steep, color = rng.random() < 0.06, rng.random() < 0.25
        if grey := {"micrographs": micrograph, "patterns": _pattern}.get(_BATCHES[batch]):
            steep, color, (clean, noisy, white) = False, False, grey(rng, _SIDE)
        else:
            clean, noisy, white = (_steep if steep else _picture)(rng, color)
        whites = [white] * len(clean)
        if white and color and not steep and rng.random() < 0.15:  # blotches of colour
            blotches = _grain(rng, clean.shape, rng.uniform(1, 4))
            noisy, whites = noisy + blotches - blotches.mean(axis=0), [True, False, False]
        sides = _SIDE, rng.integers(130, 220), rng.integers(70, 130), log_uniform(rng, 24, 100)
        for side in map(round, sides):
            top, left = rng.integers(_SIDE - side + 1, size=2)
            turn = (0, 2, 1) if rng.random() < 0.5 else (0, 1, 2)
            own, noise = (
                a[:, top : top + side, left : left + side].transpose(turn)
                for a in (clean, noisy - clean)
            )
            both = (own + noise, noise) if steep else _varied(rng, own, noise)
            cases += _surveyed(*both, whites)
    tensors = [tensor(np.array(field)) for field in zip(*cases, strict=True)]
    torch.save(tensors, partial := kept.with_suffix(".new"))
    partial.replace(kept)
    print(f"{kept.stem}: {len(cases)} surveys", flush=True)
    return tensors


def _picture(rng: Generator, color: bool) -> Pair:
    """Often nearly clean, so that texture alone is seen too."""
    if (kind := rng.random()) < 0.49:
        return pair(rng, _SIDE, color, drawn=0.25)
    if kind < 0.58:
        clean = scene(rng, _SIDE)[: 1 + 2 * color]
        return Pair(clean, clean + _grain(rng, clean.shape, rng.uniform(0.7, 2.6)), False)
    if kind < 0.62 and not color:
        return correlated(
            rng, close_up(rng, specimen, _SIDE).mean(axis=0, keepdims=True).clip(0.003)
        )
    if kind < (0.85 if color else 0.67):
        clean, noisy, _ = camera(rng, close_up(rng, scene, _SIDE), photons=(800, 15_000))
        return Pair(clean, noisy, False) if color else Pair(clean[1:2], noisy[1:2], False)
    subject = drawing if rng.random() < 0.6 else specimen if rng.random() < 0.1 else scene
    clean = subject(rng, _SIDE)
    if rng.random() < 0.25:
        subject, clean = drawing, _aliased(rng)
    elif rng.random() < 0.05:  # with no scene to set it against, grain is taken for texture
        mottle = gaussian_filter(rng.normal(size=(_SIDE, _SIDE)), log_uniform(rng, 0.8, 5))
        subject, clean = drawing, np.tile(textured(rng, mottle), (3, 1, 1))
    if not color and rng.random() < 0.06:  # a camera's raw mosaic
        sites = (np.indices((1, _SIDE, _SIDE)) % 2).sum(axis=0)
        tinted = scene(rng, _SIDE) * rng.uniform(0.35, 1, (3, 1, 1))
        subject, clean = drawing, np.take_along_axis(tinted, sites, 0)
    clean = clean if color else clean.mean(axis=0, keepdims=True)
    # A soft lens and JPEG make texture fall off as coarse grain does.
    blur = rng.uniform(-2, 1) if subject is drawing else rng.uniform(-0.4, 1.3)
    return _nearly_clean(rng, gaussian_filter(clean, max(blur, 0), axes=(1, 2)))


def _nearly_clean(rng: Generator, clean: Array) -> Pair:
    level = log_uniform(rng, 0.05, 1) if rng.random() < 0.4 else log_uniform(rng, 1, 25)
    noisy = rng.normal(clean, level / 255)
    if (kind := rng.random()) < 0.2 and level > 3:
        return Pair(clean, as_jpeg(rng, noisy.clip(0, 1)), False)
    if kind < 0.4:
        clean, noise = as_jpeg(rng, clean), noisy - clean
        return Pair(clean, clean + noise * (level > 1 or rng.random() < 0.3), True)
    return Pair(clean, noisy, True)


def _pattern(rng: Generator, side: int) -> Pair:
    clean = specimen(rng, side)[:1] if rng.random() < 0.15 else pattern(rng, side)
    if (kind := rng.random()) < 0.65:
        return _nearly_clean(rng, clean)
    if kind < 0.75:
        return correlated(rng, clean)
    if kind < 0.9:
        photons = log_uniform(rng, 30, 3000)
        return Pair(clean, rng.poisson(photons * clean) / photons, True)
    looks = log_uniform(rng, 4, 40)
    return Pair(clean, clean * rng.gamma(looks, 1 / looks, clean.shape), True)


def _steep(rng: Generator, color: bool) -> Pair:
    """Speckle, or photons over many stops, mostly after the curve that evens them out."""
    toned = (specimen if rng.random() < 0.15 else scene)(rng, _SIDE)[: 1 + 2 * color].clip(0)
    light = 2 ** (rng.uniform(2, 14) * (toned - 1)) if rng.random() < 0.7 else toned**2.2 + 1e-3
    if rng.random() < 0.6:
        looks = rng.choice([1, 1, 2, 4, 8, 16])
        draws = light * rng.gamma(looks, 1 / looks, (2, *light.shape))
        draws = np.sqrt(draws) if rng.random() < 0.2 else draws  # amplitudes
    else:
        full = log_uniform(rng, 500, 60_000)
        draws = rng.normal(rng.poisson(full * light, (2, *light.shape)), rng.choice([0, 2])) / full
    if rng.random() < 0.7 and (curve := find_stabiliser(sample_blocks(Block(draws[0])))):
        draws = curve.forward(draws)
    draws /= np.quantile(draws, 0.99)
    # Only the power of the noise is needed, and two draws show that.
    return Pair(draws[0] - (draws[0] - draws[1]) / math.sqrt(2), draws[0], True)


def _grain(rng: Generator, shape: tuple[int, ...], width: float) -> Array:
    """As of film, with a little fine noise from the scanner."""
    grain = gaussian_filter(rng.normal(size=shape), width, axes=(1, 2))
    grain = grain / grain.std() + log_uniform(rng, 0.003, 0.3) * rng.normal(size=shape)
    return log_uniform(rng, 4, 26) / 255 * grain


def _aliased(rng: Generator) -> Array:
    """A scene shrunk by leaving pixels out, whose texture then looks much like white noise."""
    if rng.random() < 0.3:
        return drawing(rng, 2 * _SIDE)[:, ::2, ::2]
    picture, step = photographs()[rng.integers(len(photographs()))][0], rng.integers(2, 5)
    pixels = np.asarray(picture.rotate(rng.uniform(-20, 20), Image.Resampling.BILINEAR))
    margin = min(pixels.shape[:2]) // 6
    pixels = np.moveaxis(pixels[margin:-margin:step, margin:-margin:step], 2, 0) / 255
    pixels = np.pad(pixels, ((0, 0), (0, _SIDE), (0, _SIDE)), "symmetric")
    top, left = (rng.integers(side - _SIDE) for side in pixels.shape[1:])
    return pixels[:, top : top + _SIDE, left : left + _SIDE]


def _varied(rng: Generator, clean: Array, noise: Array) -> tuple[Array, Array]:
    """A picture and its noise, which may be weaker or uneven. It may have a sun, or padding."""
    side = clean.shape[1]
    if (kind := rng.random()) < 0.08:
        noise = noise * np.exp(rng.uniform(0.1, 0.6) * smooth_field(rng, side, rng.integers(2, 6)))
    elif kind < 0.25:
        noise = noise * log_uniform(rng, 0.2, 1)
    if rng.random() < 0.03:
        clean = clean + log_uniform(rng, 2, 1e3) * (
            smooth_field(rng, side, 6) > rng.uniform(1, 2.5)
        )
    if rng.random() < 0.08:
        around = [(0, 0), *(rng.integers(side, size=(2, 2)) * (rng.random((2, 2)) < 0.7))]
        fill = rng.choice([0, 1, rng.random()])
        return np.pad(clean + noise, around, constant_values=fill), np.pad(noise, around)
    return clean + noise, noise


def _surveyed(noisy: Array, noise: Array, whites: list[bool]) -> list[tuple[Array | float, ...]]:
    """For each component, the survey and the truth, as `_loss` takes them."""
    basis, plane, cases = opponent_basis() if len(noisy) == 3 else np.eye(1), Block(noisy), []
    found, kept, _, scale = surveys(sample_blocks(plane), sample_wide_blocks(plane), basis)
    if kept.sum() < 32:
        return []
    truths = components(sample_blocks(Block(noise))[:, kept] / scale, basis)
    for seen, truth, white in zip(found, truths, whites, strict=True):
        energy = spectrum.energies(truth.samples).sum(axis=0) / seen.level + 1e-9
        spectra = np.array([energy[:, members].mean(axis=1) for members in seen.members])
        shares = np.array([len(members) for members in seen.members]) / kept.sum()
        gains = spectra[:, 1:].sum(axis=1)
        power = shares @ (spectra / gains[:, None]) / spectrum.SIZES
        power = np.full_like(power, 1 / (spectrum.SIDE**2 - 1)) if white else power
        padding = 0, MOST_BINS - len(shares)
        padded = np.pad(seen.bins, (padding, (0, 0))), np.pad(shares, padding)
        # A sun stretches the scale, and must not make the noise seem harmless.
        floor = np.log(_FLOOR / max(scale, 1) ** 2 / seen.level)
        cases.append(
            (seen.overall, *padded, np.log(power), np.pad(np.log(gains), padding), floor, white)
        )
    return cases
