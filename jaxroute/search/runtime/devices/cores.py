"""How many cores this process may use."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_QUOTA_FILES = (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"])  # of control groups, versions 2 and 1


def visible_cores() -> frozenset[int]:
    """How many this process may use."""
    return frozenset(os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(os.cpu_count() or 1))


def count_cores(root: Path = Path("/")) -> int:
    """A container sees all of its host's cores, but is throttled if it uses more than its quota."""
    quotas = [quota for group in _control_groups(root) for quota in _quotas_of(group)]
    return min([len(visible_cores()), *map(math.ceil, quotas)])


def _control_groups(root: Path) -> Iterator[Path]:
    """The process's own and all above it, as any of them may set a limit."""
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                own = PurePosixPath(name.lstrip("/"))
                yield from (root / "sys/fs/cgroup" / controllers / group for group in (own, *own.parents))


def _quotas_of(group: Path) -> Iterator[float]:
    for names in _QUOTA_FILES:
        with suppress(OSError, ValueError):  # no limit is "max", or -1
            quota, period = (int(word) for name in names for word in (group / name).read_text().split())
            if quota > 0:
                yield quota / period
