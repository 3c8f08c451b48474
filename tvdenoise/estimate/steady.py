"""Which blocks of a series have the same noise, so that one choice can serve them all.

A few blocks, the probes, are grouped by their noise. Any block then goes by its own noise and the
probes alone, so the order in which blocks are denoised, and where, makes no difference.
"""

import hashlib
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tvdenoise.estimate.noise.diagnosis import Diagnosis
from tvdenoise.estimate.patches import PIXELS_OF_PROBE, excerpt, joined
from tvdenoise.picture.blocks import Block, Series, Source

# In the logarithm of the noise: how far content alone can part one level from the next, how wide
# a chain of levels may be before it counts as a drift, and the steps in which a drift is followed.
_SAME, _DRIFT, _STEP = 0.16, 0.36, 0.2


class Signature(NamedTuple):
    impulses: bool
    level: float
    """A logarithm."""


@dataclass(frozen=True, eq=False)
class Group:
    level: float
    diagnosis: Diagnosis
    """Of the group's probes together."""


class Chain(NamedTuple):
    """Probes whose levels lie close, each to the next. Only a drift has several groups."""

    impulses: bool
    lowest: float
    highest: float
    groups: list[Group]


def noise_groups(block: Source) -> tuple[list[Group], float] | None:
    """The groups of its series that have the block's noise, and the block's own level."""
    if block.series is None:
        return None
    chains, piece = chains_of(block.series), excerpt(block, PIXELS_OF_PROBE)
    # In a short series every block is a probe, and has just been measured.
    if not (own := block.series.remembered.get(_digest(piece)) or _signature(piece)):
        return None
    distances = [
        (max(chain.lowest - own.level, own.level - chain.highest), chain.groups)
        for chain in chains
        if chain.impulses == own.impulses
    ]
    distance, groups = min(distances, key=lambda each: each[0], default=(math.inf, []))
    return (groups, own.level) if distance <= _SAME else None


def chains_of(series: Series) -> list[Chain]:
    if chains_of not in series.remembered:
        pieces = (replace(excerpt(read(), PIXELS_OF_PROBE), series=None) for read in series.probes)
        measured = [(own, piece) for piece in pieces if (own := _signature(piece))]
        measured.sort(key=lambda each: each[0])
        series.remembered.update({_digest(piece): own for own, piece in measured})
        series.remembered[chains_of] = [_grouped(chain) for chain in _chains(measured)]
    return series.remembered[chains_of]


def _digest(block: Block) -> bytes:
    arrays = (each for each in (block.samples, block.unknown()) if each is not None)
    return hashlib.sha256(b"".join(each.tobytes() for each in arrays)).digest()


def _signature(block: Block) -> Signature | None:
    """None if there is no noise."""
    diagnosis = Diagnosis(block)
    impulses = diagnosis.has_many_impulses and not diagnosis.counts_photons
    level = diagnosis.impulses.share**0.25 if impulses else diagnosis.grain.level
    return Signature(impulses, math.log(level)) if level else None


def _chains(measured: list[tuple[Signature, Block]]) -> list[list[tuple[Signature, Block]]]:
    chains: list[list[tuple[Signature, Block]]] = []
    for own, block in measured:
        last = chains[-1][-1][0] if chains else None
        if last is None or last.impulses != own.impulses or own.level - last.level > _SAME:
            chains.append([])
        chains[-1].append((own, block))
    return chains


def _grouped(chain: list[tuple[Signature, Block]]) -> Chain:
    levels = np.array([own.level for own, _ in chain])
    width = levels[-1] - levels[0]
    count = min(math.ceil(width / _STEP), len(chain)) if width > _DRIFT else 1
    groups = [
        Group(levels[members].mean(), Diagnosis(joined([chain[at][1] for at in members])))
        for members in np.array_split(np.arange(len(chain)), count)
    ]
    return Chain(chain[0][0].impulses, levels[0], levels[-1], groups)
