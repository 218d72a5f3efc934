"""A bounded cache whose hits run no Python code."""

from collections.abc import Callable
from typing import Any

_SIZE = 1 << 15


class Memo(dict[Any, Any]):
    """`memo[key]` is `compute(key)`. Since True == 1 == 1.0, keys that are equal must have the same answer."""

    def __init__(self, compute: Callable[[Any], Any]) -> None:
        self._compute = compute

    def __missing__(self, key: Any) -> Any:
        if len(self) >= _SIZE:
            self.clear()
        value = self[key] = self._compute(key)
        return value
