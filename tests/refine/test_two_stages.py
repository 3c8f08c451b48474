"""How a refined run shows in results, stacks, Dask, races and the command line."""

import json
from dataclasses import replace

import dask.array as da
import numpy as np
import pytest

import tvdenoise
from tests.estimate.pictures import grey, photograph, photons, psnr, white
from tests.pipeline.test_tiles import SMALL
from tvdenoise import denoise
from tvdenoise.cli.main import main
from tvdenoise.pipeline import refining
from tvdenoise.refine import network, posing


@pytest.fixture(scope="module")
def noisy():
    return np.rint(255 * white(grey()[40:104, 80:150]).clip(0, 1)).astype(np.uint8)


def test_the_result_is_the_second_solve_and_holds_the_first(noisy):
    seen = []
    result, plain = denoise(noisy, refine=True, callback=seen.append), denoise(noisy)
    assert plain.first is None and result.first.first is None
    np.testing.assert_array_equal(result.first.solution, plain.solution)
    assert (result.first.gap, result.first.epochs) == (plain.gap, plain.epochs)
    assert not np.array_equal(result.image, plain.image) and result.image.dtype == np.uint8

    stages = [each.stage for each in result.history]
    assert stages == sorted(stages) == [each.stage for each in seen]
    assert stages.count(1) == len(plain.history) < len(stages)
    assert np.all(np.diff([each.epoch for each in result.history]) >= 0)
    assert (result.gap, result.epochs) == (seen[-1].gap, seen[-1].epoch) and result.gap <= 1e-4


def test_the_second_problem_can_be_solved_alone(noisy):
    problem = tvdenoise.problems.total_variation(noisy, refine=True)
    own = denoise(noisy, refine=True).history[-1].objective
    assert tvdenoise.solve(problem, tol=1e-5 * own).objective == pytest.approx(own, rel=1e-4)


def test_an_unfinished_second_solve_warns(noisy):
    with pytest.warns(tvdenoise.ConvergenceWarning):
        assert denoise(noisy, refine=True, max_epochs=5).outcome == "max-epochs"


@pytest.mark.parametrize("tol", [1e-2, 1e-7])
def test_the_second_solve_stops_at_the_tolerance(noisy, tol):
    gaps = [each.gap for each in denoise(noisy, refine=True, tol=tol).history if each.stage == 2]
    assert gaps[-1] <= tol < gaps[-2]


@pytest.mark.parametrize("parts", [{"spacing": (1, 1, 1)}, SMALL], ids=["slices", "tiles"])
def test_a_block_that_is_refined_in_parts_has_the_worst_certificate(parts, monkeypatch):
    run, ends = refining.running, []

    def with_rough_second_part(before, posed, work):
        if work.stage == 2:
            work = replace(
                work, options=replace(work.options, tol=0.01 if len(ends) == 1 else 1e-5)
            )
        done = yield from run(before, posed, work)
        ends.extend(done.history[-1:] if work.stage == 2 else ())
        return done

    monkeypatch.setattr(refining, "running", with_rough_second_part)
    image = grey().reshape(4, 64, 256)[..., :64] if "spacing" in parts else np.tile(grey(), (2, 2))
    result = denoise(white(image), refine=True, **parts)
    assert len(ends) > 2 and result.gap == ends[1].gap > 1e-5


def test_more_chroma_smooths_the_colours_of_the_second_solve_by_itself(monkeypatch):
    noisy, posed = white(photograph()[:64, :64]), []
    weigh = posing.weigh
    monkeypatch.setattr(posing, "weigh", lambda e, *a, **k: posed.append(e) or weigh(e, *a, **k))
    results = [denoise(noisy, refine=True, chroma=chroma).solution for chroma in (2, 8)]
    ratios = posed[1].deviations / posed[0].deviations
    assert ratios[0] == pytest.approx(1) and ratios[1:].min() > 2
    less, more = (
        np.abs(np.diff(x - x.mean(axis=2, keepdims=True), axis=0)).mean() for x in results
    )
    assert more < 0.9 * less


def test_no_weight_leaves_nothing_to_refine(noisy):
    result = denoise(noisy, 0, refine=True)
    assert np.array_equal(result.image, noisy) and np.array_equal(result.first.image, noisy)


def test_refine_must_be_true_or_false(noisy):
    with pytest.raises(TypeError, match="refine must be True or False"):
        denoise(noisy, refine="yes")


def test_neither_threads_nor_tiles_change_a_bit(monkeypatch):
    image = white(np.tile(photograph(), (3, 5, 1))[:301, :555])
    one, two = (denoise(image, refine=True, threads=count).solution for count in (1, 2))
    monkeypatch.setattr(network, "TILE", (38, 90))
    assert np.array_equal(one, two) and np.array_equal(one, denoise(image, refine=True).solution)


def test_a_stack_and_a_dask_array_are_refined_plane_by_plane(noisy):
    # Planes of unlike noise share no weight, so each is refined as it would be alone.
    stack = np.stack([noisy, 255 - noisy[::-1] // 3])
    whole, lazy = denoise(stack, refine=True), denoise(da.from_array(stack), refine=True)
    np.testing.assert_array_equal(whole.image[1], denoise(stack[1], refine=True).image)
    np.testing.assert_array_equal(lazy.image, whole.image)
    np.testing.assert_array_equal(lazy.first.image, whole.first.image)


def test_alpha_is_kept_and_hidden_colours_count_for_nothing():
    alpha = np.ones((128, 128, 1))
    alpha[:40, :50] = 0
    colors = white(photograph())
    one, other = (
        denoise(np.dstack([c, alpha]), refine=True).image for c in (colors, colors * alpha)
    )
    np.testing.assert_array_equal(one, other)
    np.testing.assert_array_equal(one[..., 3:], alpha)


def test_the_command_line_refines_and_races(noisy, tmp_path, capsys):
    tvdenoise.write_image(source := tmp_path / "in.png", noisy)
    assert (
        main(["denoise", "--refine", str(source), "-o", str(tmp_path / "out.png"), "--json"]) == 0
    )
    expected = denoise(noisy, refine=True)
    assert json.loads(capsys.readouterr().out)["gap"] == expected.gap
    np.testing.assert_array_equal(tvdenoise.read_image(tmp_path / "out.png").pixels, expected.image)

    race = [
        "--solvers",
        "pure-cd,vu-condat,heavy-ball",
        "--rules",
        "auto",
        "--seeds",
        "1",
        "--refine",
    ]
    assert main(["compare", str(source), "-o", str(tmp_path / "race"), *race]) == 0
    table = capsys.readouterr().out
    assert "refining" in table and table.count("1 of 1") == 3


def test_the_coarser_weights_of_a_large_picture_cost_next_to_nothing(monkeypatch):
    noisy = photons(grey()[:, :253])
    usual = denoise(noisy, refine=True)
    monkeypatch.setattr(posing, "LARGE", 0)
    packed = denoise(noisy, refine=True)
    assert packed.converged
    assert psnr(grey()[:, :253], packed.solution) > psnr(grey()[:, :253], usual.solution) - 0.02

    problem = tvdenoise.problems.total_variation(noisy, refine=True)
    x = problem.start_primal()
    spelt = problem.gaps(x, problem.prox_dual(1e12 * problem.apply(x), 1e12))
    assert problem.levels.shape[2] == 12
    assert vars(problem.gaps(x, np.empty(0))) == pytest.approx(vars(spelt), rel=1e-4)
