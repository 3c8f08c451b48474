"""A user's own rules, from a file or from an installed package."""

import csv

import numpy as np
import pytest

from tvdenoise import write_image
from tvdenoise.cli.main import main
from tvdenoise.rules import RULES, loading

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
    monkeypatch.setattr(loading, "_added", set())
    yield
    RULES.pop("Still", None)


@pytest.mark.parametrize("source", ["own_rules.py", "installed"])
def test_a_rule_is_raced_only_once_it_is_asked_for(source):
    write_image("a.tif", np.random.default_rng(0).random((16, 16)))
    command = ["compare", "a.tif", "--weight", "0.1", "--seeds", "1", "-o", "out", "--rules"]
    assert main([*command, "constant,Still"]) == 2
    assert main([*command, "constant,Still", "--load-rules", source]) == 0
    with open("out/compare.csv", encoding="utf-8-sig") as file:
        epochs = {row["rule"]: row["epochs_median"] for row in csv.DictReader(file)}
    assert epochs["Still"] == epochs["constant"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("def (", "SyntaxError"),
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
