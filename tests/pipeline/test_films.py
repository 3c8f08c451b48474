import weakref

import dask.array as da
import numpy as np
import pytest
import tifffile
from scipy import ndimage
from skimage import data

from tvdenoise import Picture, denoise, read_image
from tvdenoise.cli.main import main
from tvdenoise.common.budget import LEAST_BUDGET
from tvdenoise.estimate.noise import spectrum
from tvdenoise.estimate.noise.differences import by_differences
from tvdenoise.estimate.noise.grain import Grain
from tvdenoise.kernels.blur import blurred
from tvdenoise.picture.axes import film_places
from tvdenoise.picture.stack import Stack
from tvdenoise.pipeline.denoising import denoising
from tvdenoise.pipeline.options import Options
from tvdenoise.pipeline.streaming import PlaneDone, denoising_planes, file_blocks
from tvdenoise.pipeline.tiles.layout import tile_limit
from tvdenoise.refine.motion import Tracker, moved_back

SCENE = data.camera()[60:316, 130:386] / 255


def drifting(count=7, side=64, step=(0.7, -1.6)):
    moved = (ndimage.shift(SCENE, np.multiply(step, k), mode="reflect") for k in range(count))
    return np.stack([each[60 : 60 + side, 60 : 60 + side] for each in moved])


def noisy(clean, sigma=0.1, seed=0):
    return np.random.default_rng(seed).normal(clean, sigma)


def psnr(clean, x):
    return -10 * np.log10(np.mean((x - clean) ** 2))


def frame(film, number, **keywords):
    options = Options(**keywords)
    *_, done = denoising([Stack(film, spacing=options.spacing).block((number,))], options)
    return done.solution().reshape(film.shape[1:])


def gains(clean, film, frames=(2,), **keywords):
    """In dB, over refining each of these frames alone."""
    return [
        psnr(clean[at], frame(film, at, temporal=True, **keywords))
        - psnr(clean[at], frame(film, at, refine=True, **keywords))
        for at in frames
    ]


def test_every_way_in_gives_the_same_film(tmp_path):
    film = noisy(drifting(11, 32)).astype("f4")
    whole = denoise(film, temporal=True, threads=1).image
    assert np.array_equal(denoise(film, temporal=True, threads=3).image, whole)
    lazy = da.from_array(film, chunks=(4, 25, 32))
    assert np.array_equal(denoise(lazy, temporal=True).image.compute(), whole)

    tifffile.imwrite(tmp_path / "a.tif", film, imagej=True, metadata={"axes": "TYX"})
    assert not main(
        ["denoise", str(tmp_path / "a.tif"), "-o", str(tmp_path / "b.tif"), "--temporal"]
    )
    assert np.array_equal(tifffile.imread(tmp_path / "b.tif"), whole)

    assert np.array_equal(np.float32(frame(film, 9, temporal=True)), whole[9])


def test_frames_that_are_aligned_on_two_threads_give_the_same_bits():
    film = noisy(np.tile(drifting(3), (1, 4, 4)))
    one, two = (denoise(film, temporal=True, threads=count).solution for count in (1, 2))
    assert np.array_equal(one, two)


def test_time_is_the_first_axis_or_t_and_channels_stay_apart(tmp_path):
    films = noisy([drifting(3, 32), 1 - drifting(3, 32)]).astype("f4")
    apart = np.stack([denoise(each, temporal=True).image for each in films], axis=1)
    axes = {"axes": "TCYX"}
    tifffile.imwrite(tmp_path / "a.tif", films.swapaxes(0, 1), imagej=True, metadata=axes)
    assert np.array_equal(denoise(read_image(tmp_path / "a.tif"), temporal=True).image, apart)
    assert film_places((3, 2), "ZT", (1, 0)) == {1: (1, 1)}
    assert film_places((3, 2), "QQ", (1, 0)) == {-1: (0, 0), 1: (2, 0)}
    assert film_places((3, 2), "RC", (1, 0)) == {}


def test_a_long_film_is_decoded_once_and_only_a_window_is_kept():
    film, reads, held = noisy(drifting(50, 8)), [], []

    def read(number, target):
        target[...] = film[number]
        reads.append(weakref.ref(target.base))

    options = Options(temporal=True, noise=0.1, weight=0.1)
    blocks = file_blocks([Picture.from_array(film).header], read, options)
    for event in denoising_planes(blocks, options):
        if isinstance(event, PlaneDone):
            held.append(sum(each() is not None for each in reads))
    assert len(held) == 50 and max(held) <= 18 + 24
    assert len(reads) == 50 + 24  # 24 are the probes, which measure the noise


def test_a_drifting_scene_gains_and_keeps_its_certificate():
    assert min(gains(drifting(), noisy(drifting()), frames=(0, 3))) > 2.5
    result = denoise(noisy(drifting(3)), temporal=True)
    assert result.converged and 0 < result.gap <= Options.tol and result.first is not None


def test_the_flow_is_the_known_turn():
    turned = ndimage.rotate(SCENE, 3, reshape=False, mode="reflect")
    own, other = (np.float32([noisy(each, 0.03) / 0.03]) for each in (SCENE, turned))
    flow = Tracker(own, np.ones((1, spectrum.CELLS))).flow_to(other, True)
    y, x = 8 * np.indices(flow.shape[1:]) + 3.5 - 127.5
    cos, sin = np.cos(np.radians(3)), np.sin(np.radians(3))
    errors = np.hypot(flow[0] - (cos * y - sin * x - y), flow[1] - (sin * y + cos * x - x))
    assert np.median(errors) < 0.15


def test_blurring_and_moving_agree_with_scipy():
    plane = np.float32(SCENE[:40, :50])
    assert np.allclose(
        blurred(plane, 2), ndimage.gaussian_filter(plane, 2, truncate=2.5), atol=1e-6
    )
    smooth = ndimage.gaussian_filter(plane, 1)
    moved = moved_back(smooth[None], np.float32([[[1.3]], [[-2.6]]]))[0]
    expected = ndimage.shift(smooth, (-1.3, 2.6), mode="reflect")
    assert np.isnan(moved[-1]).all() and np.isnan(moved[:, :3]).all()
    assert abs(moved - expected)[:-1, 3:].max() < 0.005


@pytest.mark.parametrize(
    ("name", "least"), [("cut", 1.5), ("unrelated", -0.2), ("bleaching", 2), ("repeats", -0.2)]
)
def test_no_frame_is_worse_than_alone(name, least):
    still = drifting(5, step=(0, 0))
    clean = {
        "cut": np.concatenate([still[:3], still[:2, ::-1]]),
        "unrelated": np.stack([SCENE[40 * k :][:64, 190 - 45 * k :][:, :64] for k in range(5)]),
        "bleaching": still * 0.85 ** np.arange(5)[:, None, None],
    }.get(name, still)
    film = noisy(clean)[[0] * 5 if name == "repeats" else ...]
    assert min(gains(clean, film, frames=(0, 2))) > least


def test_a_flash_and_a_particle_keep_their_light_and_leave_no_ghost():
    y, x = np.indices((64, 64))
    flash = 0.25 * np.exp(-((y - 16) ** 2 + (x - 44) ** 2) / 18)
    track = np.array([0.3 * np.exp(-((y - 48) ** 2 + (x - 9 * k - 5) ** 2) / 3) for k in range(7)])
    ground = 0.5 * ndimage.gaussian_filter(SCENE, 4)[:64, :64]
    clean = ground + track + flash * (np.arange(7) == 3)[:, None, None]
    light = denoise(film := noisy(clean, 0.04), temporal=True).image - ground
    alone = ((frame(film, 3, refine=True) - ground) * track[3]).sum() / np.square(track[3]).sum()
    for shape, least in (flash, 0.9), (track[3], alone - 0.03):
        shares = (light * shape).sum(axis=(1, 2)) / np.square(shape).sum()
        assert shares[3] > least and abs(np.delete(shares, 3)).max() < 0.1


@pytest.mark.parametrize("kind", ["coarse", "photons", "fixed", "clipped", "hot pixels"])
def test_real_kinds_of_noise_gain_too(kind):
    clean, rng = drifting(5, 96, step=(0, 0)), np.random.default_rng(0)
    white = rng.normal(size=clean.shape)
    film = {
        "coarse": clean + 0.15 * ndimage.gaussian_filter(white, (0, 0.8, 0.8)),
        "photons": rng.poisson(20 * clean) / 20,
        "fixed": clean + 0.06 * white + 0.04 * rng.normal(size=clean.shape[1:]),
        "clipped": (clean + 0.2 * white).clip(0, 1),
        "hot pixels": np.where(rng.random(clean.shape) < 0.003, 2, clean + 0.04 * white),
    }[kind]
    model = "tv-poisson" if kind == "photons" else "tv-l2"
    assert gains(clean, film, model=model)[0] > (0.5 if kind == "fixed" else 2)


def test_differences_show_the_noise_that_one_frame_hides():
    film = ndimage.gaussian_filter(noisy(np.zeros((3, *SCENE.shape)), 1), (0, 0.8, 0.8))
    film *= 0.05 / film.std()
    too_low = Grain(0.025, np.linspace(1.5, 0.8, spectrum.CELLS))

    def level(scenes):
        own, *others = (scenes + film) / too_low.level
        return by_differences(too_low, own, (others - own) / np.sqrt(2), SCENE)[0].level

    assert level(SCENE) == pytest.approx(0.05, rel=0.05)
    assert level(np.array([SCENE, SCENE.T, SCENE[::-1]])) == too_low.level


def test_colour_with_gaps_gains_and_what_lies_in_them_counts_for_nothing():
    face = data.astronaut()[80:144, 180:250] / 255
    clean = np.stack([face[:, k : k + 64] for k in range(5)])
    film, mask = noisy(clean), np.random.default_rng(1).random(clean.shape[:3]) < 0.1
    film[:, :6], mask[1] = -9, True
    results = [
        denoise(np.where(mask[..., None], junk, film), mask=mask, nodata=-9, **how).image[2]
        for junk, how in [
            (0, {"temporal": True}),
            (1e30, {"temporal": True}),
            (0, {"refine": True}),
        ]
    ]
    assert np.array_equal(results[0], results[1])
    assert (results[0][:6][~mask[2, :6]] == -9).all()
    together, alone = (psnr(clean[2, 6:], results[at][6:]) for at in (0, 2))
    assert together > alone + 1.5


def test_volumes_over_time_gain():
    shapes = ndimage.gaussian_filter(noisy(np.zeros((6, 40, 44)), 1), 1.5)
    clean = np.stack([shapes[..., k : k + 40] for k in range(5)])
    assert gains(clean, noisy(clean, 0.06), spacing=(1, 1, 1))[0] > 1.5


def test_a_frame_in_tiles_gains_as_much():
    clean = np.tile(drifting(3, 190), (1, 2, 2))[:, :, :370]
    assert tile_limit((1, 1, *clean.shape[1:]), Options(temporal=True, max_memory=LEAST_BUDGET))
    film, how = noisy(clean), {"temporal": True, "noise": 0.1}
    whole, tiled = (
        psnr(clean[1], frame(film, 1, **how, max_memory=m)) for m in (None, LEAST_BUDGET)
    )
    assert tiled == pytest.approx(whole, abs=0.15)


@pytest.mark.parametrize("shape", [(1, 20, 20), (3, 1, 30), (2, 7, 5), (3, 24, 9, 2)])
def test_tiny_and_blank_films_are_no_trouble(shape):
    film, axis = noisy(np.zeros(shape)), -1 if len(shape) == 4 else None
    film[1:2] = 0
    result = denoise(film, temporal=True, channel_axis=axis).image
    assert abs(result).max() <= abs(film).max() and not result[1:2].any()


def test_volume_on_a_time_lapse_points_to_temporal(tmp_path, capsys):
    film = np.float32(noisy(drifting(2, 16)))
    tifffile.imwrite(tmp_path / "a.tif", film, imagej=True, metadata={"axes": "TYX"})
    main(["denoise", str(tmp_path / "a.tif"), "-o", str(tmp_path / "b.tif"), "--volume"])
    assert "--temporal" in capsys.readouterr().err
