"""Numbered files as the frames of a film."""

import pickle
from pathlib import Path

import numpy as np
import pytest
import tifffile
from skimage import data

from tvdenoise import denoise, read_image, write_image
from tvdenoise.batch.jobs import BatchSettings, run_job
from tvdenoise.batch.plan import plan, with_films
from tvdenoise.cli.main import main
from tvdenoise.pipeline.options import Options

SCENE = np.stack([data.camera()[100:148, 200 + k : 248 + k] for k in range(4)])
FILM = np.random.default_rng(0).normal(SCENE, 15).clip(0, 255).astype(np.uint8)
NAMES = [f"f{number}.png" for number in (8, 9, 10, 11)]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()


def write(names, frames=FILM):
    for name, frame in zip(names, frames, strict=False):
        write_image(f"in/{name}", frame)


def run(line):
    return main(["denoise", *line.split(), "--temporal"])


def films(**options):
    jobs = with_films(plan(["in"], "out/"), Options(temporal=True, **options), 10)
    starts = (job.frame[0] for job in jobs if job.frame and not job.frame[1])
    return [" ".join(path.stem for path in reel.paths) for reel in starts]


def test_frames_come_back_as_those_of_one_stack_also_when_resumed(capsys):
    write([*NAMES, "title.png"], [*FILM, FILM[0, :20]])
    expected = denoise(FILM, temporal=True).image
    assert not np.array_equal(expected, denoise(FILM, refine=True).image)
    assert run("in -o out") == 0
    assert "title.png: it has no numbered neighbours" in capsys.readouterr().err
    Path("out/f10.png").unlink()
    assert run("in/f*.png -o out --skip-existing") == 0
    np.testing.assert_array_equal([read_image(f"out/{name}").pixels for name in NAMES], expected)
    assert run("in -o out") == 1
    assert capsys.readouterr().err.count("already exists") == 5


def test_a_frames_job_and_its_report_can_travel_between_processes():
    write(NAMES[:2])
    settings = BatchSettings(Options(temporal=True))
    job = with_films(plan(["in"], "out/"), settings.options, 10)[0]
    assert pickle.loads(pickle.dumps(run_job(pickle.loads(pickle.dumps(job)), settings))).planes
    expected = denoise(FILM[:2], temporal=True).image[0]
    np.testing.assert_array_equal(read_image(job.target).pixels, expected)


def test_a_file_may_hold_the_channels_of_its_frame():
    both = np.stack([FILM, FILM[:, ::-1]], axis=1)[:3]
    for time, frame in enumerate(both):
        tifffile.imwrite(f"in/{time}.tif", frame, imagej=True, metadata={"axes": "CYX"})
    tifffile.imwrite("all.tif", both, imagej=True, metadata={"axes": "TCYX"})
    assert run("in all.tif -o out") == 0
    frames = [read_image(f"out/{time}.tif").pixels for time in range(3)]
    np.testing.assert_array_equal(frames, read_image("out/all.tif").pixels)


@pytest.mark.parametrize(
    "expected",
    [
        ["1 2 10"],
        ["a1 a2", "b1 b2"],
        ["cam1_1 cam1_2 cam1_3", "cam2_1 cam2_2 cam2_3"],
        ["t1_z1 t2_z1", "t1_z2 t2_z2", "t1_z3 t2_z3"],
        ["1_0950 2_1010 3_1030"],
    ],
)
def test_which_number_is_time(expected):
    names = " ".join(expected).split()
    write([f"{name}.png" for name in names], [FILM[0]] * len(names))
    assert films() == expected


def test_numbered_stacks_are_films_in_themselves_unless_they_are_volumes():
    for name in ("clip1", "clip2"):
        tifffile.imwrite(f"in/{name}.tif", FILM[:2])
    assert films() == []
    assert films(spacing="file") == ["clip1 clip2"]


@pytest.mark.parametrize(
    ("odd", "why"), [(FILM[3, 1:], "shape"), (FILM[3] * np.uint16(9), "dtype")]
)
def test_unlike_frames_are_refused_before_any_work(odd, why, capsys):
    write(NAMES, [*FILM[:3], odd])
    assert run("in -o out") == 2
    assert f"f11.png cannot be frames of one film: their {why} differs" in capsys.readouterr().err
    assert not Path("out").exists()


def test_frames_are_not_replaced_while_their_neighbours_need_them(capsys):
    write(NAMES)
    assert run("in -o in --overwrite") == 2
    assert "write to another folder" in capsys.readouterr().err


def test_a_file_that_cannot_be_opened_fails_alone():
    write(NAMES[:2])
    Path("in/f10.png").write_bytes(b"")
    assert run("in -o out") == 1
    assert sorted(path.name for path in Path("out").iterdir()) == NAMES[:2]
