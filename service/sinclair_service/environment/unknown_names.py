"""Finds variables that are meant for Sinclair and name no setting."""

import re
from collections.abc import Collection, Iterator, Mapping
from difflib import SequenceMatcher, get_close_matches
from typing import NamedTuple

PREFIX = "SINCLAIR_"
_ACCESS = re.compile("TOKEN|OIDC_|SIGNING_|MAX_SIGNED|ALLOW|AUDIT_|CORS_|RETRIEVE")
_KUBERNETES = re.compile(r"(.*_)?(SERVICE_HOST|SERVICE_PORT(_.+)?|PORT_\d+_(TCP|UDP|SCTP)(_.+)?)")
_NEAR, _ALIKE = 0.75, 0.6


class Unknown(NamedTuple):
    variable: str
    meant: str  # the nearest setting, if any is near
    guards_access: bool

    def __str__(self) -> str:
        hint = f"; did you mean {PREFIX}{self.meant}?" if self.meant else ""
        return f"{ascii(self.variable)[1:-1]}: there is no such setting{hint}"


def is_service_link(name: str, value: str) -> bool:
    """Kubernetes sets these for a Service named sinclair. One is SINCLAIR_PORT=tcp://..."""
    return bool(_KUBERNETES.fullmatch(name)) or (
        name.endswith("PORT") and value.startswith(("tcp://", "udp://", "sctp://"))
    )


def unknown_names(variables: Mapping[str, str], known: Collection[str]) -> Iterator[Unknown]:
    """`known` are the names without the prefix."""
    settings = {PREFIX + name for name in known}
    for variable, value in sorted(variables.items()):
        prefix, _, name = variable.upper().replace("-", "_").partition("_")
        ours = f"{prefix}_" == PREFIX
        if not ours and variable.upper().startswith(PREFIX[:-1]):  # the underscore is missing
            name = variable.upper()[len(PREFIX) - 1 :]
        elif not ours and (name not in known or _likeness(f"{prefix}_", PREFIX) < 0.85):
            continue
        if variable.upper() in settings or is_service_link(name, value):
            continue
        among = [n for n in known if n.startswith("OIDC_")] if "OIDC" in name else known
        meant = next(iter(get_close_matches(name, among, 1, 0 if "OIDC" in name else _ALIKE)), "")
        near = "OIDC" in name or _likeness(name, meant) >= _NEAR
        yield Unknown(variable, meant, near and bool(_ACCESS.match(meant)))


def _likeness(one: str, other: str) -> float:
    return SequenceMatcher(None, one, other).ratio()
