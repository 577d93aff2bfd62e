"""Keeps what the index says of a whole study in step with its files: counts, age and terms."""

import hashlib
import json
import sqlite3
from collections.abc import Iterable, Mapping

from pydicom.datadict import keyword_dict

from sinclair_service.sources.folder.terms import SUBSTRING_KEYWORDS, Term, tags_of, terms_of
from sinclair_service.sources.patients import in_conflict

_INVERTED = bytes(max(0xFE - byte, 0) for byte in range(256))  # UTF-8 has no byte past 0xF4
_SHARED_TAGS = ",".join(map(str, tags_of("studies") + tags_of("series")))
_INSTANCE_TAGS = ",".join(map(str, tags_of("instances")))
_NAMES = ("PatientName", "ReferringPhysicianName")
_SERVED = """FROM series JOIN variants ON variants.series = series.id
             WHERE study = ? AND variants.instances > 0"""


def age_of(values: Mapping[str, str]) -> bytes:
    """Bytes that sort the latest date and time first, and those that are missing last."""
    texts = (values.get(k, "").encode(errors="replace") for k in ("StudyDate", "StudyTime"))
    return b"".join(text.translate(_INVERTED) + b"\xff" for text in texts)


def summarise(database: sqlite3.Connection, study: int) -> None:
    """A further instance of a known variant changes only the counts."""
    query = f"""SELECT count(DISTINCT series.id), coalesce(sum(instances), 0),
                       group_concat(series.id || ' ' || hex(digest)) {_SERVED}"""
    series, instances, variants = database.execute(query, (study,)).fetchone()
    query = "SELECT uid, age, series, instances, variants_digest FROM studies WHERE id = ?"
    uid, age, had_series, had_instances, had_digest = database.execute(query, (study,)).fetchone()
    digest = hashlib.blake2b((variants or "").encode(), digest_size=12).digest()
    database.execute(
        "UPDATE totals SET studies = studies + ?, series = series + ?, instances = instances + ?",
        (bool(series) - bool(had_series), series - had_series, instances - had_instances),
    )
    database.execute(
        "UPDATE studies SET series = ?, instances = ?, variants_digest = ? WHERE id = ?",
        (series, instances, digest, study),
    )
    if digest != had_digest:
        _describe(database, study, uid, age)


def _describe(database: sqlite3.Connection, study: int, uid: str, old_age: bytes) -> None:
    by_series: dict[int, list[dict[str, str]]] = {}
    for series, text in database.execute(f"SELECT series.id, attributes {_SERVED}", (study,)):
        by_series.setdefault(series, []).append(json.loads(text))
    variants = [values for of_series in by_series.values() for values in of_series]
    age = min(map(age_of, variants), default=old_age)
    # Terms do not tell which patient they are of, nor which words make up one of several names.
    several_names = any("\\" in values.get(name, "") for values in variants for name in _NAMES)
    database.execute(
        "UPDATE studies SET age = ?, position = ?, is_countable = ? WHERE id = ?",
        (age, age + uid.encode(), not (several_names or in_conflict(variants)), study),
    )
    of_study = "INDEXED BY terms_by_study {} WHERE study = ? AND tag IN ({})"
    database.execute(f"DELETE FROM terms {of_study.format('', _SHARED_TAGS)}", (study,))
    if age != old_age:
        moving = of_study.format("SET age = ?", _INSTANCE_TAGS)
        database.execute(f"UPDATE terms {moving}", (age, study))
    modalities = [{"ModalitiesInStudy": v["Modality"]} for v in variants if "Modality" in v]
    terms = {series: terms_of("series", of_series) for series, of_series in by_series.items()}
    terms[0] = terms_of("studies", variants + modalities)
    database.executemany(
        "INSERT INTO terms VALUES (?,?,?,?,?,NULL)",
        [(*term, age, study, series) for series, found in terms.items() for term in found],
    )
    _index_substrings(database, study, [term for found in terms.values() for term in found])


def _index_substrings(database: sqlite3.Connection, study: int, terms: Iterable[Term]) -> None:
    columns = {keyword_dict[keyword]: set[str]() for keyword in SUBSTRING_KEYWORDS}
    for tag, text in terms:
        if tag in columns:
            columns[tag].add(text)
    database.execute("DELETE FROM substrings WHERE rowid = ?", (study,))
    if any(columns.values()):
        names, marks = ",".join(SUBSTRING_KEYWORDS), ",?" * len(columns)
        texts = ["\\".join(column) for column in columns.values()]
        database.execute(
            f"INSERT INTO substrings (rowid, {names}) VALUES (?{marks})", [study, *texts]
        )
