"""Files in which a record is a whole order. Only an order's newest version counts, even if it has no lines."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from netforecast.errors import BadInput
from netforecast.mapping.fields import Names, name_in, synonyms_of
from netforecast.mapping.nested import line_rows, lines_of, paths_of, with_paths
from netforecast.mapping.steps import Steps, setting
from netforecast.model.facts import Order
from netforecast.model.mapping import LINES, TableMapping
from netforecast.model.synonyms import squeezed
from netforecast.model.tables import INPUTS
from netforecast.model.values import clean_name, shown, to_integer
from netforecast.sources.files.record_grids import MAX_KEYS, Record, RecordSource, cell_of
from netforecast.sources.grid import text_of

_SAMPLE = 100
_NEVER_INHERITED = ("line", "item", "quantity", "shipped_quantity")
"""Under another name than the lines have, an order's own is likely to be a total or a summary."""


class WholeOrders:
    """Of all the files that are read together. At equal versions, the later file's order counts."""

    def __init__(self) -> None:
        self.versions: dict[str, int] = {}
        """The newest of each order."""
        self._just_read: set[str] = set()

    def lines(self, source: RecordSource, steps: Steps) -> tuple[RecordSource, Steps] | None:
        """The lines that count, and the steps to read them with. None if no record has a list of lines."""
        if not (mapping := _with_own_columns(source, steps.mapping)):
            return None
        steps, paths = Steps(mapping), paths_of(mapping)
        replaced, clashes = self._choose(source, steps)

        def rows_of(number: int, record: Record) -> list[Record]:
            if number in clashes:
                raise BadInput(clashes[number])
            rows = [] if number in replaced else line_rows(record, mapping)
            return [with_paths(record, paths)] if rows is None else rows

        return source.expanded(rows_of), steps

    def drop_replaced(self, orders: list[Order]) -> None:
        """Takes out of earlier files' lines those of the orders that the file just opened replaces."""
        if read := self._just_read:
            orders[:] = [row for row in orders if row.order_id not in read or row.version > self.versions[row.order_id]]
            read.clear()

    def _choose(self, source: RecordSource, steps: Steps) -> tuple[set[int], dict[int, str]]:
        """The numbers of the records that a newer one replaces, and of those that contradict one of their version."""
        mapping, paths = steps.mapping, paths_of(steps.mapping)
        found = []
        for number, record in source:
            with suppress(BadInput):  # Such a record is refused when its lines are read.
                rows, whole = line_rows(record, mapping), with_paths(record, paths)
                if rows is not None and (order_id := _field(rows[0] if rows else whole, steps, "order_id")):
                    version = to_integer(_field(whole, steps, "version") or 0, 64)
                    self.versions[order_id] = max(version, self.versions.get(order_id, version))
                    lines = hash(frozenset(_field(row, steps, "line") for row in rows))
                    found.append((number, order_id, version, lines))
        replaced, clashes = set(), {}
        firsts: dict[str, tuple[int, int]] = {}
        for number, order_id, version, lines in found:
            if version < self.versions[order_id]:
                replaced.add(number)
            elif (first := firsts.setdefault(order_id, (number, lines)))[1] != lines:
                clashes[number] = (
                    f"a duplicate of row {first[0]} with other lines: both are order_id {shown(order_id)}, version "
                    f"{version}. If a field tells the newer one, the policy can have "
                    + " ".join(setting("columns.orders", "version", "your_field").splitlines())
                )
        self._just_read = set(firsts)
        return replaced, clashes


def _field(record: Record, steps: Steps, field: str) -> str:
    columns = (steps.mapping.columns.get(field, field), *steps.mapping.fallbacks.get(field, ()))
    names = (name_in(record, column) for column in columns if column)
    text = next(filter(None, (text_of(cell_of(record[name])) for name in names if name)), "")
    replacement = steps.replacement(field, text) if steps.rewrites(field) else None
    return clean_name(text if replacement is None else replacement)


def _with_own_columns(source: RecordSource, mapping: TableMapping) -> TableMapping | None:
    """The mapping, with the order's id and version, and the lines' own fields, named outright.

    Once they are in one row, a line's `id` could not be told from its order's.
    """
    of_orders: Record = {}
    of_lines: Record = {}
    paths = paths_of(mapping)
    for _, record in source:
        with suppress(BadInput):
            if (lines := lines_of(record, mapping)) is not None and len(of_orders) + len(of_lines) <= MAX_KEYS:
                of_orders |= with_paths(record, paths)
                for line in lines:
                    of_lines |= line
    if not of_orders:
        return None
    columns, fallbacks = {"version": "", **mapping.columns}, dict(mapping.fallbacks)
    in_order, in_line = _guesses(of_orders, mapping), _guesses(of_lines, mapping)
    for field in (each.name for each in INPUTS["orders"].fields if each.name not in mapping.columns):
        own = (in_order if field in ("order_id", "version") else in_line).get(field, [])
        if len(own) > 1:
            raise BadInput(
                f"{source.label}: both {shown(own[0])} and {shown(own[1])} could be {field}. "
                f"Choose in the policy:\n{setting('columns.orders', field, own[0])}"
            )
        if own:
            columns[field] = own[0]
            inherited = in_order.get(field, [])
            if len(inherited) == 1 and inherited != own and field not in _NEVER_INHERITED:
                fallbacks[field] = (inherited[0],)
    return replace(mapping, columns=columns, fallbacks=fallbacks)


def _guesses(keys: Iterable[str], mapping: TableMapping) -> dict[str, list[str]]:
    """By field, the keys with the surest of its names, among those that the mapping has no other use for."""
    taken, filtered = set(map(squeezed, mapping.columns.values())), set(map(squeezed, mapping.filtered_columns))
    names = Names((key for key in keys if squeezed(key) not in taken), squeezed)
    found = {}
    for field in INPUTS["orders"].fields:
        surest = next(filter(None, map(names.among, synonyms_of("orders", field.name))), None)
        if surest and not (field.name == "version" and "version" in filtered):
            found[field.name] = [names.names[at] for at in surest]
    return found


def lines_advice(source: RecordSource, only_if_sure: bool) -> str:
    """The setting that the records seem to need, if they have a list of objects that could be order lines."""
    lists = {path: keys for _, record in islice(source, _SAMPLE) for path, keys in _lists(record, "")}
    merits = {
        path: len({"item", "quantity"} & _guesses(keys, TableMapping("orders")).keys()) for path, keys in lists.items()
    }
    best = max(merits, key=merits.__getitem__, default=None)
    if best is None or (only_if_sure and merits[best] < 2):
        return ""
    lines = setting("columns.orders", LINES, best)
    return f"If each record is a whole order, and {shown(best)} its list of lines, add to the policy:\n{lines}"


def _lists(record: Record, prefix: str) -> Iterator[tuple[str, list[str]]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _lists(value, f"{prefix}{key}.")
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            yield prefix + key, list(value[0])
