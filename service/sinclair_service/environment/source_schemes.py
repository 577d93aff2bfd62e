"""The kinds of source that a URL can name. Anything else is a folder or a file."""

from collections.abc import Callable
from typing import NamedTuple
from urllib.parse import urlsplit

from pydantic import HttpUrl


class SourceKind(NamedTuple):
    source_class: str  # by name, so that only the one in use is imported, with its libraries
    validate: Callable[[str], object]  # raises a ValueError for a bad URL, without quoting it


def _validate_http(url: str) -> None:
    if not urlsplit(url).hostname:
        raise ValueError("the URL has no host")
    HttpUrl(url)


_DICOMWEB = SourceKind("sinclair_service.sources.upstream.source:UpstreamSource", _validate_http)
SCHEMES = {"http": _DICOMWEB, "https": _DICOMWEB}


def kind_of(source: str) -> SourceKind | None:
    scheme, is_url, _ = source.partition("://")
    return SCHEMES.get(scheme.lower()) if is_url else None
