"""Everything that decides the result of `denoise`, apart from the image and its mask."""

from dataclasses import dataclass, replace
from numbers import Real

from tvdenoise.common import checks
from tvdenoise.common.budget import in_bytes
from tvdenoise.engine.settings import Settings
from tvdenoise.models import find_model
from tvdenoise.models.base import Model
from tvdenoise.objectives.tv.color_modes import COLORS, DEFAULT_CHROMA
from tvdenoise.picture.axes import Spacing, checked_spacing

COLOR_CHOICES = (*COLORS, "auto")


@dataclass(frozen=True, kw_only=True)
class Options(Settings):
    """The keywords of `denoise`, checked. See there for their meaning."""

    weight: float | str = "auto"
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
    def at_automatic_weight(self) -> "Options":
        return replace(self, weight="auto", lam=None)

    def __post_init__(self) -> None:
        super().__post_init__()
        find_model(self.model)
        checks.choice("color", self.color, COLOR_CHOICES)
        if not isinstance(self.weight, str):
            checks.number("weight", self.weight, zero_ok=True)
            if self.lam is not None:
                raise ValueError("give weight or lam, not both")
        elif self.weight != "auto":
            raise ValueError(f"weight must be 'auto' or a number, 0 or more, not {self.weight!r}")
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
