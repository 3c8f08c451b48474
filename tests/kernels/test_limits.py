"""What the machine, its scheduler or its user allow."""

import os
import subprocess
import sys

import pytest

from tvdenoise.kernels import threads


@pytest.fixture(autouse=True)
def _eight_free_cores(monkeypatch, tmp_path):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)), raising=False)
    monkeypatch.setattr(threads, "_CGROUPS", tmp_path)
    monkeypatch.setattr(threads, "_OWN_CGROUP", tmp_path / "own")
    for name in threads._LIMITS:
        monkeypatch.delenv(name, raising=False)


@pytest.mark.parametrize("name", ["OMP_NUM_THREADS", "NUMBA_NUM_THREADS", "PYTHON_CPU_COUNT"])
@pytest.mark.parametrize(
    ("value", "cores"), [("3", 3), ("2,1", 2), ("99", 8), ("0", 8), ("default", 8)]
)
def test_the_usual_variables_limit_the_threads(name, value, cores, monkeypatch):
    monkeypatch.setenv(name, value)
    assert threads.available() == cores


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({"cpu.max": "max 100000"}, 8),
        ({"cpu.max": "150000 100000"}, 2),
        ({"own": "0::/job/step", "job/cpu.max": "300000 100000", "job/step/cpu.max": "max 1"}, 3),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 8),
        (
            {
                "own": "4:cpu,cpuacct:/job",
                "cpu,cpuacct/job/cpu.cfs_quota_us": "50",
                "cpu,cpuacct/job/cpu.cfs_period_us": "100",
            },
            1,
        ),
    ],
)
def test_a_quota_limits_the_threads(files, cores, tmp_path):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert threads.available() == cores


def test_running_without_the_compiler_is_refused_clearly():
    code = "import tvdenoise; tvdenoise.solve(tvdenoise.problems.toy_quadratic())"
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    ran = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True)
    assert b"unset NUMBA_DISABLE_JIT" in ran.stderr
