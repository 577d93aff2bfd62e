"""Whether the instances of one study agree on whose it is. A worklist slip can mix two patients."""

import re
from collections.abc import Iterable, Mapping
from itertools import combinations
from typing import NamedTuple

from sinclair_engine.coded_warning import CodedWarning, Warnings
from sinclair_service.sources.dicom_json import items_of
from sinclair_service.sources.interface import Listed

ISSUER, _QUALIFIERS = "IssuerOfPatientID", "IssuerOfPatientIDQualifiersSequence"
PATIENT_KEYWORDS = ("PatientID", "PatientName", "PatientBirthDate", ISSUER, _QUALIFIERS)
CONFLICT = CodedWarning(
    "patient-conflict", "a study is in conflict: its instances name more than one patient"
)


class Identity(NamedTuple):
    """Without the differences that are only spelling."""

    identifiers: tuple[str, ...]  # the ID, its issuer by name and by universal ID, the birth date
    names: frozenset[str]  # the component groups: in letters, in ideographs and by sound

    def contradicts(self, other: "Identity") -> bool:
        """An empty value contradicts nothing, and two names agree if any of their groups do."""
        pairs = zip(self.identifiers, other.identifiers, strict=True)
        other_name = bool(self.names and other.names and self.names.isdisjoint(other.names))
        return other_name or any(a and b and a != b for a, b in pairs)


def identity(values: Mapping[str, str]) -> Identity:
    return _identity(*_stated(values))


def in_conflict(study: Iterable[Mapping[str, str]]) -> bool:
    if len(stated := set(map(_stated, study))) < 2:
        return False
    identities = {_identity(*values) for values in stated}
    return any(one.contradicts(other) for one, other in combinations(identities, 2))


def conflict_warnings(listed: Iterable[Listed]) -> Warnings:
    return (CONFLICT,) if in_conflict(instance.values for instance in listed) else ()


def _stated(values: Mapping[str, str]) -> tuple[str | None, ...]:
    return tuple(map(values.get, PATIENT_KEYWORDS))


def _identity(*stated: str | None) -> Identity:
    number, name, birth, issuer, qualifiers = ((value or "").strip() for value in stated)
    universal = "".join(item.get("UniversalEntityID", "") for item in items_of(qualifiers))
    groups = (" ".join(re.findall(r"[^\s^,]+", group)) for group in name.casefold().split("="))
    identifiers = number, issuer.casefold(), universal, birth.replace(".", "")
    return Identity(identifiers, frozenset(filter(None, groups)))
