import re
import warnings
from pathlib import Path


def test_the_examples_run_and_converge():
    page = (Path(__file__).parents[2] / "docs" / "problems.md").read_text(encoding="utf-8")
    names = {}
    with warnings.catch_warnings(action="error"):
        for example in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
            exec(example, names)
            assert names.pop("result").epochs > 0
    assert "FitInBall" in names
