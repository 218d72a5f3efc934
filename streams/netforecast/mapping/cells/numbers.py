"""Numbers as people write them."""

import re
import unicodedata

DECIMAL_MARKS = ("point", "comma")
_SIGNED = re.compile(r"\((?P<bracketed>[^()+-]+)\)|(?P<trailing>[^+-]+)-|(?P<sign>[+-]?)(?P<plain>.*)", re.DOTALL)


def _form(decimal: str, thousands: str) -> re.Pattern[str]:
    # Groups of two come before the last group of three in India.
    grouped = rf"[1-9]\d{{0,2}}(?P<mark>[{thousands} '\u2019])(?:(?:\d{{3}}(?P=mark))*|(?:\d\d(?P=mark))+)\d{{3}}"
    fraction = rf"(?:[{decimal}](?P<fraction>\d*))?"
    return re.compile(rf"(?=[{decimal}]?\d)(?:(?P<grouped>{grouped})|(?P<whole>\d*)){fraction}(?P<power>[eE][+-]?\d+)?")


_FORMS = {"point": _form(".", ","), "comma": _form(",", ".")}


def number_readings(text: str) -> dict[str, str]:
    """The number in plain form, for each decimal mark with which the text is one."""
    if not text.isascii():
        # Full-width digits and no-break spaces become plain, but not a raised 2, which is no digit of the number.
        text = "".join(each if each.isnumeric() and not each.isdecimal() else _plain(each) for each in text)
    signed = _SIGNED.fullmatch(text)
    assert signed
    digits = signed["bracketed"] or signed["trailing"] or signed["plain"]
    sign = "-" if signed["sign"] in (None, "-") else ""
    readings = {}
    for mark, form in _FORMS.items():
        parts = form.fullmatch(digits)
        if parts and not (parts["grouped"] and parts["power"]):
            whole = parts["grouped"].replace(parts["mark"], "") if parts["grouped"] else parts["whole"] or "0"
            fraction = f".{parts['fraction']}" if parts["fraction"] else ""
            readings[mark] = f"{sign}{whole}{fraction}{parts['power'] or ''}"
    return readings


def _plain(character: str) -> str:
    return "-" if character == "\u2212" else unicodedata.normalize("NFKC", character)
