"""The warning of an automatic choice, on its way to the user."""

import json

import dask.array as da
import numpy as np
import pytest
import tifffile

from tvdenoise import denoise, read_image
from tvdenoise.cli.main import main
from tvdenoise.pipeline import choice

DOUBT = 'the noise is in doubt; give noise= or data_range=, or model="auto" and refine=True'
STACK = np.random.default_rng(0).normal(0.5, 0.1, (3, 24, 30))


def doubt_every_choice(monkeypatch):
    class Doubted(choice.Choice):
        def __init__(self, *arguments, **keywords):
            super().__init__(*arguments, **keywords)
            object.__setattr__(self, "warning", DOUBT)

    monkeypatch.setattr(choice, "Choice", Doubted)


@pytest.fixture(autouse=True)
def _doubts(monkeypatch):
    doubt_every_choice(monkeypatch)


def test_a_call_warns_once_at_the_callers_line_and_reports_each_plane():
    with pytest.warns(UserWarning, match="in doubt") as caught:
        result = denoise(STACK)
    assert [(str(each.message), each.filename) for each in caught] == [(DOUBT, __file__)]
    assert result.warnings == (DOUBT,)
    assert [plane.warnings for plane in result.planes] == [(DOUBT,)] * 3


@pytest.mark.parametrize("tiled", [False, True])
def test_dask_warns_once_when_the_image_is_computed(tiled):
    image = np.random.default_rng(0).normal(0.5, 0.1, (300, 500)) if tiled else STACK
    result = denoise(da.from_array(image, 100), max_memory="32MB", tol=1e-2)
    assert result.image.npartitions > 1
    with pytest.warns(UserWarning, match="in doubt") as caught:
        result.image.compute()
    assert len(caught) == 1
    assert result.warnings.compute().tolist() == [DOUBT]


def test_the_command_names_flags_on_stderr_and_lists_every_warning_in_json(tmp_path, capsys):
    source, target = tmp_path / "in.tif", tmp_path / "out.tif"
    tifffile.imwrite(source, STACK, photometric="minisblack")
    assert main(["denoise", str(source), "-o", str(target), "--json", "--max-epochs", "1"]) == 0
    printed = capsys.readouterr()
    doubt, unfinished = said = json.loads(printed.out)["warnings"]
    assert doubt.endswith("give --noise or --data-range, or --model auto and --refine")
    assert "not converged" in unfinished
    assert all(printed.err.count(f"tvdenoise: warning: {each}\n") == 1 for each in said)
    assert json.loads(read_image(target).metadata.old_record)["result"]["warnings"] == [DOUBT]
