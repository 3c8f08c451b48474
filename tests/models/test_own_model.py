"""A model registered from outside works everywhere, with no other change."""

import json
from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import sparse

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


class Deblurring(problems.ProxProblem):
    """½‖Kx − f‖² + weight · ½‖x‖², on a flat x. K blurs along the rows."""

    def __init__(self, f, weight):
        width = f.shape[-1]
        blur = sparse.diags_array([0.1, 0.8, 0.1], offsets=[-1, 0, 1], shape=(width, width))
        super().__init__(sparse.kron(sparse.eye_array(f.size // width), blur, "csr"))
        self.data, self.weight = f.ravel(), weight

    def f(self, x):
        return self.weight * x @ x / 2

    def prox_f(self, x, step):
        return x / (1 + step * self.weight)

    def g(self, u):
        return (u - self.data) @ (u - self.data) / 2

    def prox_g(self, u, step):
        return (u + step * self.data) / (1 + step)


class Sharpen(Model):
    name, title, summary = "sharpen", "Sharpen", "a test"

    def problem(self, block, weight, *more, **named):
        return Deblurring(block.samples / block.data_range, weight)


def sharpened(pixels, weight):
    """By the normal equations."""
    K = Deblurring(pixels, weight).A.toarray()
    x = np.linalg.solve(K.T @ K + weight * np.eye(pixels.size), K.T @ pixels.ravel())
    return x.reshape(pixels.shape).clip(0, 255)


SHARP = np.random.default_rng(0).integers(256, size=(20, 24), dtype=np.uint8)


@pytest.fixture(autouse=True)
def _registered(monkeypatch):
    monkeypatch.setitem(MODELS, "own", Own())
    monkeypatch.setitem(MODELS, "sharpen", Sharpen())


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
        result(window)[0],
        denoise(blocks(), 0.1, model=Own(boost=3), refine=True, rule="monitor-recent").image,
    )
    type_in(box, "-1")
    assert "Boost must be" in error(window) and box.text() == "3"
    controls.weight.slider.setValue(controls.weight.slider.maximum())
    assert controls.weight.slider.number == pytest.approx(0.5, rel=0.012)  # half a tick


@pytest.mark.parametrize("rule", ["auto", "balance+monitor"])
def test_any_problem_is_solved_and_kept_within_its_type(rule):
    result, expected = denoise(SHARP, 0.01, model="sharpen", rule=rule), sharpened(SHARP, 0.01)
    assert result.converged and (expected.min(), expected.max()) == (0, 255)
    np.testing.assert_allclose(result.image, expected, atol=0.51)


def test_any_problem_gets_an_automatic_weight_and_its_flag(tmp_path, capsys):
    source, target = tmp_path / "in.png", tmp_path / "out.png"
    write_image(source, SHARP)
    assert main(["denoise", str(source), "-o", str(target), "--model", "sharpen", "--json"]) == 0
    weight = json.loads(capsys.readouterr().out)["weight"]
    assert weight > 0
    np.testing.assert_allclose(read_image(target).pixels, sharpened(SHARP, weight), atol=0.51)


def test_any_problem_is_shown_in_the_window(window, tmp_path):  # noqa: F811
    load(window, tmp_path / "in.png", SHARP)
    controls = window.denoise.controls
    pick(controls.model.picker, "sharpen")
    type_in(controls.weight.box, "0.01")
    window.denoise.session.set_options(refine=False)
    settle(window)
    assert error(window) is None
    np.testing.assert_allclose(result(window)[0], sharpened(SHARP, 0.01), atol=0.51)


def test_a_problem_that_is_not_of_the_picture_or_needs_tiles_is_refused():
    class Cropping(Sharpen):
        def problem(self, block, weight, *more, **named):
            return Deblurring(block.samples[:, 1:], weight)

    with pytest.raises(ValueError, match=r"shape of the samples, \(1, 20, 24\)"):
        denoise(SHARP, 0.01, model=Cropping())
    with pytest.raises(ValueError, match="cannot be solved in tiles"):
        denoise(np.tile(SHARP, (20, 20)), 0.01, model="sharpen", max_memory="1MB")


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
