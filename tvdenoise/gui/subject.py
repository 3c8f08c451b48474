"""The picture and model on the Denoise page, as the other pages get them."""

from dataclasses import dataclass, replace

from tvdenoise.gui.picture.raster import Raster
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.tv.problem import TVProblem
from tvdenoise.picture.blocks import Block
from tvdenoise.pipeline.choice import choose
from tvdenoise.pipeline.formulation import formulate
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

    def problem(self) -> TVProblem | None:
        """None at weight 0. This measures the noise, so call it on a worker."""
        return formulate(self.block, choose(self.block, self.options), self.options)

    def raster_of(self, x: Array) -> Raster:
        """A point of `problem()`, shown like the picture."""
        return replace(self.raster, samples=x, gain=self.block.data_range, missing=None)
