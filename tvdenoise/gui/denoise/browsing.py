"""Going through the pictures of a folder, with the same look."""

import re
from dataclasses import replace
from pathlib import Path

from tvdenoise.gui.denoise.document import OpenPlane
from tvdenoise.gui.denoise.updates import Request
from tvdenoise.io import READABLE_SUFFIXES
from tvdenoise.io.formats import suffix_of
from tvdenoise.pipeline.options import Options, Weight

_HIDDEN_OR_RESULT = re.compile(r"^\.|-denoised(-\d+)?\.")


def neighbour(path: Path, direction: int) -> Path | None:
    """In the order of a file manager, where 9 comes before 10. Our own results are passed over."""

    def order(each: Path) -> tuple[str, str]:
        return re.sub(r"\d+", lambda digits: digits[0].zfill(20), each.name.casefold()), each.name

    pictures = (
        each
        for each in path.parent.iterdir()
        if suffix_of(each) in READABLE_SUFFIXES and not _HIDDEN_OR_RESULT.search(each.name)
    )
    if direction > 0:
        return min(
            (each for each in pictures if order(each) > order(path)), key=order, default=None
        )
    return max((each for each in pictures if order(each) < order(path)), key=order, default=None)


def with_same_look(options: Options, old: OpenPlane, new: OpenPlane) -> Options:
    """The noise is measured anew, and each weight stays the same multiple of the automatic one."""
    channels = old.block.channel[1]
    alike = (len(old.block.samples), channels) == (len(new.block.samples), new.block.channel[1])
    reset = replace(
        options.at_automatic_weight, noise=None, color=options.color if alike else "auto"
    )
    reset = replace(reset, spacing="file" if options.spacing else None)
    if not alike and channels * new.block.channel[1] > 1:
        return reset

    def automatic(plane: OpenPlane, channel: int, options: Options) -> float:
        number = plane.document.channels_at(plane.number)[channel]
        own = plane if number == plane.number else OpenPlane.of(plane.document, number)
        return Request(own, options).automatic().weight

    weights: list[Weight] = []
    for channel in range(channels):
        weight = options.for_channel(channel, channels).weight
        if isinstance(weight, str | tuple) or not (
            old_automatic := automatic(old, channel, options)
        ):
            weights.append("auto")
        else:
            weights.append(float(f"{weight / old_automatic * automatic(new, channel, reset):.4g}"))
    return replace(reset, weight=weights[0] if len(set(weights)) == 1 else tuple(weights))
