"""The catalogue from which `composite` builds a problem."""

from tvdenoise.objectives.functions import *  # noqa: F403
from tvdenoise.objectives.functions import __all__ as __all__
