"""Each task is done once, and is finished when the call returns."""

from concurrent.futures import ThreadPoolExecutor
from itertools import permutations

import numpy as np
import pytest

from tvdenoise.kernels import native, team
from tvdenoise.kernels.lanes import Machine
from tvdenoise.kernels.native import INT64


def scale_and_add(builder, cells, count, factor, amount):
    with Machine(builder, 64, "").loop(INT64(0), count) as index:
        cell = builder.gep(cells, [index])
        builder.store(builder.add(builder.mul(builder.load(cell), factor), amount), cell)


@pytest.fixture(scope="module")
def function():
    return native.function("<external>", [INT64.as_pointer(), *[INT64] * 3], scale_and_add)


@pytest.mark.parametrize(("height", "threads"), [(1, 1), (5, 2), (1000, 2), (1001, 7)])
def test_bands_hold_each_row_once(height, threads):
    rows = np.concatenate([task.items for task in team.bands(height, threads).tasks])
    assert sorted(rows) == list(range(height))


def test_several_callers_each_get_all_their_tasks_done(function):
    def count_up(amount):
        cells, rng = np.zeros(50_000, np.int64), np.random.default_rng(amount)
        for turn in range(1, 300):
            parts = np.split(cells, np.sort(rng.integers(len(cells), size=rng.integers(6))))
            team.run(function, [amount], team.Plan([team.Task(part, 1) for part in parts]), 3)
            assert (cells == turn * amount).all()

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(count_up, [1, 2, 3]))


def test_a_task_waits_for_both_of_those_that_it_comes_after(function):
    cells = np.zeros(400_000, np.int64)
    # The last task is short, and lies where the long one ends.
    long, short, both = cells[:-10], cells[-10:], cells[-20:]
    for first, second in permutations([long, short]):
        plan = team.Plan([team.Task(first, 2), team.Task(second, 2), team.Task(both, 5, (0, 1))])
        for _ in range(50):
            cells[:] = 1
            team.run(function, [1], plan, 2)
            assert (both == 16).all() and (cells[:-20] == 3).all()


def test_a_helper_that_is_still_awake_takes_a_function_with_more_arguments(function):
    def add_two(builder, cells, count, factor, first, second):
        scale_and_add(builder, cells, count, factor, builder.add(first, second))

    longer = native.function("<external>", [INT64.as_pointer(), *[INT64] * 4], add_two)
    cells = np.zeros(400_000, np.int64)
    plan = team.Plan([team.Task(part, 1) for part in np.split(cells, 8)])
    for _ in range(50):
        team.run(function, [1], plan, 2)
        team.run(longer, [2, 4], plan, 2)
    assert (cells == 50 * 7).all()
