"""Follows a search through its pages, whatever cap the upstream puts on them."""

import re
from collections.abc import Mapping
from contextlib import suppress

from sinclair_service.errors import UpstreamRefusalError
from sinclair_service.sources.dicom_json import text
from sinclair_service.sources.interface import Model
from sinclair_service.sources.keywords import UID_KEYWORDS
from sinclair_service.sources.patients import ISSUER
from sinclair_service.sources.remote.pacs import Pages
from sinclair_service.sources.upstream.client import Client

_SIZES = (1000, 200, 100, 25)  # some servers refuse a limit above their maximum
_MAX_COUNTED = 100
# PS3.18 8.3.4.4.1: a server has only these words to say that there are more. Some omit the number.
_MORE = re.compile(r"(?:There are (\d{1,10}) )?additional", re.ASCII)


class Pager:
    def __init__(self, client: Client) -> None:
        self._client, self._size = client, _SIZES[0]

    async def collect(
        self, path: str, query: Mapping[str, str], most: int, start: int = 0, sized: bool = True
    ) -> Pages:
        """It asks until a page brings nothing new, since a server may cap pages and not say so.

        If not `sized`, the first page has the size that the server chooses.
        """
        found: dict[object, Model] = {}
        offset, before, warning = start, "", ""
        while len(found) <= most:
            place = {"offset": str(offset)} if sized or offset else {}
            size = most + 1 - len(found) if place else None
            page, warning = await self._page(path, {**query, **place}, size)
            count, offset = len(found), offset + len(page)
            for model in page:
                found.setdefault(identity(model), model)
            if len(found) == count:
                # The same page again comes from a server that ignores the offset.
                capped = bool(_MORE.search(warning + before)) or len(page) == self._size
                other = "" if _MORE.search(warning) else _cleaned(warning)
                return Pages(list(found.values()), bool(page) and capped, other)
            before = warning
        stated = max(_MORE.findall(warning), default="")
        remaining = int(stated) + len(found) - most if stated else None
        return Pages(list(found.values())[:most], more=True, remaining=remaining)

    async def count_from(self, path: str, query: Mapping[str, str], start: int) -> int | None:
        """None if there are many: a server has no way to count them but to list them."""
        with suppress(UpstreamRefusalError):
            far, _ = await self._page(path, {**query, "offset": str(start + _MAX_COUNTED)}, 1)
            if not far and not (rest := await self.collect(path, query, _MAX_COUNTED, start)).more:
                return len(rest.models)
        return None

    async def _page(
        self, path: str, query: Mapping[str, str], size: int | None
    ) -> tuple[list[Model], str]:
        if size is None:
            return await self._client.page(path, query)
        first = limit = min(size, self._size)
        while True:
            try:
                page = await self._client.page(path, {**query, "limit": str(limit)})
            except UpstreamRefusalError as error:
                limit = next((smaller for smaller in _SIZES if smaller < limit), 0)
                if error.status not in (400, 413) or not limit:
                    raise
            else:
                self._size = self._size if limit == first else limit
                return page


def _cleaned(warning: str) -> str:
    """Its text, fit to stand in a header of ours."""
    return re.sub(r"[^\w .,:-]", "", re.sub(r"^299 \S+ ", "", warning), flags=re.ASCII)[:200]


def identity(model: Model) -> tuple[str, ...]:
    """Orthanc lists a study that names two patients once for each."""
    return tuple(text(model, keyword) for keyword in (*UID_KEYWORDS, "PatientID", ISSUER))
