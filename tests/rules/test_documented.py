import re
from pathlib import Path

import pytest

PAGE = Path(__file__).parents[2] / "docs" / "mathematics.md"
EXAMPLES = re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("number", range(2))
def test_the_examples_steer_a_run_to_its_end(number):
    names = {"__name__": __name__}
    exec(EXAMPLES[number], names)
    assert names["result"].converged
    assert names["result"].history[-1].s < 5
