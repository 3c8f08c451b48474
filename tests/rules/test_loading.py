"""A user's own rules, from a file or from an installed package."""

import csv
import shlex

import numpy as np
import pytest

from tvdenoise import denoise, read_image, write_image
from tvdenoise.cli.main import main
from tvdenoise.experiments.comparison.storage import open_comparison
from tvdenoise.gui.denoise import recipes
from tvdenoise.pipeline.options import Options
from tvdenoise.rules import RULES, loading
from tvdenoise.rules.constants import find_rule

OWN_RULE = """
from tvdenoise.rules import Controller, Rule

class Still(Rule):
    def start(self, setting):
        return Controller(setting)
"""


@pytest.fixture(autouse=True)
def in_a_package_folder(tmp_path, monkeypatch):
    (tmp_path / "own_rules.py").write_text(OWN_RULE)
    (about := tmp_path / "own_rules-1.dist-info").mkdir()
    (about / "METADATA").write_text("Metadata-Version: 2.1\nName: own-rules\nVersion: 1\n")
    (about / "entry_points.txt").write_text("[tvdenoise.rules]\nStill = own_rules:Still\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(loading, "_added", {})
    usual = set(RULES)
    yield
    for name in RULES.keys() - usual:
        del RULES[name]


@pytest.mark.parametrize("source", ["own_rules.py", "installed"])
def test_a_rule_is_raced_only_once_it_is_asked_for(source):
    write_image("a.tif", np.random.default_rng(0).random((16, 16)))
    command = ["compare", "a.tif", "--weight", "0.1", "--seeds", "1", "-o", "out", "--rules"]
    assert main([*command, "constant,Still"]) == 2
    assert main([*command, "constant,Still", "--load-rules", source]) == 0
    with open("out/compare.csv", encoding="utf-8-sig") as file:
        epochs = {row["rule"]: row["epochs_median"] for row in csv.DictReader(file)}
    assert epochs["Still"] == epochs["constant"]


def race(*flags):
    write_image("a.tif", np.random.default_rng(0).random((16, 16)))
    fixed = ["compare", "a.tif", "--weight", "0.1", "--seeds", "2", "--tol", "1e-2", "-o", "out"]
    status = main([*fixed, "--format", "svg", "--panels", "gap", *flags])
    with open("out/compare.csv", encoding="utf-8-sig") as file:
        return status, {row["rule"]: row for row in csv.DictReader(file)}


def test_a_loaded_rule_races_without_being_named():
    status, rows = race("--rules", "auto", "--load-rules", "own_rules.py")
    assert (status, set(rows)) == (0, {"auto", "Still"})


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("def observe(self, seen): return {}[0] if seen.epoch else None", ", line 4: KeyError"),
        ("def stride(self, epoch): raise SystemExit", ", line 4: SystemExit"),
        ("def __init__(self, setting): 1 / 0", ", line 4: ZeroDivisionError"),
        ("def stride(self, epoch): return -1", ": ValueError: a stride must be"),
        ("def observe(self, seen): return Decision(-1, '')", ": ValueError: a decision's s"),
        ("def observe(self, seen): return 2.0", ": AttributeError"),
    ],
)
def test_a_rule_that_raises_fails_alone_with_its_file_and_line(body, cause, tmp_path, capsys):
    (tmp_path / "bad.py").write_text(
        "from tvdenoise.rules import Controller, Decision, Rule\n\n"
        f"class Failing(Controller):\n    {body}\n"
        "class Bad(Rule):\n    def start(self, setting): return Failing(setting)\n"
    )
    status, rows = race("--rules", "auto", "--load-rules", "bad.py")
    assert (status, rows["auto"]["converged"], rows["Bad"]["rank"]) == (1, "2", "")
    [said] = capsys.readouterr().err.splitlines()
    place = f"bad.py{cause}"
    assert "Bad failed" in said and place in said and place in rows["Bad"]["failure"]
    assert place in open_comparison("out/compare.tvcompare").entries[1].failure


def test_an_edited_file_takes_the_place_of_what_it_was(tmp_path):
    path = tmp_path / "own_rules.py"
    loading.load_file(path)
    first = RULES["Still"]
    assert loading.reload_edited(["Still"]) == [] and RULES["Still"] is first
    path.write_text(f"{OWN_RULE}    gain = 2\n")
    assert loading.reload_edited(["auto"]) == [] and RULES["Still"] is first
    assert loading.reload_edited(["Still:gain=3"]) == [] and RULES["Still"].gain == 2
    assert (find_rule("Still:gain=3").gain, RULES["Still"].gain) == (3, 2)
    path.write_text(f"{OWN_RULE}\nrenamed = Still()")
    assert loading.reload_edited(["Still"]) == ["renamed"] and "Still" not in RULES


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("def (", "SyntaxError"),
        ("\n1 / 0", "line 2, ZeroDivisionError"),
        ("raise SystemExit", "could not be loaded"),
        ("step = 1", "defines no step rule"),
        (f"{OWN_RULE}\nauto = Still()", "'auto' exists already"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause_and_changes_no_rule(text, cause, tmp_path):
    before = dict(RULES)
    (tmp_path / "bad.py").write_text(text)
    with pytest.raises(ValueError, match=cause):
        loading.load_file(tmp_path / "bad.py")
    assert before == RULES


@pytest.mark.parametrize("source", ["own_rules.py", "installed"])
@pytest.mark.parametrize("write", [recipes.as_command, recipes.as_python])
def test_a_copied_recipe_loads_its_rule(source, write):
    write_image("a.tif", noisy := np.random.default_rng(0).random((16, 16)))
    loading.load(source)
    text = write(recipes.Recipe(Options(weight=0.1, rule="Still"), "a.tif", "b.tif", None, 9, None))
    del RULES["Still"], loading._added["Still"]
    if write is recipes.as_python:
        exec(text)
    else:
        assert main(shlex.split(text)[1:]) == 0
    assert np.array_equal(read_image("b.tif").pixels, denoise(noisy, 0.1, rule="constant").image)
