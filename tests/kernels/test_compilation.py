"""Kernels are cached where that is possible, and run where it is not."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import tvdenoise
from tvdenoise.kernels import jit

CODE = """
import sys, numpy, tvdenoise, tvdenoise.kernels.jit
import tvdenoise.cli.denoise
assert "llvmlite.binding" not in sys.modules, "a refusal must not wait for that import"
compiled = []
tvdenoise.kernels.jit.on_compile(lambda: compiled.append(1))
assert tvdenoise.denoise(numpy.random.default_rng(0).random((40, 40))).converged
assert "numba" not in sys.modules, "a plain run must not wait for that import"
print(len(compiled))
"""


def compilations(folder, **environment):
    inherited = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    command = [sys.executable, "-c", CODE]
    return int(subprocess.check_output(command, cwd=folder, env=inherited | environment))


def copy_package(folder):
    skip = shutil.ignore_patterns("__pycache__", "gui")
    return shutil.copytree(Path(tvdenoise.__file__).parent, folder / "tvdenoise", ignore=skip)


def test_the_cache_serves_later_runs_until_it_is_damaged_or_a_formula_changes(tmp_path):
    package = copy_package(tmp_path)
    assert compilations(tmp_path) > 0
    assert compilations(tmp_path) == 0
    for kernel in package.rglob("*.kernel"):
        kernel.write_bytes(kernel.read_bytes()[:-100])
    assert compilations(tmp_path) > 0
    with (package / "objectives" / "tv" / "data_terms.py").open("a") as source:
        source.write("# edited\n")
    assert compilations(tmp_path) > 0


def test_it_runs_with_no_writable_folder(tmp_path):
    # A file in a folder's place stops even root, whom permissions would not.
    for marker in copy_package(tmp_path).rglob("__init__.py"):
        (marker.parent / "__pycache__").touch()
    home = tmp_path / "home"
    home.touch()
    assert compilations(tmp_path, HOME=str(home), XDG_CACHE_HOME=str(home)) > 0
    assert not list(tmp_path.rglob("*.kernel"))


def flipped(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize(
    ("pattern", "damage", "mended"),
    [
        ("*.nbi", lambda path: path.write_bytes(b""), True),
        ("*.nbc", lambda path: path.write_bytes(path.read_bytes()[:99]), True),
        ("*.nbc", flipped, True),
        ("*.nbi", lambda path: (path.unlink(), path.mkdir()), False),
    ],
)
def test_numbas_cache_when_damaged_or_unwritable_costs_a_compilation(
    tmp_path, monkeypatch, pattern, damage, mended
):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def twice(x):
        return 2 * x

    def comes_from_the_cache():
        compiled = jit.kernel(twice)
        assert compiled(21) == 42
        return bool(compiled.stats.cache_hits)

    assert [comes_from_the_cache(), comes_from_the_cache()] == [False, True]
    (path,) = tmp_path.rglob(pattern)
    damage(path)
    assert [comes_from_the_cache(), comes_from_the_cache()] == [False, mended]
