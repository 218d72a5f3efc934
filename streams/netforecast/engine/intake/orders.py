"""The order lines, headers and whole orders of one partition of intake."""

from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from sys import intern
from typing import Any

from msgspec.structs import replace

from netforecast.engine.stage import Stage
from netforecast.engine.state.formats import Key
from netforecast.engine.state.messages import HeaderChange, Line, Renamed, Withdrawal
from netforecast.engine.state.migration import clash_warning
from netforecast.engine.versions import is_delete, next_version
from netforecast.model.facts import DELETE, INSERT, Cancellation, Order, OrderDocument, OrderHeader
from netforecast.rules.headers import with_defaults, with_header

_Held = tuple[str, int, int, bool]
"""A line's item, version and revision, and whether it is deleted."""


@lru_cache(maxsize=1 << 16)
def _interned(item: str, version: int, revision: int, deleted: bool) -> _Held:
    return intern(item), version, revision, deleted


class Orders:
    """It holds no line whole. Planning does, and fills a line anew when it is told of a new header."""

    def __init__(self, stage: Stage) -> None:
        self._stage = stage
        self._lines: defaultdict[str, dict[str, _Held]] = defaultdict(dict)
        """By line, then by order id. Lines repeat, and so do the values: an order costs one slot and no object."""
        self.headers: dict[str, OrderHeader] = {}
        self._documents: dict[str, OrderDocument] = {}
        """Only the version of each."""
        self._index: dict[str, tuple[str, ...]] | None = None
        """The lines of each order. It is made when a header or a whole order first needs it."""

    def __len__(self) -> int:
        return sum(map(len, self._lines.values())) + len(self.headers) + len(self._documents)

    def held(self, order_id: str, line: str) -> _Held | None:
        return self._lines[line].get(order_id) if line in self._lines else None

    def header(self, order_id: str) -> OrderHeader | None:
        header = self.headers.get(order_id)
        return header if header and header.op != DELETE else None

    def accept_line(self, order: Order) -> None:
        stage, lines = self._stage, self._lines[order.line]
        if held := lines.get(order.order_id):
            item, version, revision, deleted = held
            if order.version < version and next_version(order.version, order.op, version, deleted) is None:
                return
            if order.item != item:
                stage.sent.append(Withdrawal(item, order.order_id, order.line))
            order = replace(order, revision=revision + 1, op="")
        else:
            order = replace(order, op="") if order.op else order
            if self._index is not None:
                self._index[order.order_id] = (*self._index.get(order.order_id, ()), intern(order.line))
        lines[order.order_id] = _interned(order.item, order.version, order.revision, False)
        stage.saved.append(Line(order.order_id, order.line, order.item, order.version, order.revision))
        header = self.headers and self.header(order.order_id)
        stage.sent.append(with_header(order, header) if header else with_defaults(order))

    def cancel(self, delete: Cancellation) -> None:
        if held := self.held(delete.order_id, delete.line):
            item, version, revision, deleted = held
            if (newer := next_version(delete.version, DELETE, version, deleted)) is not None:
                self._lines[delete.line][delete.order_id] = _interned(item, newer, revision, True)
                self._stage.saved.append(Line(delete.order_id, delete.line, item, newer, revision, True))
                self._stage.sent.append(Withdrawal(item, delete.order_id, delete.line, True, delete.is_void))

    def accept_header(self, header: OrderHeader) -> None:
        former = self.header(header.order_id)
        if self._replace(self.headers, header) and (new := self.header(header.order_id)) != former:
            for line in self._lines_of(header.order_id):
                item = self._lines[line][header.order_id][0]
                self._stage.sent.append(HeaderChange(item, header.order_id, line, new))

    def accept_document(self, document: OrderDocument) -> None:
        if not self._replace(self._documents, replace(document, lines=[])):
            return
        order_id, given = document.order_id, {line.line for line in document.lines}
        for line in self._lines_of(
            order_id
        ):  # The version is the whole order's, so no line's own may stand in the way.
            if line not in given:
                self.cancel(Cancellation(order_id, line, is_void=not is_delete(document.version, document.op)))
            else:
                self._lines[line][order_id] = (*self._lines[line][order_id][:3], True)
        for each in document.lines:
            self.accept_line(replace(each, version=document.version, op=INSERT))

    def _replace(self, held: dict[str, Any], record: OrderHeader | OrderDocument) -> bool:
        """Whether the record counts."""
        former, version = held.get(record.order_id), record.version
        if former is not None:
            if (newer := next_version(version, record.op, former.version, former.op == DELETE)) is None:
                return False
            version = newer
        record = replace(record, version=version, op=DELETE if is_delete(record.version, record.op) else "")
        if record != former and (former or record.op != DELETE or self._lines_of(record.order_id)):
            held[record.order_id] = record
            self._stage.saved.append(record)
        return True

    def forget(self, line: Line) -> None:
        """Planning decides what is history. A record that has overtaken its word keeps the line alive."""
        if (held := self.held(line.order_id, line.line)) and (held[0], held[2]) == (line.item, line.revision):
            self.unload(("line", line.order_id, line.line))
            self._stage.unsave(line)
            for records in (self.headers, self._documents):
                if line.order_id in records and not self._lines_of(line.order_id):
                    self._stage.unsave(records.pop(line.order_id))

    def rename(self, renamed: Renamed) -> None:
        """It is older than any record that has arrived since the upgrade."""
        order = renamed.order
        held = self.held(order.order_id, order.line)
        if renamed.same_identity:
            if held and held[2] == order.revision:
                self.accept_line(replace(order, version=held[1]))
                if held[3]:
                    self.cancel(Cancellation(order.order_id, order.line))
        elif held is None or order.version > held[1]:
            self.accept_line(order)
        elif order.version == held[1]:
            self._stage.warnings.append(clash_warning("order", order.order_id, order.line))

    def _lines_of(self, order_id: str) -> tuple[str, ...]:
        if self._index is None:
            self._index = {}
            for line, orders in self._lines.items():
                for each in orders:
                    self._index[each] = (*self._index.get(each, ()), line)
        return self._index.get(order_id, ())

    def load(self, kind: type, records: Iterable[Any]) -> None:
        if kind is Line:
            lines, self._index = self._lines, None
            for each in records:
                lines[each.line][each.order_id] = _interned(each.item, each.version, each.revision, each.deleted)
        else:
            held: dict[str, Any] = self.headers if kind is OrderHeader else self._documents
            held.update((record.order_id, record) for record in records)

    def unload(self, key: Key) -> None:
        if key[0] != "line":
            (self.headers if key[0] == "header" else self._documents).pop(key[1], None)
            return
        _, order_id, line = key
        self._lines.get(line, {}).pop(order_id, None)
        if not self._lines.get(line):
            self._lines.pop(line, None)
        if self._index is not None and (rest := tuple(each for each in self._index.pop(order_id, ()) if each != line)):
            self._index[order_id] = rest
