"""How much memory this process may really use: the machine's, less what a container or a batch system allows."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_LIMIT_FILES = {"cgroup": ("memory.limit_in_bytes",), "cgroup2": ("memory.max", "memory.high")}
"""By the type of the mount, which is the version of cgroups. Past memory.high a process is all but stopped."""


def usable_memory() -> int:
    caps = [_physical_memory(), *cgroup_limits(), address_space()]
    return min(cap for cap in caps if cap is not None)


def _physical_memory() -> int:
    with suppress(AttributeError, ValueError, OSError):
        if (pages := os.sysconf("SC_PHYS_PAGES")) > 0:
            return pages * os.sysconf("SC_PAGE_SIZE")
    try:
        import psutil  # for Windows; elsewhere its import would only slow every start
    except ImportError:
        return 8 << 30
    return int(psutil.virtual_memory().total)


def address_space() -> int | None:
    """The limit of `ulimit -v`, against which mapped files count too."""
    if sys.platform == "win32":
        return None
    import resource

    cap = resource.getrlimit(resource.RLIMIT_AS)[0]
    return cap if 0 < cap != resource.RLIM_INFINITY else None


def cgroup_limits(process: Path = Path("/proc/self")) -> Iterator[int]:
    """The limits of our cgroup and of each above it. SLURM and systemd set theirs part of the way up."""
    for kind, folder in _cgroup_folders(process):
        for name in _LIMIT_FILES[kind]:
            with suppress(OSError, ValueError):  # no such file, or "max"
                yield int((folder / name).read_text())


def _cgroup_folders(process: Path) -> Iterator[tuple[str, Path]]:
    try:
        memberships = os.fsdecode((process / "cgroup").read_bytes())
        mounts = os.fsdecode((process / "mountinfo").read_bytes())
    except OSError:
        return
    # A membership is "number:controllers:path". Version 2 names no controllers.
    own = {}
    for controllers, path in re.findall(r"^\d+:([^:\n]*):(.*)$", memberships, re.MULTILINE):
        if not controllers:
            own["cgroup2"] = PurePosixPath(path)
        elif "memory" in controllers.split(","):
            own["cgroup"] = PurePosixPath(path)

    # A mount is "id parent device root place options... - type source options". It shows the cgroups below `root`.
    for root, place, kind in re.findall(r"^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) ", mounts, re.MULTILINE):
        if kind in own:
            top = _unescaped(root)
            below = own[kind].relative_to(top) if own[kind].is_relative_to(top) else PurePosixPath()
            for level in (below, *below.parents):
                yield kind, Path(_unescaped(place), level)


def _unescaped(path: str) -> str:
    """The kernel writes a space or a backslash in a mount's path in octal."""
    return re.sub(r"\\([0-7]{3})", lambda match: chr(int(match[1], 8)), path)
