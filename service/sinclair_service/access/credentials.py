"""From a request's credential to its reader."""

import hashlib
import hmac
import logging

import jwt
from cachetools import TTLCache

from sinclair_service.access.reader import Reader
from sinclair_service.access.signing import ALGORITHM, Signer
from sinclair_service.errors import ForbiddenError, UnauthenticatedError
from sinclair_service.settings import Settings, reveal

_QUIET_SECONDS = 60
_ANONYMOUS, _TOKEN_HOLDER = Reader("anonymous", "anonymous"), Reader("token", "token")
_REASONS = {
    jwt.ExpiredSignatureError: "it has expired",
    jwt.ImmatureSignatureError: "it is not valid yet; check the clocks",
    jwt.InvalidAudienceError: "its audience is not SINCLAIR_OIDC_AUDIENCE",
    jwt.InvalidIssuerError: "its issuer is not SINCLAIR_OIDC_ISSUER",
    jwt.MissingRequiredClaimError: "it lacks an expiry, an issuer or an audience",
    jwt.InvalidSignatureError: "its signature is wrong",
    jwt.InvalidKeyError: "the provider does not publish its key",
    jwt.InvalidAlgorithmError: "its algorithm is not accepted",
}
_log = logging.getLogger("sinclair.access")


class Credentials:
    def __init__(self, settings: Settings) -> None:
        self._open = not settings.access_control
        self._token = _digest(reveal(settings.token)) if settings.token else None
        self._provider = None
        if settings.oidc_issuer:
            from sinclair_service.access.oidc import Provider  # its HTTP client is slow to import

            self._provider = Provider(settings)
        self.signer = Signer(settings)
        self._logged: TTLCache[str, None] = TTLCache(32, _QUIET_SECONDS)

    async def identify(self, authorization: str, signature: str) -> Reader:
        """A signature counts as a bearer token too. No other credential is taken from a URL."""
        if self._open:
            return _ANONYMOUS
        scheme, _, token = authorization.partition(" ")
        token = token.strip() if scheme.lower() == "bearer" else ""
        if not (token or signature):
            raise UnauthenticatedError("a credential is needed; send Authorization: Bearer <token>")
        # Digests are compared, so that not even the token's length shows in the time taken.
        if token and self._token and hmac.compare_digest(_digest(token), self._token):
            return _TOKEN_HOLDER
        try:
            if (
                self._provider
                and token
                and jwt.get_unverified_header(token).get("alg") != ALGORITHM
            ):
                return await self._provider.verify(token)
            return self.signer.verify(token or signature)
        except (UnauthenticatedError, ForbiddenError) as error:
            self._log_refusal(str(error))
            raise
        except (jwt.PyJWTError, ValueError, TypeError, OverflowError, RecursionError) as error:
            reasons = (why for kind, why in _REASONS.items() if isinstance(error, kind))
            self._log_refusal(next(reasons, "it is neither SINCLAIR_TOKEN nor a well-formed JWT"))
            if isinstance(error, jwt.ExpiredSignatureError):
                raise UnauthenticatedError("the credential has expired; get a new one") from None
            raise UnauthenticatedError("the credential is not valid here") from None

    def _log_refusal(self, reason: str) -> None:
        """Anybody can send bad tokens, so each reason is logged once a minute."""
        if reason not in self._logged:
            self._logged[reason] = None
            _log.warning("a token was refused: %s", reason)


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode()).digest()
