"""Make Ctrl-C and a polite kill always end a batch by unwinding, so that drafts are removed."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any


@contextmanager
def interruptible() -> Iterator[Callable[[], None]]:
    """Yield a check to call often, which raises KeyboardInterrupt if one has gone astray.

    While numba compiles, it may land in a callback from LLVM, where Python can only discard it.
    """
    interrupted = False
    report_unraisable = sys.unraisablehook

    def check() -> None:
        if interrupted:
            raise KeyboardInterrupt

    def on_signal(*_: object) -> None:
        nonlocal interrupted
        interrupted = True
        check()

    def on_unraisable(discarded: Any) -> None:
        if not interrupted:
            report_unraisable(discarded)

    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            # Windows has no SIGHUP, which a closed terminal sends.
            for number in (
                signal.SIGINT,
                signal.SIGTERM,
                getattr(signal, "SIGHUP", signal.SIGTERM),
            ):
                if signal.getsignal(number) in (signal.default_int_handler, signal.SIG_DFL):
                    restore.callback(signal.signal, number, signal.signal(number, on_signal))
        restore.callback(setattr, sys, "unraisablehook", report_unraisable)
        sys.unraisablehook = on_unraisable
        yield check
