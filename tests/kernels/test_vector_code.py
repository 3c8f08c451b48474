"""The machine code: vector arithmetic only, and right at every vector width."""

import os
import platform
import re
import subprocess
import sys

import pytest

from tests.objectives.tv.cases import FORMS, small_problem
from tvdenoise.kernels import native
from tvdenoise.objectives.tv.programs import measure_gaps
from tvdenoise.objectives.tv.row_kernel import traced
from tvdenoise.solvers.rows.draw import Draw

x86_only = pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="reads x86")


@x86_only
@pytest.mark.parametrize(("model", "color"), FORMS)
@pytest.mark.parametrize("program", [Draw(), Draw(leads=True, rough=True), measure_gaps])
def test_hot_loops_are_vectorised(model, color, program):
    assembly = native.assembly(*traced(program, small_problem(model, color).form))
    arithmetic = r"\tv?(?:add|sub|mul|div|min|max|r?sqrt\d*|fn?m(?:add|sub)\d+)"
    packed, scalar = (len(re.findall(f"{arithmetic}{kind}\t", assembly)) for kind in ("ps", "ss"))
    # The few scalar operations prepare the step sizes, outside the loop over columns.
    assert packed >= 60 and scalar <= 12
    assert "sqrtss" not in assembly and "logf" not in assembly


@x86_only
@pytest.mark.parametrize("features", ["", "+avx"])
def test_narrower_processors_get_the_same_answer(features, tmp_path):
    code = (
        "import numpy, tvdenoise;"
        "image = numpy.random.default_rng(0).random((9, 37));"
        "print(tvdenoise.denoise(image, 0.2, model='tv-poisson').history[-1].objective)"
    )
    narrow = {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": features}
    native, other = (
        float(subprocess.check_output([sys.executable, "-c", code], env=os.environ | more))
        for more in ({}, narrow | {"NUMBA_CACHE_DIR": str(tmp_path)})
    )
    assert other == pytest.approx(native, rel=1e-4)
