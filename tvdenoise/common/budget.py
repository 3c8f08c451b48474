"""How much memory a run may use."""

import contextlib
import re
from numbers import Real
from pathlib import Path

_SHARE_OF_FREE = 0.5
_CGROUP_FILES = "/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"
_SIZE = re.compile(r"(\d+\.?\d*(?:e\d+)?)\s*(?:([kmgt])(i?))?b?", re.IGNORECASE)


def in_bytes(name: str, size: object) -> int:
    """`size` is a number of bytes, or text such as "2GB", "500M" or "1.5 GiB"."""
    value = size
    if isinstance(size, str) and (found := _SIZE.fullmatch(size.strip())):
        number, prefix, binary = found.groups(default="")
        value = float(number) * (1024 if binary else 1000) ** " kmgt".index(prefix.lower() or " ")
    if isinstance(value, bool) or not isinstance(value, Real) or not 1e6 <= float(value) < 1e30:
        raise ValueError(f"{name} must be a size of 1MB or more, such as 2GB, not {size!r}")
    return int(float(value))


def default_budget() -> int:
    """A share of what is free, within the limits of the container and of the process."""
    import psutil

    process, limits = psutil.Process(), []
    used = process.memory_info()
    for path in _CGROUP_FILES:
        with contextlib.suppress(OSError, ValueError):  # no such file, or "max"
            limits.append(int(Path(path).read_text()) - used.rss)
    if hasattr(psutil, "RLIMIT_AS") and (limit := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        limits.append(limit - used.vms)
    return int(_SHARE_OF_FREE * max(0, min([psutil.virtual_memory().available, *limits])))
