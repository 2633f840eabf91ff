"""The limits that Linux control groups, of version 1 or 2, put on this process.

Slurm and systemd set a limit on a job and run its tasks some levels further down, so every
ancestor counts. joblib reads only the top group, and psutil none.
"""

import math
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

PROCESS = Path("/proc/self")

# Version 1 writes "no limit" as a number just below 2**63.
_UNLIMITED = 2**62


def memory_limit() -> int | None:
    """Return the tightest limit in bytes, or None if there is none."""
    return min((limit for limit, _ in _memory_use()), default=None)


def memory_room() -> int | None:
    """Return the bytes left under the tightest limit, or None if there is no limit."""
    return min((max(0, limit - held) for limit, held in _memory_use()), default=None)


def _memory_use() -> Iterator[tuple[int, int]]:
    """Yield each limit, and the bytes that count against it.

    Cached files do not count, since the kernel drops them before it ends a process.
    """
    for group in _groups("memory"):
        stat = _statistics(group / "memory.stat")
        if limits := _numbers(group / "memory.limit_in_bytes"):
            # The hierarchical limit includes ancestors that a container cannot see.
            limits.append(stat.get("hierarchical_memory_limit", _UNLIMITED))
            usage = sum(_numbers(group / "memory.usage_in_bytes"))
            cache = ["total_active_file", "total_inactive_file"]
        else:
            # Above memory.high a process is not ended, but it is slowed to a standstill.
            limits = _numbers(group / "memory.max") + _numbers(group / "memory.high")
            usage = sum(_numbers(group / "memory.current"))
            cache = ["active_file", "inactive_file", "slab_reclaimable"]
        held = max(0, usage - sum(stat.get(name, 0) for name in cache))
        yield from ((limit, held) for limit in limits if limit < _UNLIMITED)


def cpu_quota() -> int | None:
    """Return the tightest quota in cores, rounded up, or None if there is no quota."""
    quotas = []
    for group in _groups("cpu"):
        share = _numbers(group / "cpu.max") or (
            _numbers(group / "cpu.cfs_quota_us") + _numbers(group / "cpu.cfs_period_us")
        )
        if len(share) == 2 and min(share) > 0:
            quotas.append(math.ceil(share[0] / share[1]))
    return min(quotas, default=None)


def _groups(controller: str) -> Iterator[Path]:
    """Yield the folders of this process's group and of its ancestors, as far up as is mounted."""
    # Lines read "4:cpu,cpuacct:/path" in version 1 and "0::/path" in version 2.
    member_of = {
        name: PurePosixPath(path)
        for names, path in re.findall(r"^\d+:([^:]*):(.*)$", _text(PROCESS / "cgroup"), re.M)
        for name in names.split(",")
    }
    for root, folder, kind, options in re.findall(
        r"^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S* (\S+)$", _text(PROCESS / "mountinfo"), re.M
    ):
        if kind == "cgroup" and controller not in options.split(","):
            continue
        path = member_of.get(controller if kind == "cgroup" else "")
        if path is None or ".." in path.parts or not path.is_relative_to(_unescape(root)):
            continue
        inner = path.relative_to(_unescape(root))
        for level in (inner, *inner.parents):
            yield Path(_unescape(folder), level)


def _unescape(field: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda octal: chr(int(octal[1], 8)), field)


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="surrogateescape")
    except OSError:
        return ""


def _numbers(path: Path) -> list[int]:
    """Return the counts in a file, leaving out the "max" and -1 that stand for no limit."""
    return [int(word) for word in _text(path).split() if word.isdecimal()]


def _statistics(path: Path) -> dict[str, int]:
    return {name: int(count) for name, count in re.findall(r"^(\w+) (\d+)$", _text(path), re.M)}
