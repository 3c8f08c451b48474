"""Fit the numbers in tvdenoise/data anew. It takes under half an hour on two cores."""

import argparse
import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import torch

from fitting.descent import prepare_process
from fitting.noise import fit_noise
from fitting.weights import fit_weights
from tvdenoise.estimate.fitted import FOLDER

FITS = {"noise": (fit_noise, 3_000), "weights": (fit_weights, 13_000)}


def main() -> None:
    parser = argparse.ArgumentParser("python -m fitting", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=FITS, default=list(FITS))
    parser.add_argument("--steps", type=int, help="fewer than usual, for a trial")
    arguments = parser.parse_args()
    # For the workers: one thread each, and glibc keeps their large blocks from step to step.
    os.environ.update(OMP_NUM_THREADS="1", MALLOC_MMAP_THRESHOLD_=str(2**30))
    os.environ.update(MALLOC_TRIM_THRESHOLD_=str(2**31))
    prepare_process()
    spawn = multiprocessing.get_context("spawn")
    workers = [ProcessPoolExecutor(1, spawn, prepare_process) for _ in range(2)]
    for name in arguments.only:
        fit, steps = FITS[name]
        state = fit(workers, arguments.steps or steps).state_dict()
        numbers = {key: value.to(torch.float16).numpy() for key, value in state.items()}
        np.savez(FOLDER / f"{name}.npz", **numbers)


if __name__ == "__main__":
    main()
