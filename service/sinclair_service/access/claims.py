"""What a provider's verified token entitles its bearer to."""

from collections.abc import Mapping
from typing import Any

from sinclair_service.access.reader import Reader
from sinclair_service.errors import ForbiddenError, UnauthenticatedError
from sinclair_service.settings import Settings

Claims = Mapping[str, Any]


def reader_for(header: Claims, claims: Claims, settings: Settings) -> Reader:
    name = str(claims.get("sub") or claims.get("client_id") or "unnamed")
    reader = Reader(name, "oidc", _studies(claims, settings), float(claims["exp"]))
    if required := settings.oidc_require:
        if not _is_for_access(header, claims):
            raise UnauthenticatedError("this is not an access token; an ID token opens nothing")
        if not any(required in _granted(claims.get(claim)) for claim in ("scope", "scp", "roles")):
            raise LacksScopeError(reader)
    return reader


class LacksScopeError(ForbiddenError):
    """It knows who was refused, for the audit log."""

    def __init__(self, reader: Reader) -> None:
        super().__init__("the token lacks the scope or role that this service requires")
        self.reader = reader


def _is_for_access(header: Claims, claims: Claims) -> bool:
    """Providers mark the kind in different ways. Keycloak's access tokens may have a nonce."""
    kinds = {str(claims.get(claim, "")).lower() for claim in ("typ", "token_use")}
    if kinds & {"id", "refresh", "offline", "logout"} or claims.keys() & {"at_hash", "c_hash"}:
        return False
    declared = kinds & {"bearer", "access"} or str(header.get("typ")).lower().endswith("at+jwt")
    return bool(declared) or "nonce" not in claims


def _granted(value: object) -> list[object]:
    return [*value.split()] if isinstance(value, str) else value if isinstance(value, list) else []


def _studies(claims: Claims, settings: Settings) -> frozenset[str] | None:
    """None is all. A token without the claim sees nothing."""
    if not settings.oidc_studies_claim:
        return None
    value = claims.get(settings.oidc_studies_claim)
    listed = _granted(value.replace(",", " ") if isinstance(value, str) else value)
    return None if "*" in listed else frozenset(map(str, listed))
