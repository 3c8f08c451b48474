"""The base class of models, with the defaults that follow from a data term."""

import math
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any, ClassVar, NamedTuple

from tvdenoise.common import checks
from tvdenoise.estimate.color import choose_color
from tvdenoise.estimate.noise.diagnosis import Diagnosis
from tvdenoise.estimate.noise.profile import Levels
from tvdenoise.estimate.trial import Search, Trial
from tvdenoise.estimate.trial_setup import grain_trial, impulse_trial
from tvdenoise.objectives.base import Problem
from tvdenoise.objectives.tv.color_modes import DEFAULT_CHROMA
from tvdenoise.objectives.tv.data_terms import DataTerm, Squared
from tvdenoise.objectives.tv.problem import TVProblem
from tvdenoise.picture.blocks import Block


class Parameter(NamedTuple):
    """How the command line and the window present one of a model's own numbers."""

    label: str
    summary: str
    unset: str = ""
    """What stands for None, if that is the default."""


def parameter(default: float | None, label: str, summary: str, unset: str = "") -> Any:
    """A field of a model that holds a number above 0."""
    return field(default=default, metadata={"shown": Parameter(label, summary, unset)})


class Suggestion(NamedTuple):
    """A model's claim that it suits a block's noise."""

    model: "Model"
    reason: str
    """As a sentence."""
    noise: float
    """The standard deviation found, in the image's units."""
    noise_in_words: str


class Estimate(NamedTuple):
    weight: float
    noise: float
    """The standard deviation behind it, in the image's units."""
    doubted: bool = False
    """Whether the weight was lowered, because what it would remove did not look like noise."""


@dataclass(frozen=True)
class Model:
    """Minimises Σ φ(x; f) + weight · TV(x), where φ is `data_term`.

    A subclass needs only the class attributes. Its fields, made by `parameter`, become flags on
    the command line and boxes in the window. To minimise something else, it overrides `problem`.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    summary: ClassVar[str]
    """The noise or the scene that it is for."""
    data_term: ClassVar[type[DataTerm]] = Squared

    def __post_init__(self) -> None:
        for each in fields(self):
            if (value := getattr(self, each.name)) is not None or each.default is not None:
                checks.number(each.name, value)

    @property
    def parameters(self) -> dict[str, Parameter]:
        return {each.name: each.metadata["shown"] for each in fields(self)}

    def problem(
        self,
        block: Block,
        weight: float,
        color: str = "separate",
        chroma: float = DEFAULT_CHROMA,
        threads: int = 1,
    ) -> Problem:
        """The problem of a block in which every channel has a known sample.

        Any `Problem` will do whose x is the picture divided by `block.data_range`, in the shape of
        `block.samples` or flattened.
        """
        data = block.samples, weight, self.data_term, color, block.data_range, block.unknown()
        return TVProblem(*data, chroma=chroma, threads=threads, grid=block.grid)

    def check(self, problem: TVProblem) -> None:
        """Raise `ValueError` if the samples of a TV problem do not suit the model."""

    def in_units(self, unit: float) -> "Model":
        """The same model, for samples that have been divided by `unit`."""
        return self

    def lam(self, weight: float) -> float:
        """The paper's λ for a weight, or the reverse. The paper writes a square with no ½."""
        return 1 / self.data_term.degree / weight if weight else math.inf

    def shares_weights_with(self, other: "Model") -> bool:
        """Whether a weight means the same to both, since they are for the same kind of noise."""
        return self.data_term == other.data_term

    def slider_range(self, contrast: float) -> tuple[float, float]:
        """The useful weights, for a picture that spans `contrast` times its data range."""
        scale = contrast ** (self.data_term.degree - 1)
        return 1e-3 * scale, 2.0 * scale

    def suggestion(self, diagnosis: Diagnosis) -> Suggestion | None:
        """Why `model="auto"` should take this model, if it should."""
        return None

    def automatic_color(self, diagnosis: Diagnosis) -> str:
        return choose_color(diagnosis.plane)

    def automatic_weight(
        self,
        diagnosis: Diagnosis,
        color: str,
        chroma: float,
        given_noise: Levels | None,
        threads: int,
    ) -> Estimate:
        """The weight of least estimated error."""
        plane, lowest = diagnosis.plane, self.data_term.lowest
        if by_impulses := self.goes_by_impulses(diagnosis, given_noise):
            grain, level = (
                diagnosis.between_impulses.with_level(given_noise),
                diagnosis.level_with_impulses,
            )
            if not (trial := impulse_trial(diagnosis, grain, lowest)):
                return Estimate(0.0, level)
            search = self.search_for_impulses(trial, diagnosis, color, chroma)
        else:
            grain = diagnosis.grain.with_level(given_noise)
            level = grain.level
            if not (trial := grain_trial(plane, grain, lowest, measured=given_noise is None)):
                return Estimate(0.0, level, grain.doubted)
            coupling = math.sqrt(len(plane.samples)) if color == "coupled" else 1.0
            search = self.search_for_grain(trial, coupling)
        scaled = self.in_units(trial.unit)
        pose = partial(scaled.problem, color=color, chroma=chroma, threads=threads)
        best = trial.best_weight(pose, search)
        weight = trial.capped_by_noise(pose, search, best) if given_noise is None else best
        doubted = weight < best if by_impulses else grain.doubted
        return Estimate(weight * trial.unit ** (self.data_term.degree - 1), level, doubted)

    def goes_by_impulses(self, diagnosis: Diagnosis, given_noise: Levels | None) -> bool:
        # Most models remove impulses only by blurring, which pays only if there are many.
        return given_noise is None and diagnosis.has_many_impulses and not diagnosis.counts_photons

    def search_for_grain(self, trial: Trial, coupling: float) -> Search:
        """`coupling` is the factor by which channels that share a norm need more weight."""
        return Search(coupling * trial.guess * self.curvature(trial))

    def search_for_impulses(
        self, trial: Trial, diagnosis: Diagnosis, color: str, chroma: float
    ) -> Search:
        guess = trial.guess * self.curvature(trial) / (chroma if color == "luma-chroma" else 1)
        # The trial knows only impulses at the ends of the range, and takes others for the scene.
        return Search(guess, downwards=diagnosis.impulses.stuck)

    def curvature(self, trial: Trial) -> float:
        """The data term's curvature near the trial's samples, if it is not that of ½(x − f)²."""
        return 1.0
