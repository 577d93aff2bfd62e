"""What the reply for a study or a series leaves out, and how it says so (PS3.18 8.5)."""

from collections.abc import Callable
from typing import NamedTuple

from sinclair_engine.coded_warning import CodedWarning, Warnings
from sinclair_engine.dicom.condition import Condition
from sinclair_engine.errors import (
    NoPixelsError,
    NotOfferedError,
    SinclairError,
    TooLargeError,
    UnreadableError,
)
from sinclair_service.sources.interface import Address, Listed


class Reason(NamedTuple):
    what: str  # the kind of instance, in the plural
    error: type[SinclairError]  # for when nothing else is left
    partial: bool = True  # false if the resource was never meant to hold such instances


NO_PIXELS = Reason("objects without pixel data", NoPixelsError, partial=False)
DAMAGED = Reason("truncated or corrupt files", UnreadableError)
TOO_LARGE = Reason("instances past a size limit", TooLargeError)
NOT_AS_ASKED = Reason("instances that need transfer-syntax=*", NotOfferedError)
NO_PICTURE = {
    Condition.NO_PIXELS: NO_PIXELS,
    Condition.VIDEO: Reason("videos", UnreadableError, partial=False),
    Condition.UNKNOWN_SYNTAX: Reason("files in an unknown transfer syntax", UnreadableError),
    Condition.UNSUPPORTED_PIXELS: Reason("images of an invalid or retired kind", UnreadableError),
    Condition.CUT_SHORT: DAMAGED,
}
INSTANCE_ERRORS = (UnreadableError, TooLargeError, NotOfferedError)
"""Those that lie with one instance. A source that fails is never a reason to leave one out."""

_MAX_NAMED = 3  # a proxy may allow only 4 KiB of headers
_MAX_FAILURES = 64  # so that a study of which nothing can be given is not fetched whole


class Omissions:
    def __init__(self) -> None:
        self._by_reason: dict[Reason, list[Address]] = {}
        self._addresses: set[Address] = set()
        self._failures: list[SinclairError] = []
        self._reported: set[CodedWarning] | None = None  # None until the status has been sent

    def __contains__(self, address: Address) -> bool:
        return address in self._addresses

    @property
    def partial(self) -> bool:
        """Whether the status is 206."""
        return any(reason.partial for reason in self._by_reason)

    @property
    def warnings(self) -> Warnings:
        return tuple(_warning(*entry) for entry in self._by_reason.items())

    def add(self, address: Address, reason: Reason) -> None:
        """Once a 200 has been sent it is too late for a 206, so the reply must break off."""
        if reason.partial and self.started:
            raise reason.error(f"{reason.what} were found after the first byte")
        if address not in self._addresses:
            self._addresses.add(address)
            self._by_reason.setdefault(reason, []).append(address)

    def remaining(
        self, listed: list[Listed], reason_against: Callable[[Listed], Reason | None]
    ) -> list[Listed]:
        """Leaves out those for which there is a reason, and gives all that are not left out."""
        for entry in listed:
            if reason := reason_against(entry):
                self.add(entry.address, reason)
        return [entry for entry in listed if entry.address not in self]

    def add_failure(self, address: Address, error: SinclairError) -> None:
        self._failures.append(error)
        if self.started or len(self._failures) > _MAX_FAILURES:
            raise error
        self.add(address, _reason_for(error))

    def report(self) -> Warnings:
        """The warnings that have not been sent yet. The first call is for the reply's head."""
        new = tuple(warning for warning in self.warnings if warning not in (self._reported or ()))
        self._reported = {*(self._reported or ()), *new}
        return new

    @property
    def started(self) -> bool:
        return self._reported is not None

    def error(self, otherwise: SinclairError) -> SinclairError:
        """For when nothing is left to give."""
        if self._failures:
            return self._failures[0]
        reasons = [reason for reason in self._by_reason if reason is not NO_PIXELS]
        if not reasons:
            return otherwise
        kinds = " and ".join(reason.what for reason in reasons)
        return reasons[0].error(f"nothing can be given once {kinds} are left out")


def _warning(reason: Reason, addresses: list[Address]) -> CodedWarning:
    named = " ".join(address.instance for address in addresses[:_MAX_NAMED])
    more = " and others" if len(addresses) > _MAX_NAMED else ""
    text = f"{reason.what} were left out ({len(addresses)}): {named}{more}"
    if reason.partial:
        return CodedWarning("instances-left-out", text)
    return CodedWarning("non-images-left-out", text)


def _reason_for(error: SinclairError) -> Reason:
    if isinstance(error, TooLargeError):
        return TOO_LARGE
    return NOT_AS_ASKED if isinstance(error, NotOfferedError) else DAMAGED
