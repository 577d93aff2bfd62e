"""Says what a path names, so that a request goes straight to its route.

FastAPI's layers and its search through all routes would be a fifth of the service's time for a
picture. It still answers whatever matches none of ours: its own pages, 404s and 405s.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple

from fastapi import FastAPI
from fastapi.routing import APIRoute
from starlette.types import ASGIApp

from sinclair_service.sources.interface import Address

_ADDRESS = re.compile(r"/dicomweb/(?:studies/([^/]+)(?:/series/([^/]+)(?:/instances/([^/]+))?)?)?")


class Resource(NamedTuple):
    app: ASGIApp
    route: str | None  # its pattern
    parameters: Mapping[str, str]
    address: Address | None  # None outside DICOMweb; it does not depend on there being a route


class Dispatch:
    def __init__(self, app: FastAPI) -> None:
        self._app = app
        self._routes: dict[tuple[str, int], list[APIRoute]] = {}
        for route in app.routes:
            if isinstance(route, APIRoute):
                for method in route.methods or ():
                    self._routes.setdefault((method, route.path.count("/")), []).append(route)

    def find(self, method: str, path: str) -> Resource:
        address = Address(*named.groups("")) if (named := _ADDRESS.match(path)) else None
        for route in self._routes.get((method, path.count("/")), ()):
            if found := route.path_regex.match(path):
                return Resource(route.app, route.path, found.groupdict(), address)
        return Resource(self._app, None, {}, address)
