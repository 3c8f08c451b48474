"""`denoise` and `solve`."""

import warnings
from collections.abc import Sequence
from typing import Any

from tvdenoise.engine.driver import iterate
from tvdenoise.engine.pairing import with_fallback
from tvdenoise.engine.results import Callback, SolveResult, finish, warn_unconverged
from tvdenoise.engine.settings import DEFAULT_MAX_EPOCHS, DEFAULT_TOL, Settings
from tvdenoise.models import find_model, with_parameters
from tvdenoise.models.base import Model
from tvdenoise.objectives.base import Problem
from tvdenoise.objectives.tv.color_modes import DEFAULT_CHROMA
from tvdenoise.picture.picture import Picture
from tvdenoise.picture.stack import Stack
from tvdenoise.pipeline.collecting import denoise_stacks
from tvdenoise.pipeline.options import Options
from tvdenoise.pipeline.results import DenoiseResult
from tvdenoise.rules import Rule


class _Unchosen(str):
    """A default that can be told from the same name given by the caller."""


_DEFAULT_SOLVER = _Unchosen("pure-cd")


def denoise(
    image: Any,
    weight: float | str | tuple[float | str, ...] = "auto",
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
    noise: Any = None,
    data_range: float | None = None,
    mask: Any = None,
    seed: int = 0,
    threads: int | None = None,
    callback: Callback | None = None,
    refine: bool = False,
    nodata: float | None = None,
    spacing: Sequence[float] | str | None = None,
    max_memory: float | str | None = None,
    dtype: Any = None,
    rician: bool = False,
    grain: float = 0.0,
    temporal: bool = False,
) -> DenoiseResult:
    """Denoise `image` by total variation, to a certified relative gap of `tol`.

    With f = image / data_range, "tv-l2" minimises ½‖x − f‖² + weight·TV(x) and "tv-l1"
    minimises ‖x − f‖₁ + weight·TV(x). TV is isotropic, with forward differences and Neumann
    borders. The input is never changed, and the same seed gives the same result.

    Parameters
    ----------
    image : array_like, Picture, PIL.Image.Image or xarray.DataArray
        Rows and columns of any real dtype, or a 1-D signal. Further leading axes are a stack of
        planes, which share a weight where they have the same noise. For a Dask array, the
        result's fields are lazy.
    weight : float or "auto"
        More weight smooths more. "auto" chooses it from the noise. For a `Picture` with an axis of
        channels before its rows, as a microscope's, a tuple gives one weight for each channel.
    lam : float, optional
        The paper's λ instead: 1/(2·weight) for a squared data term, else 1/weight.
    model : str
        "tv-l2", "tv-l1", "tv-poisson", "huber-l2", or "auto" to go by the noise.
    solver, rule, s0 : optional
        The method, the rule that adapts its steps, and the starting step parameter.
    tol, max_epochs : optional
        The run stops at this relative gap, or after so many passes over the image.
    channel_axis : int, None or "auto"
        "auto" takes a last axis of length 3 or 4 as colour, and of length 1 as grey. None means
        that there is no such axis.
    alpha : bool or "auto"
        Whether the last channel is alpha, which is kept as it is. "auto" says so of a fourth.
    color : str
        "separate", "coupled", "luma-chroma", or "auto" for the best for the model.
    chroma : float
        How much more "luma-chroma" smooths colour than brightness.
    huber_delta : float, optional
        The gradient of f below which "huber-l2" is quadratic; by default a tenth of the weight.
    noise : float, tuple or ndarray, optional
        The noise's standard deviation in the image's units, if it is known. A tuple gives one for
        each channel. An array gives it at each pixel of a plane, and `refine` follows that map.
    data_range : float, optional
        By default the dtype's range for integers, and 1 for floats.
    mask : array_like of bool, optional
        True marks a missing pixel, as do NaN, a masked array's mask and an alpha of 0. These are
        filled from their neighbours.
    seed : int
        Of the order in which the solver visits rows.
    threads : int, optional
        By default every core. The result does not depend on it.
    callback : callable, optional
        Gets each `Snapshot` of each plane's run. An exception in it ends the call.
    refine : bool
        Solve a second problem, guided by the first result, for a more natural picture. The gap
        is then that of the second problem.
    nodata : float, optional
        Samples of this value, which may be NaN, lie outside the picture. They have no influence,
        and come back as they were. By default it is the mark in a `Picture`'s file.
    spacing : sequence of float or "file", optional
        The size of a voxel (Z, Y, X) joins the last three spatial axes into a volume, which is
        solved as one problem. Differences along an axis are multiplied by the least size over that
        axis's. Two sizes (Y, X) do the same for planes. "file" takes a `Picture`'s own.
    max_memory : float or str, optional
        In bytes, or as text such as "2GB"; by default half of what is free. A plane or volume that
        needs more is solved in tiles, with a temporary file. The input and result are not counted.
    dtype : {"float32", "uint16", "uint8"}, optional
        The type of `image` and `picture`; by default the input's. float32 keeps the input's values.
        An integer type keeps white white, and the white of floats is `data_range`.
    rician : bool
        The samples are magnitudes, as in MRI, and their noise floor is taken out after the solve.
        `noise` is then the deviation of the real and of the imaginary part.
    grain : float
        The share of the removed brightness noise that is put back, from 0 to 1. Colour noise and
        impulses stay out. `gap` is that of the picture before this.
    temporal : bool
        The image is a film, whose neighbouring frames help each other. It implies `refine`. Time
        is the axis T or, in a bare array, the first.

    Returns
    -------
    DenoiseResult

    Warns
    -----
    ConvergenceWarning
        If the run ends above `tol`.
    UserWarning
        If the axes or the weight's units may be meant otherwise than they are read, if an automatic
        choice is in doubt, or if rounding to integers spoils the result.

    Examples
    --------
    >>> import numpy as np
    >>> from tvdenoise import denoise
    >>> clean = np.kron([[0.2, 0.8], [0.8, 0.2]], np.ones((32, 32)))
    >>> noisy = np.random.default_rng(0).normal(clean, 0.1)
    >>> result = denoise(noisy, refine=True)
    >>> result.outcome, bool(np.std(result.image - clean) < 0.025)
    ('converged', True)
    """
    if getattr(noise, "ndim", 0) == getattr(image, "ndim", 0) == 1:
        noise = noise[None]  # a signal is a plane of one row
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
        nodata=nodata,
        spacing=spacing,
        max_memory=max_memory,
        dtype=dtype,
        rician=rician,
        grain=grain,
        temporal=temporal,
    )
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function of one snapshot, not {callback!r}")
    if type(image).__module__.startswith("dask."):
        from tvdenoise.batch.lazy import lazy_result

        if callback is not None:
            raise ValueError("callback must be None for a Dask array, which is denoised later")
        return lazy_result(image, options, channel_axis, alpha, mask)
    parts = (image, *image.rest) if isinstance(image, Picture) else (image,)
    layout = channel_axis, alpha, mask, data_range, nodata, options.spacing
    stacks = [Stack(part, *layout) for part in parts]
    for doubt in (*stacks[0].doubts(), _doubt_about_weight(stacks[0], options)):
        if doubt:
            warnings.warn(doubt, stacklevel=2)
    result = denoise_stacks(stacks, options, callback)
    for warning in result.warnings:
        warnings.warn(warning, stacklevel=2)
    if not result.converged:
        warn_unconverged(result.outcome, result.gap, result.epochs, tol)
    return result


def _doubt_about_weight(stack: Stack, options: Options) -> str | None:
    model = find_model(options.model)
    if options.data_range or isinstance(options.weight, str | tuple) or not model:
        return None
    # Only under a squared data term does the weight have units.
    if model.data_term.degree != 2:
        return None
    weight, (low, high) = options.weight, stack.sample_range
    if not 0 < high - low < weight * stack.data_range:
        return None
    return (
        f"weight {weight:g} of a data range of {stack.data_range:g} is more than the samples' span,"
        f" {low:g} to {high:g}, and may flatten the image; give data_range to set its units"
    )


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

    Parameters
    ----------
    problem : Problem
    solver : str
        If none is given and PURE-CD cannot take the problem, a form of PDHG runs it.
    rule : str or Rule
        How the steps adapt: a name, or an object from `tvdenoise.rules`.
    s0 : float, optional
        The starting step parameter.
    tol : float
        Stop at this absolute gap. Where the ordinary gap is infinite, the smoothed one takes its
        place, and the residuals must be small too, on the problem's own scale.
    max_epochs : int
        Stop here at the latest.
    seed : int
        Of a randomised solver's draws.
    callback : callable, optional
        Gets each `Snapshot`.
    rtol : float, optional
        Stop at this gap relative to the objective, if that comes before `tol`.

    Returns
    -------
    SolveResult
        Its `outcome` says why the run ended, which may be "infeasible" or "unbounded".

    Warns
    -----
    ConvergenceWarning
        If the outcome is not "converged".

    Examples
    --------
    >>> from tvdenoise import problems, solve
    >>> result = solve(problems.least_squares([[1.0], [1.0]], [1.0, 2.0], lam=1.0), tol=1e-9)
    >>> result.outcome, result.x.round(3).tolist()
    ('converged', [1.0])
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must come from tvdenoise.problems, not {type(problem).__name__}")
    settings = Settings(
        solver=solver, rule=rule, s0=s0, tol=tol, max_epochs=max_epochs, seed=seed, rtol=rtol
    )
    if solver is _DEFAULT_SOLVER:
        settings = with_fallback(problem, settings)
    result = finish(iterate(problem, settings), callback)
    if not result.converged:
        warn_unconverged(result.outcome, result.gap, result.epochs, tol)
    return result
