"""How we prove ourselves to the upstream, and how it proves itself to us."""

import asyncio
import ssl
from base64 import b64encode
from time import monotonic
from urllib.parse import quote_plus

import httpx
from yarl import URL

from sinclair_service.access.tls import tls_context
from sinclair_service.environment.secret_files import Secret
from sinclair_service.errors import UpstreamCredentialsError
from sinclair_service.settings import Settings


def upstream_tls(settings: Settings) -> ssl.SSLContext:
    files = settings.upstream_ca, settings.upstream_certificate, settings.upstream_key
    return tls_context("SINCLAIR_UPSTREAM_CA, _CERTIFICATE or _KEY", *files)


class Authorization:
    """The value of the Authorization header. All requests share one token."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._url = settings, URL(settings.source or "")
        self._token = Secret("upstream_token", settings.upstream_token)
        self._password = Secret("upstream_password", settings.upstream_password)
        self._client_secret = Secret("upstream_client_secret", settings.upstream_client_secret)
        self._granted, self._expires, self._secret_in_body = "", 0.0, False
        self._lock = asyncio.Lock()

    async def value(self, refused: str | None = None) -> str:
        """Empty if we have no credential. `refused` is a value that has just got a 401."""
        settings = self._settings
        if settings.upstream_token_url:
            async with self._lock:
                if self._granted == refused or monotonic() >= self._expires:
                    await self._renew()
                return self._granted
        if settings.upstream_token:
            return f"Bearer {self._token.now()}"
        if settings.upstream_user:
            return _basic(settings.upstream_user, self._password.now())
        return _basic(self._url.user, self._url.password or "") if self._url.user else ""

    async def _renew(self) -> None:
        """OAuth 2's client credentials grant (RFC 6749 4.4)."""
        tls = upstream_tls(self._settings)
        try:
            async with httpx.AsyncClient(verify=tls, trust_env=False) as client:
                reply = await self._ask(client, self._secret_in_body)
                if reply.status_code in (400, 401, 403):
                    reply = await self._ask(client, not self._secret_in_body)
                    if reply.is_success:
                        self._secret_in_body = not self._secret_in_body
        except (httpx.RequestError, ssl.SSLError):
            raise UpstreamCredentialsError(
                "the upstream's token service cannot be reached, or TLS with it failed"
            ) from None
        try:
            grant = reply.raise_for_status().json()
            self._granted = "Bearer " + grant["access_token"].encode("ascii").decode()
            self._expires = monotonic() + 0.9 * float(grant.get("expires_in", 300))
        except (httpx.HTTPStatusError, ValueError, LookupError, TypeError, AttributeError):
            raise UpstreamCredentialsError(
                f"the upstream's token service gave no token (status {reply.status_code})"
            ) from None

    async def _ask(self, client: httpx.AsyncClient, secret_in_body: bool) -> httpx.Response:
        """RFC 6749 2.3.1 allows both places, and form-encodes what goes into the header."""
        settings, form, headers = self._settings, {"grant_type": "client_credentials"}, {}
        name, secret = settings.upstream_client_id or "", self._client_secret.now()
        if settings.upstream_scope:
            form["scope"] = settings.upstream_scope
        if secret_in_body:
            form |= {"client_id": name, "client_secret": secret}
        else:
            headers["Authorization"] = _basic(quote_plus(name), quote_plus(secret))
        return await client.post(str(settings.upstream_token_url), data=form, headers=headers)


def _basic(user: str, password: str) -> str:
    return f"Basic {b64encode(f'{user}:{password}'.encode()).decode()}"
