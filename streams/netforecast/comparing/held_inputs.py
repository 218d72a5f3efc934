"""The inputs that the workers hold, put together from their stored records with no result worked out."""

from collections.abc import Collection, Iterable
from typing import Any

from netforecast.engine.allocation.allocation_stage import Allocation
from netforecast.engine.intake.intake_stage import Intake
from netforecast.engine.routing import ALLOCATION, INTAKE, PLANNING
from netforecast.engine.state.formats import FORMAT, Pair, from_changelog
from netforecast.engine.state.interning import intern_order
from netforecast.engine.state.messages import Line, Message, Renamed, Summary, Withdrawal
from netforecast.engine.state.migration import with_clean_names
from netforecast.model.facts import (
    DELETE,
    Cancellation,
    Customer,
    Forecast,
    Item,
    Location,
    Order,
    OrderDocument,
    Override,
    PolicyText,
)
from netforecast.model.policy import Policy
from netforecast.model.tables import INPUTS
from netforecast.model.values import Day
from netforecast.rules.headers import cancelled
from netforecast.rules.orders import LineId

_KEYS = {
    "orders": (b'["order"', b'["summary"'),
    "forecasts": (b'["forecast"',),
    "overrides": (b'["override"',),
}
_MASTER_KEYS = (b'["item"', b'["customer"', b'["location"')
_ORDER_KEYS = (b'["header"', b'["document"')


class HeldInputs:
    """Give it the changelogs, then the unread inbox records, then call `open`, then give it the unread feeds.

    It always has the master records, and of orders, forecasts and overrides those that `tables` names.
    """

    def __init__(self, tables: Collection[str], policy: Policy, today: Day) -> None:
        self.orders: dict[LineId, Order] = {}
        """Filled in, though perhaps from an earlier header. `as_sent` gives their own fields."""
        self.summaries: dict[tuple[str, str], Summary] = {}
        self.intake, self.allocation = Intake(0, 1), Allocation(0, 1)
        self.forgotten_until: Day = 0
        """The last bucket start that allocation has forgotten."""
        self.policy, self.today = policy, today
        self._keys = {
            INTAKE: (*_MASTER_KEYS, *(_ORDER_KEYS if "orders" in tables or "order_headers" in tables else ())),
            ALLOCATION: tuple(key for table in ("forecasts", "overrides") if table in tables for key in _KEYS[table]),
            PLANNING: _KEYS["orders"] if "orders" in tables else (),
        }
        self._by_item: dict[tuple[Any, ...], Order] = {}
        """A line that moves to another item leaves one partition and joins another, in no order that we can see."""
        self._waiting: list[Message] = []

    def forecasts(self) -> list[Forecast]:
        return [row for start in self.allocation.starts().values() for row in start.forecasts.all_newest().values()]

    def rows(self, table: str) -> Collection[Any]:
        """Withdrawn ones too."""
        if table == "overrides":
            return [row for start in self.allocation.starts().values() for row in start.overrides.all_newest().values()]
        if table == "orders":
            return self.orders.values()
        if table == "order_headers":
            return [header for header in self.intake.orders.headers.values() if header.op != DELETE]
        return self.forecasts() if table == "forecasts" else self.intake.masters(INPUTS[table].record)

    def restore(self, stage: str, records: Iterable[Pair]) -> None:
        keys = self._keys[stage]
        entries = from_changelog([record for record in records if record[0].startswith(keys)])
        if stage != PLANNING:
            (self.intake if stage == INTAKE else self.allocation).restore(entries)
            return
        for entry in entries:
            if isinstance(entry, Order):
                intern_order(entry)
                self._by_item[entry.item, entry.order_id, entry.line] = entry
            elif isinstance(entry, Summary):
                self.summaries[entry.item, entry.location] = entry
            elif isinstance(entry, tuple):
                self._by_item.pop(entry[1:], None)

    def receive(self, stage: str, messages: Iterable[Message]) -> None:
        """Unread records of that stage's inbox. Copies of master records are left out: intake's are the newest."""
        for message in messages:
            if stage == INTAKE or isinstance(message, Forecast | Override):
                self._waiting.append(message)
            elif isinstance(message, Order):
                self._by_item[message.item, message.order_id, message.line] = message
            elif isinstance(message, Withdrawal):
                _withdraw(self._by_item, (message.item, message.order_id, message.line), message)

    def open(self, metadata: Iterable[dict[str, int]]) -> None:
        """`metadata` are those of every stage that was read."""
        metadata = list(metadata)
        self.forgotten_until = max((each.get("forgotten", 0) for each in metadata), default=0)
        # A record that is accepted from here on is later than all that are held, however it spells its start.
        self.allocation.metadata["turn"] = max((each.get("turn", 0) for each in metadata), default=0)
        self.allocation.run_once(self.intake.placements(), self.policy, self.today)
        orders: Iterable[Order] = self._by_item.values()
        if any(each.get("format") != FORMAT for each in metadata):  # As the next worker will.
            self.intake.clean_names()
            self.allocation.clean_names()
            self._waiting = list(map(with_clean_names, self._waiting))
            renamed = [(with_clean_names(order), order) for order in orders]
            renamed.sort(key=lambda pair: (pair[0].version, pair[0] is pair[1]))
            orders = (clean for clean, _ in renamed)
        self.orders = {(order.order_id, order.line): order for order in orders}
        self._by_item.clear()
        self.accept(self._waiting)

    def accept(self, messages: Iterable[Message]) -> None:
        """Runs input records through the stages that decide on versions."""
        dated: list[Message] = []
        self._tell_intake_of_lines(messages := list(messages))
        for message in messages:
            if isinstance(message, Forecast | Override):
                dated.append(message)
            elif not isinstance(message, Line | PolicyText):
                self.intake.run([message], 0)
        for message in self.intake.sent:
            if isinstance(message, Order):
                self.orders[message.order_id, message.line] = message
            elif isinstance(message, Withdrawal):
                _withdraw(self.orders, (message.order_id, message.line), message)
            elif isinstance(message, Customer | Location) or (isinstance(message, Item) and not message.location):
                dated.append(message)
        self.allocation.accept(dated)
        for stage in (self.intake, self.allocation):
            stage.sent, stage.saved = [], []

    def _tell_intake_of_lines(self, messages: list[Message]) -> None:
        """Intake gets only the lines that these records bear on, since all of them would double the memory."""
        named = [each.order if isinstance(each, Renamed) else each for each in messages]
        wanted = {(each.order_id, each.line) for each in named if isinstance(each, Order | Cancellation)}
        if whole := {each.order_id for each in named if isinstance(each, OrderDocument)}:
            wanted.update(line for line in self.orders if line[0] in whole)
        held = [self.orders[line] for line in wanted if line in self.orders and not self.intake.orders.held(*line)]
        self.intake.restore(Line(each.order_id, each.line, each.item, each.version, each.revision) for each in held)


def _withdraw(orders: dict[Any, Order], key: tuple[str, ...], message: Withdrawal) -> None:
    if (order := orders.pop(key, None)) and message.cancelled:
        orders[key] = cancelled(order, message.is_void)
