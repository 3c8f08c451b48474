"""`noise` as a level for each channel, and as a map."""

import json
import pickle

import dask.array as da
import numpy as np
import pytest
import tifffile

from tvdenoise import denoise, read_image
from tvdenoise.batch.presets import read_noise_map, read_preset, write_preset
from tvdenoise.cli.main import main
from tvdenoise.pipeline.options import Options


def scene(height=64, width=96):
    """A clean picture, a map of noise that grows to the right, and the noisy picture."""
    y, x = np.indices((height, width))
    clean = 0.5 + 0.15 * np.sin(x / 3) * np.sin(y / 4) + 0.2 * (y > height // 2)
    sigma = (0.01 + 0.14 * (x / width) ** 3).astype("f4")
    return clean, sigma, np.random.default_rng(0).normal(clean, sigma).astype("f4")


CLEAN, SIGMA, NOISY = scene()
LEVEL = float(np.sqrt(np.mean(SIGMA.astype(float) ** 2)))


def error(image, clean=CLEAN):
    return np.sqrt(np.mean((image - clean) ** 2))


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tifffile.imwrite("in.tif", NOISY)
    tifffile.imwrite("map.tif", SIGMA)
    tifffile.imwrite("two.tif", np.stack([NOISY] * 2), imagej=True, metadata={"axes": "CYX"})


def test_the_second_solve_follows_a_map_and_the_first_keeps_one_weight():
    mapped, even = (denoise(NOISY, noise=noise, refine=True) for noise in (SIGMA, LEVEL))
    assert mapped.noise == pytest.approx(LEVEL)
    assert np.ndim(mapped.first.weight) == 0
    assert error(mapped.image) < 0.9 * error(even.image)


def test_a_map_serves_each_plane_of_a_stack_a_volume_and_a_signal():
    stack = np.random.default_rng(1).normal(CLEAN, SIGMA, (2, *CLEAN.shape))
    for spacing in (None, (1, 1, 1)):
        mapped, mirrored = (
            denoise(stack, noise=noise, refine=True, spacing=spacing).image
            for noise in (SIGMA, SIGMA[:, ::-1])
        )
        assert error(mapped) < 0.7 * error(mirrored)
    assert denoise(NOISY[0], noise=SIGMA[0]).noise == pytest.approx(LEVEL)


def test_each_tile_gets_its_own_part_of_the_map():
    clean, sigma, noisy = scene(200, 900)
    given = {"noise": sigma, "refine": True}
    whole = error(denoise(noisy, **given).image, clean)
    for image in (noisy, da.from_array(noisy, 200)):
        tiled = np.asarray(denoise(image, max_memory="32MB", **given).image)
        assert error(tiled, clean) == pytest.approx(whole, rel=0.03)


def test_each_separate_channel_gets_its_own_level(files, capsys):
    result = denoise(read_image("two.tif"), noise=(0.02, 0.1))
    for image, report, level in zip(result.image, result.planes, (0.02, 0.1), strict=True):
        assert report.noise == level
        assert np.array_equal(image, denoise(NOISY, noise=level).image)
    assert main(["denoise", "two.tif", "-o", "out.tif", "--noise", "0.02,0.1"]) == 0
    assert np.array_equal(read_image("out.tif").pixels, result.image)


def test_levels_of_a_colour_axis_stay_together_and_leave_alpha_out():
    rgba = np.stack([NOISY] * 3 + [np.ones_like(NOISY)], axis=-1)
    assert Options(noise=[1, 2, 2]).for_channel(0, 1).noise_levels == (1, 2, 2)
    assert denoise(rgba, noise=np.array([0.01, 0.02, 0.02])).noise == pytest.approx(0.03 / 3**0.5)


@pytest.mark.parametrize("wrap", [np.asarray, da.asarray])
@pytest.mark.parametrize(
    ("noise", "cause"),
    [
        ((0.1, 0.2), "2 values.*this image has 1"),
        ((), "0 values"),
        ((0.1, -1), "0 or more"),
        (("a",), "finite number"),
        (SIGMA.T, r"plane's shape, \(64, 96\), not \(96, 64\)"),
        (SIGMA[None], "one grey plane"),
        ([[1, 2], [1]], "equally long"),
        (-SIGMA, "nowhere negative"),
        (SIGMA * np.nan, "finite"),
        (0 * SIGMA, "not all 0"),
        (SIGMA > 0, "real numbers"),
    ],
)
def test_bad_noise_is_refused_at_once(wrap, noise, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        denoise(wrap(NOISY), noise=noise)


def test_options_with_a_map_hash_compare_and_travel():
    mine = SIGMA.copy()
    options = Options(noise=mine)
    mine[0] = 9
    assert len({options, Options(noise=SIGMA), pickle.loads(pickle.dumps(options))}) == 1
    assert options != Options(noise=mine)
    part = options.within((slice(2, 5), slice(90, 96), slice(0, 1)))
    assert np.array_equal(part.noise_map, SIGMA[2:5, 90:])
    assert part != options and part.noise_levels == options.noise_levels


def test_a_map_goes_through_the_flag_a_preset_and_the_record(files, tmp_path):
    expected = denoise(NOISY, noise=SIGMA, refine=True).image
    options = Options(noise=read_noise_map("map.tif"), refine=True)
    write_preset("p.tvpreset", options)
    assert read_preset("p.tvpreset") == options
    for flags in (["--noise-map", "map.tif", "--refine"], ["--preset", "p.tvpreset"]):
        assert main(["denoise", "in.tif", "-o", "out.tif", "--overwrite", *flags]) == 0
        assert np.array_equal(read_image("out.tif").pixels, expected)

    def recorded():
        return json.loads(read_image("out.tif").metadata.old_record)["settings"]

    first = recorded()["noise_map"]
    assert first.startswith("map.tif, sha256")
    tifffile.imwrite("map.tif", 2 * SIGMA)
    resume = ["denoise", "in.tif", "-o", "out.tif", "--overwrite", "--skip-existing", *flags]
    assert main(resume) == 0 and recorded()["noise_map"] != first
    assert main([*resume, "--noise", "0.1"]) == 0 and recorded()["noise"] == 0.1


@pytest.mark.parametrize(
    ("flags", "status", "cause"),
    [
        ("--noise-map absent.tif", 2, "absent.tif"),
        ("--noise-map two.tif", 2, "one grey plane"),
        ("--noise-map map.tif --noise 1", 2, "not both"),
        ("--noise 1,x", 2, "--noise"),
        ("--noise 1,2,3", 1, "this image has 2"),
    ],
)
def test_bad_flags_name_their_cause(files, capsys, flags, status, cause):
    assert main(["denoise", "two.tif", "-o", "out.tif", *flags.split()]) == status
    assert cause in capsys.readouterr().err


def test_a_race_on_a_crop_crops_the_map(files):
    flags = "--noise-map map.tif --refine --crop 32 --max-epochs 5 --rules constant"
    assert main(["compare", "in.tif", "-o", "race", *flags.split()]) == 0
