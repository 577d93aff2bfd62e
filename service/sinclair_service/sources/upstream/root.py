"""The upstream's DICOMweb root: the URLs under it, and where its references may lead."""

import re
from collections.abc import Mapping
from contextlib import suppress
from urllib.parse import quote, unquote

from yarl import URL

from sinclair_engine.errors import InvalidRequestError, TooLargeError
from sinclair_service.errors import UpstreamRefusalError
from sinclair_service.sources.interface import Address

UID = re.compile(r"(?!\.+\Z)[^\x00-\x1f\x7f/\\?#%&;*]{1,128}")
"""Archives hold UIDs with letters and worse. These cannot change what a URL means."""

_LISTS = re.compile(r"includefield|\w+UID|ModalitiesInStudy|0008001[68]|00080061|0020000[DE]", re.I)
_MAX_URL = 1 << 16
_FOREIGN = "the upstream points to another origin, which is not followed"


def checked(*addresses: Address) -> Address:
    """Gives the first."""
    if not all(UID.fullmatch(uid) for address in addresses for uid in address if uid):
        raise InvalidRequestError("a UID must have up to 128 characters, and none of /\\?#%&;*")
    return addresses[0]


class Root:
    def __init__(self, source: str) -> None:
        self._url = URL(source).with_user(None).with_query(None).with_fragment(None)
        self._text = str(self._url).rstrip("/")
        self.decodes = True
        """Whether the upstream decodes escapes in a query. Orthanc 1.10 does not."""

    def url(self, path: str, query: Mapping[str, str] | None = None) -> URL:
        """Orthanc and dcm4chee split a list on its commas before they decode it, so those stay."""
        bare = "" if self.decodes else "*?^"
        pairs = []
        for name, value in (query or {}).items():
            safe = f"{bare}," if _LISTS.fullmatch(name) else bare
            pairs.append(f"{quote(name, safe='')}={quote(value, safe=safe)}")
        text = self._text + quote(path, errors="replace") + ("?" + "&".join(pairs) if pairs else "")
        if len(text) > _MAX_URL:
            raise TooLargeError("the query is too long to pass on")
        return URL(text, encoded=True)

    def holds(self, url: URL) -> bool:
        """Whether our credentials may go there."""
        path = unquote(url.raw_path)
        return (
            self._shares_origin(url)
            and f"{path}/".startswith(self._url.path.rstrip("/") + "/")
            and not re.search(r"[/\\]\.\.($|[/\\;])", path)
        )

    def redirected(self, start: URL, location: str) -> URL:
        with suppress(ValueError):
            if self._shares_origin(url := start.join(URL(location))):
                return url
        raise UpstreamRefusalError(_FOREIGN)

    def bulk_urls(self, reference: str, address: Address) -> list[URL]:
        """Where a BulkDataURI may lead, the likeliest first.

        Servers disagree on what a relative one is relative to. Behind a proxy, an absolute one
        names a host that only the server knows, but its path from /studies/ on is good.
        """
        paths = [Address(*address[:depth]).path + "/" for depth in (3, 2, 1, 0)]
        paths.insert(1, Address(*address[:2]).path + "/instances/")
        urls = []
        with suppress(ValueError):
            for url in (self.url(path).join(URL(reference)) for path in paths):
                _, found, rest = url.raw_path_qs.partition("/studies/")
                if found and not self.holds(url):
                    urls.append(URL(self._text + found + rest, encoded=True))
                urls.append(url)
        if not (urls := [url for url in dict.fromkeys(urls) if self._shares_origin(url)]):
            raise UpstreamRefusalError(_FOREIGN)
        return urls

    def _shares_origin(self, url: URL) -> bool:
        ours = self._url.scheme, self._url.host, self._url.port, None, None
        return (url.scheme, url.host, url.port, url.user, url.password) == ours
