"""The Refine switch, and how the window shows the two stages."""

import numpy as np

from tests.experiments.making import keyed
from tests.gui.driving import (
    as_the_window_does,
    blocks,
    click,
    load,
    on_screen,
    press,
    result,
    settle,
    status,
    wait_for,
)
from tvdenoise.experiments.charts.marks import Label
from tvdenoise.gui.denoise.updates import Plain


def test_it_is_on_at_first_and_is_remembered(new_window, tmp_path):
    window, noisy = new_window(), blocks()
    load(window, tmp_path / "in.png", noisy)
    expected = as_the_window_does(noisy)
    np.testing.assert_array_equal(result(window)[0], expected.image)
    assert "refined" in status(window)

    click(window.denoise.controls.weight.refine)
    settle(window)
    np.testing.assert_array_equal(result(window)[0], expected.first.image)
    window.close()
    assert not new_window().denoise.session.options.refine


def test_the_plain_result_shows_first_and_every_panel_marks_the_stages(window, tmp_path):
    page, shown = window.denoise, []
    page.session.progressed.connect(
        lambda: shown.append(page.session.run and page.session.run.shown)
    )
    load(window, tmp_path / "in.png", blocks())
    page.controls.weight.slider.setValue(page.controls.weight.slider.value() + 20)
    settle(window)
    assert any(isinstance(each, Plain) for each in shown)
    page.curves.plot()
    page.plots.draw()
    for panel in page.plots.panels:
        words = {mark.text.strip() for mark in panel.chart.marks if isinstance(mark, Label)}
        assert "heavy-ball" in words
    [first, second] = page.plots.traces[0].solves
    sigma = keyed(page.plots.steps.chart, "σ dual")
    assert max(sigma.x[np.isfinite(sigma.y)]) == first[-1].epoch < second[-1].epoch


def test_the_split_can_compare_plain_with_refined(window, tmp_path):
    noisy, area = blocks(), window.denoise.picture_area
    load(window, tmp_path / "in.png", noisy)
    press(window, "F4")
    wait_for(lambda: area.view.before_caption == "Plain")
    expected = as_the_window_does(noisy)
    assert on_screen(area.view, 5, 30)[0] == expected.first.image[30, 5]
    assert on_screen(area.view, 42, 30)[0] == expected.image[30, 42]
