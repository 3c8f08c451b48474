"""Chooses the colour mode, by how the channels' detail is related."""

import numpy as np

from tvdenoise.estimate.patches import patches, standardise
from tvdenoise.objectives.base import Array
from tvdenoise.picture.blocks import Block

_SIDE = 12
_PATCHES = 256
# Brightness holds a third of the detail of unrelated channels, and over 0.7 of a photograph's.
_LEAST_LUMA_SHARE = 0.55
_LEAST_CHANNEL_SHARE = 0.01
# Where noise drowns the detail, three channels count as a photograph.
_BENEFIT_OF_DOUBT = 0.3
_LEAST_EDGE_CORRELATION = 0.3
# Each further channel lengthens the coupled kernel's compilation.
_MOST_COUPLED = 4


def choose_color(plane: Block) -> str:
    if not 1 < len(plane.samples) <= _MOST_COUPLED:
        return "separate"
    edges, noise = _detail(plane)
    if _mostly_luma(edges, noise):
        return "luma-chroma"
    return "coupled" if _edges_coincide(edges) else "separate"


def is_photograph(plane: Block) -> bool:
    """Whether the channels behave as red, green and blue do, rather than as separate stains."""
    return len(plane.samples) == 3 and _mostly_luma(*_detail(plane))


def _detail(plane: Block) -> tuple[Array, float]:
    """Each patch's steps across and down (C, 2, N), and the energy that noise adds to a step."""
    height, width = (min(_SIDE, max(side // 2 * 2, 2)) for side in plane.shape[2:])
    found = patches(plane, height, width, _PATCHES, known=0.1)
    standardise(found)
    known = ~np.isnan(found)
    means = found.sum(axis=(2, 3), where=known) / np.maximum(known.sum(axis=(2, 3)), 1)
    found = np.where(known, found - means[..., None, None], 0).round(12)
    rows, columns = np.indices((height, width))
    signs = np.where(
        [columns < width // 2, rows < height // 2, (rows + columns) % 2 > 0], 1.0, -1.0
    )
    responses = np.einsum("cnhw,khw->ckn", found, signs)
    return responses[:, :2], 2 * float(np.square(responses[:, 2]).sum())


def _mostly_luma(edges: Array, noise: float) -> bool:
    energies = np.square(edges).sum(axis=(1, 2))
    if len(edges) != 3 or energies.min() <= _LEAST_CHANNEL_SHARE * energies.sum():
        return False
    luma = (np.square(edges.sum(axis=0)).sum() - noise) / 3
    return luma + _BENEFIT_OF_DOUBT * noise > _LEAST_LUMA_SHARE * (energies.sum() - noise)


def _edges_coincide(edges: Array) -> bool:
    strengths = np.hypot(edges[:, 0], edges[:, 1])
    if strengths.shape[1] < 2:
        return False
    strengths = strengths[strengths.std(axis=1) > 1e-9]
    return len(strengths) > 1 and np.corrcoef(strengths).min() > _LEAST_EDGE_CORRELATION
