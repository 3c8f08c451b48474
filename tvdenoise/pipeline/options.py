"""Everything that decides the result of `denoise`, apart from the image and its mask."""

from dataclasses import dataclass

from tvdenoise.common import checks
from tvdenoise.engine.settings import Settings
from tvdenoise.objectives.tv.models import COLORS, DEFAULT_CHROMA, MODELS

MODEL_CHOICES = (*MODELS, "auto")
COLOR_CHOICES = (*COLORS, "auto")


@dataclass(frozen=True, kw_only=True)
class Options(Settings):
    """The keywords of `denoise`, checked. See there for their meaning."""

    weight: float | str = "auto"
    lam: float | None = None
    model: str = "tv-l2"
    color: str = "auto"
    chroma: float = DEFAULT_CHROMA
    huber_delta: float | None = None
    noise: float | None = None
    data_range: float | None = None
    threads: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.choice("model", self.model, MODEL_CHOICES)
        checks.choice("color", self.color, COLOR_CHOICES)
        if not isinstance(self.weight, str):
            checks.number("weight", self.weight, zero_ok=True)
            if self.lam is not None:
                raise ValueError("give weight or lam, not both")
        elif self.weight != "auto":
            raise ValueError(f"weight must be 'auto' or a number, 0 or more, not {self.weight!r}")
        checks.number("chroma", self.chroma)
        for name in ("lam", "huber_delta", "data_range"):
            if getattr(self, name) is not None:
                checks.number(name, getattr(self, name))
        if self.noise is not None:
            checks.number("noise", self.noise, zero_ok=True)
        if self.threads is not None:
            checks.integer("threads", self.threads, least=1)
