"""All that is known of a plane's noise, each part measured when it is first asked for."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tvdenoise.estimate.color import is_photograph
from tvdenoise.estimate.noise.counts import are_small_counts
from tvdenoise.estimate.noise.impulses import Impulses, find_impulses
from tvdenoise.estimate.noise.photons import is_photon_noise
from tvdenoise.estimate.noise.profile import Noise, measure_noise, measure_white_noise
from tvdenoise.estimate.patches import tiles
from tvdenoise.picture.blocks import Block

_TILES = 16
_MANY = 0.01
# Enough samples to notice that many, at little cost to pictures that have none.
_GLANCE = 1000


@dataclass(frozen=True, eq=False)
class Diagnosis:
    plane: Block

    @cached_property
    def impulses(self) -> Impulses:
        return find_impulses(self.plane)

    @cached_property
    def grain(self) -> Noise:
        return measure_noise(self.plane)

    @cached_property
    def has_many_impulses(self) -> bool:
        return find_impulses(self.plane, _GLANCE).share > 0 and self.impulses.share >= _MANY

    @cached_property
    def counts_photons(self) -> bool:
        # Lone photons in the dark look like bright impulses, but nothing looks like dark ones.
        return not self.impulses.dark and is_photon_noise(self.plane, self.grain)

    @cached_property
    def has_few_photons(self) -> bool:
        """So few that each stands out like a hot pixel."""
        return are_small_counts(tiles(self.plane, _TILES), self.grain.level)

    @property
    def grain_in_words(self) -> str:
        return self.grain.describe() + ", stronger in bright areas" * self.counts_photons

    @property
    def level_with_impulses(self) -> float:
        return math.hypot(self.impulses.level, self.between_impulses.level)

    @cached_property
    def between_impulses(self) -> Noise:
        """The grain of the samples that are not at the ends of the range."""
        samples = tiles(self.plane, _TILES)
        for end in (np.fmin, np.fmax):
            samples[samples == end.reduce(samples, axis=None, initial=np.nan)] = np.nan
        if is_photograph(self.plane):
            # Texture, which passes for grain among so many gaps, cancels between the channels.
            samples = (samples - np.roll(samples, 1, axis=0)) / math.sqrt(2)
        return measure_white_noise(samples)
