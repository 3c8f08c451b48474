import csv
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image
from sklearn.datasets import dump_svmlight_file

from tvdenoise.cli.main import main
from tvdenoise.experiments.paper import EXPERIMENTS, ExperimentRequest


def read_csv(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_with_no_name_it_lists_every_figure_and_the_table(capsys):
    assert main(["reproduce"]) == 0
    listed = capsys.readouterr().out
    for place in ["Table 1", *(f"Figure {number}" for number in range(1, 10))]:
        assert place in listed
    assert [line.split()[0] for line in listed.splitlines()] == list(EXPERIMENTS)


def test_listing_loads_no_numerical_library():
    code = "import sys, tvdenoise.cli.reproduce; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_each_experiment_writes_a_figure_and_its_numbers(name, tmp_path):
    assert main(["reproduce", name, "-o", str(tmp_path), "--quick", "--format", "svg"]) == 0
    figure = (tmp_path / f"{name}.svg").read_text(encoding="utf-8")
    assert EXPERIMENTS[name].place in figure
    assert ("stand-in" in figure) == bool(EXPERIMENTS[name].data)
    rows = read_csv(tmp_path / f"{name}.csv")
    assert len(rows) >= 24
    assert {"rule", "s0", "constants", "tvdenoise"} <= set(rows[0])
    assert f"Solver {rows[0]['solver']}" in figure and rows[0]["solver"] != "pure-cd"
    assert all(any(row[column] for row in rows) for column in rows[0])


@pytest.mark.parametrize("name", ["least-squares", "svm", "sqrt-lasso", "tv-l2"])
def test_a_data_file_replaces_the_stand_in(name, tmp_path):
    rng = np.random.default_rng(0)
    data = tmp_path / "mine"
    if name == "tv-l2":
        Image.fromarray(rng.integers(0, 256, (9, 11, 3), np.uint8)).save(data, "png")
    else:
        dump_svmlight_file(rng.random((12, 5)), rng.choice([-1, 1], 12), str(data))
    report = EXPERIMENTS[name].run(ExperimentRequest(data, quick=True))
    assert report.title.endswith("9 × 11, on mine" if name == "tv-l2" else "on mine")


def test_only_the_v_norm_keeps_its_ratios_below_1(tmp_path):
    assert main(["reproduce", "fig1", "-o", str(tmp_path / "new")]) == 0
    assert Image.open(tmp_path / "new" / "norms.png").width > 1000
    rows = read_csv(tmp_path / "new" / "norms.csv")[2:]
    assert max(float(row["V-norm ratio"]) for row in rows) < 1
    assert max(float(row["2-norm ratio"]) for row in rows) > 1.1


def test_earlier_results_are_replaced_only_on_request(tmp_path, capsys):
    (tmp_path / "norms.csv").write_text("mine")
    assert main(["reproduce", "norms", "-o", str(tmp_path)]) == 1
    assert "--overwrite" in capsys.readouterr().err
    assert (tmp_path / "norms.csv").read_text() == "mine"
    assert main(["reproduce", "norms", "-o", str(tmp_path), "--overwrite"]) == 0
    assert read_csv(tmp_path / "norms.csv")


@pytest.mark.parametrize(
    ("arguments", "status", "named"),
    [
        (["fig10"], 2, "choose from norms"),
        (["toy", "--data", __file__], 2, "no --data"),
        (["toy", "--seeds", "3"], 2, "no --seeds"),
        (["table1", "--seeds", "0"], 2, "1 or more"),
        (["svm", "--data", "nowhere"], 1, "nowhere is not a file"),
        (["svm", "--data", __file__], 1, "LIBSVM"),
        (["tv-l1", "--data", __file__], 1, "test_reproduce.py"),
    ],
)
def test_bad_input_gets_one_line_and_no_file(arguments, status, named, tmp_path, capsys):
    assert main(["reproduce", *arguments, "-o", str(tmp_path)]) == status
    (line,) = capsys.readouterr().err.splitlines()
    assert named in line
    assert not list(tmp_path.iterdir())
