"""Sets of paths, each of which stands for itself and for everything under it."""

from collections.abc import Container, Iterable

_MAX_PATHS = 4096


def is_under(path: str, places: Container[str]) -> bool:
    while path and path not in places:
        path = path.rpartition("/")[0]
    return bool(path) or "/" in places


def holds_any(place: str, paths: Iterable[str]) -> bool:
    beneath = place.rstrip("/") + "/"
    return any(path == place or path.startswith(beneath) for path in paths)


def outermost(paths: Iterable[str]) -> list[str]:
    """Without those that lie under another."""
    given = set(paths)
    return sorted(path for path in given if path == "/" or not is_under(_parent(path), given))


def bounded(paths: set[str], root: str) -> set[str]:
    """If they are too many to keep, their folders stand for them."""
    while len(paths) > _MAX_PATHS:
        paths = {path if path == root else _parent(path) for path in paths}
    return paths


def _parent(path: str) -> str:
    return path.rpartition("/")[0] or "/"
