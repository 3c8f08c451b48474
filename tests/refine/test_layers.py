"""The network's compiled layers, which check no index."""

import numpy as np
import pytest

from tvdenoise.kernels.correlation import grouped
from tvdenoise.refine import layers


@pytest.mark.parametrize(("outputs", "room"), [(6, 16), (24, 80), (36, 144)])
def test_a_layer_is_a_matrix_times_shifted_rows_plus_a_bias(outputs, room):
    rng = np.random.default_rng(0)
    source = rng.standard_normal((4, 5, room), np.float32)
    offsets = rng.integers(5 * room, size=11)
    matrix, bias = rng.standard_normal((outputs, 11)), rng.standard_normal(outputs)
    target = np.zeros((3, 2 + outputs, room), np.float32)
    layers.convolve(source, offsets, grouped(matrix, bias), target, 2)

    starts = 5 * room * np.arange(3)[:, None] + offsets
    expected = matrix @ source.ravel()[starts[..., None] + np.arange(room)] + bias[:, None]
    np.testing.assert_allclose(target[:, 2:], expected, atol=1e-5)
    assert not target[:, :2].any()


def test_a_row_at_half_the_resolution_has_room_for_half_of_a_whole_one():
    assert all(layers.pitch(2 * half) <= 2 * layers.pitch(half) for half in range(1, 200))
