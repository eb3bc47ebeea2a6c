"""How much more memory this process may have, under the machine's, its cgroups' and its limits."""

import re
import resource
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

# By kind of mount: the files of the limit and the use, and the prefix of the totals in memory.stat.
_CGROUP_FILES = {
    "cgroup": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
    "cgroup2": ("memory.max", "memory.current", ""),
}


def free_memory(root: Path = Path("/")) -> int:
    """Bytes that can still be made resident. `root` holds /proc and /sys."""
    import psutil

    free = int(psutil.virtual_memory().available)
    with suppress(OSError, ValueError):  # only Linux has cgroups
        for kind, folder in _cgroups(root):
            with suppress(OSError, ValueError):  # a level with no limit, or "max"
                free = min(free, _room_in(folder, *_CGROUP_FILES[kind]))
    return max(free, 0)


def free_address_space() -> int | None:
    """Bytes that can still be reserved, touched or not, under `ulimit -v` and `-d`, if set."""
    import psutil

    rooms = []
    for kind, field in ((resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data")):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            used = psutil.Process().memory_info()
            rooms.append(max(limit - getattr(used, field, used.rss), 0))
    return min(rooms, default=None)


def _cgroups(root: Path) -> Iterator[tuple[str, Path]]:
    """This process's memory cgroups, and all above them: a job's limit binds its steps too."""
    own = {}
    for line in (root / "proc/self/cgroup").read_text().splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            own["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    for line in (root / "proc/self/mountinfo").read_text().splitlines():
        fields = line.split()
        kind, options = fields[fields.index("-") + 1], fields[-1].split(",")
        if kind in own and (kind == "cgroup2" or "memory" in options):
            shown, mount = map(_unescaped, fields[3:5])
            # A container may see only its own part of the tree, mounted as if it were the top.
            inside = own[kind].relative_to(shown) if own[kind].is_relative_to(shown) else Path()
            for level in (inside, *inside.parents):
                yield kind, root / mount.lstrip("/") / level


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)


def _room_in(folder: Path, limit: str, use: str, prefix: str) -> int:
    room = int((folder / limit).read_text())
    with suppress(OSError):
        used = int((folder / use).read_text())
        counts = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
        # The kernel drops cached files before it kills anything.
        cached = sum(int(counts.get(f"{prefix}{age}_file", 0)) for age in ("active", "inactive"))
        room -= max(used - cached, 0)
    return room
