"""The optimiser that both fits use."""

import pkgutil
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from tvdenoise.objectives.base import Array


def descend(
    network: nn.Module,
    matrices: list[Tensor],
    steps_of: Callable[[int], Iterator[float]],
    rounds: int,
    steps: int,
    checkpoint: Path,
) -> None:
    """So many `rounds` of so many `steps`. Muon moves `matrices`, and Adam the rest.

    `steps_of` a round's number sets the gradients and yields the loss, again and again. All is
    saved in `checkpoint` after each round, and a run that finds that file goes on from it.
    """
    others = [p for p in network.parameters() if not any(p is m for m in matrices)]
    optimisers = [
        torch.optim.Muon(matrices, 0.006, weight_decay=0.03, momentum=0.9),
        torch.optim.Adam(others, 2e-3, (0.9, 0.99)),
    ]
    schedules = [
        torch.optim.lr_scheduler.LambdaLR(each, lambda k: min(k / 50, 1 - k / (rounds * steps)))
        for each in optimisers
    ]
    parts: list[Any] = [network, *optimisers, *schedules]
    if checkpoint.exists():
        for part, state in zip(parts, torch.load(checkpoint), strict=True):
            part.load_state_dict(state)
    for turn in range(schedules[0].last_epoch // steps, rounds):
        began, losses, stepping = time.perf_counter(), [], steps_of(turn)
        for _ in range(steps):
            network.zero_grad()
            losses.append(next(stepping))
            nn.utils.clip_grad_norm_(network.parameters(), 1.0)
            for optimiser, schedule in zip(optimisers, schedules, strict=True):
                optimiser.step()
                schedule.step()
        torch.save([part.state_dict() for part in parts], partial := checkpoint.with_suffix(".new"))
        partial.replace(checkpoint)
        loss, seconds = np.mean(losses), time.perf_counter() - began
        print(
            f"{checkpoint.stem} {turn + 1}/{rounds}: loss {loss:.4f}, {seconds:.0f} s", flush=True
        )


def tensor(array: Array) -> Tensor:
    return torch.from_numpy(np.asarray(array, np.float32))


def fit(name: str, folder: Path) -> None:
    """Run the fit of that name in this process, and leave its numbers in `folder`."""
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    network = pkgutil.resolve_name(f"fitting.{name}:fit_{name}")(folder)
    numbers = {key: value.to(torch.float16).numpy() for key, value in network.state_dict().items()}
    np.savez(folder / f"{name}.npz", **numbers)
