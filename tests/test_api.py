"""What `denoise` promises, whatever the image."""

import doctest
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from skimage.restoration import denoise_tv_chambolle

from tests.objectives.tv.cases import noisy_blocks
from tvdenoise import ConvergenceWarning, api, denoise

MODELS = ["tv-l2", "tv-l1"]
GREY = noisy_blocks((24, 30))
COLOR = np.moveaxis(noisy_blocks((3, 24, 30)), 0, -1)


def test_a_step_edge_shrinks_by_its_closed_form():
    image = np.zeros((32, 32))
    image[:, 16:] = 1
    expected = np.where(image, 0.9375, 0.0625)
    np.testing.assert_allclose(denoise(image, 1).image, expected, atol=0.005)


def test_weight_is_scikit_images():
    expected = denoise_tv_chambolle(GREY, weight=0.1, eps=0, max_num_iter=5000)
    np.testing.assert_allclose(denoise(GREY, 0.1, tol=1e-7).image, expected, atol=1e-3)


@pytest.mark.parametrize(("model", "weight"), [("tv-l2", 0.125), ("tv-l1", 0.25)])
def test_lam_is_the_papers(model, weight):
    result = denoise(GREY, lam=4, model=model)
    assert result.weight == weight
    np.testing.assert_array_equal(result.image, denoise(GREY, weight, model=model).image)


@given(
    image=arrays.arrays(
        st.sampled_from(["u1", ">u2", "i2", "i4", "u8", "i8", "f2", "f4", "f8", "?"]),
        arrays.array_shapes(min_dims=2, max_dims=4, max_side=5),
        elements={"allow_nan": False, "allow_infinity": False, "allow_subnormal": False},
    ),
    weight=st.sampled_from([0, 0.05, 0.8]),
    model=st.sampled_from(MODELS),
)
def test_any_image_keeps_its_shape_dtype_and_range(image, weight, model):
    if image.dtype.kind == "f":
        # Weights some 1e20 times below or above the data are past what float64 can certify.
        image = np.where(np.abs(image) < 1e-4, 0, np.clip(image, -6e4, 6e4)).astype(image.dtype)
    before = image.copy()
    image.flags.writeable = False
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings(
            "ignore", ".*give (data_range|alpha|dtype)"
        )  # random arrays are odd
        result = denoise(image, weight, model=model, color="separate")
    assert (result.image.shape, result.image.dtype) == (image.shape, image.dtype)
    assert image.min() <= result.image.min() <= result.image.max() <= image.max()
    assert not np.shares_memory(result.image, image)
    np.testing.assert_array_equal(image, before)
    if weight == 0:
        np.testing.assert_array_equal(result.image, image)


@pytest.mark.parametrize("weight", [0.02, 0.3, 5])
@pytest.mark.parametrize("color", ["separate", "coupled", "luma-chroma"])
def test_tv_l2_keeps_the_mean(weight, color):
    # Unclipped, since luma-chroma gives up the mean where it would leave the image's range.
    image = np.random.default_rng(0).normal(COLOR, 0.05)
    result = denoise(image, weight, color=color)
    np.testing.assert_allclose(result.solution.mean((0, 1)), image.mean((0, 1)), atol=1e-6)


@pytest.mark.parametrize("model", [*MODELS, "tv-poisson", "huber-l2"])
@pytest.mark.parametrize("weight", [0.5, "auto"])
def test_flat_red_stays_flat_red(model, weight):
    red = np.zeros((9, 11, 3), np.uint8)
    red[..., 0] = 255
    result = denoise(red, weight, model=model)
    np.testing.assert_array_equal(result.solution, red)
    assert (result.converged, result.gap, result.epochs) == (True, 0, 0)


@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (40, 1), (1, 1, 3), (2, 2)])
@pytest.mark.parametrize("weight", [0.1, "auto"])
def test_degenerate_shapes(shape, weight):
    image = np.random.default_rng(0).random(shape)
    result = denoise(image, weight)
    assert result.converged
    assert result.image.mean() == pytest.approx(image.mean())


@pytest.mark.parametrize("model", MODELS)
def test_dtypes_agree(model):
    eight = np.rint(GREY * 255).astype(np.uint8)
    expected = denoise(eight / 255, 0.4, model=model).solution
    for copy, scale in [(eight, 255), (eight.astype(np.uint16) * 257, 65535)]:
        solution = denoise(copy, 0.4, model=model).solution
        np.testing.assert_allclose(solution / scale, expected, atol=1e-7)
    ranged = denoise(eight.astype(np.float32), 0.4, model=model, data_range=255)
    np.testing.assert_allclose(ranged.solution / 255, expected, atol=1e-7)


def test_memory_layout_and_channel_axis_do_not_matter():
    expected = denoise(COLOR.copy(), 0.1).image
    for image in (np.asfortranarray(COLOR), np.repeat(COLOR[::-1], 2, axis=1)[::-1, ::2]):
        np.testing.assert_allclose(denoise(image, 0.1).image, expected, atol=1e-12)
    first = denoise(np.moveaxis(COLOR, -1, 0), 0.1, channel_axis=0).image
    np.testing.assert_allclose(np.moveaxis(first, 0, -1), expected, atol=1e-12)


def test_a_last_axis_of_one_is_a_grey_channel():
    result = denoise(GREY[..., None], 0.1)
    np.testing.assert_array_equal(result.image[..., 0], denoise(GREY, 0.1).image)


def test_a_stack_is_its_planes():
    stack = np.stack([GREY, GREY[::-1] / 2, 1 - GREY])
    result = denoise(stack, 0.1)
    alone = [denoise(plane, 0.1) for plane in stack]
    np.testing.assert_array_equal(result.image, [plane.image for plane in alone])
    assert [plane.gap for plane in result.planes] == [plane.gap for plane in alone]
    assert result.gap == max(plane.gap for plane in alone)


def test_alpha_is_exact_and_hidden_colour_does_not_bleed():
    image = np.zeros((12, 12, 4), np.uint8)
    image[..., 0] = 255
    image[3:9, 3:9] = 255
    image[3, 3:9, 3] = 77
    result = denoise(image, 0.5).image
    np.testing.assert_array_equal(result[..., 3], image[..., 3])
    assert (result[3:9, 3:9, :3] == 255).all()
    np.testing.assert_array_equal(denoise(image, 0).image, image)


def test_a_wide_transparent_background_converges_and_leaves_the_visible_alone():
    visible = np.hypot(*(np.indices((150, 161)) - 75)) < 40
    colors = np.random.default_rng(0).normal([0.7, 0.5, 0.3], 0.05, (150, 161, 3))
    result = denoise(np.dstack([colors, visible]), 0.05, max_epochs=3000)
    assert result.converged
    spoiled = np.dstack([np.where(visible[..., None], colors, 9), visible])
    np.testing.assert_array_equal(denoise(spoiled, 0.05).image, result.image)
    masked = denoise(colors, 0.05, mask=~visible, color=result.color, tol=1e-3)
    difference = (result.image[..., :3] - masked.image)[visible]
    assert np.sqrt(np.square(difference).mean()) < 0.001


@pytest.mark.parametrize("model", MODELS)
def test_missing_pixels_are_filled_however_they_are_marked(model):
    mask = np.zeros(GREY.shape, bool)
    mask[18, 22] = mask[2:5, 3:6] = True
    result = denoise(np.where(mask, np.nan, GREY), 0.6, model=model)
    assert result.converged
    assert result.image[3, 4] == pytest.approx(0.8, abs=0.15)
    assert result.image[18, 22] == pytest.approx(0.2, abs=0.1)
    spoiled = np.where(mask, np.inf, GREY)
    for other in (
        denoise(spoiled, 0.6, model=model, mask=mask),
        denoise(np.ma.array(spoiled, mask=mask), 0.6, model=model),
    ):
        np.testing.assert_array_equal(other.image, result.image)


def test_weight_zero_fills_a_nan_and_changes_nothing_else():
    image = GREY.copy()
    image[5, 5] = np.nan
    result = denoise(image, 0).image
    assert np.isfinite(result[5, 5])
    np.testing.assert_array_equal(np.delete(result, 155), np.delete(image, 155))


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("weight", [1e-20, 1e-9, 1e-4, 30, 1e3, 1e9])
def test_extreme_weights_give_the_image_or_a_constant(model, weight):
    result = denoise(GREY, weight, model=model)
    assert result.converged
    if weight < 1:
        np.testing.assert_allclose(result.image, GREY, atol=4 * weight + 1e-7)
    else:
        centre = GREY.mean() if model == "tv-l2" else np.median(GREY)
        np.testing.assert_allclose(result.image, centre, atol=5e-3)


def test_the_seed_decides_the_result_and_threads_do_not():
    image = noisy_blocks((700, 720)).astype(np.float32)
    results = [denoise(image, 0.1, tol=1e-2, threads=count) for count in (1, 2, 5)]
    with ThreadPoolExecutor(3) as pool:
        results += pool.map(lambda _: denoise(image, 0.1, tol=1e-2), range(3))
    for other in results[1:]:
        assert other.gap == results[0].gap
        np.testing.assert_array_equal(other.solution, results[0].solution)
    assert not np.array_equal(denoise(image, 0.1, tol=1e-2, seed=1).image, results[0].image)


def test_not_converging_warns_at_the_callers_line():
    with pytest.warns(ConvergenceWarning, match="after 3 epochs") as caught:
        result = denoise(GREY, 0.1, max_epochs=3)
    assert caught[0].filename == __file__
    assert (result.converged, result.epochs) == (False, 3)
    assert result.gap > 1e-4


def test_a_tolerance_below_rounding_ends_with_a_warning_rather_than_at_max_epochs():
    with pytest.warns(ConvergenceWarning):
        result = denoise(GREY, 0.01, tol=1e-20)
    assert result.history[-1].outcome == "stalled"
    assert result.gap < 1e-13


def test_the_callback_sees_the_history():
    seen = []
    result = denoise(GREY, 0.1, callback=seen.append)
    assert [snapshot.gap for snapshot in seen] == [snapshot.gap for snapshot in result.history]
    assert (seen[0].epoch, seen[-1].epoch, seen[-1].gap) == (0, result.epochs, result.gap)


@pytest.mark.parametrize(
    ("image", "keywords", "error", "words"),
    [
        (np.zeros((0, 4)), {}, ValueError, "image must not be empty"),
        (np.float64(4), {}, ValueError, "rows and columns"),
        (GREY + 0j, {}, TypeError, "real numbers.*complex"),
        ("photo.png", {}, TypeError, "image must be an array"),
        ([[1, 2], [3]], {}, ValueError, "rectangular"),
        ([[0, np.inf], [np.nan, 1]], {}, ValueError, "infinity"),
        (np.full((3, 3, 3), [1, 2, np.nan]), {}, ValueError, "every pixel is masked, NaN"),
        (GREY * 1e200, {}, ValueError, "data_range"),
        (GREY, {"weight": -1}, ValueError, "weight must be"),
        (GREY, {"weight": np.nan}, ValueError, "weight must be"),
        (GREY, {"weight": "heavy"}, ValueError, "weight must be 'auto'"),
        (GREY, {"weight": 1, "lam": 1}, ValueError, "not both"),
        (GREY, {"lam": 0}, ValueError, "lam must be"),
        (GREY, {"model": "l2"}, ValueError, "model must be one of tv-l2"),
        (GREY, {"rule": "best"}, ValueError, "rule must be one of auto"),
        (GREY, {"solver": 3}, TypeError, "solver must be one of pure-cd"),
        (GREY, {"s0": 0}, ValueError, "s0 must be"),
        (GREY, {"tol": -1}, ValueError, "tol must be"),
        (GREY, {"max_epochs": 1.5}, TypeError, "max_epochs must be"),
        (GREY, {"threads": 0}, ValueError, "threads must be"),
        (GREY, {"channel_axis": 0}, ValueError, "channel_axis must be"),
        (GREY, {"mask": np.zeros((2, 2), bool)}, ValueError, "mask must have shape"),
        (GREY, {"mask": GREY}, TypeError, "mask must be boolean"),
        (GREY, {"callback": 1}, TypeError, "callback must be"),
        (GREY - 1, {"model": "tv-poisson"}, ValueError, "no negative sample"),
        (COLOR[..., :2], {"color": "luma-chroma", "channel_axis": -1}, ValueError, "3 colour"),
    ],
)
def test_bad_arguments_name_the_cause(image, keywords, error, words):
    with pytest.raises(error, match=words):
        denoise(image, **keywords)


def test_the_library_imports_no_qt():
    code = (
        "import sys, numpy, tvdenoise; tvdenoise.denoise(numpy.eye(9), 0.1);"
        "print([name for name in sys.modules if 'qt' in name.lower()])"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "[]"


def test_the_examples_in_the_docstrings_run():
    failed, tried = doctest.testmod(api)
    assert tried and not failed
