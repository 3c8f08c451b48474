"""The examples in the manual and in the public docstrings all run."""

import doctest
import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from skimage import data

import tvdenoise
from tvdenoise.imaging.files import read_mask
from tvdenoise.rules.monitoring.cycles import RateTracker
from tvdenoise.solvers import oracle

ROOT = Path(__file__).parents[1]
EXAMPLES = {
    page.name: found
    for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
    if (found := re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL))
}
HEADINGS = re.findall("^## (.*)", (ROOT / "docs/recipes.md").read_text(encoding="utf-8"), re.M)
RECIPES = dict(zip(HEADINGS, EXAMPLES.pop("recipes.md"), strict=True))
MODULES = tvdenoise, tvdenoise.problems, tvdenoise.problems.functions, tvdenoise.rules, oracle
PUBLIC = [getattr(module, name) for module in MODULES for name in module.__all__]
PUBLIC = [*filter(callable, PUBLIC), read_mask, RateTracker]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", EXAMPLES)
def test_the_examples_of_a_page_run_and_converge(page):
    noisy = np.random.default_rng(0).normal(data.camera()[100:164, 200:264] / 255, 0.1)
    tvdenoise.write_image("noisy.tif", noisy)
    names = {"__name__": __name__, "tvdenoise": tvdenoise, "image": noisy}
    with warnings.catch_warnings(action="error"):
        for example in EXAMPLES[page]:
            exec(example, names)
            assert "result" not in names or np.all(names["result"].converged)
    assert np.all(names["result"].epochs > 0)


def follow(recipe, image):
    names = {"tvdenoise": tvdenoise, "image": image}
    with warnings.catch_warnings(action="error"):
        exec(RECIPES[recipe], names)
    return names["clean"]


def pair_for(recipe):
    """A true picture of the recipe's kind, and the same as it would be recorded."""
    rng, scene = np.random.default_rng(0), data.camera()[60:188, 160:288] / 255
    rows, columns = np.indices(scene.shape)
    match recipe:
        case "Scans":
            page = np.kron(data.page()[50:114, :64], np.ones((2, 2))) / 255
            return page, np.where(rng.random(page.shape) < 0.01, 0, page)
        case "Halftones":
            screen = 0.5 + np.cos(rows * np.pi / 4) * np.cos(columns * np.pi / 4) / 2
            return scene, gaussian_filter(1.0 * (scene > screen), 0.6)
        case "360° panoramas":
            scene = np.hstack([scene, scene[:, ::-1]])
            return scene, rng.normal(scene, 0.1)
        case "Low counts":
            return 2 * scene, rng.poisson(2 * scene).astype(np.uint16)
        case "Radar":
            return scene + 0.05, rng.exponential(scene + 0.05)
        case "MRI":
            head = data.shepp_logan_phantom()[::3, ::3]
            return head, np.hypot(rng.normal(head, 0.08), rng.normal(0 * head, 0.08))
        case "Astronomy":
            stars = (rng.random(scene.shape) < 0.002) * rng.uniform(300, 3000, scene.shape)
            sky = 100 + gaussian_filter(stars, 1.5)
            return sky, np.where(rng.random(sky.shape) < 0.002, np.nan, rng.poisson(sky))


@pytest.mark.parametrize("recipe", RECIPES)
def test_a_recipe_halves_the_error_and_keeps_the_brightness(recipe):
    true, recorded = pair_for(recipe)
    clean = follow(recipe, recorded)
    assert np.mean((clean - true) ** 2) < np.nanmean((recorded - true) ** 2) / 4
    assert clean.mean() == pytest.approx(true.mean(), rel=0.08)


def test_a_wrapped_panorama_has_no_seam():
    _, recorded = pair_for("360° panoramas")
    results = follow("360° panoramas", recorded), tvdenoise.denoise(recorded, refine=True).image
    wrapped, unwrapped = (np.abs(each[:, 0] - each[:, -1]).mean() for each in results)
    assert wrapped < unwrapped / 2


@pytest.mark.parametrize("thing", PUBLIC, ids=lambda thing: thing.__name__)
def test_a_public_name_has_an_example_that_runs(thing):
    text, name = thing.__doc__, thing.__name__
    example = doctest.DocTestParser().get_doctest(text, {"__name__": __name__}, name, None, None)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert "Examples\n" in text and attempted and not failed
