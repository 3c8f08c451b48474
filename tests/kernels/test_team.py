"""Each task is done once, and is finished when the call returns."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from tvdenoise.kernels import native, team
from tvdenoise.kernels.lanes import Machine
from tvdenoise.kernels.native import WHOLE


def add_to_each(builder, cells, count, amount):
    with Machine(builder, 64, "").loop(WHOLE(0), count) as index:
        cell = builder.gep(cells, [index])
        builder.store(builder.add(builder.load(cell), amount), cell)


def test_several_callers_each_get_all_their_tasks_done():
    add = native.function("<foreign>", [WHOLE.as_pointer(), WHOLE, WHOLE], add_to_each)

    def count_up(amount):
        cells, rng = np.zeros(50_000, np.int64), np.random.default_rng(amount)
        for turn in range(1, 300):
            tasks = np.split(cells, np.sort(rng.integers(len(cells), size=rng.integers(6))))
            team.run(add, [amount], tasks, 3)
            assert (cells == turn * amount).all()

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(count_up, [1, 2, 3]))
