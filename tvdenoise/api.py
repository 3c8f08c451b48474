"""`denoise` and `solve`."""

from typing import Any

from tvdenoise.engine.driver import iterate
from tvdenoise.engine.results import Callback, SolveResult, finish, warn_unconverged
from tvdenoise.engine.settings import DEFAULT_MAX_EPOCHS, DEFAULT_TOL, Settings
from tvdenoise.models import with_parameters
from tvdenoise.models.base import Model
from tvdenoise.objectives.base import Problem
from tvdenoise.objectives.tv.color_modes import DEFAULT_CHROMA
from tvdenoise.picture.picture import Picture
from tvdenoise.picture.stack import Stack
from tvdenoise.pipeline.collecting import denoise_stacks
from tvdenoise.pipeline.options import Options
from tvdenoise.pipeline.results import DenoiseResult
from tvdenoise.rules import Rule
from tvdenoise.solvers import solvers_for


class _Unchosen(str):
    """A default that can be told from the same name given by the caller."""


_DEFAULT_SOLVER = _Unchosen("pure-cd")


def denoise(
    image: Any,
    weight: float | str = "auto",
    *,
    lam: float | None = None,
    model: str | Model = "tv-l2",
    solver: str = "pure-cd",
    rule: str | Rule = "auto",
    s0: float | None = None,
    tol: float = DEFAULT_TOL,
    max_epochs: int = DEFAULT_MAX_EPOCHS,
    channel_axis: int | str | None = "auto",
    alpha: bool | str = "auto",
    color: str = "auto",
    chroma: float = DEFAULT_CHROMA,
    huber_delta: float | None = None,
    noise: float | None = None,
    data_range: float | None = None,
    mask: Any = None,
    seed: int = 0,
    threads: int | None = None,
    callback: Callback | None = None,
    refine: bool = False,
) -> DenoiseResult:
    """Denoise `image` by total variation, to a certified relative gap of `tol`.

    With f = image / data_range, "tv-l2" minimises ½‖x − f‖² + weight·TV(x) and "tv-l1"
    minimises ‖x − f‖₁ + weight·TV(x). TV is isotropic, with forward differences and Neumann
    borders. The input is never changed, and the same seed gives the same result.

    image: a `Picture`, or rows and columns of any real dtype. Further leading axes are a stack of
        planes, each denoised on its own. For a Dask array, the result's fields are lazy.
    weight: more weight, more smoothing; "auto" chooses it from the noise.
    lam: the paper's λ instead: 1/(2·weight) for a squared data term, else 1/weight.
    model: "tv-l2", "tv-l1", "tv-poisson", "huber-l2", or "auto" to go by the noise.
    solver, rule, s0: the method, its step rule and the starting step parameter.
    tol, max_epochs: when to stop. Not converging warns with `ConvergenceWarning`.
    channel_axis: "auto" takes a last axis of length 3 or 4 as colour, and of length 1 as grey.
        None means that there is no such axis.
    alpha: whether the last channel is alpha, which is kept as it is; "auto" says so of a fourth.
    color: "separate", "coupled", "luma-chroma", or "auto" for the best for the model.
    chroma: how much more "luma-chroma" smooths colour than brightness.
    huber_delta: the gradient of f below which "huber-l2" is quadratic; by default in
        proportion to the weight.
    noise: the noise's standard deviation in the image's units, if known, for weight="auto".
    data_range: by default the dtype's range for integers, and 1 for floats.
    mask: True marks a missing pixel, as do NaN, a masked array's mask and an alpha of 0. These
        are filled from their neighbours.
    threads: by default every core. The result does not depend on it.
    callback: gets each `Snapshot` of each plane's run. An exception in it ends the call.
    """
    options = Options(
        weight=weight,
        lam=lam,
        model=with_parameters(model, huber_delta=huber_delta),
        solver=solver,
        rule=rule,
        s0=s0,
        tol=tol,
        max_epochs=max_epochs,
        color=color,
        chroma=chroma,
        noise=noise,
        data_range=data_range,
        seed=seed,
        threads=threads,
        refine=refine,
    )
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function of one snapshot, not {callback!r}")
    if type(image).__module__.startswith("dask."):
        from tvdenoise.batch.lazy import lazy_result

        if callback is not None:
            raise ValueError("callback must be None for a Dask array, which is denoised later")
        return lazy_result(image, options, channel_axis, alpha, mask)
    parts = (image, *image.rest) if isinstance(image, Picture) else (image,)
    stacks = [Stack(part, channel_axis, alpha, mask, data_range) for part in parts]
    result = denoise_stacks(stacks, options, callback)
    if not result.converged:
        warn_unconverged(result.outcome, result.gap, result.epochs, tol)
    return result


def solve(
    problem: Problem,
    *,
    solver: str = _DEFAULT_SOLVER,
    rule: str | Rule = "auto",
    s0: float | None = None,
    tol: float = DEFAULT_TOL,
    max_epochs: int = DEFAULT_MAX_EPOCHS,
    seed: int = 0,
    callback: Callback | None = None,
    rtol: float | None = None,
) -> SolveResult:
    """Minimise f(x) + f2(x) + g(Ax), as given by one of `tvdenoise.problems`.

    Stops when the absolute gap is at most `tol`: the ordinary gap where it is finite, else the
    smoothed one. Warns with `ConvergenceWarning` if `max_epochs` come first. `rule` is a name
    or an object from `tvdenoise.rules`, and `s0` its starting step parameter. `callback` gets
    each `Snapshot`.
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must come from tvdenoise.problems, not {type(problem).__name__}")
    if solver is _DEFAULT_SOLVER and solver not in solvers_for(problem):
        # Restarts help where nothing is curved, but the paper's rules are for plain PDHG.
        solver = "rapdhg" if rule == "auto" else "vu-condat"
    settings = Settings(
        solver=solver, rule=rule, s0=s0, tol=tol, max_epochs=max_epochs, seed=seed, rtol=rtol
    )
    result = finish(iterate(problem, settings), callback)
    if not result.converged:
        warn_unconverged(result.outcome, result.gap, result.epochs, tol)
    return result
