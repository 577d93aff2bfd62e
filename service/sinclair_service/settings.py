"""Every setting. Each is also the environment variable SINCLAIR_<NAME>."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from ipaddress import ip_address
from pathlib import Path
from typing import Annotated, Any, Literal
from urllib.parse import urlsplit

from pydantic import (
    BeforeValidator,
    Field,
    FilePath,
    HttpUrl,
    SecretStr,
    ValidationError,
    field_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from sinclair_engine.kernels.catalogue import kernel_named
from sinclair_engine.options import Options, Polarity
from sinclair_engine.pool.budget import MIB, MemoryPlan, workers_within
from sinclair_engine.runtime.cpus import available_cpus
from sinclair_engine.runtime.memory import memory_limit, physical_memory
from sinclair_service.environment.secret_files import SECRETS, file_of, read_secret
from sinclair_service.environment.source_schemes import SCHEMES, kind_of
from sinclair_service.environment.unknown_names import Unknown, is_service_link, unknown_names
from sinclair_service.errors import SettingsError

_NEEDS = {
    "oidc_issuer": "oidc_audience",
    "oidc_audience": "oidc_issuer",
    "oidc_jwks_url": "oidc_issuer",
    "oidc_studies_claim": "oidc_issuer",
    "oidc_require": "oidc_issuer",
    "upstream_password": "upstream_user",
    "upstream_token_url": "upstream_client_id",
    "upstream_client_id": "upstream_token_url",
    "upstream_key": "upstream_certificate",
}


def _split(value: object) -> object:
    return value.replace(",", " ").split() if isinstance(value, str) else value


Names = Annotated[tuple[str, ...], NoDecode, BeforeValidator(_split)]


def is_private_channel(url: str) -> bool:
    with suppress(ValueError):
        parts = urlsplit(url)
        return parts.scheme == "https" or (
            parts.scheme == "http" and _is_loopback(parts.hostname or "")
        )
    return False


def _is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ip_address(host).is_loopback
    return host == "localhost"


def reveal(secret: SecretStr | None) -> str:
    return secret.get_secret_value() if secret else ""


def _usual_workers(given: dict[str, Any]) -> int:
    limit = _memory_limit(given.get("memory_mb"))
    return min(available_cpus(), workers_within(limit or physical_memory()))


def _memory_limit(memory_mb: int | None) -> int | None:
    return memory_mb * MIB if memory_mb else memory_limit()


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="SINCLAIR_", env_ignore_empty=True, frozen=True, allow_inf_nan=False
    )

    source: str | None = None
    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65535)
    prefix: str = Field("", pattern=r"^(/[A-Za-z0-9_~-][A-Za-z0-9._~-]*)*/?$")
    cors_origins: Names = ()
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    token: SecretStr | None = None
    oidc_issuer: str | None = None
    oidc_audience: str | None = None
    oidc_jwks_url: str | None = None
    oidc_studies_claim: str | None = None
    oidc_require: str | None = None
    oidc_ca: FilePath | None = None
    signing_key: SecretStr | None = None
    max_signed_seconds: int = Field(3600, ge=1)
    retrieve: bool = True
    allow_anonymous: bool = False
    allowed_hosts: Names = ()
    audit_log: str | None = None

    memory_mb: int | None = Field(None, ge=512)
    workers: int = Field(default_factory=_usual_workers, ge=1, le=256)
    cache_mb: int = Field(256, ge=0)
    frame_cache_mb: int = Field(512, ge=0)
    read_ahead: int = Field(8, ge=0, le=64)
    rescan_seconds: float = Field(300, gt=0)

    kernel: str = "h2"
    polarity: Polarity = "either"
    limit_ringing: bool = True

    max_output_megapixels: float = Field(64, gt=0)
    max_frame_megapixels: float = Field(256, gt=0)
    max_volume_megavoxels: float = Field(800, gt=0, le=1500)
    max_upload_mb: float = Field(1024, gt=0)
    max_uploads: int = Field(8, ge=0)
    upload_timeout: float = Field(120, gt=0)
    render_timeout: float = Field(30, gt=0)
    queue_limit: int = Field(256, ge=0)
    max_streams: int = Field(64, ge=0)
    send_timeout: float = Field(60, gt=0)
    head_timeout: float = Field(20, gt=0)
    max_connections: int = Field(1024, ge=1)
    reply_spool_mb: int = Field(2048, ge=0)

    revalidate_seconds: float = Field(30, ge=0)
    upstream_timeout: float = Field(30, gt=0)
    upstream_retries: int = Field(2, ge=0, le=10)
    upstream_connections: int = Field(16, ge=1)
    upstream_cache_mb: int = Field(1024, ge=1)
    max_fetch_mb: float = Field(1024, gt=0)
    upstream_user: str | None = None
    upstream_password: SecretStr | None = None
    upstream_token: SecretStr | None = None
    upstream_token_url: HttpUrl | None = None
    upstream_client_id: str | None = None
    upstream_client_secret: SecretStr | None = None
    upstream_scope: str | None = None
    upstream_ca: FilePath | None = None
    upstream_certificate: FilePath | None = None
    upstream_key: FilePath | None = None

    @field_validator("prefix")
    @classmethod
    def _no_final_slash(cls, prefix: str) -> str:
        return prefix.rstrip("/")

    @field_validator("kernel")
    @classmethod
    def _known_kernel(cls, name: str) -> str:
        return kernel_named(name).name

    @field_validator("source")
    @classmethod
    def _existing_source(cls, source: str | None) -> str | None:
        if source and (kind := kind_of(source)):
            kind.validate(source)
        elif source is not None and not Path(source).exists():
            raise ValueError(f"no such folder or file, and not an {' or '.join(SCHEMES)} URL")
        return source

    @field_validator("token", "upstream_token")
    @classmethod
    def _fits_a_header(cls, token: SecretStr | None) -> SecretStr | None:
        if token is not None and not re.fullmatch(r"[!-~]+", reveal(token)):
            raise ValueError("it must be ASCII, with no spaces")
        return token

    @property
    def access_control(self) -> bool:
        return bool(self.token or self.oidc_issuer)

    @property
    def on_loopback(self) -> bool:
        return _is_loopback(self.host)

    def conflicts(self) -> Iterator[str]:
        """What is wrong with the settings together, for a service."""
        if not (self.on_loopback or self.access_control or self.allow_anonymous):
            yield (
                "SINCLAIR_HOST: beyond loopback, set SINCLAIR_TOKEN or SINCLAIR_OIDC_ISSUER; "
                "or, to let anyone see the images, SINCLAIR_ALLOW_ANONYMOUS=true"
            )
        for name, needed in _NEEDS.items():
            if getattr(self, name) and not getattr(self, needed):
                yield f"SINCLAIR_{needed.upper()}: SINCLAIR_{name.upper()} needs it"
        if (keys := self.oidc_jwks_url or self.oidc_issuer) and not is_private_channel(keys):
            yield "SINCLAIR_OIDC_ISSUER or SINCLAIR_OIDC_JWKS_URL: the keys must come over https"

    def likely_mistakes(self) -> Iterator[str]:
        """What does not stop a service, and is likely a mistake."""
        yield from (str(variable) for variable in _unknown() if not variable.guards_access)
        if self.oidc_issuer and not (self.oidc_require or self.oidc_studies_claim):
            yield (
                "any token that the provider issues for this audience opens every study; "
                "set SINCLAIR_OIDC_REQUIRE or SINCLAIR_OIDC_STUDIES_CLAIM"
            )

    @property
    def memory_plan(self) -> MemoryPlan:
        """With no limit, a budget still keeps the work in line, but refuses nothing."""
        limit = _memory_limit(self.memory_mb)
        total = limit or min((1 + self.workers) << 30, physical_memory())
        tiles, frames = (
            (getattr(self, name) * MIB, name in self.model_fields_set)
            for name in ("cache_mb", "frame_cache_mb")
        )
        return MemoryPlan.of(total, limit is not None, self.workers, tiles, frames)

    @property
    def options(self) -> Options:
        return Options(
            int(self.max_output_megapixels * 1e6),
            int(self.max_frame_megapixels * 1e6),
            self.polarity,
            self.limit_ringing,
            int(self.max_volume_megavoxels * 1e6),
        )


def _unknown() -> Iterator[Unknown]:
    names = [*Settings.model_fields, *(f"{name}_file" for name in SECRETS), "cache_dir", "portable"]
    return unknown_names(os.environ, [name.upper() for name in names])


def load_settings(serving: bool = False, **flags: Any) -> Settings:
    """Flags beat the environment. All bad values are named at once, and none is quoted."""
    given, faults = {name: value for name, value in flags.items() if value is not None}, []
    for name in SECRETS:
        if file := file_of(name):
            if secret := read_secret(file):
                given[name] = secret
            else:
                faults.append(f"SINCLAIR_{name.upper()}_FILE: the file is empty, or cannot be read")
    if is_service_link("PORT", os.environ.get("SINCLAIR_PORT", "")):
        given.setdefault("port", Settings.model_fields["port"].default)
    faults += [str(variable) for variable in _unknown() if serving and variable.guards_access]
    try:
        settings = Settings(**given)
        faults += settings.conflicts() if serving else []
    except ValidationError as error:
        faults += [
            "".join(f"SINCLAIR_{name}: ".upper() for name in fault["loc"][:1])
            + fault["msg"].removeprefix("Value error, ")
            for fault in error.errors()
        ]
    if faults:
        raise SettingsError("bad settings:\n  " + "\n  ".join(faults))
    return settings
