"""Fit the numbers in tvdenoise/data anew. It takes about 80 minutes on two cores.

A run that was stopped goes on from its last round. The numbers are replaced only at the very end.
"""

import argparse
import multiprocessing
import os
import shutil
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from fitting.descent import fit

FITS = "noise", "weights"
DATA = Path(__file__).parents[1] / "tvdenoise" / "data"


def main() -> None:
    parser = argparse.ArgumentParser("python -m fitting", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=FITS, default=FITS)
    parser.add_argument("--work", type=Path, default="build/fitting", help="for unfinished work")
    given = parser.parse_args()
    given.work.mkdir(parents=True, exist_ok=True)
    # For each worker: one thread, and glibc keeps its large blocks from step to step.
    os.environ.update(OMP_NUM_THREADS="1", MALLOC_MMAP_THRESHOLD_=str(2**30))
    os.environ.update(MALLOC_TRIM_THRESHOLD_=str(2**31))
    with ProcessPoolExecutor(len(given.only), multiprocessing.get_context("spawn")) as pool:
        list(pool.map(partial(fit, folder=given.work), given.only))
    for name in given.only:
        shutil.move(given.work / f"{name}.npz", DATA / f"{name}.npz")
    for checkpoint in given.work.glob("*.pt"):
        checkpoint.unlink()


if __name__ == "__main__":
    main()
