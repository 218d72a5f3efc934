"""Dates as people write them."""

import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, timedelta

DATE_ORDERS = ("dmy", "mdy", "ymd")
_SERIAL_ZERO = date(1899, 12, 30)
_FIRST_SERIAL = 25569  # 1970. A smaller number is more likely a year, a code or a count of days since 1970.
_MONTH_NAMES = (
    "jan january januar jän janv janvier ene enero",
    "feb february februar févr février febrero",
    "mar march mär märz mrz mars marzo",
    "apr april avr avril abr abril",
    "may mai mayo",
    "jun june juni juin junio",
    "jul july juli juil juillet julio",
    "aug august août ago agosto",
    "sep sept september septembre septiembre",
    "oct october okt oktober octobre octubre",
    "nov november novembre noviembre",
    "dec december dez dezember déc décembre dic diciembre",
)
_MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d)?)?", re.ASCII)
_BASIC_ISO = re.compile(r"\d{4}-?\d\d-?\d\dT\d{2,6}(?:[.,]\d+)?(?:Z|[+-][\d:]{2,5})?", re.ASCII)
_TIME = re.compile(
    r"(?:,? |t)(?P<hour>\d\d?)(?P<rest>:\d\d(?::\d\d)?)(?:[.,]\d+)? ?(?P<half>[ap]m)?"
    r" ?(?P<utc>z|utc|gmt)?(?P<offset>[+-]\d\d(?::?\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_NAME, _GAP = r"(?P<name>[^\W\d_]+)", r"[-/., ]{0,2}"
_YEAR, _DAY = r"(?P<year>\d{4}|\d\d)", r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_DAYS = (
    r"(?P<year>\d{4})(?P<mark>[-/.])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)",
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?:\.0)?",
    rf"{_DAY}{_GAP}{_NAME}{_GAP}{_YEAR}",
    rf"{_NAME}{_GAP}{_DAY}[-/., ]{{1,2}}{_YEAR}",
    rf"(?P<year>\d{{4}}){_GAP}{_NAME}{_GAP}{_DAY}",
)
_WHOLE_MONTHS = (
    r"(?P<year>\d{4})(?:[-/]|-?m)(?P<month>\d\d?)",
    r"(?P<year>\d{4})\.(?P<month>\d\d)",
    r"(?P<month>\d\d?)[-/.](?P<year>\d{4})",
    rf"{_NAME}{_GAP}(?P<year>\d{{4}})",
    rf"(?P<year>\d{{4}}){_GAP}{_NAME}",
)
# Only where a bucket is expected: as an order's date, Jun 27 may as well be a day, and 201106 a whole date.
_SHORT_MONTHS = (rf"{_NAME}{_GAP}'?(?P<year>\d\d)", r"(?P<year>(?:19|2[01])\d\d)(?P<month>\d\d)")
_WEEKS = (r"(?P<year>\d{4})[- ]?w(?P<week>\d\d?)(?:-?(?P<day>\d))?", r"[ck]?w ?(?P<week>\d\d?)[-/. ](?P<year>\d{4})")
_ANY_ORDER = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)\.?")


def date_readings(text: str, bucket: bool, order: str | None = None) -> dict[str, str]:
    """The date or timestamp as ISO text, for each order of day, month and year in which the text is one.

    A month or a week gives its first day. A two-digit year comes first only between dashes, or if `order` says so.
    """
    if _ISO.fullmatch(text) or _BASIC_ISO.fullmatch(text):
        return dict.fromkeys(DATE_ORDERS, text)
    if len(text) > 60:
        return {}
    text, time = _split_time(_WEEKDAY.sub("", _tidy(text)))
    if day := _plain_day(text, bucket):
        return dict.fromkeys(DATE_ORDERS, f"{day}{time}")
    readings = {}
    if parts := _ANY_ORDER.fullmatch(text):
        first, mark, second, third = parts.groups()
        orders = {"dmy": (third, second, first), "mdy": (third, first, second)}
        if len(first) == len(third) == 2 and (mark == "-" or order == "ymd"):
            orders["ymd"] = (first, second, third)
        for name, (year, month, day_of_month) in orders.items():
            with suppress(ValueError):
                readings[name] = f"{date(_year(year), int(month), int(day_of_month))}{time}"
    return readings


def period_end(text: str) -> date | None:
    """The day after the month or week that the text names, if it names one."""
    if _ISO.fullmatch(text):
        return None
    text = _tidy(text)
    with suppress(OverflowError):
        if first := next(_matches(text, _WHOLE_MONTHS + _SHORT_MONTHS), None):
            return (first + timedelta(31)).replace(day=1)
        if (first := next(_matches(text, _WEEKS), None)) and not re.search(r"w\d\d-?\d$", text):
            return first + timedelta(7)
    return None


def _tidy(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).lower().split())


def _split_time(text: str) -> tuple[str, str]:
    """The date's part of the text, and its time of day as the end of an ISO timestamp."""
    time = _TIME.search(text)
    if not time:
        return text, ""
    hour = int(time["hour"])
    if time["half"] and hour <= 12:
        hour = hour % 12 + (12 if time["half"] == "pm" else 0)
    return text[: time.start()], f"T{hour:02}{time['rest']}{time['offset'] or ('Z' if time['utc'] else '')}"


def _plain_day(text: str, bucket: bool) -> date | None:
    """From the forms that can be read in only one way."""
    if re.fullmatch(r"(?:\d{5}|10\d{4})(?:[.,]\d+)?", text):
        serial = int(re.split("[.,]", text)[0])
        return _SERIAL_ZERO + timedelta(serial) if serial >= _FIRST_SERIAL else None
    return next(_matches(text, _DAYS + _WHOLE_MONTHS + _WEEKS + (_SHORT_MONTHS if bucket else ())), None)


def _matches(text: str, forms: tuple[str, ...]) -> Iterator[date]:
    for form in forms:
        if match := re.fullmatch(form, text):
            parts = match.groupdict()
            year, day = _year(parts["year"]), int(parts.get("day") or 1)
            with suppress(ValueError, KeyError):
                if "week" in parts:
                    yield date.fromisocalendar(year, int(parts["week"]), day)
                else:
                    yield date(year, _MONTHS[parts["name"]] if "name" in parts else int(parts["month"]), day)


def _year(digits: str) -> int:
    return int(digits) if len(digits) == 4 else int(digits) + (2000 if int(digits) < 70 else 1900)
