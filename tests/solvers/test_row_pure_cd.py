"""The reordered, threaded kernel against a plain transcription of Alg. 6."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import tvdenoise
from tests.objectives.tv.cases import noisy_blocks, small_problem
from tvdenoise.common.observations import Need
from tvdenoise.kernels.team import Plan, Task, at_once
from tvdenoise.objectives.tv.data_terms import Absolute, Squared
from tvdenoise.objectives.tv.grid import PLANE, Grid
from tvdenoise.objectives.tv.problem import TVProblem
from tvdenoise.objectives.tv.row_kernel import EPOCH_STRIDE
from tvdenoise.solvers.rows import step_sizes
from tvdenoise.solvers.rows.draw import Draw
from tvdenoise.solvers.rows.schedule import schedule
from tvdenoise.solvers.rows.solver import RowPureCD
from tvdenoise.solvers.rows.sweeping import SweepPureCD
from tvdenoise.solvers.rows.sweeps import Sweeps
from tvdenoise.solvers.rows.tail import UnevenDraws

VOLUME = Grid.of((2.5, 1, 1.25), slices=3)


def new_solver(problem, *needs, kind=RowPureCD):
    return kind(problem, *kind.start(problem), np.random.default_rng(0), frozenset(needs))


def algorithm_6(problem, draws, s, share=1.0, longer=1.0):
    """Yield x, y, the unextrapolated y and the squared residual estimates after each draw."""
    x, y = (part.astype(float) for part in problem.start())
    plain_y = y.copy()
    height, grid = x.shape[1], problem.grid
    tall = height // grid.slices
    # Dual row j is touched by primal row j, the one below it and the one behind it.
    rows = np.arange(height)
    touching = [{j, j + (j % tall < tall - 1), j + tall * (j + tall < height)} for j in rows]
    theta = np.array([[len(each)] for each in touching])
    across, down, deep = np.square([*grid.scales, 0][:3])
    norm = np.sqrt(4 * across + 2 * down * (tall > 1) + 2 * deep) * problem.mixing_norm
    sigma, tau = longer * s / (theta * norm), longer * 0.99 / (s * norm)
    for i in draws:
        y_bar = problem.prox_dual(y + sigma * problem.apply(x), sigma)
        x_bar = problem.prox_primal(x - tau * problem.adjoint(y_bar), tau)
        new_x, new_y = x.copy(), y.copy()
        new_x[:, i] = x_bar[:, i]
        touched = np.s_[:, :, [i in each for each in touching]]
        new_y[touched] = (y_bar + share * sigma * theta * problem.apply(new_x - x))[touched]
        plain_y[touched] = y_bar[touched]
        primal = height * np.sum(((x - new_x) / tau) ** 2)
        dual = np.sum((((y - y_bar) / sigma) ** 2 * height / theta)[touched])
        x, y = new_x, new_y
        yield x, y, plain_y.copy(), primal, dual


@pytest.mark.parametrize(
    ("model", "color", "masked"),
    [
        ("tv-l2", "separate", False),
        ("tv-l1", "separate", True),
        ("tv-poisson", "coupled", False),
        ("huber-l2", "luma-chroma", False),
    ],
)
@pytest.mark.parametrize(
    ("size", "grid"),
    [(size, PLANE) for size in [(1, 5), (5, 1), (2, 16), (4, 17), (7, 50), (3, 64)]]
    + [((3, width), PLANE) for width in (255, 256, 257, 530)]
    + [((12, 35), VOLUME), ((3, 5), VOLUME)],
)
def test_kernel_is_algorithm_6_on_the_same_draws(model, color, masked, size, grid):
    problem = small_problem(model, color, size, masked, grid=grid)
    draws = np.random.default_rng(2).integers(size[0], size=40)
    solver = new_solver(problem)
    solver.run(draws, 3.0)
    *_, (x, y, *_) = algorithm_6(problem, draws, 3.0)
    np.testing.assert_allclose(solver.x, x, atol=1e-5)
    np.testing.assert_allclose(solver.y, y, atol=3e-5)


@pytest.mark.parametrize("grid", [PLANE, VOLUME])
def test_double_precision_kernel_and_its_residuals_match_to_rounding(grid):
    problem = small_problem(size=(6, 21), double=True, grid=grid)
    draws = np.random.default_rng(2).integers(6, size=30)
    solver = new_solver(problem)
    sums = solver.run(draws, 3.0, residuals=True).sum(axis=0)
    steps = list(algorithm_6(problem, draws, 3.0))
    np.testing.assert_allclose(solver.y, steps[-1][1], atol=1e-13)
    np.testing.assert_allclose(sums[:2], np.sum([step[3:] for step in steps], axis=0) / 6)


@pytest.mark.parametrize("grid", [PLANE, VOLUME])
@pytest.mark.parametrize("cut", [False, True])
def test_averaged_iterates_are_the_means_over_all_iterations(grid, cut):
    problem = small_problem(size=(9, 6), double=True, grid=grid, masked=cut)
    if cut:
        outside = problem.missing[0]
        problem = replace(problem, outside=outside, missing=problem.missing | outside)
    draws = np.random.default_rng(2).integers(9, size=30)
    solver = new_solver(problem, Need.AVERAGE)
    solver.restart_average()
    solver.run(draws, 3.0)
    (x, y), iterations = solver.average()
    steps = list(algorithm_6(problem, draws, 3.0))
    assert iterations == 30
    np.testing.assert_allclose(x, np.mean([step[0] for step in steps], axis=0), atol=1e-12)
    np.testing.assert_allclose(y, np.mean([step[2] for step in steps], axis=0), atol=1e-12)


@pytest.mark.parametrize("color", ["separate", "luma-chroma"])
def test_steps_meet_the_convergence_condition(color):
    problem = small_problem(color=color, size=(3, 30), double=True)
    units = np.eye(problem.f[:, 1].size).reshape(-1, len(problem.f), 1, 30)
    block = [problem.apply(np.pad(unit, ((0, 0), (1, 1), (0, 0)))).ravel() for unit in units]
    tau, sigma = new_solver(problem).steps(7.0)
    assert 0.95 < tau * 2 * sigma * np.linalg.norm(block, 2) ** 2 < 1


@settings(deadline=None)
@given(*(st.integers(*ends) for ends in [(1, 40), (1, 9), (1, 6), (0, 12), (0, 99)]))
def test_schedule_gives_the_same_bits_in_any_order_within_a_stage(
    tall, slices, bands, epochs, seed
):
    height = tall * slices
    problem = TVProblem(noisy_blocks((1, height, 5)), 0.1, grid=Grid.of(None, slices))
    rng = np.random.default_rng(seed)
    draws = rng.integers(height, size=epochs * height)
    stages = schedule(draws, height, bands, slices)
    for stage in stages:
        written = [
            {*rows, *rows[rows % tall > 0] - 1, *rows[rows >= tall] - tall} for rows in stage
        ]
        assert len(set().union(*written)) == sum(map(len, written))

    reordered = [stage[index] for stage in stages for index in rng.permutation(len(stage))]
    points = []
    for sequences in ([draws], reordered):
        x, y = problem.start()
        for rows in sequences:
            problem.rows.bound(Draw(), x, y, problem.rows.new_sums(), 0.1, 0.8, 1)(at_once(rows))
        points.append(np.append(x, y))
    np.testing.assert_array_equal(*points)


def test_draws_are_independent_rather_than_a_shuffle():
    solver = new_solver(TVProblem(noisy_blocks((1, 4000, 2)), 0.1))
    before = solver.x.copy()
    solver.advance(1, 1.0)
    untouched = (solver.x == before).all(axis=2).mean()
    assert untouched == pytest.approx(np.exp(-1), abs=0.03)


def sweeping(problem):
    return new_solver(problem, kind=SweepPureCD)


def test_sweeps_of_a_volume_are_algorithm_6_in_order_at_other_steps():
    problem = small_problem(size=(24, 45), double=True, grid=VOLUME)
    solver = sweeping(problem)
    solver.advance(3, 3.0)
    longer = solver.steps(3.0)[0] / new_solver(problem).steps(3.0)[0]
    draws = [*np.random.default_rng(0).integers(24, size=2), *np.tile(Sweeps(24, 3).order, 3)]
    *_, (x, y, *_) = algorithm_6(problem, draws, 3.0, 0.5, longer)
    assert longer >= np.sqrt(0.95 * 2)
    np.testing.assert_allclose(solver.x, x, atol=1e-12)
    np.testing.assert_allclose(solver.y, y, atol=1e-12)


@pytest.mark.parametrize(
    ("model", "color", "masked", "calm", "share"),
    [
        ("tv-l2", "separate", False, False, 0.08),
        ("tv-l2", "luma-chroma", True, True, 0.5),
        ("tv-l1", "separate", False, False, 0.26),
        ("tv-l1", "coupled", False, True, 1.0),
    ],
)
def test_sweeps_of_a_plane_are_too_but_for_its_last_row(model, color, masked, calm, share):
    problem = small_problem(model, color, (24, 45), masked, double=True)
    solver = sweeping(problem)
    solver.calm, solver._epoch = calm, 1  # past the first, random draws
    solver.advance(3, 3.0)
    longer = solver.steps(3.0)[0] / new_solver(problem).steps(3.0)[0]
    *_, (x, _, y, *_) = algorithm_6(problem, np.tile(Sweeps(24, 1).order, 3), 3.0, share, longer)
    assert longer >= np.sqrt(0.95 * 4 / (1 + 2 * share))
    # What the last row does spreads by a row with each half of an epoch.
    np.testing.assert_allclose(solver.x[:, :-7], x[:, :-7], atol=1e-12)
    np.testing.assert_allclose(solver.y[:, :, :-7], y[:, :, :-7], atol=1e-12)


@pytest.mark.parametrize("height", [2, 3, 8, 9])
def test_a_last_row_that_an_edge_cuts_off_settles_as_soon_as_with_no_lead(height, monkeypatch):
    image = np.zeros((height, 600))
    image[-1] = 5 + np.random.default_rng(0).random(600)
    led = tvdenoise.denoise(image, 0.9, model="tv-l1")
    monkeypatch.setattr(SweepPureCD, "_draw", lambda self, residuals: Draw(residuals))
    assert led.converged and led.epochs < 1.5 * tvdenoise.denoise(image, 0.9, model="tv-l1").epochs


@pytest.mark.parametrize(("model", "until"), [("tv-l2", 300), ("tv-l1", 70)])
def test_rough_projections_end_at_one_epoch_however_the_run_is_cut(model, until):
    problem = small_problem(model, size=(24, 45))
    at_once, in_two = sweeping(problem), sweeping(problem)
    at_once.advance(until + 2, 30.0)
    in_two.advance(until, 30.0)
    assert np.hypot(*in_two.y[0]).max() < 1 + 6e-4
    in_two.advance(2, 30.0)
    assert np.hypot(*in_two.y[0]).max() < 1 + 1e-6
    np.testing.assert_array_equal(at_once.y, in_two.y)


@pytest.mark.parametrize("weight", [0.02, 0.1, 0.4])
def test_rough_projections_cost_hardly_any_epochs(weight, monkeypatch):
    image = noisy_blocks((96, 96))
    rough = tvdenoise.denoise(image, weight, tol=3e-5)
    monkeypatch.setattr("tvdenoise.solvers.rows.sweeping._ROUGH_UNTIL_CONVEX", 0)
    assert rough.epochs <= 1.05 * tvdenoise.denoise(image, weight, tol=3e-5).epochs + 1


@pytest.mark.parametrize("kind", [RowPureCD, SweepPureCD])
@pytest.mark.parametrize("needs", [(), (Need.RESIDUALS,)])
def test_following_a_course_is_advancing_by_one_epoch_at_each_step(kind, needs):
    problem = TVProblem(noisy_blocks((1, 200, 130)), 0.1, threads=2)
    at_once, singly = (new_solver(problem, *needs, kind=kind) for _ in range(2))
    course = [2 + 1.5 * epoch for epoch in range(40)]
    progress = at_once.follow(course)
    *_, last = (singly.advance(1, s) for s in course)
    assert progress == last
    np.testing.assert_array_equal(at_once.x, singly.x)
    np.testing.assert_array_equal(at_once.y, singly.y)


@pytest.mark.parametrize(
    ("term", "weight", "state"),
    [
        *((Squared, weight, "usual") for weight in (1e12, 10, 1, 0.03)),
        (Squared, 1e12, "masked"),
        *((Absolute, 1e15, state) for state in ("usual", "calm", "far")),
    ],
)
@pytest.mark.parametrize(
    "grid",
    [
        PLANE,
        Grid.of((1, 4)),
        *(Grid.of(s, 8) for s in [(1, 1, 1), (3, 1, 2), (1, 1, 9), (1, 3, 3)]),
    ],
)
def test_the_steps_of_a_sweep_are_stable_but_not_twice_their_product(
    term, weight, state, grid, monkeypatch
):
    """At a tiny amplitude nothing is projected, and at a huge weight nothing damps."""
    masked, calm = state == "masked", state == "calm"
    monkeypatch.setattr(TVProblem, "smooths_far", state == "far")
    samples = np.random.default_rng(0).normal(0, 1e-9, (1, 64, 40))
    box = np.array([[-1.0, 1.0]])
    missing = np.eye(64, 40, 5, dtype=bool)[None] if masked else None
    problem = TVProblem(
        samples, weight, term, missing=missing, double=True, grid=grid, whole_range=box
    )

    def growth(factor):
        solver = sweeping(problem)
        solver.calm, steps = calm, step_sizes.swept(problem, 1.0, calm)
        solver._steps = lambda s: steps._replace(sigma=factor * steps.sigma, tau=steps.tau + 0 * s)
        solver.advance(300, 1.0)
        return solver.x.std() / samples.std()

    assert growth(1) < 1 and (growth(2) > 1e3 or weight < 1)


@pytest.mark.parametrize("spacing", [(1, 1, 1), (1, 1, 9), (2, 1, 30), (3, 1, 1)])
@pytest.mark.parametrize("calm", [False, True])
def test_no_ripple_grows_as_it_travels_through_a_large_volume(spacing, calm):
    samples = np.random.default_rng(0).normal(0, 1e-9, (1, 160 * 160, 4))
    grid, box = Grid.of(spacing, 160), np.array([[-1.0, 1.0]])
    solver = sweeping(TVProblem(samples, 1e15, Absolute, double=True, grid=grid, whole_range=box))
    solver.calm = calm
    for _ in range(6):
        solver.advance(50, 1.0)
        assert solver.x.std() < samples.std()


@settings(deadline=None)
@given(*(st.integers(*ends) for ends in [(1, 200), (1, 80), (1, 8), (0, 40), (0, 99)]))
@example(32, 1, 8, 15, 0)  # the thinnest plane that is cut into bands
@example(48, 3, 8, 15, 1)  # and the thinnest volume
def test_sweeps_give_the_same_bits_for_any_bands_in_any_order(tall, slices, bands, epochs, seed):
    slices = slices if seed % 2 else 1
    problem = TVProblem(noisy_blocks((1, tall * slices, 5)), 0.1, grid=Grid.of(None, slices))
    sweeps, rng = Sweeps(tall * slices, slices, 1 + seed**3), np.random.default_rng(seed)
    tasks, done = sweeps.plan(epochs, bands).tasks, []
    while ready := [n for n, t in enumerate(tasks) if n not in done and set(t.after) <= set(done)]:
        rows = [tasks[n].items % EPOCH_STRIDE for n in ready]
        written = [{*r, *r[r % tall > 0] - 1, *r[r >= tall] - tall} for r in rows]
        assert len(set().union(*written)) == sum(map(len, written))
        done.append(rng.choice(ready))
    points, taus = [], rng.uniform(0.05, 0.1, epochs)
    for order in ([Task(sweeps.order, k) for k in range(epochs)], [tasks[n] for n in done]):
        x, y = problem.start()
        draw, ahead = (Draw(leads=True), x.copy()) if slices == 1 else (Draw(), None)
        sums = problem.rows.new_sums()
        problem.rows.bound(draw, x, y, sums, taus, 0.8, 0.5, ahead=ahead)(Plan(order))
        points.append(np.append(x, y))
    np.testing.assert_array_equal(*points)


def test_uneven_draws_follow_their_shares_however_they_are_taken():
    shares = np.linspace(0.1, 1, 10)
    whole, pieces = (UnevenDraws(np.arange(10), shares, 7) for _ in range(2))
    draws = whole.take(5500)
    np.testing.assert_allclose(np.bincount(draws), 1000 * shares, atol=3)
    np.testing.assert_array_equal(draws, np.concatenate([pieces.take(n) for n in (3, 0, 5497)]))


def test_the_default_needs_far_fewer_epochs_than_the_printed_draws():
    image = noisy_blocks((96, 96))
    swept = tvdenoise.denoise(image, 0.1)
    assert swept.epochs < 0.75 * tvdenoise.denoise(image, 0.1, solver="pure-cd-random").epochs


def test_the_average_of_sweeps_is_the_mean_of_their_ends():
    problem = small_problem(size=(24, 45), double=True)
    averaging, singly = new_solver(problem, Need.AVERAGE, kind=SweepPureCD), sweeping(problem)
    averaging.advance(5, 3.0)
    ends = [singly.x.copy()] + [singly.advance(1, 3.0) and singly.x.copy() for _ in range(5)]
    (x, _), iterations = averaging.average()
    assert iterations == 5 * 24
    np.testing.assert_allclose(x, np.mean(ends, axis=0), atol=1e-12)


def test_a_very_long_run_ends_as_printed_under_any_rule(monkeypatch):
    monkeypatch.setattr("tvdenoise.solvers.rows.sweeping._SWEEPS_UNTIL", 250)
    run = tvdenoise.denoise(noisy_blocks((40, 40)), 0.1, solver="pure-cd-sweep", rule="constant")
    assert run.converged
    assert {each.solver for each in run.history if each.epoch < 250} == {"pure-cd-sweep"}
    assert {each.solver for each in run.history if each.epoch > 350} == {"pure-cd-random"}


def test_a_kernel_refuses_arrays_that_it_would_misread():
    problem = small_problem()
    x, y = problem.start()
    for wrong in (x.astype(float), x[..., ::-1], x[..., 1:]):
        with pytest.raises(ValueError, match="x and y must"):
            problem.rows.bound(Draw(), wrong, y, problem.rows.new_sums(), 0.1, 0.8, 1)


def test_no_epochs_compile_the_schedule_of_random_draws_off_the_clock(monkeypatch):
    calls = []
    monkeypatch.setattr(
        "tvdenoise.solvers.rows.schedule.schedule", lambda *a: calls.append(a) or []
    )
    new_solver(TVProblem(noisy_blocks((1, 40, 40)), 0.1)).advance(0, 1.0)
    assert len(calls) == 1
