from pathlib import Path

import pytest

from tests.io.making import noise
from tvdenoise.batch.plan import PlanError, plan
from tvdenoise.io import write_image


@pytest.fixture(autouse=True)
def tree(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in/deep").mkdir(parents=True)
    for name in ("a.png", "a.TIF", "b [1].png", "deep/a.png", ".hidden.png", "x.png"):
        write_image(f"in/{name}", noise((3, 3)))
    Path("in/x.png").rename("in/scan.001")
    Path("in/notes.txt").write_text("no picture")
    Path("in/damaged.jpg").touch()


def targets(*inputs, output="out", **keywords):
    return [job.target.as_posix() for job in plan(inputs, output, **keywords)]


def test_a_folder_gives_its_images_by_name_or_content():
    names = ["a.TIF", "a.png", "b [1].png", "damaged.jpg", "scan.001"]
    assert targets("in") == [f"out/{name}" for name in names]


def test_sub_folders_are_mirrored_but_not_the_output_among_them():
    assert "out/deep/a.png" in targets("in", recursive=True)
    assert "in/deep/deep/a.png" not in targets("in", output="in/deep", recursive=True)


def test_globs_literal_brackets_and_repeats():
    assert targets("in/*.png", "./in/a.png") == ["out/a.png", "out/b [1].png"]
    assert targets("in/b [1].png") == ["out/b [1].png"]
    assert targets("in/deep/**") == ["out/a.png"]


def test_the_output_is_a_file_if_it_has_a_suffix():
    assert targets("in/a.png", output="b.JPG") == ["b.JPG"]
    assert targets("in/a.png", output="run.1/") == ["run.1/a.png"]
    assert targets("in/a.png", "in/a.TIF", output="run.1") == ["run.1/a.png", "run.1/a.TIF"]
    assert targets("in/a.png", "in/scan.001", suffix="tif") == ["out/a.tif", "out/scan.001.tif"]


@pytest.mark.parametrize(
    ("inputs", "keywords", "message"),
    [
        (["in/**/a.png"], {}, "would both become"),
        (["in/a.png", "in/a.TIF"], {"suffix": "png"}, "would both become"),
        (["in"], {"output": "one.png"}, "need a folder"),
        (["in"], {"output": "in/notes.txt"}, "is a file"),
        (["in/a.png"], {"output": "a.xyz"}, "no known format"),
        (["in/a.png"], {"suffix": "xyz"}, "no known format"),
        (["in/a.png"], {"output": "a.png", "suffix": "tif"}, "contradicts"),
        (["in/*.txt"], {}, "no images"),
    ],
)
def test_bad_plans(inputs, keywords, message):
    with pytest.raises(PlanError, match=message):
        targets(*inputs, **keywords)


def test_one_input_never_replaces_another():
    Path("out").mkdir()
    Path("out/a.png").symlink_to(Path("in/a.TIF").resolve())
    with pytest.raises(PlanError, match="would replace the input"):
        targets("in/a.png", "in/a.TIF")
