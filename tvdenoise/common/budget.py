"""How much memory a run may use."""

import contextlib
import re
import sys
from collections.abc import Iterator
from numbers import Real
from pathlib import Path
from typing import Any

LEAST_BUDGET = 1e6
_SHARE_OF_FREE = 0.5
_CGROUPS, _OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
_SIZE = re.compile(r"(\d+\.?\d*(?:e\d+)?)\s*(?:([kmgt])(i?))?b?", re.IGNORECASE)


def in_bytes(name: str, size: object) -> int:
    """`size` is a number of bytes, or text such as "2GB", "500M" or "1.5 GiB"."""
    value = size
    if isinstance(size, str) and (found := _SIZE.fullmatch(size.strip())):
        number, prefix, binary = found.groups(default="")
        value = float(number) * (1024 if binary else 1000) ** " kmgt".index(prefix.lower() or " ")
    if (
        isinstance(value, bool)
        or not isinstance(value, Real)
        or not LEAST_BUDGET <= float(value) < 1e30
    ):
        raise ValueError(f"{name} must be a size of 1MB or more, such as 2GB, not {size!r}")
    return int(float(value))


def default_budget() -> int:
    """A share of what is free, within the limits of the container, the process and Dask."""
    import psutil

    process = psutil.Process()
    used = process.memory_info()
    limits = [limit - used.rss for limit in _cgroup_limits()]
    if hasattr(psutil, "RLIMIT_AS") and (limit := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        limits.append(limit - used.vms)
    budget = int(_SHARE_OF_FREE * max(0, min([psutil.virtual_memory().available, *limits])))
    if distributed := sys.modules.get("distributed"):
        with contextlib.suppress(ValueError):  # raised outside a worker's task
            return min(budget, worker_budget(distributed.get_worker()) or budget)
    return budget


def worker_budget(dask_worker: Any) -> int:
    """For each of the tasks that a Dask worker runs at once; 0 if it has no limit."""
    limit = dask_worker.memory_manager.memory_limit or 0
    return int(_SHARE_OF_FREE * limit / dask_worker.state.nthreads)


def _cgroup_limits() -> Iterator[int]:
    """Linux's limits on this process's control group, and on each group that holds it."""
    lines = ["0::/", "1:memory:/"]  # a container sees its own group at the top
    with contextlib.suppress(OSError):
        lines += _OWN_CGROUPS.read_text().splitlines()
    for line in lines:
        _, controllers, path = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        top, name = ("memory", "memory.limit_in_bytes") if controllers else ("", "memory.max")
        for group in (own := Path(path.lstrip("/")), *own.parents):
            with contextlib.suppress(OSError, ValueError):  # no such file, or "max"
                yield int((_CGROUPS / top / group / name).read_text())
