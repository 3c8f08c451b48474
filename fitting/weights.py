"""Fits the network that weighs the filters' responses, to the error of the problem's minimiser.

The gradient comes from the optimality condition, not from the iterations, so nothing learns to
lean on a solver that stops early.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from fitting.descent import descend, tensor
from fitting.examples import Example, example
from tvdenoise.kernels.memory import Workspace
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.guided.filters import FILTERS
from tvdenoise.objectives.guided.problem import CEILING, MISSING_WEIGHT, GuidedProblem
from tvdenoise.refine.coarse import roughly_solved
from tvdenoise.refine.evidence import TRAITS, Evidence
from tvdenoise.refine.features import COARSE, FINE, features
from tvdenoise.refine.network import DILATIONS, WIDTH

_ROUNDS = 18
_EXAMPLES, _STEPS = 700, 1000
_BATCH, _PATCH = 8, 60
_FORWARD_PASSES, _BACKWARD_PASSES = 20, 14


class Network(nn.Module):
    """`tvdenoise.refine.network`, in a form that has gradients."""

    def __init__(self) -> None:
        super().__init__()
        self.entry = nn.Parameter(0.05 * torch.randn(WIDTH, COARSE))
        self.trunk = nn.ParameterList(0.02 * torch.randn(WIDTH, 9 * WIDTH) for _ in DILATIONS)
        self.coarse = nn.Parameter(0.01 * torch.randn(4 * FILTERS, WIDTH))
        self.fine = nn.Parameter(-0.2 * torch.eye(FILTERS, FINE))
        self.traits = nn.Linear(TRAITS, WIDTH)
        self.biases = nn.Linear(WIDTH, (1 + len(DILATIONS)) * WIDTH + 2 * FILTERS)
        nn.init.zeros_(self.biases.weight)
        self.biases.bias.data = -1.0 * (torch.arange(-len(self.biases.bias), 0) >= -FILTERS)

    def forward(self, evidence: list[Evidence]) -> tuple[Tensor, Tensor]:
        """Unrounded levels (N, 24, H, W) and thresholds, for every component of the squares."""
        side = evidence[0].data.shape[1]
        maps = zip(
            *(features(each, range(side), range(side), Workspace()) for each in evidence),
            strict=True,
        )
        fine, coarse = (
            tensor(np.concatenate(m)[..., : m[0].shape[1]]).mT.contiguous() for m in maps
        )
        biases = self.biases(self.traits(tensor(_joined(evidence, "traits"))).relu())
        entry_bias, *trunk_biases = biases[:, None, None, : -2 * FILTERS].split(WIDTH, dim=3)

        hidden = (coarse @ self.entry.T + entry_bias).relu()
        for layer, dilation, bias in zip(self.trunk, DILATIONS, trunk_biases, strict=True):
            kernel = layer.view(WIDTH, WIDTH, 3, 3)
            change = functional.conv2d(
                hidden.permute(0, 3, 1, 2), kernel, None, 1, dilation, dilation
            )
            hidden = hidden + (change.permute(0, 2, 3, 1) + bias).relu()
        around = functional.pixel_shuffle((hidden @ self.coarse.T).permute(0, 3, 1, 2), 2)
        own = fine @ self.fine.T + biases[:, None, None, -2 * FILTERS : -FILTERS]
        scores = (around + own.permute(0, 3, 1, 2)).contiguous()
        levels = 128 + 127 * scores * (1 + scores * scores).rsqrt()
        return levels, biases[:, -FILTERS:].exp() * tensor(_joined(evidence, "deviations"))


def fit_weights(folder: Path) -> nn.Module:
    """Each round draws fresh examples, whose half-size copies the network so far refines."""
    torch.manual_seed(0)
    network = Network()

    def steps_of(turn: int) -> Iterator[float]:
        numbers = {name: value.numpy() for name, value in network.state_dict().items()}
        seeds = range(turn * _EXAMPLES, (turn + 1) * _EXAMPLES)
        pool = [example(seed, numbers if turn else None) for seed in seeds]
        rng = np.random.default_rng([4, turn])
        while True:
            batch = [pool[at].patch(rng, _PATCH) for at in rng.integers(len(pool), size=_BATCH)]
            yield _backward(network, sorted(batch, key=_kind))

    matrices = [network.entry, network.coarse, *network.trunk]
    descend(network, matrices, steps_of, _ROUNDS, _STEPS, folder / "weights.pt")
    return network


def _kind(example: Example) -> tuple[bool, bool]:
    """Examples of one kind can be the channels of one problem."""
    return example.evidence.color == "luma-chroma", example.evidence.fix_known


def _backward(network: Network, batch: list[Example]) -> float:
    """The minimisers' error. Its gradient is left on the parameters."""
    outputs = network([each.evidence for each in batch])
    groups = [list(group) for _, group in groupby(batch, _kind)]
    sizes = [sum(len(each.clean) for each in group) for group in groups]
    parts = ([part.numpy() for part in output.detach().split(sizes)] for output in outputs)
    *slopes, errors = zip(*map(_slopes, groups, *parts), strict=True)
    torch.autograd.backward(outputs, [tensor(np.concatenate(each)) for each in slopes])
    return sum(errors)


def _slopes(group: list[Example], levels: Array, thresholds: Array) -> tuple[Array, Array, float]:
    """Of the minimiser's error, with respect to the levels and the thresholds; and that error."""
    evidence = [each.evidence for each in group]
    data, guide, gain, missing = (
        _joined(evidence, n) for n in ("data", "guide", "gain", "missing")
    )
    rounded = np.ascontiguousarray((levels + 0.5).swapaxes(1, 2), np.uint8)
    unbounded, fix_known = np.tile([-1e9, 1e9], (len(data), 1)), evidence[0].fix_known
    terms = rounded, thresholds, gain, unbounded, evidence[0].mixing
    problem = GuidedProblem(data, np.zeros(data.shape, np.int8), *terms, missing, fix_known)
    x = roughly_solved(problem, guide.copy(), _FORWARD_PASSES)

    error = x - np.concatenate([each.clean for each in group])
    shares = [e.importance / e.clean.size / _BATCH for e in group for _ in e.clean]
    slope = 2 * np.array(shares, np.float32)[:, None, None] * error
    responses, limits = problem.apply(x), thresholds[..., None, None] * gain[:, None]
    curved = np.abs(responses) < limits
    pull = np.where(missing, slope / MISSING_WEIGHT, 0 if fix_known else slope)
    # Its minimiser is the inverse Hessian times the slope.
    quadratic = replace(
        problem,
        data=pull,
        levels=rounded * curved.swapaxes(1, 2),
        thresholds=np.full(thresholds.shape, 1e9),
    )
    solved = roughly_solved(quadratic, np.zeros_like(data), _BACKWARD_PASSES)
    effects = problem.apply(solved * (-CEILING / 255**2))
    effects *= levels * np.minimum(np.maximum(responses, -limits), limits)
    by_threshold = np.einsum("ckhw,ckhw->ck", effects, levels * ~curved) / thresholds
    return 2 * effects, by_threshold, float((slope * error).sum() / 2)


def _joined(evidence: list[Evidence], name: str) -> Array:
    return np.concatenate([getattr(each, name) for each in evidence])
