"""Finds a frame's attributes in an enhanced object's functional groups (PS3.3 C.7.6.16)."""

from collections.abc import Iterable, Iterator

from sinclair_engine.dicom.attributes import Attributes

_PER_FRAME, _SHARED = "PerFrameFunctionalGroupsSequence", "SharedFunctionalGroupsSequence"


def groups(root: Attributes, index: int) -> list[Attributes]:
    """The per-frame group, and then the shared one."""
    if _PER_FRAME not in root and _SHARED not in root:
        return []
    return [group for group in (root.item_at(_PER_FRAME, index), root.item(_SHARED)) if group]


def group_bytes(root: Attributes) -> int:
    """The most that one frame's groups take in the file; or 0 if they are all short."""
    return root.longest_item(_PER_FRAME) + root.longest_item(_SHARED)


def scopes(root: Attributes, index: int, *macros: str) -> Iterator[Attributes]:
    """Where to look, in order: the per-frame group, the shared one, the top level."""
    for group in groups(root, index):
        for macro in macros:
            yield from group.items(macro)
    yield root


def first_text(found: Iterable[Attributes], keyword: str) -> str:
    return next(filter(None, (scope.text(keyword) for scope in found)), "")


def first_numbers(
    root: Attributes, index: int, macro: str, keyword: str, count: int = 1
) -> list[float]:
    """The frame's value of an attribute, if it has that many numbers; else none."""
    found = (scope.numbers(keyword) for scope in scopes(root, index, macro))
    return next((numbers for numbers in found if len(numbers) == count), [])
