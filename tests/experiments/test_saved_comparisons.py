import base64
import csv
import io
import json
import pickle
import random
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from tests.experiments.making import AWKWARD_NAMES, awkwardly_named, picture_race, toy_race
from tvdenoise.experiments.charts.runs import run_charts
from tvdenoise.experiments.comparison import charts, tables
from tvdenoise.experiments.comparison.conditions import conditions
from tvdenoise.experiments.comparison.standings import standings, verdict
from tvdenoise.experiments.comparison.storage import open_comparison, save_comparison

# Written by the first release. Never regenerate it: later releases must keep opening it.
VERSION_1 = Path(__file__).parent / "data" / "version-1.tvcompare"


@pytest.mark.parametrize("make", [lambda: awkwardly_named(picture_race()), toy_race])
def test_everything_comes_back(make, tmp_path):
    saved = make()
    save_comparison(tmp_path / "a", saved)
    opened = open_comparison(tmp_path / "a")
    assert (opened.title, opened.tol, opened.sweeps) == (saved.title, saved.tol, saved.sweeps)
    assert np.array_equal(opened.picture, saved.picture)
    for after, before in zip(opened.entries, saved.entries, strict=True):
        assert (after.entrant, after.radii) == (before.entrant, before.radii)
        assert np.array_equal(after.picture, before.picture)
        with np.printoptions(legacy="1.25"):  # by repr, since NaN equals nothing
            assert repr(after.runs) == repr(before.runs)


def test_version_1_still_opens():
    comparison = open_comparison(VERSION_1)
    rows = [(row.rank, row.entry.entrant.name, row.epochs.median) for row in standings(comparison)]
    assert rows == [(1, "monitor", 15.5), (None, "PDHG σ", np.inf)]
    assert comparison.picture.shape == comparison.entries[0].picture.shape == (8, 10)
    assert comparison.sweeps[0].best.s == 16.0
    decisions = [at.decision for at in comparison.entries[0].runs[0].snapshots if at.decision]
    tested = next(decision for decision in decisions if decision.p is not None)
    assert [each.kind for each in tested.estimates] == ["trusted", "trial"]
    pdhg = comparison.entries[1]
    assert pdhg.radii and pdhg.runs[0].estimates[0].landmarks[1].name == "midpoint"


def test_version_1_is_saved_again_without_claims_that_it_never_made(tmp_path):
    save_comparison(tmp_path / "a", open_comparison(VERSION_1))
    assert json.loads((tmp_path / "a").read_text())["version"] == 2
    again = open_comparison(tmp_path / "a")
    assert (again.version, again.others, again.entries[0].entrant.constants) == ("", (), "")
    assert "early release" in conditions(again)[0]


def _changed(change):
    document = json.loads(VERSION_1.read_text())
    change(document)
    return json.dumps(document).encode()


def _huge_picture():
    content = io.BytesIO()
    Image.new("L", (5000, 2)).save(content, "PNG")
    return base64.b64encode(content.getvalue()).decode()


def _curves(document):
    return document["entries"][0]["runs"][0]["curves"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda: b"", "is not a saved comparison"),
        (lambda: pickle.dumps({"version": 1}), "is not a saved comparison"),
        (lambda: b'["tvdenoise comparison"]', "is not a saved comparison"),
        (lambda: VERSION_1.read_bytes()[:900], "is damaged"),
        (
            lambda: _changed(lambda d: d.update(version=3, entries=0)),
            "newer tvdenoise, in format 3",
        ),
        (lambda: _changed(lambda d: d.pop("sweeps")), "'sweeps' is missing"),
        (lambda: _changed(lambda d: d.update(tol="small")), "expected a number, not 'small'"),
        (lambda: _changed(lambda d: d.update(picture=_huge_picture())), "over 1024 pixels"),
        (lambda: _changed(lambda d: _curves(d)["gap"].pop()), "differ in length"),
        (lambda: _changed(lambda d: _curves(d)["epoch"].reverse()), "out of order"),
        (lambda: _changed(lambda d: d["entries"][0].update(name="n" * 2**21)), "32,?768"),
        (lambda: VERSION_1.read_bytes() + b" " * 2**26, "far larger than a comparison"),
    ],
)
def test_a_bad_file_is_refused_by_name_and_cause(content, cause, tmp_path):
    (tmp_path / "bad").write_bytes(content())
    with pytest.raises(OSError, match=f"bad: .*{cause}"):
        open_comparison(tmp_path / "bad")


def test_whatever_opens_can_be_drawn_and_ranked(tmp_path):
    rng, opened = random.Random(0), 0

    def spoil(node):
        key = rng.choice(list(node) if isinstance(node, dict) else range(len(node)))
        if isinstance(node[key], dict | list) and node[key] and rng.random() < 0.95:
            spoil(node[key])
        else:
            node[key] = rng.choice([None, 0, -1, 1e308, 10**400, "nan", "inf", "", [], {}])

    for _ in range(150):
        (tmp_path / "a").write_bytes(_changed(lambda d: spoil(rng.choice([d, d["entries"]]))))
        with suppress(OSError):
            comparison = open_comparison(tmp_path / "a")
            for clock in "epoch", "seconds":
                drawn = [charts.sweep_chart(comparison), charts.spread_chart(comparison, clock)]
                drawn.append(charts.certified_chart(comparison, clock))
                drawn.append(charts.profile_chart(comparison, clock))
                for focus in None, *comparison.traces:
                    drawn += run_charts(comparison.traces, clock, focus=focus)
                assert np.isfinite([[each.x.range, each.y.range] for each in drawn]).all()
                assert verdict(comparison, clock) and conditions(comparison)
            opened += 1
    assert 15 < opened < 135


def test_an_existing_file_is_kept_unless_asked(tmp_path):
    (tmp_path / "a").write_text("mine")
    with pytest.raises(OSError, match="already exists"):
        save_comparison(tmp_path / "a", toy_race())
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize("table", [tables.standings_table, tables.curves_table])
def test_names_are_plain_text_in_csv_cells(table, tmp_path):
    tables.write_csv(tmp_path / "a.csv", table(awkwardly_named(picture_race())))
    with open(tmp_path / "a.csv", encoding="utf-8", newline="") as file:
        assert {row["name"] for row in csv.DictReader(file)} == {"'=1+1", *AWKWARD_NAMES[1:]}


def test_names_are_plain_text_in_a_figure(tmp_path):
    comparison = awkwardly_named(picture_race())
    charts.export_figure(tmp_path / "a.SVG", comparison)
    texts = {text.strip() for text in ElementTree.parse(tmp_path / "a.SVG").getroot().itertext()}
    assert {*AWKWARD_NAMES, "Constant steps", "Certified gap", "Rate, first seed"} <= texts
    assert comparison.renamed(0, "a\x00\nb").entries[0].entrant.name == "a b"


def test_a_figure_takes_its_format_from_its_name(tmp_path):
    charts.export_figure(tmp_path / "a.pdf", toy_race(), "seconds", focus=1)
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
    with pytest.raises(ValueError, match=r"\.png, \.svg or \.pdf"):
        charts.export_figure(tmp_path / "a.jpg", toy_race())
