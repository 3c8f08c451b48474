import tracemalloc

import numpy as np
import pytest
import tifffile

from tests.io.making import noise
from tvdenoise import denoise
from tvdenoise.batch.jobs import BatchSettings, run_job
from tvdenoise.batch.plan import Job
from tvdenoise.io import read_image, write_image
from tvdenoise.pipeline.options import Options


def test_streaming_equals_the_stack_in_memory(tmp_path):
    stack = noise((2, 3, 20, 21), np.uint16) >> np.arange(3, dtype=np.uint16)[:, None, None]
    tifffile.imwrite(tmp_path / "a.tif", stack, imagej=True)
    fractions = []
    job = Job(tmp_path / "a.tif", tmp_path / "b.tif")
    report = run_job(job, BatchSettings(), lambda _, fraction: fractions.append(fraction))
    expected = denoise(stack)
    np.testing.assert_array_equal(tifffile.imread(job.target), expected.image)
    assert report.planes == expected.planes
    assert 0 <= min(fractions) < 1 / 6
    assert fractions[-1] == 1


@pytest.mark.parametrize("suffix", [".tif", ".npy"])
def test_a_stack_is_never_all_in_memory(tmp_path, suffix):
    stack = noise((100, 200, 200), np.uint16)
    write_image(tmp_path / f"a{suffix}", stack)
    write_image(tmp_path / f"warm{suffix}", stack[:2])
    recipe = BatchSettings(Options(weight=0))
    run_job(Job(tmp_path / f"warm{suffix}", tmp_path / f"warmed{suffix}"), recipe)
    tracemalloc.start()
    run_job(Job(tmp_path / f"a{suffix}", tmp_path / f"b{suffix}"), recipe)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_array_equal(read_image(tmp_path / f"b{suffix}").pixels, stack)
    assert peak < stack.nbytes / 3


def test_a_failure_in_a_late_plane_names_the_input_and_leaves_nothing(tmp_path):
    stack = noise((3, 8, 9), np.float32)
    stack[2, 0, 0] = np.inf
    np.save(tmp_path / "a.npy", stack)
    report = run_job(Job(tmp_path / "a.npy", tmp_path / "b.tif"), BatchSettings(Options(weight=0)))
    assert report.status == "failed"
    assert report.error.startswith(f"{tmp_path / 'a.npy'}: ")
    assert "infinity" in report.error
    assert [path.name for path in tmp_path.iterdir()] == ["a.npy"]
