import csv
import statistics
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

import tvdenoise
from tests.experiments.making import picture
from tvdenoise.cli.main import main
from tvdenoise.experiments.comparison.storage import open_comparison


@pytest.fixture
def compare(tmp_path):
    np.save(tmp_path / "in.npy", picture())
    fixed = ["compare", str(tmp_path / "in.npy"), "-o", str(tmp_path / "out"), "--weight", "0.1"]
    return lambda flags: main([*fixed, "--tol", "1e-3", *flags.split()])


def test_it_writes_medians_and_ranges_a_figure_and_the_comparison(compare, tmp_path, capsys):
    assert compare("--rules constant,auto --s0 0.01 --seeds 3 --max-epochs 200 --sweep") == 0
    out = tmp_path / "out"
    with open(out / "compare.csv", encoding="utf-8") as file:
        auto, constant = csv.DictReader(file)
    epochs = [tvdenoise.denoise(picture(), 0.1, s0=0.01, tol=1e-3, seed=n).epochs for n in range(3)]
    spread = [int(auto[f"epochs_{how}"]) for how in ("min", "median", "max")]
    assert spread == [min(epochs), statistics.median(epochs), max(epochs)]
    assert (auto["rank"], auto["rule"], auto["converged"]) == ("1", "auto", "3")
    assert (constant["rank"], constant["epochs_median"], constant["converged"]) == ("", "", "0")
    assert np.asarray(Image.open(out / "compare.png")).std() > 10
    assert open_comparison(out / "compare.tvcompare").sweeps
    assert (out / "sweep.csv").read_text().startswith("solver,s,epochs,converged")
    assert "First: auto from 0.01" in capsys.readouterr().out


def rows_of(path):
    with open(path, encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_a_race_on_several_pictures_is_fair_and_says_how_it_was_run(compare, tmp_path, capsys):
    np.save(other := tmp_path / "other.npy", 3 * picture((20, 30)))
    assert compare(f"{other} --rules auto,monitor:factor=3 --seeds 2 --format svg") == 0
    out, printed = tmp_path / "out", capsys.readouterr().out
    rows = rows_of(out / "compare.csv")
    for name, image in ("in.npy", picture()), ("other.npy", 3 * picture((20, 30))):
        own = {row["rule"]: row for row in rows if row["problem"].startswith(name)}
        [(solver, s0)] = {(row["solver"], float(row["first_s"])) for row in own.values()}
        how = {"solver": solver, "s0": s0, "rule": tvdenoise.rules.Monitor(factor=3), "tol": 1e-3}
        epochs = [tvdenoise.denoise(image, 0.1, seed=seed, **how).epochs for seed in (0, 1)]
        assert float(own["monitor:factor=3"]["epochs_median"]) == statistics.median(epochs)
    for table in "compare.csv", "curves.csv", "profile.csv":
        row = next(row for row in rows_of(out / table) if row["rule"] != "auto")
        assert (row["solver"], row["tvdenoise"]) == (solver, tvdenoise.__version__)
        assert "accept_above=0.55" in row["constants"] and row["first_s"]
    figure = (out / "compare.svg").read_text(encoding="utf-8")
    for text in printed, figure:
        assert f"Solver {solver}, from s = " in text and "accept_above=0.55" in text
    assert "Performance profile, 4 cases" in figure and "First over 2 pictures" in printed
    [second] = open_comparison(out / "compare.tvcompare").others
    assert second.title.startswith("other.npy") and second.version == tvdenoise.__version__


def test_the_figure_takes_panels_a_width_a_zoom_and_a_logarithmic_axis(compare, tmp_path):
    flags = "--rules constant --s0 0.1 --seeds 1 --max-epochs 999 --format svg --panels steps"
    assert compare(f"{flags} --width 12.7 --zoom 5,500 --log-x") == 0
    root = ElementTree.parse(tmp_path / "out" / "compare.svg").getroot()
    assert root.get("width") == "360pt"
    across = {each.text: float(each.get("x", 0)) for each in root.iterfind(".//{*}text")}
    assert "Steps" in across and not {"Rate", "Smoothed gap", "1000"} & set(across)
    ticks = next(each for each in root.iter() if each.get("id") == "matplotlib.axis_1")
    at = {each.text: float(each.get("x")) for each in ticks.iterfind(".//{*}text")}
    assert at["100"] - at["10"] == pytest.approx(at["500"] - at["50"], abs=0.1)


def test_earlier_results_are_refused_before_the_race(compare, tmp_path, capsys):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "compare.png").write_text("mine")
    assert compare("--rules auto") == 1
    assert "--overwrite" in capsys.readouterr().err
    assert [path.read_text() for path in (tmp_path / "out").iterdir()] == ["mine"]


@pytest.mark.parametrize(
    ("flags", "status", "cause"),
    [
        ("--rules auto,fast", 2, "rule must be one of auto, "),
        ("--solvers vu-condat --rules auto,monitor-ar1", 2, "cannot steer vu-condat"),
        ("--solvers fista --rules balance", 2, "cannot steer fista"),
        ("--s0 0", 2, "starting step"),
        ("--rules monitor:speed=3", 2, "set model, factor, "),
        ("--rules monitor:factor=0.5", 2, "factor must be"),
        ("--panels gap,sweep", 2, "no panel 'sweep'"),
        ("--zoom 9,3", 2, "--zoom"),
        ("--width 1", 2, "--width"),
        ("--seeds 0", 2, "--seeds"),
        ("--weight 0", 1, "nothing to race"),
    ],
)
def test_mistakes_get_one_line_and_write_nothing(compare, flags, status, cause, tmp_path, capsys):
    assert compare(flags) == status
    [line] = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not (tmp_path / "out").exists()


def test_the_command_loads_nothing_heavy_before_it_runs():
    code = "import sys, tvdenoise.cli.compare; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"PyQt6", "matplotlib", "numba", "scipy"} & set(loaded.stdout.split())


@pytest.mark.parametrize("problem", ["least-squares", "svm", "sqrt-lasso"])
def test_it_races_on_a_libsvm_file_with_the_safeguard_too(problem, tmp_path, capsys):
    rows = np.random.default_rng(0).normal(size=(12, 3))
    lines = (f"{int(a + b > 0)} 1:{a} 2:{b} 3:{c}" for a, b, c in rows)
    (table := tmp_path / "table").write_text("\n".join(lines))
    flags = f"--problem {problem} --rules auto,balance+monitor+safeguard --seeds 1 --tol 1e-3"
    assert main(["compare", str(table), "-o", str(tmp_path / "out"), *flags.split()]) == 0
    assert capsys.readouterr().out.count("1 of 1") == 2
    assert "12 × 3" in open_comparison(tmp_path / "out" / "compare.tvcompare").title


def test_an_svm_on_three_classes_is_refused(tmp_path, capsys):
    (table := tmp_path / "table").write_text("1 1:1\n2 1:2\n3 1:3\n")
    assert main(["compare", str(table), "-o", str(tmp_path / "out"), "--problem", "svm"]) == 1
    assert "two classes" in capsys.readouterr().err
