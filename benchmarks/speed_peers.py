"""`denoise` against other Python TV denoisers, at equal accuracy."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import cv2
import numpy as np
import pylops
import pyproximal
from skimage.restoration import denoise_tv_chambolle
from speed_tools import (
    duration,
    objective,
    picture,
    print_table,
    seconds,
    side_by_side,
    with_grain,
    with_impulses,
)

import tvdenoise

Peer = Callable[[int], np.ndarray]
"""The result after so many iterations."""
MOST_ITERATIONS = 3200


@dataclass(frozen=True)
class Case:
    name: str
    noise: float
    weight: float
    model: str = "tv-l2"
    tol: float = 1e-4

    @cached_property
    def f(self) -> np.ndarray:
        spoil = with_impulses if self.model == "tv-l1" else with_grain
        return spoil(picture(self.name), self.noise)

    @cached_property
    def least(self) -> float:
        """A little above the optimum, which favours the peers."""
        return objective(self.ours(tol=1e-6).solution, self.f, self.weight, self.model)

    def ours(self, **more: object) -> tvdenoise.DenoiseResult:
        keywords = {"model": self.model, "color": "separate", "tol": self.tol} | more
        return tvdenoise.denoise(self.f, self.weight, **keywords)

    def error(self, x: np.ndarray) -> float:
        return 1 - self.least / objective(x, self.f, self.weight, self.model)

    def checked_epochs(self) -> int:
        """Also warms the call up."""
        result = self.ours()
        if not self.error(result.solution) <= result.gap <= self.tol:
            raise SystemExit(f"{self}: the certificate {result.gap} does not hold")
        return result.epochs

    def scikit_image(self, iterations: int | None = None) -> np.ndarray:
        stop = {} if iterations is None else {"eps": 0, "max_num_iter": iterations}
        axis = -1 if self.f.ndim == 3 else None
        return denoise_tv_chambolle(self.f, self.weight, channel_axis=axis, **stop)

    def opencv(self, iterations: int = 400) -> np.ndarray:
        result = np.empty_like(self.f)
        cv2.denoise_TVL1([self.f], result, 1 / self.weight, iterations)
        return result

    def pyproximal(self, iterations: int) -> np.ndarray:
        """Its PDHG, at a constant step near the best one for the headline cases."""
        scale, s = (255, 16) if self.model == "tv-l1" else (1, 64)
        fit = pyproximal.L1 if self.model == "tv-l1" else pyproximal.L2
        planes = np.moveaxis(np.atleast_3d(self.f), -1, 0).astype(np.float32) / scale
        gradient = pylops.Gradient(planes.shape[1:], kind="forward", edge=False, dtype="float32")
        solved = [
            pyproximal.optimization.primaldual.PrimalDual(
                fit(sigma=1 / self.weight, **{"g" if self.model == "tv-l1" else "b": plane}),
                pyproximal.L21(ndim=2),
                gradient,
                x0=plane,
                tau=0.99 / (s * math.sqrt(8)),
                mu=s / math.sqrt(8),
                niter=iterations,
            )
            for plane in planes.reshape(len(planes), -1)
        ]
        return np.stack(solved, axis=-1).reshape(self.f.shape) * scale


L2 = Case("camera", 0.1, 0.1)
L1 = Case("camera", 0.2, 1 / 1.5, "tv-l1", 1e-3)
L2_CASES = [
    L2,
    Case("camera", 0.03, 0.02),
    Case("coins", 0.1, 0.1),
    Case("cell", 0.05, 0.05),
    Case("chelsea-rgb", 0.1, 0.1),
]
L1_CASES = [
    L1,
    Case("coins", 0.1, 0.5, "tv-l1", 1e-3),
    Case("chelsea", 0.2, 1 / 1.5, "tv-l1", 1e-3),
    Case("camera", 0.4, 1.2, "tv-l1", 1e-3),
]


def iterations_needed(case: Case, peer: Peer) -> tuple[int, bool]:
    """How many iterations bring the peer to the tolerance, and whether it got there at all.

    Errors fall like a power of the count, so we interpolate between doublings.
    """
    count, before = 25, 1.0
    while (error := case.error(peer(count))) > case.tol:
        if count >= MOST_ITERATIONS:
            return count, False
        count, before = 2 * count, error
    share = math.log(case.tol / max(error, 1e-12)) / math.log(before / max(error, 1e-12))
    return int(count / 2**share), True


def race(case: Case, peers: list[tuple[Callable[[], object], str]], repeats: int) -> list[str]:
    """Table cells: the case, our time, and each peer's time with how much later it is."""
    epochs = case.checked_epochs()
    calls = [case.ours, *(call for call, _ in peers)]
    ours, *times = side_by_side(calls, repeats)
    cells = [
        form.format(f"{duration(time)}, **{time / ours:.1f}×**")
        for time, (_, form) in zip(times, peers, strict=True)
    ]
    size = "×".join(map(str, case.f.shape[:2]))
    named = f"{case.name} {size}, {case.noise:g}, {case.weight:.2g}"
    return [named, f"{duration(ours)} ({epochs})", *cells]


def to_tolerance(case: Case, peer: Peer) -> tuple[Callable[[], object], str]:
    count, reached = iterations_needed(case, peer)
    return partial(peer, count), f"{'' if reached else 'over '}{{}} ({count})"


def l2_row(case: Case, repeats: int) -> list[str]:
    peers = [to_tolerance(case, peer) for peer in (case.scikit_image, case.pyproximal)]
    return race(case, peers, repeats)


def l1_row(case: Case, repeats: int) -> list[str]:
    peers = [
        (case.opencv, f"{{}}, {case.error(case.opencv()):.1%} above"),
        to_tolerance(case, case.pyproximal),
    ]
    return race(case, peers, repeats)


COLUMNS = ["Picture, noise, weight", "`denoise`"]


def tv_l2(repeats: int) -> None:
    header = [*COLUMNS, "scikit-image", "pyproximal"]
    print_table(header, (l2_row(case, repeats) for case in L2_CASES))


def tv_l1(repeats: int) -> None:
    header = [*COLUMNS, "OpenCV, 400 iterations", "pyproximal"]
    print_table(header, (l1_row(case, repeats) for case in L1_CASES))


def rough(repeats: int) -> None:
    """Run alone, this flatters us: the peer is quicker once large arrays have been freed."""

    def row(exact: Case) -> list[str]:
        case = Case(exact.name, exact.noise, exact.weight, tol=1e-2)
        form = f"{{}}, {case.error(case.scikit_image()):.1%} above"
        return race(case, [(case.scikit_image, form)], repeats)

    print_table([*COLUMNS, "scikit-image's default call"], map(row, L2_CASES[:2]))


def plot(path: Path) -> None:
    """Accuracy against the time of a whole call, on the headline TV-L2 case."""
    from matplotlib.figure import Figure

    def ours(tol: float, solver: str = "pure-cd") -> np.ndarray:
        return L2.ours(tol=tol, solver=solver).solution

    tolerances = [10 ** (-half / 2) for half in range(2, 11)]
    counts = [5 * 2**doubling for doubling in range(10)]
    curves = {
        "tvdenoise": (ours, tolerances, "#0072b2"),
        "our accelerated PDHG": (partial(ours, solver="accelerated-pdhg"), tolerances, "#56b4e9"),
        "pyproximal": (L2.pyproximal, counts[:7], "#009e73"),
        "scikit-image": (L2.scikit_image, counts, "#d55e00"),
    }
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for label, (call, efforts, colour) in curves.items():
        errors = [L2.error(call(effort)) for effort in efforts]
        times = [seconds(partial(call, effort)) for effort in efforts]
        axes.loglog(times, errors, "o-", color=colour, label=label, markersize=4)
    axes.axhline(L2.tol, color="0.5", linestyle=":", label="default tolerance")
    axes.set(xlabel="time of the whole call (s)", ylabel="relative error of the objective")
    axes.set_title("TV-L2 on camera, 512×512, noise 0.1, weight 0.1")
    axes.grid(alpha=0.25)
    axes.legend(frameon=False)
    figure.savefig(path, dpi=110)
