"""The examples in the manual and in the public docstrings all run."""

import doctest
import re
import warnings
from pathlib import Path

import numpy as np
import pytest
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


@pytest.mark.parametrize("thing", PUBLIC, ids=lambda thing: thing.__name__)
def test_a_public_name_has_an_example_that_runs(thing):
    text, name = thing.__doc__, thing.__name__
    example = doctest.DocTestParser().get_doctest(text, {"__name__": __name__}, name, None, None)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert "Examples\n" in text and attempted and not failed
