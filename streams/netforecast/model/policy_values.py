"""Checks the sections and values of a parsed policy. Each refusal names the key."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from decimal import Decimal
from difflib import get_close_matches
from fractions import Fraction
from functools import lru_cache
from typing import Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

from netforecast.errors import BadInput
from netforecast.model.values import MAX_NAME, MAX_QUANTITY, MAX_UNCOMPOSED_NAME, clean_name, shown, to_name

MAX_DAYS = 3650
_ABOVE_ZERO = {"average_days", "forecast_days", "periods", "scaling_factor"}
_CEILINGS = {"decimals": 6, "periods": MAX_DAYS}
_Settings = TypeVar("_Settings", bound=Any)


def refuse(place: str, reason: str) -> BadInput:
    return BadInput(f"policy: {place[:200]} {reason}")


def within(place: str, key: str) -> str:
    return f"{place}.{key}" if place else key


def only(section: Mapping[str, Any], *keys: str) -> dict[str, Any]:
    return {key: section[key] for key in keys if key in section}


def as_section(value: object, place: str, known: Iterable[str] | None = None) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise refuse(place, "must be a section")
    if known is not None:
        keys = list(known)
        for key in value:
            if key not in keys:
                close = get_close_matches(key[:100], keys, 1)
                hint = f"did you mean {close[0]}?" if close else f"the keys here are {', '.join(keys)}"
                raise refuse(within(place, key), f"is an unknown key; {hint}")
    return value


def by_name(sections: Mapping[str, Any]) -> dict[str, Any]:
    """Refuses no name, since a stored policy must stay readable. Of two spellings, the clean one wins, or the later."""
    named = {_name(key): section for key, section in sections.items()}
    return named | only(sections, *named)


def _name(text: str) -> str:
    """A name of only blanks stays as it is: an empty one would select every item that has no group."""
    return (clean_name(text) or text) if len(text) <= MAX_UNCOMPOSED_NAME else text


def as_list(value: object, place: str) -> list[Any]:
    if not isinstance(value, list):
        raise refuse(place, "must be a list")
    return value


def lay(base: _Settings, section: object, place: str) -> _Settings:
    """`base` with a section laid over it key by key, each value checked against its field's type."""
    types = _types(base.__class__)
    values = {
        key: _value(types[key], key, each, within(place, key))
        for key, each in as_section(section, place, types).items()
    }
    laid: _Settings = replace(base, **values)
    return laid


_types = lru_cache(maxsize=8)(get_type_hints)


def _value(kind: Any, key: str, value: object, place: str) -> object:
    if get_origin(kind) is Union and get_origin(get_args(kind)[0]) is Literal:
        kind = get_args(kind)[0]
    if get_origin(kind) is Literal:
        if not isinstance(value, str) or (choice := value.strip().lower()) not in get_args(kind):
            raise refuse(place, f"is {shown(value)}, not one of {', '.join(get_args(kind))}")
        return choice
    if kind is bool:
        if not isinstance(value, bool):
            raise refuse(place, f"is {shown(value)}, not true or false")
        return value
    if kind is str:
        return as_text(value, place)
    number = _number(value, key, place)
    if kind is not int:
        return number
    if number.denominator != 1:
        raise refuse(place, f"is {shown(value)}, not a whole number")
    return int(number)


def as_text(value: object, place: str) -> str:
    if not isinstance(value, str):
        raise refuse(place, f"is {shown(value)}, not text in quotes")
    if len(value) <= MAX_NAME:  # NFC lengthens a few letters, and a stored policy must stay readable.
        return _name(value)
    try:
        return to_name(value)
    except BadInput as error:
        raise refuse(f"{place}:", str(error)) from None


def _number(value: object, key: str, place: str) -> Fraction:
    if isinstance(value, bool) or not isinstance(value, int | Decimal) or not Decimal(value).is_finite():
        raise refuse(place, f"is {shown(value)}, not a number")
    ceiling = MAX_DAYS if key.endswith("_days") else _CEILINGS.get(key, MAX_QUANTITY)
    if not 0 <= value <= ceiling:
        raise refuse(place, f"is {shown(value)}, out of the range 0 to {ceiling:,}")
    number = Fraction(round(Decimal(value), 18))  # An exponent of minus a billion would otherwise fill the memory.
    if not number and key in _ABOVE_ZERO:
        raise refuse(place, "must be above 0")
    return number
