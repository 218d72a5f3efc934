"""Dates, quantities and names repeat, so reading and writing convert each distinct one once."""

from collections.abc import Callable, Sequence
from operator import itemgetter
from typing import Generic, TypeVar

Key = TypeVar("Key")
Value = TypeVar("Value")


class Memo(Generic[Key, Value]):
    def __init__(self, convert: Callable[[Key], Value], most: int | None = 100_000) -> None:
        self.known: dict[Key, Value] = {}
        self._convert, self._most = convert, most

    def __call__(self, keys: Sequence[Key]) -> Sequence[Value]:
        """The value for each key, of which there must be at least one."""
        look_up = itemgetter(*keys)  # Twice as fast as a loop or map().
        try:
            values = look_up(self.known)
        except KeyError:
            if self._most and len(self.known) > self._most:
                self.known.clear()
            for key in keys:
                if key not in self.known:
                    self.known[key] = self._convert(key)
            values = look_up(self.known)
        return values if len(keys) > 1 else [values]
