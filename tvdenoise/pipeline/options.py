"""Everything that decides the result of `denoise`, apart from the image and its mask."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, fields, replace
from numbers import Real
from typing import Any

import numpy as np

from tvdenoise.common import checks
from tvdenoise.common.budget import in_bytes
from tvdenoise.engine.settings import Settings
from tvdenoise.kernels.threads import available
from tvdenoise.models import find_model
from tvdenoise.models.base import Model
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.tv.color_modes import COLORS, DEFAULT_CHROMA
from tvdenoise.picture.axes import Spacing, checked_spacing
from tvdenoise.picture.blocks import Window
from tvdenoise.pipeline.given_noise import GivenNoise, NoiseMap, checked_noise

Weight = float | str
COLOR_CHOICES = (*COLORS, "auto")
DTYPES = "float32", "uint16", "uint8"


@dataclass(frozen=True, kw_only=True)
class Options(Settings):
    """The keywords of `denoise`, checked. See there for their meaning."""

    weight: Weight | tuple[Weight, ...] = "auto"
    """Several are for the channels of a stack."""
    lam: float | None = None
    model: str | Model = "tv-l2"
    """A name, or an object if its own parameters are set."""
    color: str = "auto"
    chroma: float = DEFAULT_CHROMA
    noise: GivenNoise = None
    data_range: float | None = None
    threads: int | None = None
    refine: bool = False
    temporal: bool = False
    """It turns `refine` on."""
    rician: bool = False
    grain: float = 0.0
    dtype: str | None = None
    nodata: float | None = None
    spacing: Spacing = None
    max_memory: float | str | None = None
    """Once checked, in bytes."""

    @property
    def cores(self) -> int:
        """How many threads may be used."""
        return self.threads or available()

    @property
    def at_automatic_weight(self) -> "Options":
        return replace(self, weight="auto", lam=None)

    @property
    def noise_levels(self) -> float | tuple[float, ...] | None:
        """After `for_channel`, a tuple has one for each of the block's own channels."""
        return self.noise.level if isinstance(self.noise, NoiseMap) else self.noise

    @property
    def noise_level(self) -> float | None:
        """The root mean square of `noise_levels`."""
        if isinstance(levels := self.noise_levels, tuple):
            return math.hypot(*levels) / math.sqrt(len(levels))
        return levels

    @property
    def noise_map(self) -> Array | None:
        return self.noise.values if isinstance(self.noise, NoiseMap) else None

    def within(self, window: Window) -> "Options":
        """For a part of the block: the noise map is cropped, and `noise_levels` stays."""
        if isinstance(self.noise, NoiseMap):
            return replace(self, noise=self.noise.crop(*window[:2]))
        return self

    def for_channel(self, channel: int, channels: int) -> "Options":
        """With the weight and the noise of one of a stack's channels, which are separate planes."""
        own: dict[str, Any] = {}
        if isinstance(self.weight, tuple):
            if len(self.weight) != channels:
                raise ValueError(
                    f"weight has {len(self.weight)} values, but needs one for each channel of a "
                    f"stack whose channels are separate planes; this image has {channels}"
                )
            own["weight"] = self.weight[channel]
        if isinstance(self.noise, tuple) and len(self.noise) == channels:
            own["noise"] = None if self.noise[channel] == "auto" else self.noise[channel]
        return replace(self, **own) if own else self

    def check_fits(self, shape: Sequence[int], channels: int = 1) -> None:
        """Refuse what does not suit blocks (C, D, H, W) in a stack of so many `channels`."""
        own = self.for_channel(0, channels)
        if isinstance(own.noise, tuple) and len(own.noise) != shape[0]:
            raise ValueError(
                f"noise has {len(own.noise)} values, but needs one for each channel other than "
                f"alpha; this image has {max(channels, shape[0])}"
            )
        if isinstance(own.noise, tuple) and "auto" in own.noise:
            raise ValueError("noise can be 'auto' only for channels that are separate planes")
        if (found := own.noise_map) is not None and found.shape != (size := tuple(shape[2:])):
            raise ValueError(f"the noise map must have a plane's shape, {size}, not {found.shape}")

    def keywords(self) -> dict[str, Any]:
        """The weight, and whatever else is not at its default, named as the flags are."""
        values = {field.name: getattr(self, field.name) for field in fields(Options)}
        if isinstance(self.model, Model):
            values |= {"model": self.model.name} | asdict(self.model)
        if isinstance(self.noise, NoiseMap):
            values["noise_map"] = values.pop("noise")
        return {"weight": self.weight} | {
            name: value for name, value in values.items() if value != getattr(Options, name, None)
        }

    def __post_init__(self) -> None:
        super().__post_init__()
        find_model(self.model)
        checks.choice("color", self.color, COLOR_CHOICES)
        if isinstance(self.weight, list):
            object.__setattr__(self, "weight", tuple(self.weight))
        for weight in self.weight if isinstance(self.weight, tuple) else [self.weight]:
            if not isinstance(weight, str):
                checks.number("weight", weight, zero_ok=True)
                if self.lam is not None:
                    raise ValueError("give weight or lam, not both")
            elif weight != "auto":
                raise ValueError(f"weight must be 'auto' or a number, 0 or more, not {weight!r}")
        checks.number("chroma", self.chroma)
        if checks.number("grain", self.grain, zero_ok=True) > 1:
            raise ValueError(f"grain must be a share from 0 to 1, not {self.grain!r}")
        for name in ("refine", "temporal", "rician"):
            if getattr(self, name) not in (False, True):
                raise TypeError(f"{name} must be True or False, not {getattr(self, name)!r}")
        if self.temporal:
            object.__setattr__(self, "refine", True)
        if self.dtype is not None:
            with suppress(TypeError, ValueError, SyntaxError):
                object.__setattr__(self, "dtype", np.dtype(self.dtype).name)
            checks.choice("dtype", self.dtype, DTYPES)
        if isinstance(self.nodata, bool) or not isinstance(self.nodata, Real | None):
            raise TypeError(f"nodata must be a number, NaN or None, not {self.nodata!r}")
        for name in ("lam", "data_range"):
            if getattr(self, name) is not None:
                checks.number(name, getattr(self, name))
        object.__setattr__(self, "noise", checked_noise(self.noise))
        if self.threads is not None:
            checks.integer("threads", self.threads, least=1)
        object.__setattr__(self, "spacing", checked_spacing(self.spacing))
        if self.max_memory is not None:
            object.__setattr__(self, "max_memory", in_bytes("max_memory", self.max_memory))
