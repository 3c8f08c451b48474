import subprocess
import sys
from types import SimpleNamespace

import pytest

from tests.io.making import noise
from tvdenoise import __version__
from tvdenoise.cli.main import COMMANDS, main
from tvdenoise.io import write_image


def modules_loaded_by(*argv):
    script = "import sys, tvdenoise.cli.main as m; assert m.main() == 0; print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", script, *argv], capture_output=True, check=True)
    return set(run.stdout.splitlines()[-1].decode().split())


def test_help_loads_nothing_heavy():
    assert not modules_loaded_by("--help") & {"numpy", "numba", "PyQt6"}
    assert not modules_loaded_by("denoise", "--help") & {"numba", "PyQt6"}


def test_denoise_loads_only_what_it_needs(tmp_path):
    write_image(tmp_path / "a.png", noise((9, 9)))
    loaded = modules_loaded_by("denoise", tmp_path / "a.png", "-o", tmp_path / "b.png")
    assert not loaded & {"PyQt6", "pyqtgraph", "matplotlib", "dask", "sklearn", "tifffile"}


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_is_listed_and_has_help(name, capsys):
    assert main(["--help"]) == main([name, "--help"]) == 0
    out = capsys.readouterr().out
    assert COMMANDS[name] in out
    assert f"usage: tvdenoise {name}" in out


def test_version(capsys):
    assert main(["--version"]) == 0
    assert capsys.readouterr().out == f"tvdenoise {__version__}\n"


@pytest.fixture
def gui(monkeypatch):
    command = SimpleNamespace(add_arguments=lambda parser: parser.add_argument("image", nargs="?"))
    monkeypatch.setitem(sys.modules, "tvdenoise.cli.gui", command)
    return command


@pytest.mark.parametrize(("argv", "image"), [([], None), (["a.png"], "a.png"), (["gui", "b"], "b")])
def test_the_window_is_the_default(gui, argv, image):
    gui.run = lambda args: 7 * (args.image == image)
    assert main(argv) == 7


def test_a_misspelt_command_is_not_taken_for_an_image(capsys):
    assert main(["denoize", "a.png"]) == 2
    assert "choose from gui, denoise" in capsys.readouterr().err


def test_an_unexpected_error_is_one_line(gui, capsys):
    def run(args):
        raise RuntimeError("two\nlines")

    gui.run = run
    assert main([]) == 1
    assert capsys.readouterr().err == "tvdenoise: two lines\n"
