"""Finds the control groups (v2 or v1) whose limits apply to this process."""

from contextlib import suppress
from pathlib import Path

ROOT, MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def groups(controller: str, membership: Path) -> set[Path]:
    """Ours and all above it, relative to the root of their hierarchy."""
    ours = [Path()]
    with suppress(OSError):
        for line in membership.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                ours.append(Path(path.lstrip("/")))
    return {above for group in ours for above in (group, *group.parents)}
