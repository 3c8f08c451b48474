"""The picture and model on the Denoise page, as the other pages get them."""

from dataclasses import dataclass, replace

from tvdenoise.gui.picture.raster import Raster
from tvdenoise.objectives.base import Array
from tvdenoise.picture.blocks import Block
from tvdenoise.pipeline.options import Options


@dataclass(frozen=True, eq=False)
class Subject:
    name: str
    block: Block
    options: Options
    """The weight, model and colour mode may still be "auto"."""
    raster: Raster
    """`block`, as the Denoise page shows it."""
    clean: Array | None = None
    """The samples before noise was added, where they are known."""

    def raster_of(self, samples: Array) -> Raster:
        """A result for the block, shown like the picture."""
        return replace(self.raster, samples=samples, missing=None)
