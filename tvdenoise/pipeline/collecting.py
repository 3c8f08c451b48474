"""Drains the pipeline into arrays."""

from collections.abc import Generator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from tvdenoise.engine.results import Callback
from tvdenoise.engine.snapshots import Snapshot
from tvdenoise.objectives.base import Array
from tvdenoise.picture.blocks import within
from tvdenoise.picture.picture import Picture
from tvdenoise.picture.stack import Stack
from tvdenoise.pipeline.denoising import denoising
from tvdenoise.pipeline.events import BlockDone, Event, PlainDone, drained
from tvdenoise.pipeline.options import Options
from tvdenoise.pipeline.results import DenoiseResult, PlaneReport, summarise
from tvdenoise.pipeline.retyping import Retyping, retyped


def denoise_stacks(
    stacks: Sequence[Stack], options: Options, callback: Callback | None = None
) -> DenoiseResult:
    """`denoise` on checked arguments, with no warning. The stacks are the parts of one image."""
    return drained(collecting(stacks, options, callback))


def collecting(
    stacks: Sequence[Stack], options: Options, callback: Callback | None = None
) -> Generator[Event, None, DenoiseResult]:
    """The same, for a caller who watches the events."""
    for stack in stacks[1:]:  # so that a later part is refused before any work
        block = next(stack.blocks())
        options.check_fits(block.shape, block.channel[1])
    collector, first = _Collector(stacks, options), _Collector(stacks, options)
    plain: list[BlockDone] = []
    for event in denoising((block for stack in stacks for block in stack.blocks()), options):
        if isinstance(event, BlockDone):
            collector.take(event)
            if plain:  # not sooner, since the second problem needs the memory
                first.take(plain.pop())
        elif isinstance(event, PlainDone):
            plain.append(event.done)
        elif callback is not None and isinstance(event, Snapshot):
            callback(event)
        yield event
        del event  # it may hold a whole run
    return replace(collector.result(), first=first.result() if options.refine else None)


class _Collector:
    def __init__(self, stacks: Sequence[Stack], options: Options) -> None:
        self._stacks = stacks
        # These refuse a type that cannot hold the result, before any work.
        self._headers = [retyped(each.picture.header, options) for each in stacks if each.picture]
        self._retypings = [
            Retyping.of(each.array.dtype, each.white, each.nodata, options) for each in stacks
        ]
        self._places = ((n, index) for n, stack in enumerate(stacks) for index in stack.indices())
        self._untouched: list[tuple[int, tuple[int, ...]]] = []
        self._reports: list[PlaneReport] = []
        self._longest: tuple[Snapshot, ...] = ()

    @cached_property
    def _solutions(self) -> list[Array]:
        return [stack.new_solution() for stack in self._stacks]

    def take(self, done: BlockDone) -> None:
        part, index = next(self._places)
        target = self._stacks[part].colors_of(self._solutions[part], index)
        retyping, tallies = self._retypings[part], []
        for window, piece in done.parts():
            if (place := within(target, window)).shape[1] == 1:
                solution = piece.solution(place[:, 0])
            else:
                place[...] = (solution := piece.solution()).reshape(place.shape)
            tallies.append(retyping.tally(piece.block, solution))
        if done.unchanged and not retyping.changes:
            self._untouched.append((part, index))
        self._reports.append(done.with_warnings(np.sum(tallies, axis=0)).report)
        if not self._longest or done.report.epochs > self._longest[-1].epoch:
            self._longest = done.history

    def result(self) -> DenoiseResult:
        images = self._images()
        pairs = zip(images, self._headers, strict=False)
        parts = [Picture(image, header).with_pixels(image) for image, header in pairs]
        return DenoiseResult(
            image=images[0],
            solution=self._solutions[0],
            history=self._longest,
            planes=tuple(self._reports),
            picture=replace(parts[0], rest=tuple(parts[1:])) if parts else None,
            **summarise(self._reports),
        )

    def _images(self) -> list[Array]:
        images = []
        for part, (stack, retyping) in enumerate(zip(self._stacks, self._retypings, strict=True)):
            images.append(retyping(self._solutions[part]))
            if stack.alpha and retyping.changes:  # alpha may take the value of the no-data mark
                alpha, unmarked = np.s_[..., -1, :, :, :], replace(retyping, nodata=None)
                stack.arrange(images[part])[alpha] = unmarked(stack.arrange(stack.array)[alpha])
        for part, index in self._untouched:  # float64 cannot hold every 64-bit integer
            stack = self._stacks[part]
            stack.arrange(images[part])[index] = stack.arrange(stack.array)[index]
        return images
