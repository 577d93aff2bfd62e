"""What an upstream is sent of a search: keys that find all the matches there, and perhaps more."""

import re
from collections.abc import Collection
from typing import NamedTuple

from sinclair_service.sources.conditions import SearchCondition
from sinclair_service.sources.keywords import UID_KEYWORDS
from sinclair_service.sources.matching import alternatives, words_of
from sinclair_service.sources.patients import ISSUER
from sinclair_service.sources.remote.criteria import Search
from sinclair_service.sources.search_query import Key
from sinclair_service.sources.upstream.abilities import Abilities

EVERY_SERVER_MATCHES = (*UID_KEYWORDS, "PatientID", "AccessionNumber", "StudyDate", "Modality")
_ESCAPED = re.compile(r"[^\w.~*?^,-]+", re.ASCII)
_MAY_BE_ACCENTED = re.compile("[aeiouycnsz\u00c0-\u024f]+", re.IGNORECASE)
_LAST_LATIN = "\u024f"


class SentKeys(NamedTuple):
    keys: list[Key]
    exact: list[SearchCondition]  # those that are sent as they are


async def keys_to_send(search: Search, abilities: Abilities) -> SentKeys:
    sent: dict[str, Key] = {}
    exact = []
    for condition in search.conditions:
        fuzzy = search.is_fuzzy(condition)
        forms = [await _form_to_send(key, fuzzy, abilities) for key in condition.wider]
        keys = [key for key in forms if key.value.strip("*") and key.name not in sent]
        sent |= {key.name: key for key in keys}
        if keys == list(map(_with_commas, condition.keys)):
            exact.append(condition)
    return SentKeys(list(sent.values()), exact)


def as_parameters(search: Search, keys: list[Key], fields: Collection[str] = ()) -> dict[str, str]:
    query = {key.name: key.value for key in keys + search.unchecked}
    names = [key for key in search.query.keys if key.vr == "PN" and key.value]
    if search.query.options.fuzzy and any(query.get(key.name) == key.value for key in names):
        query["fuzzymatching"] = "true"
    return query | include_parameter(fields)


def include_parameter(fields: Collection[str]) -> dict[str, str]:
    listed = "all" if "all" in fields else ",".join(dict.fromkeys(fields))
    return {"includefield": listed} if fields else {}


def is_wild(key: Key) -> bool:
    return "*" in key.value or "?" in key.value


def is_unusual(key: Key) -> bool:
    """A server may lack the ability, and find everything or nothing without saying so."""
    several = key.vr == "CS" and "," in key.value
    later_group = key.vr == "PN" and not _is_latin(key.value)
    return len(key.path) > 1 or key.name == ISSUER or several or later_group


async def _form_to_send(key: Key, fuzzy: bool, abilities: Abilities) -> Key:
    """Its value is empty if the key is better not sent."""
    value = _with_commas(key).value
    if key.vr == "UI":
        return key._replace(value=value)
    if key.vr == "DA":
        return key if "-" not in value or await abilities.date_ranges() else key._replace(value="")
    if fuzzy and not await abilities.fuzzy_names():
        word = max(words_of(value), key=len, default="")
        value = f"*{(word if is_wild(key) else _MAY_BE_ACCENTED.sub('*', word)).strip('*')}*"
    elif key.vr == "PN" and not fuzzy and await abilities.wildcards():
        value = _for_a_whole_name(value)
    if (_ESCAPED.search(value) or "^" in value) and not await abilities.escapes():
        value = _ESCAPED.sub("*", value)
    key = key._replace(value=value)
    return key if not is_wild(key) or await abilities.wildcards() else key._replace(value="")


def _for_a_whole_name(wanted: str) -> str:
    """Many servers match a name as one string, in which other component groups may follow."""
    if _is_latin(wanted):
        pattern = wanted.rstrip("^=")
        pattern = f"*{pattern.lstrip('=')}" if pattern.startswith("=") else pattern
    else:
        pattern = next(filter(None, wanted.split("="))).rstrip("^")
        pattern = pattern if pattern.startswith("*") or _is_latin(pattern) else f"*{pattern}"
    return pattern if pattern.endswith("*") else f"{pattern}*"


def _with_commas(key: Key) -> Key:
    listed = key.vr in ("UI", "CS")
    return key._replace(value=",".join(alternatives(key.value))) if listed else key


def _is_latin(text: str) -> bool:
    return max(text, default="") <= _LAST_LATIN
