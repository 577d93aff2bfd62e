"""Short-lived signatures for one study, for an <img> that cannot send a header."""

import hmac
import secrets
import time

import jwt

from sinclair_service.access.reader import Reader
from sinclair_service.settings import Settings, reveal

ALGORITHM = "HS256"
_AUDIENCE = "sinclair signed URL"


class Signer:
    def __init__(self, settings: Settings) -> None:
        # Replicas that share a token then share a key. With neither, each process makes one up.
        secret = reveal(settings.signing_key or settings.token) or secrets.token_hex(32)
        self._key = hmac.digest(secret.encode(), _AUDIENCE.encode(), "sha256")

    def sign(self, reader: Reader, study: str, seconds: int, retrieve: bool) -> tuple[str, int]:
        """The signature, and when it expires: never after the credential that asked for it."""
        expires = int(min(time.time() + seconds, reader.expires or float("inf")))
        claims = {"sub": reader.name, "study": study, "aud": _AUDIENCE, "exp": expires}
        claims |= {"retrieve": True} if retrieve else {}
        return jwt.encode(claims, self._key, ALGORITHM), expires

    def verify(self, signature: str) -> Reader:
        claims = jwt.decode(
            signature, self._key, [ALGORITHM], audience=_AUDIENCE, options={"require": ["exp"]}
        )
        studies, retrieves = frozenset([claims["study"]]), claims.get("retrieve") is True
        return Reader(claims["sub"], "signature", studies, claims["exp"], retrieves)
