"""One way to compile with numba: GIL released, cached on disk where that is possible."""

import contextlib
import functools
import hashlib
import pickle
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from tvdenoise.kernels.stopwatch import off_the_clock

_listeners: list[Callable[[], object]] = []
_named: dict[str, Any] = {}
_EXTERNAL = "<external>"


def on_compile(listener: Callable[[], object]) -> None:
    """Call `listener`, on the compiling thread, before each compilation that the cache missed."""
    _listeners.append(listener)


def announce() -> None:
    for listener in _listeners:
        listener()


def kernel(function: Callable[..., Any], cache: bool = True) -> Callable[..., Any]:
    """Compile `function` on its first call.

    The cache follows the function's own file only. A kernel that calls code from other files
    passes their `fingerprint` to `variant`.
    """
    import numba

    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        raise RuntimeError(
            "tvdenoise's kernels exist only as compiled code; unset NUMBA_DISABLE_JIT"
        )
    _watch_compilations()
    compiled: Any = numba.njit(nogil=True, error_model="numpy")(function)
    if cache:
        with contextlib.suppress(RuntimeError, OSError):  # no folder is writable
            compiled.enable_caching()
            compiled._cache._cache_file = _CheckedCache(compiled._cache._cache_file)
    return compiled


class _CheckedCache:
    """Wraps numba's cache files, so that a damaged or unwritable one costs only a compilation."""

    def __init__(self, files: Any) -> None:
        self._files, self.flush = files, files.flush

    def load(self, key: Any) -> Any:
        try:
            digest, content = self._files.load(key) or (None, b"")
            # Damaged machine code would crash the process.
            return pickle.loads(content) if digest == hashlib.sha256(content).digest() else None
        except Exception:  # unpickling raises all sorts
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save(self, key: Any, data: Any) -> None:
        with contextlib.suppress(Exception):
            content = self._files._dump(data)
            self._files.save(key, (hashlib.sha256(content).digest(), content))


def variant(function: Callable[..., Any], key: str) -> Callable[..., Any]:
    """`kernel` for one of a family of closures, each with cache files of its own.

    Sharing an index file, two processes that compile at once could swap their entries.
    """
    digest = hashlib.sha256(key.encode()).hexdigest()[:16]
    function.__qualname__ = function.__name__ = f"{function.__name__}_{digest}"
    return kernel(function, cache=cacheable(key))


def cacheable(key: str) -> bool:
    return _EXTERNAL not in key


def name_of(thing: Any) -> str:
    """Text by which a kernel and its key refer to a function or class; `named` finds it again.

    No `fingerprint` covers code from outside the package, so a variant that uses it is not cached.
    """
    name = f"{thing.__module__}:{thing.__qualname__}"
    if not name.startswith("tvdenoise."):
        name += f"{_EXTERNAL}{id(thing)}"
    _named[name] = thing
    return name


def named(name: str) -> Any:
    return _named[name]


@functools.cache
def fingerprint(*folders: str) -> str:
    """A digest of the source in these folders of the package."""
    digest = hashlib.sha256()
    for folder in folders:
        for path in sorted((Path(__file__).parents[1] / folder).glob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


@functools.cache
def _watch_compilations() -> None:
    from numba.core import event

    class Announcer(event.Listener):
        def on_start(self, started: Any) -> None:
            if started.data["dispatcher"].py_func.__module__.startswith("tvdenoise."):
                announce()

        def on_end(self, ended: Any) -> None:
            pass

    class Pauser(event.Listener):
        """numba holds its lock while it compiles, and while it loads from its cache."""

        def on_start(self, started: Any) -> None:
            pause = off_the_clock()
            pauses.setdefault(threading.get_ident(), []).append(pause)
            pause.__enter__()

        def on_end(self, ended: Any) -> None:
            if stack := pauses.get(threading.get_ident()):
                stack.pop().__exit__(None, None, None)

    pauses: dict[int, list[Any]] = {}
    event.register("numba:compile", Announcer())
    event.register("numba:compiler_lock", Pauser())
