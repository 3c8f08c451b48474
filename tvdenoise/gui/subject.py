"""The picture and model on the Denoise page, as the other pages get them."""

from dataclasses import dataclass, replace

from tvdenoise.gui.picture.raster import Raster
from tvdenoise.imaging.auto_weight import choose
from tvdenoise.imaging.formulation import formulate
from tvdenoise.imaging.planes import Plane
from tvdenoise.options import Options
from tvdenoise.problems.base import Array
from tvdenoise.problems.tv.problem import TVProblem


@dataclass(frozen=True, eq=False)
class Subject:
    name: str
    plane: Plane
    options: Options
    """The weight, model and colour mode may still be "auto"."""
    raster: Raster
    """`plane`, as the Denoise page shows it."""
    clean: Array | None = None
    """The samples before noise was added, where they are known."""

    def problem(self) -> TVProblem | None:
        """None at weight 0. This measures the noise, so call it on a worker."""
        return formulate(self.plane, choose(self.plane, self.options), self.options)

    def raster_of(self, x: Array) -> Raster:
        """A point of `problem()`, shown like the picture."""
        return replace(self.raster, samples=x, gain=self.plane.data_range, missing=None)
