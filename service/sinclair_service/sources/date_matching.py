"""Matches dates and times by their meaning (PS3.4 C.2.2.2.1.3 and C.2.2.2.5).

They are compared as digits: YYYYMMDD, HHMMSSFFFFFF, or the two together.
"""

import re
from contextlib import suppress
from datetime import datetime, timedelta
from typing import NamedTuple

from sinclair_engine.errors import InvalidRequestError

_FORMS = {"DA": ("YYYYMMDD", r"(\d{8})?"), "TM": ("HHMMSS", r"(\d{2,6}(\.\d{1,6})?)?")}
_DATE_DIGITS, _TIME_DIGITS = 8, 12
_PUNCTUATION = str.maketrans("", "", ".:/- ")  # as in ACR-NEMA's 1999.12.31 and 23:59:59


class Range(NamedTuple):
    """An end that is empty is open. One with fewer digits stands for all that begin with them."""

    low: str = ""
    high: str = ""

    def holds(self, value: str) -> bool:
        return value.isdigit() and value >= self.low and value[: len(self.high)] <= self.high

    @property
    def reversed(self) -> bool:
        return bool(self.high) and self.low[: len(self.high)] > self.high


def parse_range(keyword: str, vr: str, wanted: str) -> Range:
    """A single value is a range from itself to itself."""
    (form, pattern), ends = _FORMS[vr], wanted.split("-")
    if len(ends) > 2 or not all(re.fullmatch(pattern, end, re.ASCII) for end in ends):
        raise InvalidRequestError(f"{keyword} must be {form}, or a range of two with a dash")
    return Range(ends[0].replace(".", ""), ends[-1].replace(".", ""))


def digits(vr: str, value: str) -> str:
    value = value.translate(_PUNCTUATION)
    return value.ljust(_TIME_DIGITS, "0") if value and vr == "TM" else value


def span_of(dates: Range, times: Range) -> Range | None:
    """From the first time on the first day to the last on the last day (C.2.2.2.5.4).

    There is none if an end of the times has no day to go with.
    """
    if (times.low and not dates.low) or (times.high and not dates.high):
        return None
    return Range(dates.low + times.low, dates.high + times.high)


def in_span(span: Range, date: str, time: str) -> bool:
    """Without a time, the whole day must lie in it."""
    moments = [time] if time else ["000000000000", "235959000000"]
    return len(date) == _DATE_DIGITS and all(span.holds(date + moment) for moment in moments)


def utc_offset(text: str) -> timedelta | None:
    if not (found := re.fullmatch(r"([+-]?)(0\d|1[0-4]):?([0-5]\d)", text.strip(), re.ASCII)):
        return None
    offset = timedelta(hours=int(found[2]), minutes=int(found[3]))
    return -offset if found[1] == "-" else offset


def shifted(date: str, time: str, by: timedelta) -> tuple[str, str]:
    """Both stay as they are if they name no moment."""
    if len(date) != _DATE_DIGITS:
        return date, time
    with suppress(ValueError, OverflowError):
        parts = date[:4], date[4:6], date[6:], time[:2], time[2:4]
        year, month, day, hour, minute = map(int, parts)
        moved = datetime(year, month, day, hour, minute) + by
        return f"{moved.year:04}{moved:%m%d}", f"{moved:%H%M}{time[4:]}"
    return date, time
