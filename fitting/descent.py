"""The optimiser that both fits use."""

import time
from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor, nn

from tvdenoise.objectives.base import Array


def descend(
    network: nn.Module, matrices: list[Tensor], step: Callable[[], float], steps: int
) -> None:
    """`step` sets the gradients, and returns the loss. Muon moves `matrices`, and Adam the rest."""
    others = [p for p in network.parameters() if not any(p is m for m in matrices)]
    optimisers = [
        torch.optim.Muon(matrices, 0.006, weight_decay=0.03, momentum=0.9),
        torch.optim.Adam(others, 2e-3, (0.9, 0.99)),
    ]
    schedules = [
        torch.optim.lr_scheduler.LambdaLR(each, lambda k: min(k / 50, 1 - k / steps))
        for each in optimisers
    ]
    began, losses = time.perf_counter(), []
    for count in range(1, steps + 1):
        network.zero_grad()
        losses.append(step())
        nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        for optimiser, schedule in zip(optimisers, schedules, strict=True):
            optimiser.step()
            schedule.step()
        if len(losses) >= steps / 20:
            seconds = time.perf_counter() - began
            print(
                f"step {count} of {steps}: loss {np.mean(losses):.4f}, {seconds:.0f} s", flush=True
            )
            losses.clear()


def tensor(array: Array) -> Tensor:
    return torch.from_numpy(np.asarray(array, np.float32))


def prepare_process() -> None:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
