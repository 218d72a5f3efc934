"""What the stages have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from itertools import groupby
from typing import Any

from netforecast.engine.state.expiry import Expiry
from netforecast.engine.state.formats import Key, key_of
from netforecast.engine.state.messages import Expiring, Message, Metadata
from netforecast.model.facts import PolicyText
from netforecast.model.policy import Policy
from netforecast.model.policy_file import policy_of
from netforecast.model.values import DAY_SECONDS, Day, When

_CLOCK_SKEW = 3600


class Stage(ABC):
    """One partition of one stage. Its driver empties `sent` and `saved` after each run, and commits them together."""

    def __init__(self, partition: int, partitions: int) -> None:
        self.partition = partition
        self.partitions = partitions
        self.sent: list[Message] = []
        self.saved: list[Message | Key] = []
        """Records to keep, and keys of records to delete."""
        self.metadata: dict[str, int] = {}
        self.warnings: list[str] = []
        """For the driver's log."""
        self._expiry = Expiry(lambda entry: self.saved.append(entry))

    def set_metadata(self, name: str, value: int) -> None:
        if self.metadata.get(name) != value:
            self.metadata[name] = value
            self.saved.append(Metadata(name, value))

    def unsave(self, record: Message) -> None:
        self.saved.append(key_of(record))

    def restore(self, entries: Iterable[Any]) -> None:
        """Replays the changelog, or a part of it, before the first run. An entry is a Message, or a deleted Key."""
        for kind, run in groupby(entries, type):
            if kind is tuple:
                for key in run:
                    if key[0] == "expiring":
                        self._expiry.unload(key[1:])
                    else:
                        self._unload(key)
            elif kind is Expiring:
                for record in run:
                    self._expiry.load(record)
            elif kind is Metadata:
                self.metadata.update((entry.name, entry.value) for entry in run)
            else:
                self._load(kind, run)

    @abstractmethod
    def run(self, messages: Iterable[Message], now: When) -> None: ...

    @abstractmethod
    def clean_names(self) -> None:
        """The migration from stored format 1."""

    @abstractmethod
    def size(self) -> int:
        """How many facts it holds."""

    @abstractmethod
    def _load(self, kind: type, records: Iterable[Any]) -> None:
        """Records of one kind. They come in long runs, and a restore has millions of them."""

    @abstractmethod
    def _unload(self, key: Key) -> None: ...


class DatedStage(Stage):
    """A stage that works under the policy, on a planning date."""

    def __init__(self, partition: int, partitions: int) -> None:
        super().__init__(partition, partitions)
        self.policy_text: PolicyText | None = None
        self.policy = Policy()

    @property
    def today(self) -> Day:
        """0 until the first run."""
        return self.metadata.get("today", 0)

    def _load_policy(self, text: PolicyText) -> None:
        self.policy_text, self.policy = text, policy_of(text)

    def _follow_clock(self, now: When) -> None:
        today = self.policy.planning_date(now)
        # A partition may move to a worker whose clock is a little behind. That must not move the date back.
        if today > self.today or self.policy.planning_date(now + _CLOCK_SKEW) < self.today:
            self._change_date_or_policy(self.policy, today, now)

    def _is_news(self, text: PolicyText) -> bool:
        return self.policy_text is None or text.revision > self.policy_text.revision

    def _accept_policy(self, text: PolicyText, now: When) -> None:
        if self._is_news(text):
            policy = policy_of(text)
            today = policy.planning_date(now)
            if (policy, today) != (self.policy, self.today):
                self._change_date_or_policy(policy, today, now)
            if self.policy_text is None:  # It often comes in the middle of a first load, which is judged whole.
                self.set_metadata("reviewed", now // DAY_SECONDS)
            self.policy_text = text
            self.saved.append(text)

    def _change_date_or_policy(self, policy: Policy, today: Day, now: When) -> None:
        self._replan(policy, today, now)
        self.set_metadata("reviewed", 0)

    def _adopt(self, policy: Policy, today: Day) -> None:
        self.policy = policy
        self.set_metadata("today", today)

    def _cutoff(self, now: When) -> When:
        return now - self.policy.undo_days * DAY_SECONDS

    def forget(self, now: When, is_newest: Callable[[PolicyText], bool]) -> None:
        """Looks for facts that no result depends on, daily and after each change of the date or the policy. Deletes
        those that have been so for `undo_days`.

        Nothing is deleted unless the driver knows that the policy here `is_newest`. A later one may put a mistake
        right, and have waited for a worker that was down.
        """
        if (held := self.policy_text) is None:  # Nobody has said how much history to keep.
            return
        if self.metadata.get("reviewed") != now // DAY_SECONDS:
            self._review(now)
            self.set_metadata("reviewed", now // DAY_SECONDS)
        if self._expiry.has_expired(self._cutoff(now)) and is_newest(held):
            self._delete_expired(now)

    @abstractmethod
    def _replan(self, policy: Policy, today: Day, now: When) -> None:
        """Calls `_adopt`, and brings everything in line with it."""

    @abstractmethod
    def _review(self, now: When) -> None:
        """Tells the Expiry of every fact that no result depends on."""

    @abstractmethod
    def _delete_expired(self, now: When) -> None: ...
