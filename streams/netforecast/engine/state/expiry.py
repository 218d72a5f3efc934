"""The undo period: how long, by the clock, each fact has been one that no result depends on."""

from collections.abc import Callable, Iterable
from typing import Any

from netforecast.engine.state.formats import Key, key_of
from netforecast.engine.state.messages import Expiring, Message
from netforecast.model.values import When


class Expiry:
    """Facts are known by their keys, and grouped by the second part of those: the item, or the bucket start."""

    def __init__(self, save: Callable[[Message | Key], None]) -> None:
        self._save = save
        self._groups: dict[Any, dict[Key, When]] = {}
        self._oldest: When | None = None
        """No fact has waited since earlier. None if that has to be looked up."""

    def groups(self) -> list[Any]:
        return list(self._groups)

    def update(self, group: Any, keys: Iterable[Key], now: When) -> None:
        """These are all of the group's facts that could be forgotten now. Any other starts its wait again."""
        former, current = self._groups.pop(group, {}), {}
        for key in keys:
            since = former.pop(key, None)
            if since is None or since > now:  # The clock itself may have been wrong.
                self._save(Expiring(key, since := now))
            current[key] = since
        for key in former:
            self._save(key_of(Expiring(key, 0)))
        if current:
            self._groups[group] = current
        self._oldest = None

    def has_expired(self, cutoff: When) -> bool:
        """Whether any fact has waited since `cutoff` or longer."""
        if self._groups and self._oldest is None:
            self._oldest = min(min(group.values()) for group in self._groups.values())
        return bool(self._groups) and self._oldest is not None and self._oldest <= cutoff

    def expired(self, group: Any, cutoff: When) -> set[Key]:
        return {key for key, since in self._groups.get(group, {}).items() if since <= cutoff}

    def load(self, record: Expiring) -> None:
        self._groups.setdefault(record.key[1], {})[record.key] = record.since

    def unload(self, key: Key) -> None:
        group = self._groups.get(key[1], {})
        group.pop(key, None)
        if not group:
            self._groups.pop(key[1], None)
