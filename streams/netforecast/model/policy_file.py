"""Reads a policy from TOML text, and refuses any key or value that it does not know, by name."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date, datetime, tzinfo
from decimal import Decimal
from difflib import get_close_matches
from fractions import Fraction
from functools import lru_cache
from typing import Any, Literal, TypeVar, get_args, get_origin, get_type_hints
from warnings import catch_warnings
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from netforecast.errors import BadInput
from netforecast.model.facts import PolicyText
from netforecast.model.policy import Group, Policy, Profile, ProfileAssignment
from netforecast.model.tables import FILE_INPUTS
from netforecast.model.values import (
    MAX_NAME,
    MAX_NESTING,
    MAX_POLICY_BYTES,
    MAX_QUANTITY,
    MAX_UNCOMPOSED_NAME,
    Day,
    clean_name,
    day_text,
    shown,
    to_name,
    to_when,
)

MAX_DAYS = 3650
WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_ABOVE_ZERO = {"average_days", "forecast_days", "periods", "scaling_factor"}
_CEILINGS = {"decimals": 6, "periods": MAX_DAYS}
_PLAIN_KEYS = ("bucket", "decimals", "keep_days", "undo_days")
_SECTIONS = ("calendar", "netting", "filter", "overrides", "coverage", "groups", "columns")
_KEY_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
# tomllib takes quadratic time and memory on a long dotted key, so one is refused before it gets there.
_DEEP_KEY = re.compile(rf"(?:^|[{{,])[ \t\[]{{0,80}}+(?:{_KEY_PART}[ \t]*+\.[ \t]*+){{{MAX_NESTING}}}", re.MULTILINE)
_Settings = TypeVar("_Settings", bound=Any)


def read_policy(text: str, public_holidays: tuple[Day, ...] | None = None) -> Policy:
    """Raises BadInput. `public_holidays` stands in for a look-up of `[calendar] country` made earlier."""
    top = _section(parse_toml(text), "", ["today", "timezone", *_PLAIN_KEYS, *_SECTIONS])
    calendar = _section(top.get("calendar", {}), "calendar", ["workdays", "holidays", "country", "subdivision"])
    coverage = _section(top.get("coverage", {}), "coverage", ["horizon_days", "profiles", "assign"])
    policy = _lay(Policy(), _only(top, *_PLAIN_KEYS), "")
    policy = _lay(policy, _section(top.get("overrides", {}), "overrides", ["allow_negative"]), "overrides")
    policy = _lay(policy, _only(coverage, "horizon_days"), "coverage")
    defaults = _group(Group(), _only(top, "netting", "filter"), "")
    groups = _by_name(_section(top.get("groups", {}), "groups"))
    profiles = _by_name(_section(coverage.get("profiles", {}), "coverage.profiles"))
    columns = _section(top.get("columns", {}), "columns", FILE_INPUTS)
    return replace(
        policy,
        today=_day(top["today"], "today") if "today" in top else None,
        timezone=_zone(top["timezone"]) if "timezone" in top else policy.timezone,
        workdays=_workdays(calendar["workdays"]) if "workdays" in calendar else policy.workdays,
        holidays=frozenset(
            _day(each, "calendar.holidays") for each in _list(calendar.get("holidays", []), "calendar.holidays")
        ),
        public_holidays=_public_holidays(calendar) if public_holidays is None else public_holidays,
        defaults=defaults,
        groups={name: _group(defaults, each, f"groups.{name}") for name, each in groups.items()},
        profiles={name: _lay(Profile(), each, f"coverage.profiles.{name}") for name, each in profiles.items()},
        assignments=tuple(_assignments(coverage.get("assign", []))),
        columns={table: _columns(table, each) for table, each in columns.items()},
    )


def accept_policy(text: str, version: int = 0) -> PolicyText:
    """The fact for a policy that has just arrived. Raises BadInput."""
    return PolicyText(text, version, read_policy(text).public_holidays)


@lru_cache(maxsize=4)
def _accepted(text: str, public_holidays: tuple[Day, ...]) -> Policy:
    return read_policy(text, public_holidays)


def policy_of(fact: PolicyText) -> Policy:
    """The settings in a fact that `accept_policy` made."""
    return _accepted(fact.toml, fact.public_holidays)


def pin_today(text: str, today: Day) -> str:
    """The same policy with its planning date set. Raises BadInput if the text is no policy."""
    line = f"today = {day_text(today)}"
    wanted = replace(read_policy(text), today=today)
    text = text.removeprefix("\ufeff")
    if "today" not in parse_toml(text):
        return f"{line}\n{text}"
    pinned = re.sub(r"""(?m)^[ \t]*(["']?)today\1[ \t]*=[ \t]*[^#\s]*""", line, text, count=1)
    if read_policy(pinned) != wanted:
        raise BadInput("policy: write today on a line of its own, as today = 2027-06-20")
    return pinned


def parse_toml(text: str) -> dict[str, Any]:
    if len(text.encode(errors="replace")) > MAX_POLICY_BYTES:
        raise BadInput("policy: past the limit of 1 MiB a policy")
    too_deep = BadInput(f"policy: past the limit of {MAX_NESTING} levels of nesting")
    if _DEEP_KEY.search(text):
        raise too_deep
    try:
        text.encode()
        return tomllib.loads(text.removeprefix("\ufeff"), parse_float=Decimal)
    except RecursionError:
        raise too_deep from None
    except (ValueError, ArithmeticError) as error:
        raise BadInput(f"policy: not valid TOML: {str(error)[:200]}") from None


def _refuse(place: str, reason: str) -> BadInput:
    return BadInput(f"policy: {place[:200]} {reason}")


def _within(place: str, key: str) -> str:
    return f"{place}.{key}" if place else key


def _only(section: Mapping[str, Any], *keys: str) -> dict[str, Any]:
    return {key: section[key] for key in keys if key in section}


def _section(value: object, place: str, known: Iterable[str] | None = None) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise _refuse(place, "must be a section")
    if known is not None:
        keys = list(known)
        for key in value:
            if key not in keys:
                close = get_close_matches(key[:100], keys, 1)
                hint = f"did you mean {close[0]}?" if close else f"the keys here are {', '.join(keys)}"
                raise _refuse(_within(place, key), f"is an unknown key; {hint}")
    return value


def _by_name(sections: Mapping[str, Any]) -> dict[str, Any]:
    """Refuses no name, since a stored policy must stay readable. Of two spellings, the clean one wins, or the later."""
    named = {_name(key): section for key, section in sections.items()}
    return named | _only(sections, *named)


def _name(text: str) -> str:
    """A name of only blanks stays as it is: an empty one would select every item that has no group."""
    return (clean_name(text) or text) if len(text) <= MAX_UNCOMPOSED_NAME else text


def _list(value: object, place: str) -> list[Any]:
    if not isinstance(value, list):
        raise _refuse(place, "must be a list")
    return value


def _lay(base: _Settings, section: object, place: str) -> _Settings:
    """`base` with a section laid over it key by key, each value checked against its field's type."""
    types = _types(base.__class__)
    values = {
        key: _value(types[key], key, each, _within(place, key)) for key, each in _section(section, place, types).items()
    }
    laid: _Settings = replace(base, **values)
    return laid


_types = lru_cache(maxsize=8)(get_type_hints)


def _value(kind: Any, key: str, value: object, place: str) -> object:
    if get_origin(kind) is Literal:
        if value not in get_args(kind):
            raise _refuse(place, f"is {shown(value)}, not one of {', '.join(get_args(kind))}")
        return value
    if kind is bool:
        if not isinstance(value, bool):
            raise _refuse(place, f"is {shown(value)}, not true or false")
        return value
    if kind is str:
        return _text(value, place)
    number = _number(value, key, place)
    if kind is not int:
        return number
    if number.denominator != 1:
        raise _refuse(place, f"is {shown(value)}, not a whole number")
    return int(number)


def _text(value: object, place: str) -> str:
    if not isinstance(value, str):
        raise _refuse(place, f"is {shown(value)}, not text in quotes")
    if len(value) <= MAX_NAME:  # NFC lengthens a few letters, and a stored policy must stay readable.
        return _name(value)
    try:
        return to_name(value)
    except BadInput as error:
        raise _refuse(f"{place}:", str(error)) from None


def _number(value: object, key: str, place: str) -> Fraction:
    if isinstance(value, bool) or not isinstance(value, int | Decimal) or not Decimal(value).is_finite():
        raise _refuse(place, f"is {shown(value)}, not a number")
    ceiling = MAX_DAYS if key.endswith("_days") else _CEILINGS.get(key, MAX_QUANTITY)
    if not 0 <= value <= ceiling:
        raise _refuse(place, f"is {shown(value)}, out of the range 0 to {ceiling:,}")
    number = Fraction(round(Decimal(value), 18))  # An exponent of minus a billion would otherwise fill the memory.
    if not number and key in _ABOVE_ZERO:
        raise _refuse(place, "must be above 0")
    return number


def _day(value: object, place: str) -> Day:
    if isinstance(value, datetime) or not isinstance(value, date | str) or len(str(value)) != 10:
        raise _refuse(place, f"has {shown(value)}, not a date such as 2027-06-20")
    try:
        return to_when(value)
    except BadInput as error:
        raise _refuse(f"{place}:", str(error)) from None


def _zone(value: object) -> tzinfo:
    try:
        return ZoneInfo(_text(value, "timezone"))
    except (ZoneInfoNotFoundError, ValueError, OSError, TypeError):
        raise _refuse("timezone", f"is {shown(value)}, not a time zone such as Europe/Berlin") from None


def _workdays(value: object) -> frozenset[int]:
    names = _list(value, "calendar.workdays")
    if not names:
        raise _refuse("calendar.workdays", "is empty: a calendar needs a working day")
    for name in names:
        if name not in WEEKDAYS:
            raise _refuse("calendar.workdays", f"has {shown(name)}, not one of {', '.join(WEEKDAYS)}")
    return frozenset(map(WEEKDAYS.index, names))


def _public_holidays(calendar: Mapping[str, Any]) -> tuple[Day, ...]:
    subdivision = _text(calendar["subdivision"], "calendar.subdivision") if "subdivision" in calendar else None
    if "country" in calendar:
        return _country_holidays(_text(calendar["country"], "calendar.country"), subdivision)
    if subdivision is not None:
        raise _refuse("calendar.subdivision", "needs calendar.country")
    return ()


@lru_cache(maxsize=16)
def _country_holidays(country: str, subdivision: str | None) -> tuple[Day, ...]:
    import holidays  # Slow to import, and most policies name no country.

    supported = holidays.list_supported_countries()
    if country not in supported:
        raise _refuse("calendar.country", f"is {shown(country)}, not a country code such as DE or US")
    try:
        with catch_warnings(action="ignore"):  # Some countries warn of years that they have no moon dates for.
            days = holidays.country_holidays(country, subdivision, years=range(1900, 2200))
    except NotImplementedError:
        known = ", ".join(supported[country]) or "none"
        raise _refuse("calendar.subdivision", f"is {shown(subdivision)}; those of {country} are {known}") from None
    return tuple(sorted(day.toordinal() for day in days))


def _group(base: Group, section: object, place: str) -> Group:
    parts = _section(section, place, ["netting", "filter"])
    return Group(
        _lay(base.netting, parts.get("netting", {}), _within(place, "netting")),
        _lay(base.filter, parts.get("filter", {}), _within(place, "filter")),
    )


def _assignments(rows: object) -> Iterable[ProfileAssignment]:
    for number, row in enumerate(_list(rows, "coverage.assign"), 1):
        assignment = _lay(ProfileAssignment(), row, f"coverage.assign[{number}]")
        if not assignment.profile:
            raise _refuse(f"coverage.assign[{number}].profile", "is missing")
        yield replace(
            assignment,
            item=clean_name(assignment.item),
            location=clean_name(assignment.location),
            group=clean_name(assignment.group),
        )


def _columns(table: str, section: object) -> dict[str, str]:
    """Takes `field = "Their column"`, and the reverse too where only that reading names a field."""
    place, fields = f"columns.{table}", [each.name for each in FILE_INPUTS[table].fields]
    mapping: dict[str, str] = {}
    for key, value in _section(section, place).items():
        column = _text(value, f"{place}.{key}")
        # A column keeps its spelling, so that it can be told from one that differs only in blanks or accents.
        name, column = (column, key) if key not in fields and column in fields else (key, value)
        if name in mapping:
            raise _refuse(f"{place}.{name}", "is mapped twice")
        mapping[name] = column
    return _section(mapping, place, fields)
