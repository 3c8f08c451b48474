"""Reorders drawn rows for the cache and for threads, without changing the iterates.

Updates of rows that share no dual row commute. Any order that keeps each draw after the earlier
draws of its own and its neighbouring rows therefore gives the same bits. Bands and waves go by
*lines*: a plane's rows, or in a volume the layers of rows across its longer side.
"""

from itertools import pairwise

import numpy as np

from tvdenoise.kernels.jit import kernel
from tvdenoise.objectives.base import Array


def schedule(draws: Array, height: int, bands: int, slices: int = 1) -> list[list[Array]]:
    """Stages to run one after another, each a list of row sequences that may run at once.

    The first stage has what each band of rows can do alone, the second what is left around each
    seam, and the third the little that depends on two seams. Within a sequence, work moves down
    the image as a wave, so that a row's draws over several epochs find it in the cache.
    """
    tall = height // slices
    depth, down = np.divmod(np.arange(height), tall)
    # Rows are counted with spare ones around each slice, so that none lacks a neighbour.
    cells, wide = (depth + 1) * (tall + 2) + down + 1, tall + 2
    touched = np.array([0, 1, -1, *([wide, -wide, wide - 1, 1 - wide] if slices > 1 else [])])
    ordered, ends = _order(draws, down if tall >= slices else depth, cells, touched, bands)
    tasks = [ordered[first:last] for first, last in pairwise(ends.tolist())]
    stages = tasks[:bands], tasks[bands:-1], tasks[-1:]
    return [[rows for rows in stage if len(rows)] for stage in stages]


@kernel
def _order(
    draws: Array, lines: Array, cells: Array, touched: Array, bands: int
) -> tuple[Array, Array]:
    # Tasks are numbered: the bands, then the seams between them, then the rest.
    rest = 2 * bands - 1
    count, height = len(draws), lines[-1] + 1
    band_of = np.empty(height, np.int64)
    seam_of = np.empty(height, np.int64)
    for line in range(height):
        band_of[line] = line * bands // height
        nearest = (2 * line * bands + height) // (2 * height)
        seam_of[line] = bands + max(min(nearest, bands - 1), 1) - 1

    # The task and the wave front of each row's latest draw.
    latest_task = np.full(cells[-1] + cells[0] + 1, -1, np.int64)
    latest_front = np.full(len(latest_task), 0, np.int64)
    tasks = np.empty(count, np.int64)
    fronts = np.empty(count, np.int64)
    task_ends = np.full(rest + 2, 0, np.int64)
    front_ends = np.full(height + 1, 0, np.int64)
    for index in range(count):
        front, cell = lines[draws[index]], cells[draws[index]]
        band, seam = band_of[front], seam_of[front]
        in_band = in_seam = True
        for offset in touched:
            earlier = latest_task[cell + offset]
            in_band &= (earlier < 0) | (earlier == band)
            in_seam &= (earlier < bands) | (earlier == seam)
            front = max(front, latest_front[cell + offset])
        task = band if in_band else seam if in_seam else rest
        tasks[index] = latest_task[cell] = task
        fronts[index] = latest_front[cell] = front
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
