"""Points out a column that no field uses, and that looks as if it would change the plan."""

import re
from collections.abc import Sequence

from netforecast.mapping.steps import setting
from netforecast.mapping.tables.advice.cures import version_cure
from netforecast.mapping.tables.body import UNIT_WORD, column
from netforecast.mapping.tables.layout import Layout
from netforecast.model.mapping import EXTRA_FIELDS, OPEN_QUANTITY, UNIT_DIVISOR, UNIT_FACTOR
from netforecast.model.synonyms import squeezed
from netforecast.model.tables import STATUS
from netforecast.model.values import shown
from netforecast.notices import advise, listed
from netforecast.sources.grid import Row, text_of

_STATUS = re.compile(r"status|statut|estado|stato$|state$|stage$|^(?:gbst[ak]|lfst[ak]|stat)$")
_NOT_OF_THE_ORDER = re.compile(r"invoic|bill|pay|credit|marital|customer|ship(?:ping|to)?state|address|estate")
_ENDED = re.compile(r"cancel|reject|^(?:is)?(?:void|delet|closed|completed)|^abgru$|storn|absage")
_UNIT = re.compile(
    r"uom|^(?:sales|order|base|stock|selling|qty|quantity)?unit(?:s?ofmeasure(?:ment)?)?(?:code|name|id)?$"
    r"|einheit$|^(?:um|su|bun|me|vrkme|meins|unité|unidad)$"
)
_FACTOR = re.compile(r"^umvk[zn]$|conversionfactor|qtyperunit|^unit(?:factor|divisor)$")
_OPEN = re.compile(r"^(?:qty|quantity)?(?:outstanding|remaining|open|backorder(?:ed)?)(?:qty|quantity)?$")
_VERSION = re.compile(r"version|scenario|szenario|snapshot|^(?:forecast|plan)(?:type|name|cycle)$|keyfigure|^measure$")
_SAMPLE, _MOST = 200, 20


class UnusedColumns:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._keys = {at: squeezed(layout.headings[at]) for at in layout.unused}
        is_dated = layout.table.name in ("forecasts", "overrides")
        self._versions = [at for at, key in self._keys.items() if is_dated and _VERSION.search(key)]
        self._texts: dict[int, dict[str, None]] = {at: {} for at in self._keys}
        """Some of each column's distinct values."""
        self._sampled = False

    def see(self, rows: Sequence[Row]) -> None:
        """A second version may start far down the file. For the other columns the first rows will do."""
        sample = [] if self._sampled else rows[:_SAMPLE]
        for at in self._versions if self._sampled else self._keys:
            if len(self._texts[at]) < _MOST:
                cells = dict.fromkeys(column(rows if at in self._versions else sample, at))
                self._texts[at] |= dict.fromkeys(filter(None, map(text_of, cells)))
        self._sampled = True

    def duplicates_cure(self) -> str:
        """What may tell apart rows that have one identity."""
        layout = self._layout
        for at in self._versions:
            if len(self._texts[at]) > 1:
                return version_cure(layout, layout.headings[at], next(iter(self._texts[at])))
        if free := [name for name in ("line", "location", "customer") if self._may_map(name)]:
            for at, texts in self._texts.items():
                if len(texts) > 1:
                    lines = setting(f"columns.{layout.table.name}", free[0], layout.headings[at])
                    return f"{lines}  # if that tells them apart; or keep some with [where.{layout.table.name}]"
        return ""

    def warn(self) -> None:
        for at, texts in self._texts.items():
            heading = self._layout.headings[at]
            if advice := self._advice(at, heading, list(texts)):
                has = f" ({listed(list(map(shown, texts)), 4)})" if texts else ""
                advise(self._layout.grid.label, f"the column {shown(heading)}{has} is not used, and {advice}")

    def _may_map(self, name: str) -> bool:
        return name not in self._layout.positions and any(each.name == name for each in self._layout.table.identity)

    def _advice(self, at: int, heading: str, texts: list[str]) -> str:
        layout, key = self._layout, self._keys[at]
        table, mapping = layout.table.name, layout.steps.mapping
        said, columns = {*mapping.columns, *mapping.defaults}, f"columns.{table}"
        if at in self._versions and len(texts) > 1:
            return f"its versions are read as one. To keep only one:\n{version_cure(layout, heading, texts[0])}"
        if table in ("orders", "order_headers"):
            if _ENDED.search(key) and texts:
                lines = setting(f"where_not.{table}", heading, texts[:1])
                return f"looks like a status. To leave out the rows that it ends, list their values:\n{lines}"
            if "status" not in said and _is_status(key, texts):
                lines = setting(columns, "status", heading)
                return f"looks like a status. To use it, with [values.{table}.status] for words of your own:\n{lines}"
        is_shipped = "shipped_quantity" in layout.positions or not said.isdisjoint([OPEN_QUANTITY, "shipped_quantity"])
        if table == "orders" and not is_shipped and _OPEN.search(key):
            return f"looks like an open quantity. To use it:\n{setting(columns, OPEN_QUANTITY, heading)}"
        if table in EXTRA_FIELDS and said.isdisjoint([UNIT_FACTOR, UNIT_DIVISOR]):
            if _FACTOR.search(key):
                name = UNIT_DIVISOR if key in ("umvkn", "unitdivisor") else UNIT_FACTOR
                return f"looks like a unit's factor. To use it:\n{setting(columns, name, heading)}"
            if _UNIT.search(key) or (texts and all(len(text) > 1 and UNIT_WORD.fullmatch(text) for text in texts)):
                factors = setting(f"values.{table}.{UNIT_FACTOR}", (texts or ["box"])[0], 1)
                return (
                    "looks like a unit. Orders and forecasts must be in one unit. To convert, give each unit's "
                    f"factor:\n{setting(columns, UNIT_FACTOR, heading)}\n{factors}"
                )
        return ""


def _is_status(key: str, texts: Sequence[str]) -> bool:
    if _NOT_OF_THE_ORDER.search(key):
        return False
    if key == "state" and texts and all(re.fullmatch("[A-Z]{2}", text) for text in texts):  # Such as TX.
        return False
    return bool(_STATUS.search(key)) or sum(text.lower() in STATUS.choices for text in texts) * 2 > len(texts)
