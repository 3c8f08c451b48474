"""Bad input gets one line, and nothing that was on disk is lost."""

import os
import struct
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

from tests.io.making import noise, png_bytes, run
from tvdenoise.io import ImageFileError, check_writable, formats, read_image, write_image
from tvdenoise.io.atomic import atomic_file
from tvdenoise.io.errors import Refusal

SUFFIXES = [".png", ".jpg", ".tif", ".webp", ".bmp", ".gif", ".pgm", ".npy", ".heic"]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files and limits")


def refusal(path, **keywords):
    with pytest.raises(ImageFileError) as caught:
        read_image(path, **keywords)
    name, cause = str(caught.value).split(": ", 1)
    assert name == str(path)
    assert "\n" not in cause
    return cause


def test_files_that_are_no_images(tmp_path):
    (tmp_path / "empty.png").touch()
    (tmp_path / "text.png").write_text("BMW and P1 are not pictures")
    np.save(tmp_path / "complex.npy", np.zeros((3, 3), complex))
    np.save(tmp_path / "list.npy", np.zeros(3))
    np.save(tmp_path / "nothing.npy", np.zeros((0, 3)))
    assert "empty" in refusal(tmp_path / "empty.png")
    assert "not an image" in refusal(tmp_path / "text.png")
    assert "complex128" in refusal(tmp_path / "complex.npy")
    assert "not an image" in refusal(tmp_path / "list.npy")
    assert "no pixels" in refusal(tmp_path / "nothing.npy")
    assert "no such file" in refusal(tmp_path / "missing.png")
    assert "folder" in refusal(tmp_path)


@posix_only
def test_a_pipe_is_refused_not_waited_for(tmp_path):
    os.mkfifo(tmp_path / "a.png")
    assert "not a regular file" in refusal(tmp_path / "a.png")
    with pytest.raises(ImageFileError, match="not a regular file"):
        write_image(tmp_path / "a.png", noise((3, 3)), overwrite=True)


def test_npy_never_unpickles(tmp_path):
    class Trap:
        def __reduce__(self):
            return Path.touch, (tmp_path / "sprung",)

    np.save(tmp_path / "a.npy", np.full((2, 2), Trap()))
    assert "pickled" in refusal(tmp_path / "a.npy")
    assert not (tmp_path / "sprung").exists()


def save_frames(path):
    first, *others = map(Image.fromarray, noise((3, 16, 16)))
    first.save(path, save_all=True, append_images=others)


WHOLE_FILES = {
    **{suffix: lambda path: write_image(path, noise((16, 16))) for suffix in SUFFIXES},
    **{f"frames{suffix}": save_frames for suffix in (".gif", ".png", ".tif", ".webp")},
    "imagej.tif": lambda path: tifffile.imwrite(path, noise((5, 16, 16)), imagej=True),
    "unlisted.tif": lambda path: tifffile.imwrite(
        path, noise((5, 16, 16)), imagej=True, truncate=True
    ),
}


@pytest.mark.parametrize("name", WHOLE_FILES)
def test_a_file_cut_anywhere_is_refused_or_still_whole(tmp_path, name):
    WHOLE_FILES[name](path := tmp_path / f"a{name}")
    data, whole = path.read_bytes(), read_image(path).pixels
    refused = 0
    for length in range(1, len(data), 13):
        path.write_bytes(data[:length])
        try:
            pixels = read_image(path).pixels
        except ImageFileError:
            refused += 1
        else:  # only padding was lost
            np.testing.assert_array_equal(pixels, whole, strict=True, err_msg=f"cut at {length}")
    assert refused > len(data) / 20


def huge_tiff(path):
    tifffile.imwrite(path, noise((8, 8)), metadata=None, compression="zlib")
    with tifffile.TiffFile(path, mode="r+") as tiff:
        for code in (256, 257, 278):
            tiff.pages[0].tags[code].overwrite(60000)


def patched(marker, offset, size):
    def make(path):
        write_image(path, noise((8, 8)))
        data = bytearray(path.read_bytes())
        start = data.index(marker) + offset
        data[start : start + len(size)] = size
        path.write_bytes(data)

    return make


def npy_header(path, shape):
    with path.open("wb") as file:
        fields = {"descr": "|u1", "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(file, fields)


BOMBS = {
    ".png": lambda path: path.write_bytes(png_bytes((60000, 60000), 8, 2, [b""])),
    ".tif": huge_tiff,
    ".jpg": patched(b"\xff\xc0", 5, struct.pack(">HH", 60000, 60000)),
    ".bmp": patched(b"BM", 18, struct.pack("<ii", 60000, 60000)),
    ".gif": patched(b"GIF", 6, struct.pack("<HH", 60000, 60000)),
    ".pgm": lambda path: path.write_bytes(b"P5 60000 60000 255\n"),
    ".npy": lambda path: npy_header(path, (60000, 60000)),
}


@pytest.mark.parametrize("suffix", BOMBS)
def test_a_huge_header_is_refused_before_allocating(tmp_path, suffix):
    BOMBS[suffix](path := tmp_path / f"a{suffix}")
    tracemalloc.start()
    cause = refusal(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "60000 x 60000 is over the limit of 250 megapixels" in cause
    assert "--max-megapixels" in cause
    assert peak < 20e6


def test_the_limit_can_be_moved_and_bounds_the_total(tmp_path):
    write_image(tmp_path / "a.tif", np.zeros((17, 100, 100), np.uint8))
    assert "100 x 100" in refusal(tmp_path / "a.tif", max_megapixels=0.009)
    assert "in all" in refusal(tmp_path / "a.tif", max_megapixels=0.01)
    assert len(read_image(tmp_path / "a.tif", max_megapixels=0.011).pixels) == 17
    npy_header(tmp_path / "a.npy", (10**6, 1000, 1000))
    assert "in all" in refusal(tmp_path / "a.npy")


@pytest.mark.parametrize(
    ("name", "shape", "dtype", "lost"),
    [
        ("a.jpg", (5, 6), "u2", "16-bit"),
        ("a.png", (5, 6), "f4", "float32"),
        ("a.png", (5, 6), "i2", "int16"),
        ("a.jpg", (5, 6, 4), "u1", "alpha"),
        ("a.gif", (5, 6, 3), "u1", "24-bit colour"),
        ("a.pgm", (5, 6, 3), "u1", "colour"),
        ("a.png", (2, 5, 6), "u1", "2 pages"),
        ("a.webp", (1, 20000), "u1", "16383 pixels"),
        ("a.xyz", (5, 6), "u1", "no known format"),
        ("nowhere/a.png", (5, 6), "u1", "folder does not exist"),
    ],
)
def test_what_cannot_be_written_is_said_beforehand(tmp_path, name, shape, dtype, lost):
    with pytest.raises(ImageFileError, match=lost):
        check_writable(tmp_path / name, np.zeros(shape, dtype))


def test_heic_without_its_extra_says_what_to_install(tmp_path, monkeypatch):
    write_image(tmp_path / "a.heic", noise((16, 16)))
    monkeypatch.setattr(formats, "find_spec", lambda name: None)
    assert "tvdenoise[heic]" in refusal(tmp_path / "a.heic")


@posix_only
def test_overwriting_is_asked_for_and_keeps_links_and_modes(tmp_path):
    (real := tmp_path / "real.png").write_bytes(b"old")
    real.chmod(0o640)
    (link := tmp_path / "link.png").symlink_to(real)
    with pytest.raises(ImageFileError, match="--overwrite"):
        write_image(link, noise((5, 6)))
    assert real.read_bytes() == b"old"
    write_image(link, noise((5, 6)), overwrite=True)
    assert link.is_symlink()
    assert real.stat().st_mode & 0o777 == 0o640
    np.testing.assert_array_equal(read_image(real).pixels, noise((5, 6)))


def test_a_file_that_appears_during_the_write_is_not_replaced(tmp_path):
    with pytest.raises(Refusal, match="exists"), atomic_file(tmp_path / "a", False) as file:
        file.write(b"ours")
        (tmp_path / "a").write_bytes(b"theirs")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"theirs"]


FULL_DISK = """
import resource, signal, sys
import numpy as np
from tvdenoise.io import ImageFileError, write_image
pixels = np.random.default_rng(0).integers(0, 255, (200, 200), np.uint8)
signal.signal(signal.SIGXFSZ, getattr(signal, sys.argv[1]))
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))
for path in sys.argv[2:]:
    try:
        write_image(path, pixels, overwrite=True)
    except ImageFileError as error:
        print(error)
"""


@posix_only
@pytest.mark.parametrize("killed", [False, True])
def test_a_full_disk_or_a_kill_leaves_the_old_file_whole(tmp_path, killed):
    paths = [tmp_path / f"a{suffix}" for suffix in SUFFIXES]
    for path in paths:
        path.write_bytes(b"old")
    command = [sys.executable, "-B", "-c", FULL_DISK, "SIG_DFL" if killed else "SIG_IGN", *paths]
    run = subprocess.run(command, capture_output=True, text=True)
    assert all(path.read_bytes() == b"old" for path in paths)
    if killed:
        assert run.returncode < 0
    else:
        assert run.stdout.count("cannot be written") == len(paths)
        assert sorted(tmp_path.iterdir()) == sorted(paths)


@pytest.mark.parametrize(
    ("kind", "start"),
    [("CZI", b"ZISRAWFILE"), ("ND2", b"\xda\xce\xbe\x0a"), ("LIF", b"\x70\0\0\0\x09\x01\0\0\x2a")],
)
def test_a_microscopes_own_format_is_refused_by_name(tmp_path, capsys, kind, start):
    for path, content in (tmp_path / "a", start + bytes(99)), (tmp_path / f"b.{kind}", bytes(99)):
        path.write_bytes(content)
        assert kind in refusal(path) and "bfconvert" in refusal(path)
    write_image("c.png", noise((8, 8)))
    assert run(". -o out") == 0
    assert capsys.readouterr().err.count(kind + " file") == 2
