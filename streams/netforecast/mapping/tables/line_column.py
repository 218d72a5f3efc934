"""SAP heads the line number `Item`, and the item `Material`."""

import re
from collections.abc import Iterable, Sequence

from netforecast.mapping.fields import synonyms_of
from netforecast.model.synonyms import squeezed

_ITEM_OR_LINE = {"item", "itemno", "itemnumber"}


def item_and_material(headings: Sequence[str]) -> tuple[int, int] | None:
    """The position of a heading that may be the line number, and of the one that would then be the item."""
    keys = list(map(squeezed, headings))
    doubtful = [at for at, key in enumerate(keys) if key in _ITEM_OR_LINE]
    for names in synonyms_of("orders", "item")[1:3]:
        others = [at for at, key in enumerate(keys) if key in names - _ITEM_OR_LINE]
        if len(doubtful) == len(others) == 1:
            return doubtful[0], others[0]
    return None


def are_line_numbers(lines: Iterable[tuple[str, str]]) -> bool | None:
    """Given order ids and cells: whether most orders count from 1, or all in tens. None if they are other numbers."""
    numbers: dict[str, list[int]] = {}
    for order_id, text in lines:
        if not (digits := re.fullmatch(r"(\d{1,6})(?:\.0)?", text, re.ASCII)):
            return False
        numbers.setdefault(order_id, []).append(int(digits[1]))
    if not numbers:
        return False
    firsts = list(map(min, numbers.values()))
    in_tens = min(firsts) <= 100 and all(first % 10 == 0 for first in firsts)
    return in_tens or sum(first in (1, 10) for first in firsts) * 2 >= len(firsts) or None
