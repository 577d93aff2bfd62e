"""Decodes text by Specific Character Set (PS3.3 C.12.1.1.2), with ISO 2022 escapes (PS3.5 6.1).

pydicom leaves the escape sequence of ISO-IR 58 in the text, lacks Latin-9, and reads most misspelt
terms as Latin-1. So the bytes are decoded here, with Python's codecs.
"""

import codecs
import re
from contextlib import suppress
from functools import lru_cache

TEXT_VRS = frozenset(("SH", "LO", "ST", "LT", "UC", "UT", "PN"))
"""Those to which a character set applies."""

_LATIN_1, _UTF_8, _GB18030, _SHIFT_JIS = "cp1252", "utf-8", "gb18030", "cp932"
# By ISO-IR number: the escape sequence that puts the set in G1, and its codec. Where Windows has a
# superset, that is taken, because devices write its further letters under the standard's term.
_G1_SETS = {
    100: (b"-A", _LATIN_1),
    101: (b"-B", "iso8859-2"),
    109: (b"-C", "iso8859-3"),
    110: (b"-D", "iso8859-4"),
    144: (b"-L", "iso8859-5"),
    127: (b"-G", "iso8859-6"),
    126: (b"-F", "iso8859-7"),
    138: (b"-H", "iso8859-8"),
    148: (b"-M", "cp1254"),
    203: (b"-b", "iso8859-15"),
    166: (b"-T", "cp874"),
    13: (b")I", _SHIFT_JIS),
    149: (b"$)C", "cp949"),
    58: (b"$)A", _GB18030),
}
_G1_BY_ESCAPE = dict(_G1_SETS.values())
# JIS X 0208 and JIS X 0212 go in G0. In EUC-JP their bytes have the top bit set, after this prefix.
_KANJI_PREFIXES = {b"$B": b"", b"$@": b"", b"$(B": b"", b"$(D": b"\x8f"}
_KATAKANA_IN_G0 = b"(I"  # not DICOM, but Windows writes it
_TOP_BIT = bytes(byte | 0x80 if 0x21 <= byte <= 0x7E else byte for byte in range(256))
_ESCAPE = re.compile(rb"\x1b([ -/]+[0-~])")
_FOR_G0 = re.compile(rb"\$?\(.|\$.")
_KANJI = re.compile(rb"([!-~]{2})")
# PS3.5 6.1.2.5.3: the sets of the first term are active again from each of these on.
_CONTROLS = re.compile(rb"[\t\n\f\r]")
_DELIMITERS = {
    "PN": re.compile(rb"[\t\n\f\r\\^=]"),
    **dict.fromkeys(("SH", "LO", "UC"), re.compile(rb"[\t\n\f\r\\]")),
}
_OTHER_CODECS = re.compile(
    r"iso8859-\d+|cp(125\d|8\d\d|9\d\d)|koi8-.|big5|euc_..|shift_jis|tis-620"
)


def is_plain(raw: bytes) -> bool:
    """Whether it reads the same in every character set."""
    return raw.isascii() and b"\x1b" not in raw


def decode_values(raw: bytes, character_set: str, vr: str) -> list[str]:
    """The values, without their padding. `character_set` has backslashes between its terms.

    They are parted only once they are decoded: a byte of a character may equal a delimiter.
    """
    text = raw.decode() if is_plain(raw) else _decode(raw, character_set, vr)
    values = [text] if vr in ("ST", "LT", "UT") else text.split("\\")
    return [value.rstrip(" \0") for value in values]


def _decode(raw: bytes, character_set: str, vr: str) -> str:
    first, implied, extensible = _codecs(character_set)
    if implied == _LATIN_1:
        # Devices write UTF-8 under no term or Latin-1's. Real Latin-1 words are never valid UTF-8.
        with suppress(UnicodeDecodeError):
            if b"\x1b" not in raw:
                return raw.decode()
    start, *escaped = _ESCAPE.split(raw)
    text, g0, g1 = [start.decode(implied, "replace")], b"(B", implied
    for escape, run in zip(escaped[::2], escaped[1::2], strict=True):
        if _FOR_G0.fullmatch(escape):
            g0 = escape
        elif extensible:  # a converter to UTF-8 may have left the escape sequence in
            g1 = _G1_BY_ESCAPE.get(escape, "ascii")
        if g0.startswith(b"$") or g0 == _KATAKANA_IN_G0:
            delimiter = _CONTROLS.search(run)  # any other byte is part of a character
        elif first not in ("", g1):
            delimiter = _DELIMITERS.get(vr, _CONTROLS).search(run)
        else:
            delimiter = None
        end = delimiter.start() if delimiter else len(run)
        text.append(_decode_run(run[:end], g0, g1))
        if delimiter:
            # If the first term has no G1, the last one stays: not every device names it anew.
            g0, g1 = b"(B", first or g1
            text.append(run[end:].decode(g1, "replace"))
    return "".join(text)


def _decode_run(run: bytes, g0: bytes, g1: str) -> str:
    if g0 == _KATAKANA_IN_G0:
        return run.translate(_TOP_BIT).decode(_SHIFT_JIS, "replace")
    if not g0.startswith(b"$"):
        return run.decode(g1, "replace")
    return "".join(
        _kanji(part, g0) if place % 2 else part.decode(g1, "replace")
        for place, part in enumerate(_KANJI.split(run))
    )


def _kanji(pair: bytes, g0: bytes) -> str:
    with suppress(KeyError, UnicodeDecodeError):
        return (_KANJI_PREFIXES[g0] + pair.translate(_TOP_BIT)).decode("euc_jp")
    if _KANJI_PREFIXES.get(g0) == b"":
        # Windows puts the kanji of some surnames in rows that JIS X 0208 leaves free. Only its
        # Shift JIS has them, in which each lead byte covers two rows of 94.
        lead, trail = divmod((pair[0] - 0x21) * 94 + pair[1] - 0x21, 188)
        lead, trail = lead + (0x81 if lead < 31 else 0xC1), trail + (0x40 if trail < 63 else 0x41)
        with suppress(UnicodeDecodeError):
            return bytes((lead, trail)).decode(_SHIFT_JIS)
    return "\N{REPLACEMENT CHARACTER}"


@lru_cache(maxsize=64)
def _codecs(character_set: str) -> tuple[str, str, bool]:
    """The first term's G1 if it has one, that before any escape, and whether escapes change it."""
    terms = character_set.upper().split("\\")
    named = list(map(_codec, terms))
    for term, codec in zip(terms, named, strict=True):
        if codec == _UTF_8 or (codec == _GB18030 and "GB" in term and "2312" not in term):
            return codec, codec, False  # these stand alone, wherever they are listed
    # Korean and Chinese devices often leave out the escape sequence, and Japanese ones then write
    # Shift JIS.
    japanese = re.search(r"IR\D*(87|159|14)\b", character_set.upper())
    return named[0], next(filter(None, named), _SHIFT_JIS if japanese else _LATIN_1), True


def _codec(term: str) -> str:
    """Empty if the term has no G1, or is unknown. `ISO IR 100` and `ISO_IR 149` are understood."""
    if found := re.search(r"(?:IR|2022)[ _-]*(\d{1,3})\s*$", term):
        number = int(found[1])
        return _UTF_8 if number == 192 else _G1_SETS.get(number, (b"", ""))[1]
    if re.search("GB[ _-]?(K|18030|2312)", term):
        return _GB18030
    with suppress(LookupError, ValueError):
        name = codecs.lookup(term.strip()).name
        return name if name == _UTF_8 or _OTHER_CODECS.fullmatch(name) else ""
    return ""
