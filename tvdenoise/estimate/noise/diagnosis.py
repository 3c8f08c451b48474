"""All that is known of a plane's noise, each part measured when it is first asked for."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tvdenoise.estimate.color import is_photograph
from tvdenoise.estimate.noise.banding import banded_axes, levelled
from tvdenoise.estimate.noise.impulses import MANY, Impulses, find_impulses
from tvdenoise.estimate.noise.photons import are_small_counts, is_photon_noise
from tvdenoise.estimate.noise.position import is_uneven, noise_scale
from tvdenoise.estimate.noise.profile import Noise, measure_noise, measure_white_noise
from tvdenoise.estimate.noise.stabilising import Stabiliser, stabilised
from tvdenoise.estimate.patches import tiles
from tvdenoise.picture.blocks import Block

_TILES = 16
# Enough samples to notice that many, at little cost to pictures that have none.
_FIRST_SAMPLES = 1000
_MOST_SAMPLES = 30_000
_MOST_AFTER_EVENING = 1.25


@dataclass(frozen=True, eq=False)
class Diagnosis:
    plane: Block

    @cached_property
    def impulses(self) -> Impulses:
        found = find_impulses(self.plane)
        return find_impulses(self.plane, _MOST_SAMPLES) if 0 < found.share < MANY else found

    @cached_property
    def grain(self) -> Noise:
        return measure_noise(self.plane)

    @cached_property
    def banded_axes(self) -> tuple[int, ...]:
        return banded_axes(self.plane, self.grain.level)

    @cached_property
    def levelled(self) -> "Diagnosis":
        return Diagnosis(levelled(self.plane, self.banded_axes))

    @property
    def stabiliser(self) -> Stabiliser | None:
        impulses = self.has_many_impulses and not self.counts_photons
        return None if impulses else self.grain.stabiliser

    @cached_property
    def stabilised(self) -> "Diagnosis":
        assert self.stabiliser
        return Diagnosis(stabilised(self.plane, self.stabiliser))

    @cached_property
    def evened_by_position(self) -> Noise | None:
        """If the grain varies from place to place: what is left of it once that is divided out."""
        if self.has_many_impulses or self.has_few_photons or not is_uneven(self.plane, self.grain):
            return None
        # Brightness has been credited with some of what position does, so begin without it.
        scale = noise_scale(self.plane, self.grain.at_any_brightness())
        noise = measure_noise(self.plane, self.grain.photograph, scale)
        # Evening cannot add noise. If it seems to, it has made a fine pattern look like noise.
        added = noise.level > _MOST_AFTER_EVENING * self.grain.level
        return None if noise.doubted or noise.correlated or added else noise

    @cached_property
    def has_many_impulses(self) -> bool:
        return find_impulses(self.plane, _FIRST_SAMPLES).share > 0 and self.impulses.share >= MANY

    @cached_property
    def counts_photons(self) -> bool:
        # Lone photons in the dark look like bright impulses, but not like dark or stuck ones.
        other = self.impulses.dark or (self.impulses.stuck and not self.has_few_photons)
        return not other and is_photon_noise(self.plane, self.grain)

    @cached_property
    def has_few_photons(self) -> bool:
        """So few that each stands out like a hot pixel."""
        return are_small_counts(tiles(self.plane, _TILES), self.grain.level)

    @property
    def grain_in_words(self) -> str:
        unit = " levels" * (self.plane.samples.dtype.kind in "ui")
        return self.grain.describe(unit) + ", stronger in bright areas" * self.counts_photons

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
