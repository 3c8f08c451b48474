"""Reorders drawn rows for the cache and for threads, without changing the iterates.

Updates of rows at least 2 apart commute. Any order that keeps each draw after the earlier draws
of its own and its two neighbouring rows therefore gives the same bits.
"""

from itertools import pairwise

import numpy as np

from tvdenoise.kernels.jit import kernel
from tvdenoise.objectives.base import Array


def schedule(draws: Array, height: int, bands: int) -> list[list[Array]]:
    """Stages to run one after another, each a list of row sequences that may run at once.

    The first stage has what each band of rows can do alone, the second what is left around each
    seam, and the third the little that depends on two seams. Within a sequence, work moves down
    the image as a wave, so that a row's draws over several epochs find it in the cache.
    """
    ordered, ends = _order(draws, height, bands)
    tasks = [ordered[first:last] for first, last in pairwise(ends.tolist())]
    stages = tasks[:bands], tasks[bands:-1], tasks[-1:]
    return [[rows for rows in stage if len(rows)] for stage in stages]


@kernel
def _order(draws: Array, height: int, bands: int) -> tuple[Array, Array]:
    # Tasks are numbered: the bands, then the seams between them, then the rest.
    rest = 2 * bands - 1
    count = len(draws)
    band_of = np.empty(height, np.int64)
    seam_of = np.empty(height, np.int64)
    for row in range(height):
        band_of[row] = row * bands // height
        nearest = (2 * row * bands + height) // (2 * height)
        seam_of[row] = bands + max(min(nearest, bands - 1), 1) - 1

    # The task and the wave front of each row's latest draw, with a spare row at either end.
    latest_task = np.full(height + 2, -1, np.int64)
    latest_front = np.full(height + 2, 0, np.int64)
    tasks = np.empty(count, np.int64)
    fronts = np.empty(count, np.int64)
    task_ends = np.full(rest + 2, 0, np.int64)
    front_ends = np.full(height + 1, 0, np.int64)
    for index in range(count):
        row = draws[index]
        band, seam = band_of[row], seam_of[row]
        in_band = in_seam = True
        front = row
        for neighbour in range(row, row + 3):
            earlier = latest_task[neighbour]
            in_band &= (earlier < 0) | (earlier == band)
            in_seam &= (earlier < bands) | (earlier == seam)
            front = max(front, latest_front[neighbour])
        task = band if in_band else seam if in_seam else rest
        tasks[index] = latest_task[row + 1] = task
        fronts[index] = latest_front[row + 1] = front
        task_ends[task + 1] += 1
        front_ends[front + 1] += 1

    # Two stable counting sorts: by front, then by task.
    for front in range(height):
        front_ends[front + 1] += front_ends[front]
    by_front = np.empty(count, np.int64)
    for index in range(count):
        by_front[front_ends[fronts[index]]] = index
        front_ends[fronts[index]] += 1
    free = np.empty(rest + 1, np.int64)
    for task in range(rest + 1):
        free[task] = task_ends[task]
        task_ends[task + 1] += task_ends[task]
    ordered = np.empty(count, np.int64)
    for draw in by_front:
        ordered[free[tasks[draw]]] = draws[draw]
        free[tasks[draw]] += 1
    return ordered, task_ends
