"""The lessons of the Learn page. Each is a live run, a few sentences and one thing to drag."""

from tvdenoise.experiments.lessons.balancing import BALANCING
from tvdenoise.experiments.lessons.deciding import DECIDING
from tvdenoise.experiments.lessons.drift import DRIFT
from tvdenoise.experiments.lessons.impulses import IMPULSES
from tvdenoise.experiments.lessons.refinement import REFINEMENT
from tvdenoise.experiments.lessons.spirals import SPIRALS
from tvdenoise.experiments.lessons.step_size import STEP_SIZE

LESSONS = (STEP_SIZE, IMPULSES, BALANCING, SPIRALS, DECIDING, DRIFT, REFINEMENT)
