"""The compiled passes against NumPy, on every type and layout of samples."""

import numpy as np
import pytest

from tvdenoise.kernels import planes

TYPES = ["?", "u1", "i1", "u2", ">i2", "u4", "i8", "u8", "f2", "f4", ">f4", "f8", "g"]
LAYOUTS = {
    "interleaved": lambda a: np.moveaxis(np.ascontiguousarray(np.moveaxis(a, 0, -1)), -1, 0),
    "reversed": lambda a: a[::-1, ::-1, ::-1].copy()[::-1, ::-1, ::-1],
    "by columns": np.asfortranarray,
    "off its alignment": lambda a: np.frombuffer(b"." + a.tobytes(), a.dtype, offset=1).reshape(
        a.shape
    ),
}


def samples(dtype, width=21, height=5):
    rng, dtype = np.random.default_rng(width), np.dtype(dtype)
    if dtype.kind in "fb":
        return (rng.normal(size=(3, height, width)) * (rng.random(width) < 0.7)).astype(dtype)
    own = dtype.newbyteorder("=")
    return rng.integers(np.iinfo(own).min, np.iinfo(own).max, (3, height, width), own).astype(dtype)


def assert_like_numpy(given, threads=1):
    exact = given.astype(float)
    flat, size = exact.reshape(3, -1), np.abs(exact).max()
    low, high, mean = planes.statistics(given, threads).T
    np.testing.assert_array_equal((low, high), (flat.min(1), flat.max(1)))
    np.testing.assert_allclose(mean, flat.mean(1), rtol=0, atol=1e-14 * size)
    planes.divide(given, 255, quotients := np.empty(given.shape, np.float32), threads)
    np.testing.assert_array_equal(quotients, (exact / 255).astype(np.float32))
    planes.copy(given, copied := np.empty(given.shape), threads)
    np.testing.assert_array_equal(copied, exact)


@pytest.mark.parametrize("dtype", TYPES)
def test_every_type_is_read_as_numpy_reads_it(dtype):
    assert_like_numpy(samples(dtype))


@pytest.mark.parametrize("dtype", ["u1", "f4"])
@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_every_layout_and_width_is_read_whole(dtype, layout):
    for width in range(1, 19):
        assert_like_numpy(layout(samples(dtype, width)))


def test_any_byte_but_zero_is_true():
    flags = np.array([[[0, 255, 2, 0, 1, 0]]], np.uint8).view(bool)
    np.testing.assert_allclose(planes.statistics(flags, 1), [[0, 1, 0.5]])


def test_threads_change_no_bit():
    large = samples("f4", 301, 200)
    assert_like_numpy(large, threads=2)
    for measure in (planes.statistics, planes.steps):
        np.testing.assert_array_equal(measure(large, 1), measure(large, 2))


@pytest.mark.parametrize("width", [1, 2, 4, 5, 8, 9, 30])
def test_steps_leave_out_missing_samples(width):
    f = samples("f4", width)
    f[f > 1] = np.nan
    steps = np.diff(f.astype(float))
    expected = np.nansum(steps**2, axis=(0, 2)), np.isfinite(steps).sum(axis=(0, 2))
    np.testing.assert_allclose(planes.steps(f, 1), expected, rtol=1e-13)


@pytest.mark.parametrize("step", [1, 3])
@pytest.mark.parametrize("width", [1, 4, 7, 8, 9, 30])
def test_rescaling_writes_its_own_samples_and_no_others(width, step):
    x, shifts, ends = samples("f4", width), np.array([0.1, 0, -2]), np.array([[-3.0, 2]] * 3)
    found, expected = np.full((2, 3, 5, step * width + 20), 7.0)
    place = np.s_[..., 10 : 10 + step * width : step]
    planes.rescale(x, shifts, 3, ends, found[place], 1)
    expected[place] = ((x + shifts[:, None, None]) * 3).clip(-3, 2)
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("out", [np.empty((3, 5, 20)), np.empty((3, 5, 21), np.uint8)])
def test_an_array_that_cannot_take_the_result_is_refused(out):
    with pytest.raises(ValueError, match="out must"):
        planes.divide(samples("f4"), 1, out, 1)
