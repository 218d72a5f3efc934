"""Reads a policy from TOML text, and refuses any key or value that it does not know, by name."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date, datetime, tzinfo
from decimal import Decimal
from functools import lru_cache
from typing import Any
from warnings import catch_warnings
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from netforecast.errors import BadInput
from netforecast.model.facts import PolicyText
from netforecast.model.policy import Group, Policy, Profile, ProfileAssignment
from netforecast.model.policy_mappings import MAPPING_SECTIONS, read_mappings
from netforecast.model.policy_values import as_list, as_section, as_text, by_name, lay, only, refuse, within
from netforecast.model.values import (
    MAX_NESTING,
    MAX_POLICY_BYTES,
    Day,
    clean_name,
    day_text,
    shown,
    to_when,
)

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_PLAIN_KEYS = ("bucket", "decimals", "keep_days", "undo_days", "wait_for_header")
_SECTIONS = ("calendar", "netting", "filter", "overrides", "coverage", "groups", *MAPPING_SECTIONS)
_KEY_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
# tomllib takes quadratic time and memory on a long dotted key, so one is refused before it gets there.
_DEEP_KEY = re.compile(rf"(?:^|[{{,])[ \t\[]{{0,80}}+(?:{_KEY_PART}[ \t]*+\.[ \t]*+){{{MAX_NESTING}}}", re.MULTILINE)


def read_policy(text: str, public_holidays: tuple[Day, ...] | None = None) -> Policy:
    """Raises BadInput. `public_holidays` stands in for a look-up of `[calendar] country` made earlier."""
    top = as_section(parse_toml(text), "", ["today", "timezone", *_PLAIN_KEYS, *_SECTIONS])
    calendar = as_section(top.get("calendar", {}), "calendar", ["workdays", "holidays", "country", "subdivision"])
    coverage = as_section(top.get("coverage", {}), "coverage", ["horizon_days", "profiles", "assign"])
    policy = lay(Policy(), only(top, *_PLAIN_KEYS), "")
    policy = lay(policy, as_section(top.get("overrides", {}), "overrides", ["allow_negative"]), "overrides")
    policy = lay(policy, only(coverage, "horizon_days"), "coverage")
    defaults = _group(Group(), only(top, "netting", "filter"), "")
    groups = by_name(as_section(top.get("groups", {}), "groups"))
    profiles = by_name(as_section(coverage.get("profiles", {}), "coverage.profiles"))
    return replace(
        policy,
        today=_day(top["today"], "today") if "today" in top else None,
        timezone=_zone(top["timezone"]) if "timezone" in top else policy.timezone,
        workdays=_workdays(calendar["workdays"]) if "workdays" in calendar else policy.workdays,
        holidays=frozenset(
            _day(each, "calendar.holidays") for each in as_list(calendar.get("holidays", []), "calendar.holidays")
        ),
        public_holidays=_public_holidays(calendar) if public_holidays is None else public_holidays,
        defaults=defaults,
        groups={name: _group(defaults, each, f"groups.{name}") for name, each in groups.items()},
        profiles={name: lay(Profile(), each, f"coverage.profiles.{name}") for name, each in profiles.items()},
        assignments=tuple(_assignments(coverage.get("assign", []))),
        mappings=read_mappings(top),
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


def _day(value: object, place: str) -> Day:
    if isinstance(value, datetime) or not isinstance(value, date | str) or len(str(value)) != 10:
        raise refuse(place, f"has {shown(value)}, not a date such as 2027-06-20")
    try:
        return to_when(value)
    except BadInput as error:
        raise refuse(f"{place}:", str(error)) from None


def _zone(value: object) -> tzinfo:
    try:
        return ZoneInfo(as_text(value, "timezone"))
    except (ZoneInfoNotFoundError, ValueError, OSError, TypeError):
        raise refuse("timezone", f"is {shown(value)}, not a time zone such as Europe/Berlin") from None


def _workdays(value: object) -> frozenset[int]:
    names = [each.lower() if isinstance(each, str) else each for each in as_list(value, "calendar.workdays")]
    if not names:
        raise refuse("calendar.workdays", "is empty: a calendar needs a working day")
    for name in names:
        if name not in WEEKDAYS:
            raise refuse("calendar.workdays", f"has {shown(name)}, not one of {', '.join(WEEKDAYS)}")
    return frozenset(map(WEEKDAYS.index, names))


def _public_holidays(calendar: Mapping[str, Any]) -> tuple[Day, ...]:
    subdivision = as_text(calendar["subdivision"], "calendar.subdivision") if "subdivision" in calendar else None
    if "country" in calendar:
        return _country_holidays(as_text(calendar["country"], "calendar.country"), subdivision)
    if subdivision is not None:
        raise refuse("calendar.subdivision", "needs calendar.country")
    return ()


@lru_cache(maxsize=16)
def _country_holidays(country: str, subdivision: str | None) -> tuple[Day, ...]:
    import holidays  # Slow to import, and most policies name no country.

    supported = holidays.list_supported_countries()
    if country not in supported:
        raise refuse("calendar.country", f"is {shown(country)}, not a country code such as DE or US")
    try:
        with catch_warnings(action="ignore"):  # Some countries warn of years that they have no moon dates for.
            days = holidays.country_holidays(country, subdivision, years=range(1900, 2200))
    except NotImplementedError:
        known = ", ".join(supported[country]) or "none"
        raise refuse("calendar.subdivision", f"is {shown(subdivision)}; those of {country} are {known}") from None
    return tuple(sorted(day.toordinal() for day in days))


def _group(base: Group, section: object, place: str) -> Group:
    parts = as_section(section, place, ["netting", "filter"])
    return Group(
        lay(base.netting, parts.get("netting", {}), within(place, "netting")),
        lay(base.filter, parts.get("filter", {}), within(place, "filter")),
    )


def _assignments(rows: object) -> Iterable[ProfileAssignment]:
    for number, row in enumerate(as_list(rows, "coverage.assign"), 1):
        assignment = lay(ProfileAssignment(), row, f"coverage.assign[{number}]")
        if not assignment.profile:
            raise refuse(f"coverage.assign[{number}].profile", "is missing")
        yield replace(
            assignment,
            item=clean_name(assignment.item),
            location=clean_name(assignment.location),
            group=clean_name(assignment.group),
        )
