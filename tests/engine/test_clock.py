"""Compiling is no solver time, wherever in a run it happens."""

import os
import subprocess
import sys

# The clock stands still but for compilations and imports of numba.
_SCRIPT = """
import sys
import numpy as np
from tvdenoise import problems
from tvdenoise.engine.driver import iterate
from tvdenoise.engine.settings import Settings
from tvdenoise.kernels import jit

lost = []
jit.on_compile(lambda: lost.append(1))
sys.addaudithook(lambda event, given: event == "import" and given[0] == "numba" and lost.append(1))
image = np.random.default_rng(0).random((60, 40))
image[20:] = 0.5  # so that sweeps turn uneven, which takes further kernels
problem = problems.total_variation(image, 0.9, model="tv-l1")
run = iterate(problem, Settings(tol=0, max_epochs=150), clock=lambda: len(lost))
next(run)
before = len(lost)
print(max(each.seconds for each in run), len(lost) - before)
"""


def test_what_is_compiled_in_the_middle_of_a_run_is_not_counted(tmp_path):
    cold = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    output = subprocess.check_output([sys.executable, "-c", _SCRIPT], env=cold, text=True)
    seconds, compilations = map(float, output.split())
    assert compilations >= 3 and seconds == 0
