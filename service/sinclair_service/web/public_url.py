"""The service's URL as the client sees it, through any proxy."""

import re

from sinclair_service.web.context import RequestContext

_HOST = re.compile(r"([A-Za-z0-9_.-]{1,253}|\[[0-9A-Fa-f:.]{1,45}\])(:\d{1,5})?")


def retrieval_root(request: RequestContext) -> str:
    """Empty if this reader cannot retrieve.

    A proxy's headers are believed from anyone: they only shape links in the reply to that sender.
    """
    settings = request.service.settings
    if not (settings.retrieve and request.reader.retrieves):
        return ""

    def forwarded(name: str) -> str:
        standard = re.search(rf'(?i)\b{name}="?([^";,]+)', request.header("forwarded"))
        usual = request.header(f"x-forwarded-{name}").partition(",")[0].strip()
        return standard[1] if standard else usual

    scheme = (
        forwarded("proto") if forwarded("proto") in ("http", "https") else request.scope["scheme"]
    )
    hosts = map(_HOST.fullmatch, (forwarded("host"), request.header("host")))
    if not (host := next(filter(None, hosts), None)):
        return f"{settings.prefix}/dicomweb"
    port, (address, server_port) = forwarded("port"), request.scope.get("server") or ("", 0)
    proxied = any(b"forwarded" in name for name, _ in request.scope["headers"])
    if host[0] in (address, "localhost") and not proxied:
        port = str(server_port)  # dicomweb-client leaves the port out of its Host
    unnamed = not host[2] and re.fullmatch("[0-9]{1,5}", port) and port not in ("80", "443")
    return f"{scheme}://{host[0]}{f':{port}' if unnamed else ''}{settings.prefix}/dicomweb"
