"""Dates and durations written as text."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

EPOCH = datetime(1970, 1, 1)
_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {
    name[:length]: number for number, name in enumerate(_MONTH_NAMES.split(), 1) for length in (3, 4, 9)
}

_TIME = (
    r"(?:(?:T|,? +)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r" ?(?P<half>[AP]M)? ?(?:Z|UTC|GMT|(?P<offset>[+-]\d\d(?::?\d\d)?))?)?"
)
_YEAR = r"(?P<year>\d{4}|\d\d)"
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:$|[T ]\d\d:)")
_EITHER_ORDER = re.compile(rf"(?P<day>\d\d?)(?P<mark>[/-])(?P<month>\d\d?)(?P=mark){_YEAR}{_TIME}", re.I)
_SECONDS = r"(?P<s>[0-5]\d(?:[.,]\d+)?)"
_DURATIONS = [
    re.compile(form, re.I | re.A)
    for form in (
        rf"(?P<d>-?\d{{1,6}}) days?,? \+?(?P<h>\d\d?):(?P<m>\d\d):{_SECONDS}",
        rf"(?P<minus>-)?(?P<h>\d{{1,4}}):(?P<m>[0-5]\d)(?::{_SECONDS})?",
        rf"(?P<h>0?\d|1[0-2]):(?P<m>[0-5]\d)(?::{_SECONDS})? ?(?P<half>[ap])\.?m\.?",
        r"(?P<m>\d{1,4}):(?P<s>[0-5]\d[.,]\d+)",
        r"P(?:(?P<d>\d{1,5})D)?T(?=\d)(?:(?P<h>\d{1,6})H)?(?:(?P<m>\d{1,6})M)?(?:(?P<s>\d{1,8}(?:\.\d+)?)S)?",
    )
]
_FIXED_ORDER = [
    re.compile(form + _TIME, re.I)
    for form in (
        r"(?P<year>\d{4})(?P<mark>[/.-])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)",
        r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?(?P<year>\d{4})",
        r"(?P<day>\d\d)\.(?P<month>\d\d)\.(?P<year>\d\d)",  # padded only: 1.2.10 is a version
        rf"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[ /-]?(?P<month>[a-z]{{3,9}})\.?,?[ /-]?{_YEAR}",
        rf"(?P<month>[a-z]{{3,9}})\.?[ -](?P<day>\d\d?)(?:st|nd|rd|th)?,?[ -]{_YEAR}",
    )
]


def parse_date(text: str, order: str = "") -> datetime | None:
    """The moment that `text` names (in UTC if it has an offset), or None.

    `order` is "dmy" or "mdy". Without it, a date such as 01/02/2024 that could be either is None.
    """
    try:
        if _ISO.match(text):
            try:
                return without_zone(datetime.fromisoformat(text))
            except ValueError:
                pass  # such as a trailing "UTC", which the patterns take
        if match := _EITHER_ORDER.fullmatch(text):
            parts = match.groupdict()
            if not order and is_ambiguous(text):
                return None
            if order == "mdy" or (not order and int(parts["month"]) > 12):
                parts["day"], parts["month"] = parts["month"], parts["day"]
            return _assemble(parts)
        for form in _FIXED_ORDER:
            if match := form.fullmatch(text):
                return _assemble(match.groupdict())
    except (ValueError, OverflowError):
        pass  # shaped like a date, but no such day exists
    return None


def parse_duration(text: str) -> timedelta | None:
    """The length of time that `text` spells, or None. As in a workbook, 08:35 is the time since midnight."""
    match = next(filter(None, (form.fullmatch(text) for form in _DURATIONS)), None)
    if match is None:
        return None
    parts = match.groupdict()
    days, hours, minutes, seconds = (float((parts.get(key) or "0").replace(",", ".")) for key in "dhms")
    if half := parts.get("half"):
        hours = hours % 12 + 12 * (half.lower() == "p")
    return timedelta(days, 3600 * hours + 60 * minutes + seconds) * (-1 if parts.get("minus") else 1)


def is_duration(text: str) -> bool:
    return any(form.fullmatch(text) for form in _DURATIONS)


def is_ambiguous(text: str) -> bool:
    """Whether day-first and month-first readings give two different dates."""
    match = _EITHER_ORDER.fullmatch(text)
    if match is None:
        return False
    first, second = int(match["day"]), int(match["month"])
    return first != second and 1 <= first <= 12 and 1 <= second <= 12


def find_order(texts: Iterable[str]) -> str:
    """The order that most of the dates prove, "dmy" or "mdy"; empty if none does."""
    day_first = month_first = 0
    for match in filter(None, map(_EITHER_ORDER.fullmatch, texts)):
        day_first += int(match["day"]) > 12
        month_first += int(match["month"]) > 12
    if day_first == month_first == 0:
        return ""
    return "dmy" if day_first >= month_first else "mdy"


def looks_like_date(text: str) -> bool:
    """Whether `text` is a date in some order of day and month."""
    return parse_date(text) is not None or is_ambiguous(text)


def without_zone(moment: datetime) -> datetime:
    """The same instant in UTC, with no zone attached."""
    return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment


def date_text(moment: datetime) -> str:
    """ISO text, leaving out a time of midnight."""
    return moment.isoformat(sep=" ").removesuffix(" 00:00:00")


def _assemble(parts: dict[str, str]) -> datetime:
    year = int(parts["year"])
    if len(parts["year"]) == 2:
        year += 1900 if year >= 69 else 2000  # the POSIX rule
    month = int(parts["month"]) if parts["month"].isdigit() else _MONTHS.get(parts["month"].lower(), 0)
    hour = int(parts["hour"] or 0)
    if parts["half"]:
        hour = hour % 12 + 12 * (parts["half"].upper() == "PM")
    moment = datetime(year, month, int(parts["day"]), hour, int(parts["minute"] or 0))
    moment += timedelta(seconds=float((parts["second"] or "0").replace(",", ".")))
    if offset := parts["offset"]:
        shift = timedelta(hours=int(offset[1:3]), minutes=int(offset[3:].lstrip(":") or 0))
        moment += -shift if offset[0] == "+" else shift
    return moment
