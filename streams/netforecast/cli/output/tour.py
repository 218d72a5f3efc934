"""The demo's story. Every result that it shows is read back from the output topics."""

import textwrap
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from datetime import date
from operator import attrgetter
from typing import Self

from rich.console import Console
from rich.padding import Padding
from rich.text import Text

from netforecast.cli.output.changes import change_text
from netforecast.cli.output.terminal import table
from netforecast.example import story
from netforecast.kafka.connection import Cluster
from netforecast.kafka.reader import Reader
from netforecast.mapping.feeds.decoder import Decoder
from netforecast.model.facts import Order, Override
from netforecast.model.inputs import Inputs
from netforecast.model.results import NetForecast, Outlier
from netforecast.model.values import Day, day_text, quantity_text
from netforecast.operations.exporting import read_change, read_rows
from netforecast.operations.lag import wait_until_done
from netforecast.operations.publishing import publish

_TABLES = ("round table", "square table")
_PATIENCE_SECONDS = 180


def _month(day: Day) -> str:
    return f"{date.fromordinal(day):%b %Y}"


class Tour:
    """A context manager. `check` raises if there is no point in waiting for a result."""

    def __init__(self, cluster: Cluster, out: Console, check: Callable[[], None]) -> None:
        self._cluster, self._out, self._check = cluster, out, check
        self._tables = {cluster.topic("net-forecast"): "net_forecast", cluster.topic("outliers"): "outliers"}
        self._decoder, self._open = Decoder(None), ExitStack()

    def __enter__(self) -> Self:
        self._reader = self._open.enter_context(Reader(self._cluster, self._tables))
        return self

    def __exit__(self, *exception: object) -> None:
        self._open.close()

    def run(self) -> None:
        for number, chapter in enumerate((self._orders, self._windows, self._freak, self._overrides, self._season), 1):
            self._pause(2)
            self._out.print(f"\n{number}. {chapter.__doc__ or ''}", style="bold cyan")
            chapter()

    def _orders(self) -> None:
        """Orders consume the forecast"""
        self._say(f"Today is {day_text(story.TODAY)}. A round and a square table are each forecast at 350 a month.")
        self._send(story.tables(), story.policy(0), quietly=True)
        self._show_months(_TABLES, "net")
        self._say("Orders (>) come in. Each takes from its own month, and a change event (<) goes out to MRP.")
        for order in story.table_orders():
            self._order(order)
        self._say("The net forecast is what is left to plan for:")
        self._show_months(_TABLES, "net")

    def _windows(self) -> None:
        """A new policy nets everything again"""
        self._say("500 square tables were more than February had. Let orders take from the months beside theirs.")
        self._sent("policy: windows of 30 days back and 30 days forward")
        self._send(Inputs(), story.policy(30))
        self._say("Only the rows that changed were sent. The net forecast now:")
        self._show_months(_TABLES, "net")

    def _freak(self) -> None:
        """A freak order is flagged as it is entered"""
        self._say("Bar stools are forecast at 90 a month, and have sold about 20 a week for twelve weeks.")
        self._send(story.stools(), quietly=True)
        self._order(story.usual_order())
        self._order(story.freak_order())
        self._say("MRP gets the whole order, on top of the forecast. Forecasting learns from the filtered demand:")
        weeks = [row for row in read_rows(self._cluster, "demand_history") if row.item == story.freak_order().item]
        weeks = sorted(weeks, key=attrgetter("start"))[-4:]
        rows = [[name, *(quantity_text(getattr(row, name)) for row in weeks)] for name in ("raw", "filtered")]
        self._show(["week of", *(day_text(row.start) for row in weeks)], rows)

    def _overrides(self) -> None:
        """Planners override the forecast, at any level"""
        self._say("Sales expects more tables in April. An override on the group is shared by its items.")
        self._override(story.group_override())
        self._say("An override on one item locks that item, and the rest of the group's volume moves to the other.")
        self._override(story.item_override())
        self._say("The gross forecast, which is what orders consume:")
        self._show_months(_TABLES, "gross")

    def _season(self) -> None:
        """A seasonal rise is covered in advance"""
        self._sent("forecast: parasols, which are seasonal, triple in May")
        self._send(story.parasols(), quietly=True)
        self._show_months(["parasol"], "net")
        self._say("Each week of the rise is demanded four weeks early, against an equal receipt when it is needed:")
        rows = sorted(read_rows(self._cluster, "anticipated_demand"), key=attrgetter("demand_start"))
        self._show(
            ["demand in week of", "receipt in week of", "quantity"],
            [[day_text(row.demand_start), day_text(row.receipt_start), quantity_text(row.quantity)] for row in rows],
            text_columns=2,
        )

    def _order(self, order: Order) -> None:
        self._sent(f"order {order.order_id}: {quantity_text(order.quantity)} x {order.item}, due {day_text(order.due)}")
        self._send(Inputs(orders=[order]))

    def _override(self, override: Override) -> None:
        self._sent(f"override: {override.item} = {quantity_text(override.quantity or 0)} in {_month(override.start)}")
        self._send(Inputs(overrides=[override]))

    def _send(self, inputs: Inputs, policy: str | None = None, quietly: bool = False) -> None:
        publish(self._cluster, inputs, policy)
        wait_until_done(self._cluster, _PATIENCE_SECONDS, self._check)
        for record in (record for batch in self._reader.to_end() for record in batch if not quietly):
            name = self._tables[record.topic]
            _, change = read_change(self._decoder, name, record.key, record.value)
            if change and isinstance(row := change.row, NetForecast | Outlier):
                place = _month(row.start) if isinstance(row, NetForecast) else row.order_id
                line = Text.assemble(("     < ", "magenta"), f"{row.item:<13} {place:<9} ", change_text(name, change))
                self._out.print(line)
        self._pause(0.5)

    def _show_months(self, items: Sequence[str], field: str) -> None:
        held = {(row.item, row.start): row for row in read_rows(self._cluster, "net_forecast") if row.item in items}
        starts = sorted({start for _, start in held})
        rows = [[item, *(quantity_text(getattr(held[item, start], field)) for start in starts)] for item in items]
        self._show([f"{field} forecast", *map(_month, starts)], rows)

    def _show(self, headers: list[str], rows: list[list[str]], text_columns: int = 1) -> None:
        self._out.print()
        self._out.print(Padding(table(headers, rows, text_columns), (0, 0, 0, 5), expand=False))
        self._pause(1)

    def _say(self, text: str) -> None:
        self._out.print("\n" + textwrap.indent(textwrap.fill(text, min(self._out.width, 104) - 4), "   "))
        self._pause(1)

    def _sent(self, text: str) -> None:
        self._out.print(Text.assemble(("   > ", "blue"), (text, "bold")))

    def _pause(self, seconds: float) -> None:
        """Time to read, if someone is watching."""
        if self._out.is_terminal:
            time.sleep(seconds)
