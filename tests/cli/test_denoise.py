import ctypes
import json
import os
import signal
import subprocess
import sys
import time
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

from tests.io.making import by_pillow, noise, smooth
from tvdenoise import denoise
from tvdenoise.batch import jobs
from tvdenoise.batch.presets import write_preset
from tvdenoise.cli.main import main
from tvdenoise.io import read_image, write_image
from tvdenoise.kernels import jit
from tvdenoise.models.huber_l2 import HuberL2
from tvdenoise.pipeline.options import Options

GREY = noise((20, 21))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_image("a.png", GREY)


def run(line):
    return main(["denoise", *line.split()])


def json_lines(capsys):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    lines = capsys.readouterr().out.splitlines()
    return [json.loads(line, parse_constant=refuse) for line in lines]


def test_the_result_and_its_report_are_those_of_python(capsys):
    assert run("a.png -o b.png --json") == 0
    expected = denoise(GREY)
    np.testing.assert_array_equal(by_pillow("b.png"), expected.image)
    (line,) = json_lines(capsys)
    assert (line["input"], line["output"], line["status"]) == ("a.png", "b.png", "done")
    for name in ("weight", "noise", "gap", "epochs", "converged", "model"):
        assert line[name] == getattr(expected, name)


def test_every_option_has_a_flag(monkeypatch):
    given = Options(lam=2, model="huber-l2", color="coupled", chroma=2, noise=3)
    given = asdict(given) | {"data_range": 99, "threads": 1, "rule": "constant", "s0": 3, "seed": 4}
    given |= {"tol": 0.1, "max_epochs": 9, "nodata": 7, "spacing": (2, 1, 1), "max_memory": "1GB"}
    given |= {"dtype": "uint16", "grain": 0.3}
    for name in "rtol", "refine", "rician", "temporal":  # `tol` is relative here already; switches
        del given[name]
    assert None not in given.values()
    seen = []
    monkeypatch.setattr(
        "tvdenoise.batch.local.run_job",
        lambda job, recipe, _: seen.append(recipe) or jobs.JobReport(job, "skipped"),
    )
    flags = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in given.items())
    flags = flags.replace("(2, 1, 1)", "2,1,1")
    assert run(f"a.png -o b.png {flags} --huber-delta 0.1 --refine --rician --temporal") == 0
    given |= {"model": HuberL2(huber_delta=0.1), "refine": True, "rician": True, "temporal": True}
    assert seen[0].options == Options(**given)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "-o/--output"),
        ("-o b.png --weight -1", "--weight must be"),
        ("-o b.png --weight much", "--weight"),
        ("-o b.png --weight 1 --lam 1", "--weight or --lam"),
        ("-o b.png --tol nan", "--tol must be"),
        ("-o b.png --model tv", "tv-l2, tv-l1"),
        ("-o b.png --model tv-l1 --solver accelerated-pdhg", "choose from"),
        ("-o b.png --max-megapixels 0", "--max-megapixels"),
        ("-o b.png --mask none.png", "none.png"),
        ("-o b.xyz", "no known format"),
    ],
)
def test_bad_usage_is_one_line_and_status_2(flags, message, capsys):
    assert run(f"a.png {flags}") == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert os.listdir() == ["a.png"]


def test_one_bad_file_does_not_stop_the_rest_and_the_batch_resumes(capsys):
    Path("0.png").write_bytes(Path("a.png").read_bytes()[:100])
    assert run("0.png missing.png a.png -o out --json --weight 0") == 1
    assert [line["status"] for line in json_lines(capsys)] == ["failed", "failed", "done"]
    assert os.listdir("out") == ["a.png"]

    write_image("0.png", GREY, overwrite=True)
    Path("out/a.png").write_bytes(b"finished before")
    assert run(". -o out --json --skip-existing") == 0
    assert [line["status"] for line in json_lines(capsys)] == ["done", "skipped"]
    assert Path("out/a.png").read_bytes() == b"finished before"


@pytest.mark.parametrize("output", ["a.png", "."])
def test_the_input_is_replaced_only_on_request(output, capsys):
    assert run(f"a.png -o {output} --weight 0.1") == 1
    assert "--overwrite" in capsys.readouterr().err
    np.testing.assert_array_equal(by_pillow("a.png"), GREY)
    assert run(f"a.png -o {output} --weight 0.1 --overwrite") == 0
    np.testing.assert_array_equal(by_pillow("a.png"), denoise(GREY, 0.1).image)


def test_a_format_too_small_is_refused_before_any_work(monkeypatch, capsys):
    write_image("deep.png", noise((9, 9), np.uint16))
    monkeypatch.setattr("tvdenoise.batch.jobs.denoising_planes", None)
    assert run("deep.png -o new/b.jpg") == 1
    assert "JPEG cannot hold 16-bit" in capsys.readouterr().err
    assert not Path("new").exists()


def test_a_folder_keeps_each_true_format():
    write_image("deep.png", noise((9, 9), np.uint16))
    os.rename("deep.png", "misnamed.jpg")
    assert run("misnamed.jpg -o out --weight 0") == 0
    np.testing.assert_array_equal(by_pillow("out/misnamed.jpg"), noise((9, 9), np.uint16))


def test_a_white_square_on_transparent_red_gets_no_fringe():
    pixels = np.full((24, 24, 4), [255, 0, 0, 0], np.uint8)
    pixels[6:18, 6:18] = 255
    write_image("square.png", pixels)
    assert run("square.png -o b.png --weight 0.3") == 0
    result = by_pillow("b.png")
    np.testing.assert_array_equal(result[..., 3], pixels[..., 3])
    assert (result[6:18, 6:18] == 255).all()


def test_black_ink_is_denoised_not_taken_for_alpha():
    inks = noise((20, 21, 4))
    Image.frombytes("CMYK", (21, 20), inks.tobytes()).save("inks.tif")
    assert run("inks.tif -o b.tif --weight 0.1") == 0
    expected = denoise(inks, 0.1, alpha=False, color="separate").image
    np.testing.assert_array_equal(by_pillow("b.tif"), expected)


@pytest.mark.parametrize(
    ("dtype", "scale", "offset"), [("u2", 12, 300), ("i2", 100, -9000), ("f4", 40, -1e3)]
)
def test_the_automatic_weight_suits_any_range(dtype, scale, offset):
    clean = smooth(64, 64)[..., 2].astype(float)
    noisy = clean + np.random.default_rng(0).normal(0, 5, clean.shape)
    tifffile.imwrite("m.tif", (noisy * scale + offset).astype(dtype), byteorder=">")
    assert run("m.tif -o b.tif") == 0
    result = tifffile.imread("b.tif")
    assert result.dtype == dtype
    assert np.std((result.astype(float) - offset) / scale - clean) < 2.5


def test_pages_of_mixed_sizes_are_all_denoised():
    Image.fromarray(GREY).save("m.tif", save_all=True, append_images=[Image.fromarray(GREY[:9])])
    assert run("m.tif -o b.tif --weight 0.1") == 0
    for part, page in zip(read_image("b.tif").parts, [GREY, GREY[:9]], strict=True):
        np.testing.assert_array_equal(part.pixels, denoise(page, 0.1).image)


@pytest.mark.parametrize("shape", [(20, 21), (2, 20, 21)])
def test_a_mask_serves_every_plane_or_each(shape, capsys):
    stack, mask = noise((2, 20, 21)), noise(shape, seed=1) > 200
    write_image("stack.tif", stack)
    write_image("mask.tif", mask)
    assert run("stack.tif -o b.tif --weight 0.1 --mask mask.tif") == 0
    np.testing.assert_array_equal(tifffile.imread("b.tif"), denoise(stack, 0.1, mask=mask).image)
    write_image("small.png", GREY[:9])
    assert run("small.png -o c.tif --mask mask.tif") == 1
    assert "mask must have shape (9, 21)" in capsys.readouterr().err


def test_not_converging_warns_and_still_writes(capsys):
    assert run("a.png -o b.png --weight 0.1 --max-epochs 1 --quiet") == 0
    out, err = capsys.readouterr()
    assert (out, len(err.splitlines())) == ("", 1)
    assert "a.png: not converged" in err
    assert Path("b.png").exists()


def test_a_terminal_gets_a_bar_and_one_word_of_compiling(monkeypatch, capsys):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(jit, "on_compile", lambda listener: (listener(), listener()))
    assert run("a.png -o b.png --json") == 0
    out, err = capsys.readouterr()
    assert "0%|" in err
    assert err.count("Compiling") == 1
    assert json.loads(out)["status"] == "done"


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_an_interrupt_is_clean(name):
    stop = getattr(signal, name)
    write_image("stack.tif", noise((3, 200, 200)))
    os.mkdir("out")
    Path("out/stack.tif").write_bytes(b"old")
    flags = "stack.tif -o out --overwrite --weight 1 --tol 0 --max-epochs 100000000 --quiet"
    with subprocess.Popen(
        [sys.executable, "-m", "tvdenoise", "denoise", *flags.split()],
        stderr=subprocess.PIPE,
        text=True,
        # A shell starts background jobs, such as a test run, with some signals ignored.
        preexec_fn=lambda: signal.signal(stop, signal.SIG_DFL),
    ) as process:
        try:
            while len(os.listdir("out")) < 2 and process.poll() is None:
                time.sleep(0.02)
            process.send_signal(stop)
            _, err = process.communicate(timeout=60)
        finally:
            process.kill()
    assert (process.returncode, err) == (130, "tvdenoise: interrupted\n")
    assert [path.read_bytes() for path in Path("out").iterdir()] == [b"old"]


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_an_interrupt_that_python_discards_still_stops_the_batch(monkeypatch, capsys):
    def interrupt_inside_a_callback_from_c(*_):
        ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(signal.SIGTERM))()

    monkeypatch.setattr(jobs, "make_folder", interrupt_inside_a_callback_from_c)
    assert run("a.png -o b.png --quiet") == 130
    assert capsys.readouterr().err == "tvdenoise: interrupted\n"
    assert os.listdir() == ["a.png"]


def test_an_automatic_weight_on_the_command_line_overrides_a_presets_lam(capsys):
    write_preset("p.tvpreset", Options(lam=4.0))
    assert run("a.png -o b.png --json --preset p.tvpreset") == 0
    assert run("a.png -o c.png --json --preset p.tvpreset --weight auto") == 0
    assert [line["weight"] for line in json_lines(capsys)] == [0.125, denoise(GREY).weight]
