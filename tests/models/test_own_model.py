"""A model registered from outside works everywhere, with no other change."""

import json
from dataclasses import dataclass, replace

import numpy as np
import pytest

from tests.estimate.pictures import grey, white
from tests.gui.conftest import _garbage_stays_off_the_workers, new_window, window  # noqa: F401
from tests.gui.driving import blocks, error, load, pick, result, settle, type_in, unfold
from tvdenoise import denoise, problems, read_image, solve, write_image
from tvdenoise.cli.main import main
from tvdenoise.models import MODELS
from tvdenoise.models.base import Model, parameter
from tvdenoise.objectives.tv.data_terms import Squared


class Doubled(Squared):
    """(x − f)², so that a weight does half as much as under TV-L2."""

    @staticmethod
    def value(x, f):
        return (x - f) * (x - f)

    @staticmethod
    def prox(v, f, step):
        return f + (v - f) * (1 / (1 + 2 * step))

    @staticmethod
    def with_slope(slope, f, low, high):
        return f + 0.5 * slope

    @staticmethod
    def sensitivity(error, mean_value):
        return 2 * Squared.sensitivity(error, mean_value)

    @staticmethod
    def best_constant(f):
        level, slopes = Squared.best_constant(f)
        return level, 2 * slopes


@dataclass(frozen=True)
class Own(Model):
    name = "own"
    title = "My own"
    summary = "a test"
    data_term = Doubled

    boost: float = parameter(1.0, "Boost", "multiplies the weight")

    def problem(self, block, weight, *more, **named):
        return super().problem(block, self.boost * weight, *more, **named)

    def slider_range(self, contrast):
        return 0.01, 0.5


@pytest.fixture(autouse=True)
def _registered(monkeypatch):
    monkeypatch.setitem(MODELS, "own", Own())


@pytest.mark.parametrize("solver", ["pure-cd", "pure-cd-pixel", "vu-condat"])
def test_it_minimises_its_own_objective(solver):
    f = blocks((12, 14), float)
    own = denoise(f, 0.1, model=Own(boost=3), solver=solver, tol=1e-7)
    assert own.model == "own" and own.converged
    np.testing.assert_allclose(own.solution, denoise(f, 0.15, tol=1e-7).solution, atol=1e-3)


def test_its_automatic_weight_follows_from_its_data_term():
    f = white(grey())
    assert denoise(f, model="own").weight == pytest.approx(2 * denoise(f).weight, rel=0.15)


def test_it_has_its_flags(tmp_path, capsys):
    source, target = tmp_path / "in.png", tmp_path / "out.png"
    write_image(source, blocks())
    flags = ["--model", "own", "--boost", "3", "--lam", "5", "--json"]
    assert main(["denoise", str(source), "-o", str(target), *flags]) == 0
    line = json.loads(capsys.readouterr().out)
    assert (line["model"], line["weight"], line["lam"]) == ("own", 0.1, 5)
    expected = denoise(blocks(), 0.1, model=Own(boost=3)).image
    assert np.array_equal(read_image(target).pixels, expected)
    assert main(["denoise", str(source), "-o", str(target), "--boost", "-1"]) == 2
    assert "--boost must be" in capsys.readouterr().err


def test_it_has_its_controls(window, tmp_path):  # noqa: F811
    load(window, tmp_path / "in.png", blocks())
    controls, box = window.denoise.controls, unfold(window, "solver").parameters["boost"]
    assert not box.isVisible()
    pick(controls.model.picker, "own")
    type_in(controls.weight.box, "0.1")
    type_in(box, "3")
    settle(window)
    assert controls.model.picker.currentText() == "My own" and error(window) is None
    assert np.array_equal(
        result(window)[0], denoise(blocks(), 0.1, model=Own(boost=3), refine=True).image
    )
    type_in(box, "-1")
    assert "Boost must be" in error(window) and box.text() == "3"
    controls.weight.slider.setValue(controls.weight.slider.maximum())
    assert controls.weight.slider.number == pytest.approx(0.5, rel=0.012)  # half a tick


@pytest.mark.parametrize(
    "keywords",
    [
        {"model": "huber-l2", "huber_delta": 0.2, "weight": 0.1},
        {"color": "luma-chroma", "chroma": 1.5, "lam": 4},
        {"model": replace(Own(), boost=2), "noise": 0.05},
    ],
)
def test_total_variation_takes_what_denoise_does(keywords):
    f = blocks((12, 14, 3), float)
    x = solve(problems.total_variation(f, **keywords), tol=1e-7).x
    expected = denoise(f, tol=1e-9, **keywords).solution
    np.testing.assert_allclose(np.moveaxis(x, 0, -1), expected, atol=1e-3)
