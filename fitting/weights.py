"""Fits the network that weighs the filters' responses, to the error of the problem's minimiser.

The gradient comes from the optimality condition, not from the iterations, so nothing learns to
lean on a solver that stops early.
"""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import cache
from itertools import count, groupby

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from fitting.descent import descend, tensor
from fitting.examples import Example, example
from tvdenoise.kernels.memory import Workspace
from tvdenoise.objectives.base import Array
from tvdenoise.objectives.guided.filters import FILTERS
from tvdenoise.objectives.guided.problem import CEILING, DOUBT, GuidedProblem
from tvdenoise.refine.evidence import TRAITS, Evidence
from tvdenoise.refine.features import COARSE, FINE, features
from tvdenoise.refine.network import DILATIONS, WIDTH
from tvdenoise.solvers.guided.heavy_ball import HeavyBall

# For each worker.
_EXAMPLES, _BATCH, _PATCH = 4000, 7, 44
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


def fit_weights(workers: Sequence[Executor], steps: int) -> nn.Module:
    """Each worker is one process, which keeps examples of its own."""
    torch.manual_seed(0)
    network, seeds = Network(), count()

    def step() -> float:
        state = nn.utils.parameters_to_vector(network.parameters()).detach().numpy()
        jobs = [w.submit(_batch, state, share, next(seeds)) for share, w in enumerate(workers)]
        gradients, errors = zip(*(job.result() for job in jobs), strict=True)
        for parameter, *parts in zip(network.parameters(), *gradients, strict=True):
            parameter.grad = tensor(np.mean(parts, axis=0) / _BATCH)
        return float(np.mean(errors)) / _BATCH

    descend(network, [network.entry, network.coarse, *network.trunk], step, steps)
    return network


@cache
def _prepared(share: int) -> tuple[Network, list[Example]]:
    return Network(), [example(share * _EXAMPLES + index) for index in range(_EXAMPLES)]


def _batch(state: Array, share: int, seed: int) -> tuple[list[Array], float]:
    (network, pool), rng = _prepared(share), np.random.default_rng([4, seed])
    nn.utils.vector_to_parameters(tensor(state), network.parameters())
    batch = [pool[index].patch(rng, _PATCH) for index in rng.integers(len(pool), size=_BATCH)]
    gradients, error = _gradients(network, sorted(batch, key=_kind))
    return [gradient.numpy() for gradient in gradients], error


def _kind(example: Example) -> tuple[bool, bool]:
    """Examples of one kind can be the channels of one problem."""
    return example.evidence.color == "luma-chroma", example.evidence.held


def _gradients(network: Network, batch: list[Example]) -> tuple[tuple[Tensor, ...], float]:
    """Of the minimisers' error, with respect to the parameters; and that error."""
    outputs = network([each.evidence for each in batch])
    groups = [list(group) for _, group in groupby(batch, _kind)]
    sizes = [sum(len(each.clean) for each in group) for group in groups]
    parts = ([part.numpy() for part in output.detach().split(sizes)] for output in outputs)
    *slopes, errors = zip(*map(_slopes, groups, *parts), strict=True)
    pulled = [tensor(np.concatenate(each)) for each in slopes]
    return torch.autograd.grad(outputs, list(network.parameters()), pulled), sum(errors)


def _slopes(group: list[Example], levels: Array, thresholds: Array) -> tuple[Array, Array, float]:
    """Of the minimiser's error, with respect to the levels and the thresholds; and that error."""
    evidence = [each.evidence for each in group]
    data, guide, gain, missing = (
        _joined(evidence, n) for n in ("data", "guide", "gain", "missing")
    )
    rounded = np.ascontiguousarray((levels + 0.5).swapaxes(1, 2), np.uint8)
    unbounded, held = np.tile([-1e9, 1e9], (len(data), 1)), evidence[0].held
    terms = rounded, thresholds, gain, unbounded, evidence[0].mixing
    problem = GuidedProblem(data, np.zeros(data.shape, np.int8), *terms, missing, held)
    x = _minimise(problem, guide.copy(), _FORWARD_PASSES)

    error = x - np.concatenate([each.clean for each in group])
    shares = [e.importance / e.clean.size for e in group for _ in e.clean]
    slope = 2 * np.array(shares, np.float32)[:, None, None] * error
    responses, limits = problem.apply(x), thresholds[..., None, None] * gain[:, None]
    curved = np.abs(responses) < limits
    pull = np.where(missing, slope / DOUBT, 0 if held else slope)
    # Its minimiser is the inverse Hessian times the slope.
    quadratic = replace(
        problem,
        data=pull,
        levels=rounded * curved.swapaxes(1, 2),
        thresholds=np.full(thresholds.shape, 1e9),
    )
    solved = _minimise(quadratic, np.zeros_like(data), _BACKWARD_PASSES)
    effects = problem.apply(solved * (-CEILING / 255**2))
    effects *= levels * np.minimum(np.maximum(responses, -limits), limits)
    by_threshold = np.einsum("ckhw,ckhw->ck", effects, levels * ~curved) / thresholds
    return 2 * effects, by_threshold, float((slope * error).sum() / 2)


def _minimise(problem: GuidedProblem, x: Array, passes: int) -> Array:
    solver = HeavyBall(problem, x, np.empty(0), np.random.default_rng(0), frozenset())
    solver.advance(passes, 1.0)
    return solver.x


def _joined(evidence: list[Evidence], name: str) -> Array:
    return np.concatenate([getattr(each, name) for each in evidence])
