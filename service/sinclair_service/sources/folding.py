"""Folds text, so that differences of case, and in a name those of accents, do not count.

PS3.4 C.2.2.2.1.1 leaves both to the server. The matcher and a folder's index fold alike.
"""

import re
import unicodedata
from functools import lru_cache

_ACCENTS = re.compile("[\u0300-\u036f]")  # not the marks that tell kana or Thai vowels apart
_WITH_A_STROKE = re.compile(r"LATIN SMALL LETTER ([A-Z]) WITH")
_OTHER_LETTERS = {"ð": "d", "ŋ": "n", "ĸ": "k", "\u2019": "'", "\u02bc": "'"}
_LIGATURES = str.maketrans({"ß": "ss", "æ": "ae", "œ": "oe", "þ": "th"})


def caseless(text: str) -> str:
    """Each letter stays one letter, so that `?` still stands for it."""
    return text.lower() if text.isascii() else "".join(map(_caseless_letter, text))


def unaccented(text: str) -> str:
    """Without any combining mark. It is composed again, or a Korean syllable would fall apart."""
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return text if text.isascii() else unicodedata.normalize("NFC", "".join(letters))


def name_forms(name: str) -> list[str]:
    """First with ß and ligatures spelled out, and then as they are, if it has any."""
    if name.isascii():
        return [_trimmed(name.lower())]
    bare = unicodedata.normalize("NFC", _ACCENTS.sub("", unicodedata.normalize("NFKD", name)))
    plain = _trimmed("".join(map(_base_letter, caseless(bare))))
    return list(dict.fromkeys((plain.translate(_LIGATURES), plain)))


def name_patterns(wanted: str) -> list[str]:
    """A `?` may stand for a ß, which it cannot once that is spelled out."""
    forms = name_forms(wanted)
    return forms if "?" in forms[0] else forms[:1]


def _trimmed(name: str) -> str:
    """Without empty components at the ends."""
    return "=".join([group.rstrip("^ ") for group in name.split("=")]).rstrip("=")


def _caseless_letter(letter: str) -> str:
    """By way of the capital, which the two sigmas share, and the two Turkish i's."""
    capital = letter.upper()
    return (capital if len(capital) == 1 else letter).lower()[0]


@lru_cache(maxsize=1024)
def _base_letter(letter: str) -> str:
    """Unicode does not decompose letters such as ø, ł and đ, but their names tell their bases."""
    named = _WITH_A_STROKE.match(unicodedata.name(letter, ""))
    return named[1].lower() if named else _OTHER_LETTERS.get(letter, letter)
