"""The paper's figures and table by name. Their modules load on first use."""

from dataclasses import dataclass
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tvdenoise.experiments.paper.report import Report


@dataclass(frozen=True)
class ExperimentRequest:
    data: Path | None = None
    seeds: int = 1
    quick: bool = False
    """Run on a small problem, or briefly: to try the command, not to compare with the paper."""


@dataclass(frozen=True)
class Experiment:
    place: str
    """Where it stands in the paper."""
    summary: str
    function: str
    data: str = ""
    """What `ExperimentRequest.data` should hold, if the experiment reads a file."""
    seeds: int = 0
    """How many it runs by default, if it is randomised."""

    def run(self, request: ExperimentRequest) -> "Report":
        return resolve_name(f"{__name__}.{self.function}")(request)


EXPERIMENTS = {
    "norms": Experiment("Figure 1", "step ratios in the V-norm and the 2-norm", "rates:norms"),
    "estimates": Experiment("Figure 2", "three estimates of the rate", "rates:estimates"),
    "zooms": Experiment("Figure 3", "the steady and the cycle case of Alg. 4", "rates:zooms"),
    "toy": Experiment("Figure 4", "adaptive PDHG on the toy problem", "toy:adaptive_pdhg"),
    "table1": Experiment("Table 1", "adaptive PURE-CD on the toy problem", "table:table", seeds=10),
    "least-squares": Experiment(
        "Figure 5", "regularised least squares", "learning:least_squares", "a1a"
    ),
    "svm": Experiment("Figure 6", "sparse SVM, a linear program", "learning:svm", "a1a"),
    "tv-l1": Experiment("Figure 7", "TV-L1 denoising", "pictures:tv_l1", "the cameraman", 3),
    "tv-l2": Experiment("Figure 8", "TV-L2 denoising", "pictures:tv_l2", "a picture", 3),
    "sqrt-lasso": Experiment("Figure 9", "square-root Lasso", "learning:sqrt_lasso", "leu", 3),
}
