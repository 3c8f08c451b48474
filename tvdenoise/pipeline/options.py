"""Everything that decides the result of `denoise`, apart from the image and its mask."""

from dataclasses import asdict, dataclass, fields, replace
from numbers import Real
from typing import Any

from tvdenoise.common import checks
from tvdenoise.common.budget import in_bytes
from tvdenoise.engine.settings import Settings
from tvdenoise.kernels.threads import available
from tvdenoise.models import find_model
from tvdenoise.models.base import Model
from tvdenoise.objectives.tv.color_modes import COLORS, DEFAULT_CHROMA
from tvdenoise.picture.axes import Spacing, checked_spacing

Weight = float | str
COLOR_CHOICES = (*COLORS, "auto")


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
    noise: float | None = None
    data_range: float | None = None
    threads: int | None = None
    refine: bool = False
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

    def for_channel(self, channel: int, channels: int) -> "Options":
        """With one weight: that of one of a stack's channels."""
        if not isinstance(self.weight, tuple):
            return self
        if len(self.weight) != channels:
            raise ValueError(
                f"weight has {len(self.weight)} values, but needs one for each channel of a stack "
                f"whose channels are separate planes; this image has {channels}"
            )
        return replace(self, weight=self.weight[channel])

    def keywords(self) -> dict[str, Any]:
        """The weight, and whatever else is not at its default, as `denoise` takes them."""
        values = {field.name: getattr(self, field.name) for field in fields(Options)}
        if isinstance(self.model, Model):
            values |= {"model": self.model.name} | asdict(self.model)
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
        if self.refine not in (False, True):
            raise TypeError(f"refine must be True or False, not {self.refine!r}")
        if isinstance(self.nodata, bool) or not isinstance(self.nodata, Real | None):
            raise TypeError(f"nodata must be a number, NaN or None, not {self.nodata!r}")
        for name in ("lam", "data_range"):
            if getattr(self, name) is not None:
                checks.number(name, getattr(self, name))
        if self.noise is not None:
            checks.number("noise", self.noise, zero_ok=True)
        if self.threads is not None:
            checks.integer("threads", self.threads, least=1)
        object.__setattr__(self, "spacing", checked_spacing(self.spacing))
        if self.max_memory is not None:
            object.__setattr__(self, "max_memory", in_bytes("max_memory", self.max_memory))
