"""Reads DA, TM and DT values (PS3.5 6.2) as seconds, in which no arithmetic can overflow."""

import re
from datetime import date
from typing import NamedTuple

MINUTE, HOUR, DAY = 60, 3600, 86400
_ZONE_STEP = 15 * MINUTE
_WESTMOST_ZONE = -11 * HOUR


class DateTime(NamedTuple):
    day: int  # its midnight
    time: float | None  # None unless it is given to the minute or finer
    utc_offset: int | None


def read_date(text: str) -> int | None:
    """Its midnight. ACR-NEMA wrote dots between the parts."""
    found = re.fullmatch(r"([12]\d{3})\.?(\d\d)\.?(\d\d)", text)
    try:
        return date(*map(int, found.groups())).toordinal() * DAY if found else None
    except ValueError:
        return None


def read_time(text: str) -> float | None:
    """Since midnight, if it is given to the minute or finer. ACR-NEMA wrote colons."""
    found = re.fullmatch(r"([01]\d|2[0-3]):?([0-5]\d)(?::?((?:[0-5]\d|60)(?:\.\d*)?))?", text)
    return int(found[1]) * HOUR + int(found[2]) * MINUTE + float(found[3] or 0) if found else None


def read_utc_offset(text: str) -> int | None:
    if not (found := re.fullmatch(r"([+-])(0\d|1[0-4]):?([0-5]\d)", text)):
        return None
    seconds = int(found[2]) * HOUR + int(found[3]) * MINUTE
    return -seconds if found[1] == "-" else seconds


def read_date_time(text: str) -> DateTime | None:
    found = re.fullmatch(r"(\d{8})([\d:.]*) *([+-].*)?", text)
    if not found or (day := read_date(found[1])) is None:
        return None
    offset = read_utc_offset(found[3] or "")
    return None if found[3] and offset is None else DateTime(day, read_time(found[2]), offset)


def local_utc_offset(stated: DateTime | None, local_time: float | None) -> int | None:
    """That of the local clock, from one moment that is given both with an offset and as a TM."""
    if not stated or stated.time is None or stated.utc_offset is None or local_time is None:
        return None
    ahead = round((local_time - stated.time) / _ZONE_STEP) * _ZONE_STEP
    if abs(local_time - stated.time - ahead) > MINUTE:
        return None
    if not ahead:
        return stated.utc_offset
    return (stated.utc_offset + ahead - _WESTMOST_ZONE) % DAY + _WESTMOST_ZONE
