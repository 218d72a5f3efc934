"""What must be sent so that the workers hold just the rows of a table."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any

from msgspec.structs import replace

from netforecast.comparing.forgotten import forgotten_lines, is_forgotten_row
from netforecast.comparing.headers import filler, has_headers
from netforecast.comparing.held_inputs import HeldInputs
from netforecast.engine.versions import identity_of, is_protected
from netforecast.model.facts import DELETE, FORCE, PLANNER, Override
from netforecast.model.inputs import Inputs
from netforecast.model.tables import INPUTS
from netforecast.rules.headers import as_sent, with_defaults

OPEN = ("open", "quote")


@dataclass
class Difference:
    table: str
    added: list[Any] = field(default_factory=list)
    changed: list[Any] = field(default_factory=list)
    emptied: list[Any] = field(default_factory=list)
    """Rows that are given with no quantity, which withdraws the held ones."""
    missing: list[Any] = field(default_factory=list)
    """Held rows that the table lacks. Of orders, only open lines and quotes."""
    in_force: int = 0
    """How many held rows could have been missing."""
    unchanged: int = 0
    outdated: list[Any] = field(default_factory=list)
    """Rows that differ, but have a lower version than the held ones."""
    forgotten: int = 0
    forgotten_orders: set[str] = field(default_factory=set)
    """Those of which every line is forgotten, and so is the header."""
    kept: list[Override] = field(default_factory=list)
    """Planners' overrides that stay, although the table has other figures for them."""
    kept_missing: list[Override] = field(default_factory=list)
    """Those that stay although it lacks them."""

    @property
    def looks_cut_short(self) -> bool:
        return 2 * len(self.missing) > self.in_force

    def withdrawals(self, status: str | None) -> list[Any]:
        """Each has the held version, so that it replaces the held row and any later export can replace it."""
        table = INPUTS[self.table]
        if self.table == "orders":
            return [replace(as_sent(row), status=status) for row in self.missing]
        if self.table == "order_headers":  # An empty header is not the same as none.
            return [replace(row, op=DELETE) for row in self.missing]
        blank = {each.name: each.default for each in table.fields if not each.identity and each.name != "version"}
        return [replace(row, **blank, **({"set_by": FORCE} if _is_planners(row) else {})) for row in self.missing]


def compare(table: str, inputs: Inputs, held: HeldInputs, force: bool, spared: Collection[str] = ()) -> Difference:
    """With `force`, planners' overrides go as others do. No row whose first field is in `spared` counts as missing."""
    identity = identity_of(table, held.policy.timezone)
    lacking = {identity(row): row for row in held.rows(table)}
    is_in_force, is_same = _tests(table, inputs, held)
    difference = Difference(table, in_force=sum(map(is_in_force, lacking.values())))
    for key, row in _newest(getattr(inputs, table), identity).items():
        old = lacking.pop(key, None)
        if old is None:
            if getattr(row, "quantity", 0) is None:
                difference.unchanged += 1
            else:
                difference.added.append(row)
        elif _is_planners(old) and force:
            _note_change(difference, replace(row, version=max(row.version, old.version), set_by=FORCE), old)
        elif _is_planners(old) and is_protected(old, row) and row.quantity != old.quantity:
            difference.kept.append(old)
        elif is_same(row, old) and row.version <= old.version:
            difference.unchanged += 1
        elif row.version < old.version:
            difference.outdated.append(row)
        else:
            _note_change(difference, row, old)
    first_field = attrgetter(INPUTS[table].fields[0].name)
    for old in lacking.values():
        if is_in_force(old) and first_field(old) not in spared:
            (difference.kept_missing if _is_planners(old) and not force else difference.missing).append(old)
    return difference


def leave_out_forgotten(difference: Difference, inputs: Inputs, held: HeldInputs) -> None:
    added = difference.added
    if difference.table == "orders":
        lines = forgotten_lines(added, inputs, held)
        difference.added = [row for row in added if (row.order_id, row.line) not in lines]
        difference.forgotten_orders = {order_id for order_id, _ in lines}
        if difference.forgotten_orders:
            others = (row.order_id for row in inputs.orders if (row.order_id, row.line) not in lines)
            difference.forgotten_orders.difference_update(others)
    elif difference.table in ("forecasts", "overrides"):
        difference.added = [row for row in added if not is_forgotten_row(row, held)]
    difference.forgotten = len(added) - len(difference.added)


def _note_change(difference: Difference, row: Any, old: Any) -> None:
    if getattr(old, "quantity", 0) is None and row.quantity is not None:
        difference.added.append(row)
    elif getattr(row, "quantity", 0) is None and old.quantity is not None:
        difference.emptied.append(row)
    else:
        difference.changed.append(row)


def _value_fields(table: str) -> list[str]:
    return [each.name for each in INPUTS[table].fields if not each.identity and each.name != "version"]


def _newest(rows: Iterable[Any], identity: Any) -> dict[Any, Any]:
    return {identity(row): row for row in sorted(rows, key=attrgetter("version"))}


def _is_planners(row: object) -> bool:
    return isinstance(row, Override) and row.set_by == PLANNER


def _tests(table: str, inputs: Inputs, held: HeldInputs) -> tuple[Callable[[Any], bool], Callable[[Any, Any], bool]]:
    """Whether a held row counts at all, and whether a given row has the same values as a held one."""
    values = attrgetter(*_value_fields(table))
    if table == "orders" and has_headers(inputs, held):
        fill = filler(Inputs(), held)
        return lambda old: fill(old).status in OPEN, lambda row, old: values(row) == values(as_sent(old))
    if table == "orders":  # With no header anywhere, a blank is as good as its default.
        return lambda old: old.status in OPEN, lambda row, old: values(with_defaults(row)) == values(old)
    if table in ("forecasts", "overrides"):
        return lambda old: old.quantity is not None, lambda row, old: values(row) == values(old)
    blank = values(INPUTS[table].record(*[""] * len(INPUTS[table].identity)))
    return lambda old: table == "order_headers" or values(old) != blank, lambda row, old: values(row) == values(old)
