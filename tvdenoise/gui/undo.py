"""Earlier and later values of something, for Undo and Redo."""

import time
from collections import deque
from typing import Generic, TypeVar

Value = TypeVar("Value")
_PAUSE_SECONDS = 0.8


class UndoHistory(Generic[Value]):
    def __init__(self, limit: int) -> None:
        self.earlier: deque[Value] = deque(maxlen=limit)
        self.later: list[Value] = []
        self._gesture: object = None
        self._recorded_at = 0.0

    def record(self, value: Value, gesture: object = None) -> None:
        """Keep the old `value`. Quick changes by one `gesture`, such as a drag, are one step."""
        now = time.monotonic()
        if gesture is None or gesture != self._gesture or now > self._recorded_at + _PAUSE_SECONDS:
            self.earlier.append(value)
        self.later.clear()
        self._gesture, self._recorded_at = gesture, now

    def undo(self, present: Value) -> Value:
        self.later.append(present)
        self._gesture = None
        return self.earlier.pop()

    def redo(self, present: Value) -> Value:
        self.earlier.append(present)
        return self.later.pop()
