"""The frames that a lesson can be scrubbed back to."""

from bisect import bisect_right
from operator import attrgetter

from tvdenoise.experiments.lessons.base import Frame


class Timeline:
    """At most `limit` frames, evenly spread over the run, and always the latest."""

    def __init__(self, limit: int = 256) -> None:
        self.frames: list[Frame] = []
        self._limit = limit
        self._spacing = 1

    def append(self, frame: Frame) -> None:
        if self.frames and self.frames[-1].epoch % self._spacing:
            self.frames.pop()  # it was kept only as the latest
        if len(self.frames) >= self._limit:
            self._spacing *= 2
            self.frames = [kept for kept in self.frames if kept.epoch % self._spacing == 0]
        self.frames.append(frame)

    def at(self, epoch: int) -> Frame:
        """The last frame that is not after `epoch`."""
        return self.frames[max(bisect_right(self.frames, epoch, key=attrgetter("epoch")) - 1, 0)]

    def after(self, epoch: int) -> Frame:
        """The first frame after `epoch`, or else the latest."""
        return next((frame for frame in self.frames if frame.epoch > epoch), self.frames[-1])

    def spread(self, count: int) -> list[Frame]:
        """At most `count` frames, from the first to the last."""
        last = len(self.frames) - 1
        indices = dict.fromkeys(round(number * last / (count - 1)) for number in range(count))
        return [self.frames[index] for index in indices]
