"""`dtype`, and the warnings on rounding."""

import json
import warnings
from dataclasses import replace

import dask.array as da
import nibabel
import numpy as np
import pytest
import tifffile
from skimage import data

from tvdenoise import Picture, denoise, read_image, write_image
from tvdenoise.cli.main import main

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def ramp(dtype="u1", white=255, shape=(32, 40)):
    """Noisy, and reaching both black and white."""
    clean = np.broadcast_to(np.linspace(-0.1, 1.1, shape[1]), shape)
    return (white * np.random.default_rng(0).normal(clean, 0.08).clip(0, 1)).astype(dtype)


def described(pixels, **metadata):
    picture = Picture.from_array(pixels)
    return replace(picture, header=picture.header.with_metadata(**metadata))


def counts(mean, shape=(96, 96)):
    rate = np.broadcast_to(np.linspace(0.5 * mean, 1.5 * mean, shape[1]), shape)
    return np.random.default_rng(0).poisson(rate).astype("u2")


@pytest.mark.parametrize(
    ("image", "keywords", "stretch"),
    [
        (ramp(), {"dtype": np.float32}, 1),
        (ramp("f8", 1), {"dtype": "float32"}, 1),
        (ramp(), {"dtype": "uint16"}, 257),
        (ramp(">u2", 65535), {"dtype": np.dtype("u1")}, 1 / 257),
        (ramp("i2", 32767), {"dtype": "uint8"}, 255 / 32767),
        (described(ramp("u2", 4095), white=4095), {"dtype": "uint8"}, 255 / 4095),
        (described(ramp("u2", 4095), white=4095), {"dtype": "uint16"}, 1),
        (ramp("f4", 1), {"dtype": "uint8"}, 255),
        (ramp("f4", 900), {"dtype": "uint16", "data_range": 900}, 65535 / 900),
    ],
)
@pytest.mark.parametrize("weight", [0, "auto"])
def test_floats_keep_their_values_and_white_stays_white(image, keywords, stretch, weight):
    result = denoise(image, weight, **keywords)
    assert np.array_equal(
        result.solution, denoise(image, weight, **keywords | {"dtype": None}).solution
    )
    assert result.image.dtype == keywords["dtype"]
    step = 1e-4 if result.image.dtype.kind == "f" else 0.5001
    assert abs(result.image - stretch * result.solution).max() <= step


@pytest.mark.parametrize(("dtype", "stretch"), [("float32", 1), ("uint16", 257)])
def test_every_path_gives_the_same_type_and_alpha(tmp_path, dtype, stretch):
    rgba = np.stack([ramp(shape=(200, 260))] * 3 + [np.full((200, 260), 255, "u1")], axis=-1)
    rgba[:9, :, 3] = 100
    write_image(tmp_path / "in.png", rgba)
    whole = denoise(read_image(tmp_path / "in.png"), 0.05, dtype=dtype)
    assert np.array_equal(whole.image[..., 3], stretch * rgba[..., 3].astype(int))
    assert whole.picture.header.dtype == dtype
    results = []
    for memory in ("2GB", "32MB"):
        lazy = denoise(da.from_array(rgba, 100), 0.05, dtype=dtype, max_memory=memory).image
        assert lazy.dtype == dtype
        flags = ["--weight", "0.05", "--dtype", dtype, "--max-memory", memory, "--overwrite"]
        assert main(["denoise", f"{tmp_path}/in.png", "-o", f"{tmp_path}/out.tif", *flags]) == 0
        results += [lazy.compute(), read_image(tmp_path / "out.tif").pixels]
    for image in results:
        assert image.dtype == dtype
        np.testing.assert_allclose(image, whole.image, atol=1.5 * stretch)


@pytest.mark.parametrize("suffix", [".tif", ".ome.tif", ".nii", ".zarr", ".npy"])
@pytest.mark.parametrize("dtype", ["float32", "uint8"])
def test_a_volume_is_saved_in_its_own_format_with_the_new_type(tmp_path, suffix, dtype):
    source, target = (str(tmp_path / (name + suffix)) for name in ("in", "out"))
    write_image(source, np.stack([ramp("u2", 65535)] * 2))
    assert main(["denoise", source, "-o", target, "--dtype", dtype, "--spacing", "1,1,1"]) == 0
    expected = denoise(read_image(source), dtype=dtype, spacing=(1, 1, 1)).image
    saved = read_image(target).pixels
    assert saved.dtype == dtype and np.array_equal(saved, expected)


@pytest.mark.parametrize(
    ("own", "white", "mark", "dtype", "new"),
    [
        ("u1", 255, 128, "float32", 128),
        ("u1", 255, 255, "uint16", 65535),
        ("u2", 65535, 0, "uint8", 0),
        ("u2", 65535, 65535, "uint8", 255),
        ("u2", 65535, 128 * 257, "uint8", 128),
        ("f4", 1, 0, "uint8", 0),
    ],
)
def test_no_data_keeps_its_pixels_and_gains_none(tmp_path, own, white, mark, dtype, new):
    image = ramp(own, white)
    image[image == mark] = abs(mark - white / 65535) if own != "u1" else mark - 1
    image[:4] = mark
    write_image(tmp_path / "in.tif", described(image, nodata=mark))
    result = denoise(read_image(tmp_path / "in.tif"), 0.002, dtype=dtype)
    flags = ["--weight", "0.002", "--dtype", dtype]
    assert main(["denoise", f"{tmp_path}/in.tif", "-o", f"{tmp_path}/out.tif", *flags]) == 0
    for picture in (result.picture, read_image(tmp_path / "out.tif")):
        assert picture.metadata.nodata == new
        assert np.array_equal(picture.pixels == new, image == mark)


def test_alpha_may_take_the_value_of_the_mark():
    rgba = np.stack([ramp("u2", 60000)] * 3 + [np.full((32, 40), 65500, "u2")], axis=-1)
    assert (denoise(rgba, 0.05, nodata=65535, dtype="uint8").image[..., 3] == 255).all()


def test_floats_keep_a_files_scaling(tmp_path):
    scan = nibabel.Nifti1Image(ramp("i2", 900)[..., None], np.eye(4))
    scan.header.set_slope_inter(2, -1024)
    nibabel.save(scan, tmp_path / "in.nii")
    assert (
        main(["denoise", f"{tmp_path}/in.nii", "-o", f"{tmp_path}/f.nii", "--dtype=float32"]) == 0
    )
    before, after = (nibabel.load(tmp_path / name).get_fdata() for name in ("in.nii", "f.nii"))
    assert after.mean() == pytest.approx(before.mean(), abs=0.01)


LAB = Picture.from_array(np.stack([ramp()] * 3, axis=-1))


@pytest.mark.parametrize(
    ("image", "keywords", "cause"),
    [
        (ramp(), {"dtype": "int8"}, "float32, uint16, uint8"),
        (ramp(), {"dtype": "deep"}, "float32, uint16, uint8"),
        (ramp(), {"dtype": 8}, "float32, uint16, uint8"),
        (ramp("f4", 1), {"dtype": "uint8", "nodata": np.nan}, "no-data mark nan"),
        (ramp("i2"), {"dtype": "uint16", "nodata": -9999}, "no-data mark -9999"),
        (described(ramp(), scaling=(2, 0)), {"dtype": "uint16"}, "scaling"),
        (replace(LAB, header=replace(LAB.header, space="lab")), {"dtype": "float32"}, "Lab"),
        (ramp("f4", 900), {"dtype": "uint16"}, "clip most.*data_range"),
        (ramp("f8", 1), {"dtype": "float32", "nodata": -1e308}, "no-data mark -1e"),
        (ramp("f8", 1e60), {"dtype": "float32"}, "such large"),
    ],
)
def test_a_type_that_would_lose_the_picture_is_refused(image, keywords, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        denoise(image, **keywords)


def test_a_format_that_cannot_hold_the_type_is_refused_and_one_that_can_is_taken(tmp_path, capsys):
    write_image(tmp_path / "in.tif", ramp("f4", 1))
    command = ["denoise", f"{tmp_path}/in.tif", "-o", f"{tmp_path}/out.jpg", "--dtype"]
    assert main([*command, "uint16"]) == 1
    assert "cannot hold 16-bit" in capsys.readouterr().err
    assert main([*command, "uint8"]) == 0


@pytest.mark.parametrize(
    ("image", "dtype", "cause"),
    [
        (counts(0.05), None, "changes the total"),
        (counts(0.05, (300, 500)), None, "changes the total"),
        (1000 + counts(0.4), None, "most of the gain"),
        (30000 + counts(900), "uint8", "most of the gain"),
        (ramp("f4", 1.3), "uint8", "clipped"),
    ],
)
def test_rounding_that_spoils_the_result_warns_and_floats_do_not(image, dtype, cause):
    smooth = {"weight": image.std() / (65535 if image.dtype == "u2" else 9) * 2, "tol": 1e-2}
    with pytest.warns(UserWarning, match=f"{cause}.*dtype") as caught:
        denoise(image, **smooth, dtype=dtype, max_memory="32MB")
    assert len(caught) == 1
    floats = denoise(image, **smooth, dtype="float32")
    assert not floats.warnings and floats.image.mean() == pytest.approx(image.mean(), rel=1e-3)


def test_the_command_warns_of_rounding_by_its_flag(tmp_path, capsys):
    tifffile.imwrite(tmp_path / "in.tif", counts(0.05))
    flags = ["--json", "--weight", "1e-5"]
    assert main(["denoise", f"{tmp_path}/in.tif", "-o", f"{tmp_path}/out.tif", *flags]) == 0
    assert "--dtype float32" in json.loads(capsys.readouterr().out)["warnings"][0]


@pytest.mark.parametrize("noise", [0, 2, 25])
@pytest.mark.parametrize("name", ["camera", "moon", "astronaut", "text", "gradient", "dark"])
def test_ordinary_and_clean_pictures_do_not_warn_of_rounding(name, noise):
    made = {
        "gradient": lambda: np.indices((256, 256)).sum(0) / 20,
        "dark": lambda: data.camera() / 8,
    }
    clean = (made.get(name) or getattr(data, name))()[:160, 90:250]
    noisy = np.random.default_rng(0).normal(clean, noise).round().clip(0, 255).astype("u1")
    with warnings.catch_warnings(action="ignore"):
        assert not [each for each in denoise(noisy, tol=1e-3).warnings if "dtype" in each]
