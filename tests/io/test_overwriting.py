"""Only a picture's own pixels are ever replaced, and none is denoised twice unawares."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import zarr

from tests.io.making import files_in, grain, run, zarr_picture
from tvdenoise import ImageFileError, denoise, read_image, write_image

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")
NOISY = grain(20, 24, dtype=np.uint8)
ONCE = denoise(NOISY, 0.02).image


@pytest.fixture(params=[2, 3])
def plate(request):
    wells = {"plate": {"wells": [{"path": "A/1"}]}}
    group = zarr.create_group("plate.zarr", zarr_format=request.param, attributes=wells)
    group.create_group("A/1", attributes={"well": {"images": [{"path": "0"}, {"path": "1"}]}})
    for field in "01":
        zarr_picture(f"plate.zarr/A/1/{field}", NOISY, version=request.param)
    return files_in("plate.zarr")


@pytest.mark.parametrize("target", ["", "/", "/A/1/0/0"])
def test_a_zarr_that_is_no_picture_is_never_replaced(plate, target, capsys):
    assert run(f"plate.zarr/A/1/0 -o plate.zarr{target} --overwrite") == 1
    assert "no picture" in capsys.readouterr().err
    with pytest.raises(ImageFileError, match="no picture"):
        write_image(f"plate.zarr{target}", NOISY, overwrite=True)
    assert files_in("plate.zarr") == plate


@pytest.mark.parametrize("target", ["0", "0/", ""])
def test_a_plates_field_is_denoised_in_place(plate, target):
    assert run(f"plate.zarr/A/1/0 -o plate.zarr/A/1/{target} --overwrite --weight 0.02") == 0
    np.testing.assert_array_equal(zarr.open("plate.zarr")["A/1/0/0"], ONCE)
    after = files_in("plate.zarr")
    assert after.keys() == plate.keys()
    assert all(after[name] == plate[name] for name in plate if not name.startswith("A/1/0/"))


@pytest.mark.parametrize("group", ["plate.zarr", "plate.zarr/A/1"])
def test_consolidated_metadata_above_a_field_stays_true(plate, group, capsys):
    zarr.consolidate_metadata(group)
    before, field = files_in("plate.zarr"), "plate.zarr/A/1/0"
    assert run(f"{field} -o {field} --overwrite --dtype float32") == 1
    assert f"consolidated metadata of {Path(group).resolve()} " in capsys.readouterr().err
    with pytest.raises(ImageFileError, match="consolidated metadata"):
        write_image(field, NOISY[:9], overwrite=True)
    assert files_in("plate.zarr") == before

    assert run(f"{field} -o {field} --overwrite --weight 0.02") == 0
    level = Path(field, "0").relative_to(group).as_posix()
    np.testing.assert_array_equal(zarr.open_group(group, use_consolidated=True)[level], ONCE)


def test_a_field_that_no_consolidated_metadata_lists_may_change_its_dtype(plate):
    zarr.consolidate_metadata("plate.zarr")
    field = "plate.zarr/A/1/2"
    shutil.copytree("plate.zarr/A/1/0", field)
    assert run(f"{field} -o {field} --overwrite --dtype float32") == 0
    assert zarr.open_array(f"{field}/0").dtype == np.float32


def test_a_picture_is_not_replaced_by_one_that_it_holds():
    zarr_picture("a.zarr", NOISY)
    zarr_picture("a.zarr/detail", NOISY[:9])
    os.symlink("a.zarr/detail", "link.zarr")
    before = files_in("a.zarr")
    assert run("link.zarr -o a.zarr --overwrite") == 1
    with pytest.raises(ImageFileError, match="holds the input"):
        write_image("a.zarr", read_image("a.zarr/detail"), overwrite=True)
    assert files_in("a.zarr") == before


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("target", ["a.zarr", "far/b.zarr"])
def test_all_beside_the_pixels_is_kept(version, target):
    group = zarr_picture("a.zarr", NOISY, level="s0/image", version=version)
    group.create_array("s0/mask", data=NOISY > 120)
    group["s0"].attrs["stain"] = "DAPI"
    zarr.consolidate_metadata("a.zarr")
    notes = ["notes.txt", ".hidden", "s0/notes.txt", "s0/image/notes.txt", "labels/cells"]
    os.mkdir("elsewhere")
    os.symlink("../elsewhere", "a.zarr/labels")
    for name in notes:
        Path("a.zarr", name).write_text(name)
    assert run(f"a.zarr -o {target} --overwrite --weight 0.02") == 0
    after = zarr.open_group(target, use_consolidated=target == "a.zarr")
    np.testing.assert_array_equal(after["s0/image"], ONCE)
    np.testing.assert_array_equal(after["s0/mask"], NOISY > 120)
    assert after["s0"].attrs["stain"] == "DAPI" and os.path.islink(f"{target}/labels")
    assert [Path(target, name).read_text() for name in notes] == notes


def test_another_picture_replaces_only_the_levels_and_says_what_stays(capsys):
    np.save("a.npy", NOISY)
    old = zarr_picture("b.zarr", NOISY[:9], level="s0")
    old.create_array("table", data=np.arange(3))
    old.attrs["owner"] = "the lab"
    assert run("a.npy -o b.zarr --overwrite") == 0
    assert "keeps its old table" in capsys.readouterr().err
    assert sorted(zarr.open("b.zarr").keys()) == ["0", "table"]
    assert zarr.open("b.zarr").attrs["owner"] == "the lab"

    zarr_picture("c.zarr", NOISY, level="s0").create_array("0", data=np.arange(3))
    before = files_in("c.zarr")
    assert run("a.npy -o c.zarr --overwrite") == 1
    assert files_in("c.zarr") == before


STOPPED = """
import os, sys
from tvdenoise import read_image, write_image
rename, left = os.rename, int(sys.argv[1])
def stop_after(*paths):
    global left
    rename(*paths)
    if (left := left - 1) == 0:
        exec(sys.argv[2])
os.rename = stop_after
picture = read_image("in/a.zarr")
write_image("in/a.zarr", picture.with_pixels(picture.pixels + 1), overwrite=True)
"""


@pytest.mark.parametrize(
    ("renames", "stop", "source"),
    [
        (1, "raise KeyboardInterrupt", None),
        (2, "os._exit(9)", None),
        *((1, "os._exit(9)", source) for source in ("in", "in/a.zarr", "*/*.zarr")),
    ],
)
def test_a_stop_between_the_renames_loses_nothing(renames, stop, source):
    zarr_picture("in/a.zarr", NOISY)
    Path("in/a.zarr/notes.txt").write_text("mine")
    command = [sys.executable, "-c", STOPPED, str(renames), stop]
    assert subprocess.run(command, capture_output=True).returncode
    for draft in Path("in").glob("*.partial"):  # which the manual calls safe to delete
        shutil.rmtree(draft)
    if source:
        assert not os.path.exists("in/a.zarr")
        assert run(f"{source} -o out/") == 0
    np.testing.assert_array_equal(zarr.open("in/a.zarr/0", mode="r"), NOISY + renames - 1)
    assert Path("in/a.zarr/notes.txt").read_text() == "mine"


@pytest.mark.parametrize("suffix", ["png", "jpg", "tif", "ome.tif", "zarr"])
def test_a_batch_is_resumed_in_place_by_the_record(suffix, capsys):
    os.mkdir("in")
    for name in "ab":
        write_image(f"in/{name}.{suffix}", NOISY)
    assert run(f"in/a.{suffix} -o in/ --overwrite --weight 0.02") == 0
    assert run("in -o in --overwrite --skip-existing --weight 0.02") == 0
    assert not capsys.readouterr().err
    np.testing.assert_array_equal(*(read_image(f"in/{name}.{suffix}").pixels for name in "ab"))
    finished = files_in("in")
    assert run("in -o in --overwrite --skip-existing --weight 0.05") == 0
    assert files_in("in") == finished
    assert run("in -o out") == 0
    assert capsys.readouterr().err.count("already denoised") == 2


def test_elsewhere_only_a_result_of_the_same_settings_counts_as_finished(capsys):
    for name in ("a.tif", "b.tif"):
        write_image(name, NOISY)
    for flags in ("0.02", "0.02", "0.02 --nodata nan", "0.02 --nodata nan"):
        run(f"a.tif -o b.tif --overwrite --skip-existing --json --weight {flags}")
    lines = map(json.loads, capsys.readouterr().out.splitlines())
    assert [line["status"] for line in lines] == ["done", "skipped"] * 2


@pytest.mark.parametrize("name", ["a.npy", "a.nii", "a.webp"])
def test_a_format_with_no_record_is_not_resumed_in_place(name, capsys):
    write_image(name, NOISY)
    before = files_in(".")
    assert run(f"{name} -o {name} --overwrite --skip-existing") == 1
    assert "cannot be resumed in place" in capsys.readouterr().err
    assert files_in(".") == before


def test_nothing_is_replaced_through_a_link_that_the_result_inherits():
    zarr_picture("a.zarr", NOISY)
    zarr_picture("b.zarr", NOISY, level="s0/image")
    zarr.create_group("shared")
    os.symlink("../shared", "a.zarr/s0")
    zarr.open("b.zarr/s0").attrs["mine"] = True
    before = files_in(".")
    assert run("a.zarr -o b.zarr --overwrite") == 1
    assert files_in(".") == before


def test_the_old_picture_outlives_a_name_that_is_taken_between_the_renames(monkeypatch):
    zarr_picture("a.zarr", NOISY)
    before, rename = files_in("a.zarr"), os.rename

    def then_take_the_name(*paths):
        rename(*paths)
        os.makedirs("a.zarr/results", exist_ok=True)

    monkeypatch.setattr(os, "rename", then_take_the_name)
    with pytest.raises(ImageFileError, match=r"the old one is in .*\.replaced"):
        write_image("a.zarr", ONCE, overwrite=True)
    [old] = Path().glob(".tvdenoise-*.replaced/a.zarr")
    assert files_in(old) == before


def test_an_old_group_does_not_take_the_place_of_a_new_level():
    zarr_picture("a.zarr", NOISY, level="0/image")
    before = files_in("a.zarr")
    with pytest.raises(ImageFileError, match="would be replaced"):
        write_image("a.zarr", ONCE, overwrite=True)
    assert files_in("a.zarr") == before


def test_changed_labels_are_written_and_not_their_sources_pixels():
    zarr_picture("a.zarr", NOISY, version=2).attrs["image-label"] = {}
    write_image("b.zarr", read_image("a.zarr").with_pixels(ONCE))
    np.testing.assert_array_equal(zarr.open("b.zarr/0"), ONCE)


def test_a_cropped_zarr_says_that_its_labels_stay_behind():
    zarr_picture("a.zarr", NOISY).create_group("labels")
    with pytest.warns(UserWarning, match="not kept: its labels"):
        write_image("b.zarr", read_image("a.zarr").with_pixels(NOISY[:9]))


def test_the_quality_that_is_asked_for_reaches_the_file():
    write_image("a.png", np.random.default_rng(0).integers(256, size=(64, 64), dtype=np.uint8))
    for quality in (30, 90):
        assert run(f"a.png -o {quality}.jpg --weight 0.02 --quality {quality}") == 0
    assert os.path.getsize("30.jpg") < 0.6 * os.path.getsize("90.jpg")
