"""What is known of one run so far, and how to say that in plain words."""

import math
from decimal import ROUND_CEILING, Context

from tvdenoise.engine.snapshots import History, Snapshot
from tvdenoise.gui.denoise.methods import FASTEST, method_of
from tvdenoise.gui.denoise.scores import Scores
from tvdenoise.gui.denoise.updates import (
    LiveFrame,
    OtherChannel,
    Pairings,
    Plain,
    Preview,
    Request,
    Result,
)
from tvdenoise.gui.picture.raster import Raster
from tvdenoise.pipeline.choice import Choice
from tvdenoise.pipeline.results import PlaneReport, reworded

_KEPT_SNAPSHOTS = 2000
_KEPT_PREVIEWS = 3
_CONTROLS = {"noise": "a Noise level", "weight": "a Weight", "dtype": "the type {} under Saving"}


class RunProgress:
    """Takes in the events of `runs.following`. Each run has its own, so none can mix."""

    def __init__(self, request: Request, earlier: "RunProgress | None" = None) -> None:
        """`earlier` is the last run on the same plane."""
        self.request = request
        self.choice: Choice | None = None
        self.pairings: Pairings | None = None
        self.history = History(_KEPT_SNAPSHOTS)
        self.latest: Snapshot | None = None
        self.shown: Preview | LiveFrame | Plain | Result | None = None
        self.plain: Raster | None = None
        self.rasters: tuple[Raster, ...] = earlier.rasters if earlier else ()
        """The picture so far. Until something is `shown`, it is the last run's: no flicker."""
        self.others: dict[tuple[int, bool], Raster] = {}
        """The other channels of a composite, each before and after denoising."""
        if earlier and request.composite:
            self.others = {key: raster for key, raster in earlier.others.items() if not key[1]}
        self.scores: Scores | None = None
        self.compiling = False
        self.failed = False

    @property
    def result(self) -> Result | None:
        return self.shown if isinstance(self.shown, Result) else None

    @property
    def warnings(self) -> tuple[str, ...]:
        if self.result:
            return self.result.report.warnings
        return (self.choice.warning,) if self.choice and self.choice.warning else ()

    def absorb(self, event: object) -> None:
        self.compiling = False
        match event:
            case Choice():
                self.choice = event
            case Pairings():
                self.pairings = event
            case OtherChannel():
                self.others = self.others | {(event.channel, event.denoised): event.raster}
            case Scores():
                self.scores = event
            case Snapshot():
                self.latest = event
                self.history.append(event)
            case LiveFrame():
                self.absorb(event.snapshot)
                self.shown, self.rasters = event, (event.raster,)
            case Result():
                self.shown = event
                self.rasters = (self.request.plane.raster_of(event.samples),)
            case Plain():
                self.shown, self.plain, self.rasters = event, event.raster, (event.raster,)
            case Preview() if self.shown is None or isinstance(self.shown, Preview):
                # Earlier previews still serve where the view has been.
                earlier = self.rasters if self.shown else ()
                earlier = tuple(old for old in earlier if not _same_place(old, event.raster))
                self.shown, self.rasters = event, (*earlier, event.raster)[-_KEPT_PREVIEWS:]

    def end(self) -> None:
        """Nothing more will come, so an inherited picture would be a stale one."""
        self.compiling = False
        if self.shown is None:
            self.rasters = ()

    @property
    def _has_every_channel(self) -> bool:
        return (
            sum(denoised for _, denoised in self.others) == self.request.plane.block.channel[1] - 1
        )

    def caption(self, active: bool) -> str:
        """A word or two over the picture."""
        options = self.request.options
        match self.shown:
            case Result() if self.request.composite and not self._has_every_channel:
                return "This channel done"
            case Result() if not self.shown.converged:
                return "Unfinished"
            case Result():
                return "Refined" if self.shown.last and self.shown.last.stage == 2 else "Denoised"
            case Plain():
                return "Plain, refining…" if active else "Plain, not refined"
            case Preview():
                return "Preview" + ", by the fastest method" * (method_of(options) is not FASTEST)
            case LiveFrame():
                return f"Unfinished, epoch {self.shown.snapshot.epoch:,}"
        return "Working…" if active else "Not denoised"

    def status(self, active: bool, paused: bool) -> str:
        if result := self.result:
            return _verdict(result)
        if self.failed:
            return "Not denoised: the run failed."
        if paused or not active:
            word = "Paused" if paused else "Stopped"
            if isinstance(self.shown, LiveFrame):
                at = self.shown.snapshot
                return f"{word} at epoch {at.epoch:,}: unfinished, {nearness(at.gap)}."
            if isinstance(self.shown, Plain):
                return f"{word}: this is the plain result, not yet refined."
            return f"{word}: " + ("this is only a preview." if self.shown else "not denoised yet.")
        if self.compiling:
            return "Compiling the solver for this model. This happens only once…"
        if self.choice is None and self.request.options.weight == "auto":
            return "Measuring the noise…"
        lead = "Preview shown. The whole picture is" if isinstance(self.shown, Preview) else None
        if self.plain:
            if self.latest is None or self.latest.stage == 1:
                return "Plain result shown. Finding where the detail lies, to refine it…"
            lead = "Refining:"
        if self.latest is None:
            return f"{lead} next…" if lead else "Starting…"
        return f"{lead or 'Running:'} {nearness(self.latest.gap)} at epoch {self.latest.epoch:,}…"


def nearness(gap: float) -> str:
    """A relative gap in words, rounded up so that it stays a bound."""
    if gap == 0:
        return "exactly at the optimum"
    if math.isnan(gap) or gap > 0.99:
        return "still far from the optimum"
    percent = Context(prec=2, rounding=ROUND_CEILING).create_decimal(f"{100 * gap:.12g}")
    return f"within {percent.normalize():f}% of the optimum"


def shortfall(last: PlaneReport) -> str:
    """Why a run ended short of its tolerance."""
    if last.outcome == "stalled":
        return f"the tolerance is too fine for floating point; the run ended {nearness(last.gap)}"
    return f"the run reached its limit of {last.epochs:,} epochs {nearness(last.gap)}"


def for_window(warning: str) -> str:
    """With the names of controls in place of the library's keywords."""

    def control(keyword: str, value: str) -> str:
        name = _CONTROLS.get(keyword, keyword.replace("_", " ").capitalize() + " {}")
        return name.format(value.removeprefix("True")).strip()

    return reworded(warning, control)


def _verdict(result: Result) -> str:
    last = result.last
    if last is None:
        return "Finished: at this weight, the optimum is the picture unchanged."
    if not result.converged:
        return f"Unfinished: {shortfall(result.report)}."
    took = f"{1000 * last.seconds:.0f} ms" if last.seconds < 1 else f"{last.seconds:.1f} s"
    done = "refined, and proved" if last.stage == 2 else "proved"
    return f"Finished: {done} {nearness(last.gap)}, after {last.epoch:,} epochs and {took}."


def _same_place(one: Raster, other: Raster) -> bool:
    return (one.top, one.left, one.extent) == (other.top, other.left, other.extent)
