"""Reads a JSON value within the limits."""

import json
from typing import Any

from netforecast.errors import BadInput
from netforecast.model.values import MAX_NESTING, shown
from netforecast.sources.kafka.avro_reader import TOO_DEEP

_MAX_DIGITS = 100


def _integer(digits: str) -> int:
    # Python refuses thousands of digits, and no field takes a hundred. Cut short, it is still refused by name.
    return int(digits[:_MAX_DIGITS])


# The standard parser, since it takes NaN and numbers of any size: the field that gets one can then be named.
_DECODER = json.JSONDecoder(parse_int=_integer)


def read_json(data: bytes) -> Any:
    """Raises BadInput."""
    try:
        value = _DECODER.decode(data.decode().removeprefix("\ufeff"))
    except RecursionError:
        raise BadInput(TOO_DEEP) from None
    except UnicodeDecodeError as error:
        raise BadInput(f"neither JSON nor Avro with a header: byte {error.start} is not UTF-8") from None
    except json.JSONDecodeError as error:
        raise BadInput(f"not valid JSON: {error.msg} at character {error.pos} of {shown(error.doc)}") from None
    if data.count(b"{") + data.count(b"[") > MAX_NESTING:
        _check_nesting(value)
    return value


def _check_nesting(value: Any) -> None:
    level = [value] if isinstance(value, dict | list) else []
    for _ in range(MAX_NESTING):
        children = (child for each in level for child in (each.values() if isinstance(each, dict) else each))
        level = [child for child in children if isinstance(child, dict | list)]
    if level:
        raise BadInput(TOO_DEEP)
