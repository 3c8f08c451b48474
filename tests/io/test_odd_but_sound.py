"""Files that are unusual, and must still be read or written."""

from dataclasses import replace

import numpy as np
import pytest

from tvdenoise import Picture, read_image, write_image


@pytest.mark.parametrize("text", ["P2\r\n2 1\r\n255\r\n255 0\r\n", "P1 # note\n2 1\n0 1"])
def test_a_text_pnm_may_start_with_a_byte_order_mark(text, tmp_path):
    (tmp_path / "a.pgm").write_bytes(text.encode("utf-8-sig"))
    assert read_image(tmp_path / "a.pgm").pixels.tolist() == [[255, 0]]


def test_any_delay_fits_an_animated_png(tmp_path):
    delays = 70_001.0, 100 / 3, 0.0, 655_350.0, 1e9
    frames = Picture.from_array(np.arange(150, dtype=np.uint8).reshape(5, 5, 6))
    write_image(
        tmp_path / "a.png", replace(frames, header=frames.header.with_metadata(durations=delays))
    )
    found = read_image(tmp_path / "a.png").metadata.durations
    assert found == pytest.approx((*delays[:-1], 65_535_000), rel=1e-5)
