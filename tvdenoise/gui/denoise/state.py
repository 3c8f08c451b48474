"""What is known of one run so far, and how to say that in plain words."""

import math
from decimal import ROUND_CEILING, Context
from typing import Any

from tvdenoise.engine.snapshots import History, Snapshot
from tvdenoise.gui.denoise.methods import FASTEST, method_of
from tvdenoise.gui.denoise.scores import Scores
from tvdenoise.gui.denoise.updates import (
    AutomaticWeight,
    LiveFrame,
    OtherChannel,
    Pairings,
    Plain,
    Preview,
    Progress,
    Request,
    Result,
    Volume,
)
from tvdenoise.gui.picture.raster import Raster, Region
from tvdenoise.picture.doubts import ABOUT_LABELS
from tvdenoise.pipeline.choice import Choice
from tvdenoise.pipeline.results import PlaneReport, reworded

_KEPT_SNAPSHOTS = 2000
_KEPT_PREVIEWS = 3
_CONTROLS = {"noise": "a Noise level", "weight": "a Weight", "dtype": "the type {} under Saving"}


class RunProgress:
    """Takes in the events of `runs.run_events`. Each run has its own, so none can mix."""

    def __init__(self, request: Request, earlier: "RunProgress | None" = None) -> None:
        """`earlier` is the last run on the same plane."""
        self.request = request
        self.choice: Choice | None = None
        self.automatic: float | None = earlier.automatic if earlier else None
        """The automatic weight."""
        self.progress = Progress(0.0, 0.0)
        self.pairings: Pairings | None = None
        self.history = History(_KEPT_SNAPSHOTS)
        self.latest: Snapshot | None = None
        self.shown: Preview | LiveFrame | Plain | Result | None = None
        self.plain: Raster | None = None
        self.rasters: tuple[Raster, ...] = earlier.rasters if earlier else ()
        """The picture so far. Until something is `shown`, it is the last run's: no flicker."""
        self._previews: tuple[Raster, ...] = ()
        self._close_ups: tuple[Raster, ...] = ()
        self.others: dict[tuple[int, bool], Raster] = {}
        """The other channels of a composite, by their number and whether they are denoised."""
        if earlier and request.composite:
            self.others = _noisy_only(earlier.others)
        self.volumes: dict[tuple[int, bool], Volume] = {}
        """Likewise, for a view through the depth."""
        if earlier and request.in_depth:
            same = earlier.request.options == request.options
            self.volumes = earlier.volumes if same else _noisy_only(earlier.volumes)
        channels = request.plane.block.channel[1] if request.composite else 1
        self.volumes_due = channels * request.in_depth
        self.scores: Scores | None = None
        self.compiling = False
        self.failed = False

    @property
    def result(self) -> Result | None:
        return self.shown if isinstance(self.shown, Result) else None

    @property
    def warnings(self) -> tuple[str, ...]:
        labels = (f"this {ABOUT_LABELS}",) * self.request.plane.header.metadata.labels
        if self.result:
            return labels + self.result.report.warnings
        return labels + ((self.choice.warning,) if self.choice and self.choice.warning else ())

    def absorb(self, event: object) -> None:
        self.compiling = False
        match event:
            case Choice():
                self.choice = event
            case AutomaticWeight():
                self.automatic = event.weight
            case Progress() if event.share >= self.progress.share:
                self.progress = event
            case Volume():
                self.volumes = self.volumes | {(event.channel, event.denoised): event}
                self.volumes_due -= event.denoised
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
                self.shown, self.progress = event, Progress(0.0, 0.0)
                self.rasters = (event.shown_like(self.request.plane),)
            case Plain():
                self.shown, self.plain, self._previews = event, event.raster, ()
                self.rasters = (event.raster, *self._close_ups)
            case Preview() if isinstance(self.shown, Preview | Plain | None):
                if event.refined:
                    self._close_ups = _with_latest(self._close_ups, event.raster)
                # The plain result is better than a rough preview, unless it lacks the grain.
                elif not self.plain or (
                    self.plain.grain is None and event.raster.grain is not None
                ):
                    self._previews = _with_latest(self._previews, event.raster)
                self.shown = self.shown if self.plain else event
                self.rasters = (*filter(None, [self.plain]), *self._previews, *self._close_ups)

    def is_refined_in(self, region: Region | None) -> bool:
        """Whether a refined preview covers all of `region`."""
        if region is None:
            return False
        rows, columns = region.rows, region.columns
        return any(
            each in self.rasters
            and each.top <= rows.start <= rows.stop <= each.top + each.extent[1]
            and each.left <= columns.start <= columns.stop <= each.left + each.extent[0]
            for each in self._close_ups
        )

    def end(self) -> None:
        """Nothing more will come, so an inherited picture would be a stale one."""
        self.compiling = False
        if self.shown is None:
            self.rasters = ()
        if self.volumes_due:
            self.volumes = _noisy_only(self.volumes)

    @property
    def _has_every_channel(self) -> bool:
        return (
            sum(denoised for _, denoised in self.others) == self.request.plane.block.channel[1] - 1
        )

    def caption(self, active: bool, region: Region | None = None) -> str:
        """A word or two over the picture, of which `region` is in view."""
        options = self.request.options
        match self.shown:
            case _ if self.volumes_due:
                pass
            case Preview() | Plain() if self.is_refined_in(region):
                return "Refined preview"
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
        if (result := self.result) and not self.volumes_due:
            return _verdict(result)
        if self.failed:
            return "Not denoised: the run failed."
        if paused or not active:
            word = "Paused" if paused else "Stopped"
            if self.volumes_due:
                return f"{word}: not all slices are denoised yet."
            if isinstance(self.shown, LiveFrame):
                at = self.shown.snapshot
                return f"{word} at epoch {at.epoch:,}: unfinished, {gap_in_words(at.gap)}."
            if isinstance(self.shown, Plain):
                return f"{word}: this is the plain result, not yet refined."
            return f"{word}: " + ("this is only a preview." if self.shown else "not denoised yet.")
        if self.compiling:
            return "Compiling the solver for this model. This happens only once…"
        if self.choice is None and self.request.options.weight == "auto":
            return "Measuring the noise…"
        if self.progress.share or self.result:
            whole = "stack" if self.result or self.request.in_volume else "picture"
            verb = "Refining" if self.plain and not self.result else "Denoising"
            return f"{verb} the whole {whole}: {progress_in_words(*self.progress)}…"
        lead = "Preview shown. The whole picture is" if isinstance(self.shown, Preview) else None
        if self.plain:
            if self.latest is None or self.latest.stage == 1:
                return "Plain result shown. Finding where the detail lies, to refine it…"
            lead = "Refining:"
        if self.latest is None:
            return f"{lead} next…" if lead else "Starting…"
        gap = gap_in_words(self.latest.gap)
        return f"{lead or 'Running:'} {gap} at epoch {self.latest.epoch:,}…"


def progress_in_words(share: float, seconds: float) -> str:
    if not share or seconds < (1 if share > 0.1 else 10):  # too early to tell
        return f"{share:.0%}"
    left = max(seconds * (1 - share) / share, 1)
    return f"{share:.0%}, about {f'{left / 60:.0f} min' if left > 90 else f'{left:.0f} s'} left"


def gap_in_words(gap: float) -> str:
    """A relative gap in words, rounded up so that it stays a bound."""
    if gap == 0:
        return "exactly at the optimum"
    if math.isnan(gap) or gap > 0.99:
        return "still far from the optimum"
    percent = Context(prec=2, rounding=ROUND_CEILING).create_decimal(f"{100 * gap:.12g}")
    return f"within {percent.normalize():f}% of the optimum"


def shortfall(last: PlaneReport) -> str:
    """Why a run ended short of its tolerance."""
    gap = gap_in_words(last.gap)
    if last.outcome == "stalled":
        return f"the tolerance is too fine for floating point; the run ended {gap}"
    return f"the run reached its limit of {last.epochs:,} epochs {gap}"


def with_control_names(warning: str) -> str:
    """With the names of controls in place of the library's keywords."""

    def control(keyword: str, value: str) -> str:
        name = _CONTROLS.get(keyword, keyword.replace("_", " ").capitalize() + " {}")
        return name.format(value.removeprefix("True").replace("float32", "32-bit float")).strip()

    return reworded(warning, control)


def _noisy_only(by_channel: dict[tuple[int, bool], Any]) -> dict[tuple[int, bool], Any]:
    return {(c, denoised): each for (c, denoised), each in by_channel.items() if not denoised}


def _verdict(result: Result) -> str:
    last = result.last
    if last is None:
        return "Finished: at this weight, the optimum is the picture unchanged."
    if not result.converged:
        return f"Unfinished: {shortfall(result.report)}."
    took = f"{1000 * last.seconds:.0f} ms" if last.seconds < 1 else f"{last.seconds:.1f} s"
    done = "refined, and proved" if last.stage == 2 else "proved"
    return f"Finished: {done} {gap_in_words(last.gap)}, after {last.epoch:,} epochs and {took}."


def _with_latest(earlier: tuple[Raster, ...], new: Raster) -> tuple[Raster, ...]:
    """Earlier previews still serve where the view has been."""
    place = new.top, new.left, new.extent
    elsewhere = (old for old in earlier if (old.top, old.left, old.extent) != place)
    return (*elsewhere, new)[-_KEPT_PREVIEWS:]
