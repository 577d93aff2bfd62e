"""Gets the files or the bulk data of a study or a series. One odd instance does not spoil it."""

from collections.abc import Awaitable, Callable
from contextlib import aclosing, suppress

from sinclair_engine.coded_warning import CodedWarning
from sinclair_engine.dicom.condition import Condition
from sinclair_engine.errors import NotOfferedError, SinclairError, UnreadableError
from sinclair_engine.retrieve.offers import (
    ANY_SYNTAX,
    DICOM,
    EXPLICIT,
    Offer,
    Preferences,
    file_syntax,
    frame_offer,
)
from sinclair_service.concurrency.ordered_map import ordered_map
from sinclair_service.retrieval.retriever import Retriever, in_turn
from sinclair_service.sources.interface import Address, Listed
from sinclair_service.sources.omissions import (
    DAMAGED,
    INSTANCE_ERRORS,
    NO_PICTURE,
    NOT_AS_ASKED,
    TOO_LARGE,
    Omissions,
    Reason,
)
from sinclair_service.web.context import RequestContext
from sinclair_service.web.parts import Part, Parts

NO_BULK_DATA = "there is no bulk data here: every value is in the metadata"
_AS_STORED = CodedWarning(
    "given-as-stored",
    "a video, or another instance that cannot be decoded, is given as it is stored",
)
_HAVE_NO_CHOICE = (Condition.VIDEO, Condition.NO_PIXELS)


class StudyRetriever:
    def __init__(self, request: RequestContext) -> None:
        service = request.service
        self._source, self._retriever = service.source, Retriever(request)
        self._inspector, self._at_once = service.images.inspector, 2 * service.pool.size
        self._max_frame_pixels = service.settings.options.max_frame_pixels

    async def files(self, within: Address, preferences: Preferences, omissions: Omissions) -> Parts:
        async def prepare(address: Address) -> Parts:
            return in_turn([await self._file(address, preferences)])

        listed = await self._kept(within, lambda entry: _no_file(entry, preferences), omissions)
        if omissions.partial and not any(_is_as_asked(entry, preferences) for entry in listed):
            raise omissions.error(NotOfferedError("nothing acceptable can be given"))
        async with aclosing(self._of_each(listed, prepare, omissions)) as parts:
            async for part in parts:
                yield part

    async def bulk_data(
        self, within: Address, preferences: Preferences, only_pixels: bool, omissions: Omissions
    ) -> Parts:
        def prepare(address: Address) -> Awaitable[Parts]:
            return self._retriever.all_bulk(address, preferences, only_pixels)

        def reason_against(entry: Listed) -> Reason | None:
            too_large = entry.frame_pixels > self._max_frame_pixels
            return TOO_LARGE if too_large else _no_bulk_data(entry, preferences)

        listed = await self._kept(within, reason_against, omissions)
        async with aclosing(self._of_each(listed, prepare, omissions)) as parts:
            async for part in parts:
                yield part

    async def _kept(
        self, within: Address, reason_against: Callable[[Listed], Reason | None], omitted: Omissions
    ) -> list[Listed]:
        listed = await self._inspector.instances(within, self._source.store.file, omitted)
        return omitted.remaining(listed, reason_against)

    async def _of_each(
        self,
        listed: list[Listed],
        prepare: Callable[[Address], Awaitable[Parts]],
        omissions: Omissions,
    ) -> Parts:
        async def attempt(entry: Listed) -> tuple[Address, Parts | SinclairError]:
            try:
                return entry.address, await prepare(entry.address)
            except INSTANCE_ERRORS as error:
                return entry.address, error

        async with aclosing(ordered_map(listed, attempt, self._at_once)) as outcomes:
            async for address, outcome in outcomes:
                if isinstance(outcome, SinclairError):
                    omissions.add_failure(address, outcome)
                    continue
                async with aclosing(outcome):
                    async for part in outcome:
                        yield part
        if not omissions.started:
            raise omissions.error(NotOfferedError(NO_BULK_DATA))

    async def _file(self, address: Address, preferences: Preferences) -> Part:
        """What is lossy or too long to be written anew may go as stored (PS3.18 8.7.3.4)."""
        located = await self._source.store.file(address)
        try:
            return await self._retriever.file(address, located, preferences)
        except INSTANCE_ERRORS as error:
            condition = (await self._inspector.inspect(address, located)).condition
            # If a sound image is not corrupt and Explicit VR is accepted, it is only too large.
            unavailable = isinstance(error, UnreadableError) or not _accepts(preferences, EXPLICIT)
            if condition is Condition.CUT_SHORT or (condition is Condition.SOUND and unavailable):
                raise
        if condition is Condition.NO_PIXELS:  # a compressed syntax means nothing for a report
            return await self._retriever.file(address, located, (Offer(DICOM, ""),))
        as_stored = (Offer(DICOM, ANY_SYNTAX),)
        return await self._retriever.file(address, located, as_stored, (_AS_STORED,))


def _no_file(entry: Listed, preferences: Preferences) -> Reason | None:
    if entry.condition is Condition.CUT_SHORT:
        return DAMAGED
    if entry.condition in _HAVE_NO_CHOICE or _is_as_asked(entry, preferences):
        return None
    return NOT_AS_ASKED


def _is_as_asked(entry: Listed, preferences: Preferences) -> bool:
    """As far as is known beforehand."""
    if not entry.syntax:
        return not entry.condition or _accepts(preferences, EXPLICIT)
    with suppress(NotOfferedError):
        as_stored = file_syntax(preferences, entry.syntax) == entry.syntax
        return as_stored or entry.condition is not Condition.UNKNOWN_SYNTAX
    return False


def _accepts(preferences: Preferences, syntax: str) -> bool:
    with suppress(NotOfferedError):
        return file_syntax(preferences, syntax) == syntax
    return False


def _no_bulk_data(entry: Listed, preferences: Preferences) -> Reason | None:
    if entry.condition is Condition.NO_PIXELS:
        return None
    if entry.condition and entry.condition in NO_PICTURE:
        return NO_PICTURE[entry.condition]._replace(partial=True)  # a video has bulk data
    try:
        if entry.syntax:
            frame_offer(preferences, entry.syntax)
    except NotOfferedError:
        return NOT_AS_ASKED
    return None
