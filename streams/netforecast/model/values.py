"""Quantities, dates and names: how they are held, their limits, and their text.

Each `to_...` function takes a value as a program or a decoder gives it, and raises BadInput with the cause. The caller
adds the place.
"""

import re
import unicodedata
from datetime import UTC, date, datetime, timedelta, tzinfo
from decimal import ROUND_HALF_UP, Context, Decimal, InvalidOperation
from fractions import Fraction
from functools import lru_cache
from typing import TypeAlias

from netforecast.errors import BadInput

Quantity: TypeAlias = int
"""Millionths of a unit, so that sums are exact."""
Day: TypeAlias = int
"""A date as its `date.toordinal()`."""
When: TypeAlias = int
"""A Day or, above LAST_DAY, an instant: the Day in UTC times 86,400 plus the seconds since that midnight.

Which date an instant falls on depends on the policy's time zone, and the policy may arrive later or change.
"""

UNIT = 1_000_000
MAX_QUANTITY = 1_000_000_000
MAX_NAME = 256
MAX_RECORD_BYTES = 64 * 1024
MAX_POLICY_BYTES = 1024 * 1024
MAX_NESTING = 32
FIRST_DAY = date(1900, 1, 1).toordinal()
LAST_DAY = date(2199, 12, 31).toordinal()
EPOCH_DAY = date(1970, 1, 1).toordinal()
DAY_SECONDS = 86_400
BLANKS = "".join(filter(str.isspace, map(chr, range(0x3001)))) + "\u200b\ufeff\x00\x1a"
"""With the invisible marks that pasted text brings, and the padding and end mark of old exports."""
MAX_UNCOMPOSED_NAME = 4 * MAX_NAME
"""NFC makes one character of four at most, and takes quadratic time on a long run of accents."""

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_MILLIONTH = Decimal("0.000001")
_EXACT = Context(prec=40, rounding=ROUND_HALF_UP)
_NO_BREAK_SPACE = re.compile("[\u00a0\u2007\u202f]")
# With the day on the other side of the new year, to which a time zone may have moved one.
_SENTINEL_DATE = re.compile(
    r"[+-]?infinity|(0000-\d\d-\d\d|9999-\d\d-\d\d|0001-01-0[12]|1899-12-30"
    r"|(0999|1752|2999|4712)-12-31|(1000|1753|3000|4713)-01-01|\+10000-01-01)([TZ ].*)?",
    re.ASCII | re.IGNORECASE,
)


def shown(value: object) -> str:
    """A user's value for a message: quoted, on one line, and short."""
    if isinstance(value, int) and value.bit_length() > 256:
        return "a number of over 75 digits"
    text = str(value) if isinstance(value, Decimal | date) else repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def _to_decimal(value: object) -> Decimal:
    if isinstance(value, float):
        value = repr(value)  # The shortest text that gives this float is the number its sender meant.
    is_number = isinstance(value, int | Decimal) and not isinstance(value, bool)
    if not (is_number or (isinstance(value, str) and _NUMBER.fullmatch(value))):
        raise BadInput(f"{shown(value)} is not a number")
    assert isinstance(value, int | Decimal | str)
    try:
        number = Decimal(value)
    except InvalidOperation:
        raise BadInput(f"{shown(value)} has an exponent out of range") from None
    if not number.is_finite():
        raise BadInput(f"{shown(value)} is not a number")
    return number


def to_quantity(value: object) -> Quantity:
    """From an int, float, Decimal or plain decimal text, rounded to six decimals."""
    if type(value) is int and -MAX_QUANTITY <= value <= MAX_QUANTITY:
        return value * UNIT
    number = _to_decimal(value)
    if number.copy_abs() > MAX_QUANTITY:
        raise BadInput(f"{shown(value)} is past the limit of {MAX_QUANTITY:,} either way")
    return int(number.quantize(_MILLIONTH, context=_EXACT).scaleb(6, _EXACT))


def to_factor(value: object) -> Fraction:
    """A number above 0 that converts units. It keeps more decimals than a quantity does."""
    number = _to_decimal(value)
    if not Decimal("1e-12") <= number <= MAX_QUANTITY:
        raise BadInput(f"{shown(value)} is not a number above 0 and up to {MAX_QUANTITY:,}")
    return Fraction(_EXACT.plus(number))


def to_integer(value: object, bits: int) -> int:
    """A whole number whose size fits a signed integer of `bits` bits."""
    number = _to_decimal(value)
    limit = (1 << (bits - 1)) - 1
    if number.copy_abs() > limit:
        raise BadInput(f"{shown(value)} is past the limit of {limit:,} either way")
    if number != number.to_integral_value():
        raise BadInput(f"{shown(value)} is not a whole number")
    return int(number)


def clean_name(text: str) -> str:
    """Without the blanks around it, with spaces for its no-break spaces, and in Unicode form NFC."""
    if text.isascii():
        return text if text and text[0] > " " < text[-1] else text.strip(BLANKS)  # No ASCII blank is above the space.
    return unicodedata.normalize("NFC", _NO_BREAK_SPACE.sub(" ", text.strip(BLANKS)))


def to_name(value: object) -> str:
    """Text, which is cleaned and may then be empty, or a whole number such as a numeric order id."""
    if type(value) is int and value.bit_length() <= 256:
        return str(value)
    if not isinstance(value, str):
        raise BadInput(f"{shown(value)} is not text")
    name = value if len(value) <= MAX_UNCOMPOSED_NAME else value.strip(BLANKS)
    if len(name) > MAX_UNCOMPOSED_NAME or len(name := clean_name(name)) > MAX_NAME:
        raise BadInput(f"{shown(value)} is past the limit of {MAX_NAME} characters a name")
    if not name.isascii():
        try:
            name.encode()
        except UnicodeEncodeError:
            raise BadInput(f"{shown(value)} is not valid Unicode") from None
    return name


def is_sentinel_date(value: object) -> bool:
    """Whether it is a date, or ISO text, that databases store to mean "no date", such as 9999-12-31."""
    return isinstance(value, str | date) and _SENTINEL_DATE.fullmatch(str(value)) is not None


def to_when(value: object) -> When:
    """From a date, a datetime or ISO text. Only a timestamp with an offset becomes an instant."""
    moment = value
    if isinstance(value, str):
        try:
            moment = datetime.fromisoformat(value)
        except ValueError:
            raise BadInput(f"{shown(value)} is not an ISO date such as 2027-06-20") from None
    if not isinstance(moment, date):
        raise BadInput(f"{shown(value)} is not an ISO date such as 2027-06-20")
    if not FIRST_DAY <= moment.toordinal() <= LAST_DAY:
        raise BadInput(f"{shown(value)} is past the limit of years 1900 to 2199")
    if isinstance(moment, datetime) and moment.utcoffset() is not None:
        return instant((moment - _EPOCH) // timedelta(seconds=1))
    return moment.toordinal()


def instant(epoch_seconds: float) -> When:
    """The instant of a Unix time."""
    return int(epoch_seconds // 1) + EPOCH_DAY * DAY_SECONDS


def from_when(when: When) -> date:
    """A date, or for an instant a datetime in UTC."""
    if when <= LAST_DAY:
        return date.fromordinal(when)
    return _EPOCH + timedelta(seconds=when - EPOCH_DAY * DAY_SECONDS)


def day_in(zone: tzinfo, when: When) -> Day:
    """The date of `when` in a time zone."""
    if when <= LAST_DAY:
        return when
    moment = from_when(when)
    assert isinstance(moment, datetime)
    return max(FIRST_DAY, min(LAST_DAY, moment.astimezone(zone).toordinal()))


@lru_cache(maxsize=1 << 14)
def day_text(day: Day) -> str:
    return date.fromordinal(day).isoformat()


def quantity_text(quantity: Quantity) -> str:
    """Plain decimal text, with no exponent and no trailing zeros."""
    whole, part = divmod(abs(quantity), UNIT)
    sign = "-" if quantity < 0 else ""
    return f"{sign}{whole}.{part:06}".rstrip("0") if part else f"{sign}{whole}"
