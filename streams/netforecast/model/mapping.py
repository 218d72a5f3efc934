"""How the policy maps one table of a file, a query or a feed. `mapping.steps` carries it out."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from typing import Literal

from netforecast.model.tables import Field

LINES = "lines"
"""Under `[columns.orders]`: the field of a whole order that holds its list of lines."""
OPEN_QUANTITY, UNIT_FACTOR, UNIT_DIVISOR = "open_quantity", "unit_factor", "unit_divisor"
EXTRA_FIELDS = {
    "orders": (OPEN_QUANTITY, UNIT_FACTOR, UNIT_DIVISOR),
    "forecasts": (UNIT_FACTOR, UNIT_DIVISOR),
    "overrides": (UNIT_FACTOR, UNIT_DIVISOR),
}
"""What can be mapped besides a table's own fields. These are used up on the way, and no record has them."""


@dataclass(frozen=True)
class Reading:
    """`[read.TABLE]`. None is "not said", which lets a reader point the setting out."""

    dated: Literal["first_day", "last_day", "within"] | None = None
    labels: Literal["month", "week"] | None = None
    across: Literal["start", "item"] = "start"
    negative: Literal["refuse", "zero"] = "refuse"


@dataclass(frozen=True)
class TableMapping:
    table: str
    columns: Mapping[str, str] = field(default_factory=dict)
    """By field, extra ones too: the user's name for its column, or a path. Empty text turns the field's column off."""
    fallbacks: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """By field: the columns to try, in order, where the one in `columns` is empty."""
    lines: str = ""
    where: Mapping[str, frozenset[str]] = field(default_factory=dict)
    """By the user's name for a column: the values to keep, as `comparable` gives them."""
    where_not: Mapping[str, frozenset[str]] = field(default_factory=dict)
    values: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """By field, then by the user's value as `comparable` gives it: the text that stands for it."""
    defaults: Mapping[str, str] = field(default_factory=dict)
    read: Reading = Reading()
    due_is_optional: bool = False
    """Whether an order line may leave `due` to its header."""
    bucket: str = "month"
    timezone: tzinfo = UTC

    @property
    def only_renames(self) -> bool:
        """Whether each field is just one column, taken as it is."""
        extras = EXTRA_FIELDS.get(self.table, ())
        steps = (self.fallbacks, self.lines, self.where, self.where_not, self.values, self.defaults)
        return not any(steps) and self.read == Reading() and self.columns.keys().isdisjoint(extras)

    @property
    def filtered_columns(self) -> list[str]:
        return [*self.where, *self.where_not]


def extra_fields(table: str) -> list[Field]:
    return [Field(name, "quantity" if name == OPEN_QUANTITY else "factor") for name in EXTRA_FIELDS.get(table, ())]


def comparable(text: str) -> str:
    """Values are looked up in any case or spacing."""
    return "".join(text.casefold().split())
