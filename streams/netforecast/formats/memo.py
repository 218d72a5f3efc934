"""Dates, quantities and names repeat, so reading and writing convert each distinct one once."""

from collections.abc import Callable, Sequence
from operator import itemgetter
from typing import Any


class Memo(dict[Any, Any]):
    """`memo[key]` is `convert(key)`. Unlike `lru_cache`, a hit runs no Python code, and a column is one call.

    Since True == 1 == 1.0, keys that are equal must have the same answer.
    """

    def __init__(self, convert: Callable[[Any], Any], most: int | None = 1 << 15) -> None:
        self._convert, self._most = convert, most

    def __missing__(self, key: Any) -> Any:
        if self._most and len(self) >= self._most:
            self.clear()
        value = self[key] = self._convert(key)
        return value

    def column(self, keys: Sequence[Any]) -> Sequence[Any]:
        """The value for each key, of which there must be at least one."""
        values = itemgetter(*keys)(self)
        return values if len(keys) > 1 else [values]
