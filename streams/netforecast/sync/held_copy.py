"""A copy of what the workers hold, in which the orders stay packed until some of them are wanted."""

from collections.abc import Collection, Iterable, Set

import msgspec

from netforecast.comparing.held_inputs import HeldInputs
from netforecast.engine.routing import ALLOCATION, INTAKE, PLANNING
from netforecast.engine.state.formats import Pair, from_changelog
from netforecast.engine.state.messages import Message
from netforecast.model.facts import Forecast, Item
from netforecast.model.policy import Policy
from netforecast.model.values import Day, day_in
from netforecast.rules.calendar import bucket_end
from netforecast.sync.packing import PackedRows, encode, shards_of

ORDER_TABLES = ("order_headers", "orders")
_ORDER_KEYS = (b'["order"', b'["header"', b'["document"')
_ID_IN_KEY = {INTAKE: 1, PLANNING: 2}
_decode_pair = msgspec.msgpack.Decoder(tuple[bytes, bytes | None]).decode
_decode_message = msgspec.msgpack.Decoder(Message).decode


class HeldCopy:
    """It is filled as a HeldInputs is, and plays the records of the wanted orders back into one."""

    def __init__(self, tables: Collection[str], policy: Policy, today: Day, needs_forecasts: bool) -> None:
        self.others = HeldInputs(tables, policy, today)
        """All but the orders and their headers."""
        self._tables, self._needs_forecasts = tables, needs_forecasts
        self._changelogs = {INTAKE: PackedRows(), PLANNING: PackedRows()}
        self._inboxes = {INTAKE: PackedRows(), PLANNING: PackedRows()}
        self._feeds = PackedRows()
        self._metadata: list[dict[str, int]] = []

    @property
    def order_records(self) -> int:
        return sum(each.count for each in (*self._changelogs.values(), *self._inboxes.values(), self._feeds))

    def restore(self, stage: str, records: Iterable[Pair]) -> None:
        records = list(records)
        if stage == ALLOCATION:
            if not self._needs_forecasts:
                pairs = zip(records, from_changelog(records), strict=True)
                records = [record for record, entry in pairs if self._is_needed(entry)]
        else:
            of_orders = [record for record in records if record[0].startswith(_ORDER_KEYS)]
            ids = (msgspec.json.decode(key)[_ID_IN_KEY[stage]] for key, _ in of_orders)
            self._changelogs[stage].add(shards_of(ids), list(map(encode, of_orders)))
            records = [record for record in records if not record[0].startswith(_ORDER_KEYS)]
        self.others.restore(stage, records)

    def receive(self, stage: str, messages: Iterable[Message]) -> None:
        self.others.receive(stage, messages if stage == ALLOCATION else self._sort_out(messages, self._inboxes[stage]))

    def open(self, metadata: Iterable[dict[str, int]]) -> None:
        self._metadata = list(metadata)
        self.others.open(self._metadata)

    def accept(self, messages: Iterable[Message]) -> None:
        self.others.accept(self._sort_out(messages, self._feeds))

    def with_orders(self, shards: Set[int]) -> HeldInputs:
        held = HeldInputs(self._tables, self.others.policy, self.others.today)
        for stage, packed in self._changelogs.items():
            for _, rows in packed.select(shards):
                held.restore(stage, map(_decode_pair, rows))
        for stage, packed in self._inboxes.items():
            held.receive(stage, map(_decode_message, packed.rows(shards)))
        held.open(self._metadata)
        held.accept(map(_decode_message, self._feeds.rows(shards)))
        if self.others.summaries:  # These tell which lines the workers have forgotten.
            held.summaries, held.allocation = self.others.summaries, self.others.allocation
            held.intake.restore(self.others.intake.masters(Item))
        return held

    def _sort_out(self, messages: Iterable[Message], packed: PackedRows) -> list[Message]:
        """Packs those of orders, and gives the rest."""
        ids, rows, rest = [], [], []
        for message in messages:
            if (order_id := getattr(message, "order_id", None)) is not None:
                ids.append(order_id)
                rows.append(encode(message))
            elif self._is_needed(message):
                rest.append(message)
        packed.add(shards_of(ids), rows)
        return rest

    def _is_needed(self, entry: object) -> bool:
        """Of the forecast, only the running buckets bear on the orders."""
        if self._needs_forecasts or not isinstance(entry, Forecast):
            return True
        policy = self.others.policy
        start = day_in(policy.timezone, entry.start)
        return start <= self.others.today < bucket_end(start, entry.end, policy)
