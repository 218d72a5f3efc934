"""How one policy differs from another, key by key."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

from netforecast.model.policy import Policy
from netforecast.model.policy_file import WEEKDAYS, parse_toml

_PLAIN = Policy()
_DEFAULTS: dict[str, Any] = {
    "timezone": "UTC",
    **{key: getattr(_PLAIN, key) for key in ("bucket", "decimals", "keep_days", "undo_days", "wait_for_header")},
    "calendar.workdays": [WEEKDAYS[day] for day in sorted(_PLAIN.workdays)],
    "calendar.holidays": [],
    "overrides.allow_negative": _PLAIN.allow_negative,
    "coverage.horizon_days": _PLAIN.horizon_days,
    **{f"{name}.{key}": each for name, section in asdict(_PLAIN.defaults).items() for key, each in section.items()},
}


def policy_changes(former: str, text: str) -> list[str]:
    """A line for each key whose value differs between two valid policies. A key that is left out has its default."""
    before, after = dict(_flat(parse_toml(former), "")), dict(_flat(parse_toml(text), ""))
    return [
        f"{key}: {_shown(before, key)} -> {_shown(after, key)}"
        for key in before | after
        if before.get(key, _DEFAULTS.get(key)) != after.get(key, _DEFAULTS.get(key))
    ]


def _flat(section: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in section.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.") if value else ()
        else:
            yield prefix + key, value


def _shown(values: Mapping[str, Any], key: str) -> str:
    if key in values:
        return _toml(values[key])
    return "not set" if _DEFAULTS.get(key) is None else f"{_toml(_DEFAULTS[key])} (the default)"


def _toml(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{key} = {_toml(each)}' for key, each in value.items())}}}"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else str(value)
