"""The policy's mapping, from a feed's records to the open orders and the forecast."""

from datetime import date

import pytest

from netforecast.errors import BadInput
from netforecast.mapping.feeds.decoder import Decoder
from netforecast.model.policy_file import read_policy
from netforecast.model.values import UNIT
from tests.engine.solo import Solo, policy
from tests.sources.debezium import envelope
from tests.sources.record_samples import OWN_FAULT, as_json

LINE = {"order_id": "1", "item": "pump", "due": "2027-06-20", "quantity": 5}
JUNE = {"item": "pump", "start": "2027-06-01", "quantity": 100}
DOCUMENTS = '[columns.orders]\norder_id = "number"\nlines = "positions"\nitem = "product.code"\ndue = "deliver_by"\n'


class Feed:
    def __init__(self, settings):
        text = f"today = 2027-06-01\n{settings}"
        self.policy, self.solo, self.decoder = read_policy(text), Solo(policy(text)), Decoder()

    def send(self, table, *values, key=None):
        """Gives the reasons for any refusals."""
        records = [(as_json(key), as_json(value)) for value in values]
        facts, _, refused = self.decoder.decode(self.policy.mapping(table), records)
        self.solo.run_facts(facts)
        self.solo.restart()
        assert OWN_FAULT not in str(refused)
        return [reason for _, reason in refused]

    def rows(self, table, *fields):
        def plain(name, value):
            if name in ("due", "start", "end"):
                return date.fromordinal(value).isoformat()
            return value / UNIT if name in ("open_quantity", "gross", "net") else value

        return list(
            zip(*([plain(name, each) for each in self.solo.column(table, name)] for name in fields), strict=True)
        )

    def open(self, *fields):
        return self.rows("open_orders", *(fields or ("line", "open_quantity")))


def document(*quantities, **fields):
    positions = [{"product": {"code": "pump"}, "quantity": each} for each in quantities]
    return {"number": "1", "deliver_by": "2027-06-20", "positions": positions, **fields}


def test_a_line_that_fails_a_filter_is_withdrawn_with_what_it_had_shipped():
    feed = Feed('[where_not.orders]\n"Line Type" = ["Comment", "sub total"]')
    feed.send("forecasts", JUNE)
    assert feed.send("orders", LINE | {"line_type": "goods", "shipped_quantity": 2}, {"line_type": "SUBTOTAL"}) == []
    assert feed.rows("net_forecast", "net") == [(95,)]
    feed.send("orders", LINE | {"line_type": "comment"})
    assert (feed.open(), feed.rows("net_forecast", "net")) == ([], [(100,)])


def test_another_version_of_a_forecast_leaves_the_final_one_alone():
    feed = Feed('[where.forecasts]\nVersion = ["Final"]')
    final, budget = JUNE | {"version": "final"}, JUNE | {"version": "Budget", "quantity": 7}
    assert feed.send("forecasts", final, budget, envelope("d", budget), envelope("u", budget, budget)) == []
    assert feed.rows("net_forecast", "gross") == [(100,)]
    for change in (envelope("u", final, budget), envelope("d", final)):
        assert feed.send("forecasts", final, change) == []
        assert feed.rows("net_forecast", "gross") == []


def test_a_record_without_the_column_of_a_filter_is_refused():
    (reason,) = Feed('[where.orders]\ntype = ["sale"]').send("orders", LINE | {"kind": "sale"})
    assert "[where.orders] needs the field 'type'" in reason


@pytest.mark.parametrize(
    ("confirmed", "due"), [("2027-06-25", "2027-06-25"), *((each, "2027-06-20") for each in (None, " ", "1753-01-01"))]
)
def test_the_first_filled_column_counts(confirmed, due):
    feed = Feed('[columns.orders]\ndue = ["Confirmed", "dates.requested"]')
    line = {"order_id": 1, "item": "pump", "quantity": 5, "confirmed": confirmed, "dates": {"requested": "2027-06-20"}}
    assert feed.send("orders", line) == []
    assert feed.open("due") == [(due,)]


def test_open_quantities_are_converted_to_our_unit():
    feed = Feed('[columns.orders]\nopen_quantity = "left"\nunit_factor = "times"\nunit_divisor = "over"')
    feed.send("forecasts", JUNE)
    assert feed.send("orders", LINE | {"left": 2, "times": 12, "over": 5}, LINE | {"line": 2, "left": None}) == []
    assert (feed.open(), feed.rows("net_forecast", "net")) == ([("1", 4.8), ("2", 5)], [(83,)])
    assert "unit_divisor" in feed.send("orders", LINE | {"over": 0})[0]


def test_values_are_replaced_and_then_defaults_fill_in():
    feed = Feed(
        '[values.orders]\nstatus = {A = "quote", "" = "closed"}\nlocation = {"-" = ""}\n'
        '[defaults.orders]\nlocation = "main"'
    )
    feed.send("orders", LINE | {"status": " a", "location": "-"}, LINE | {"line": 2})
    assert feed.open("line", "status", "location") == [("1", "quote", "main")]
    assert "[values.orders.status] B = " in feed.send("orders", LINE | {"status": "B"})[0]


@pytest.mark.parametrize(
    ("settings", "start", "bucket"),
    [
        ('read.forecasts.dated = "last_day"', "2027-06-30", ("2027-06-01", "2027-07-01")),
        ('read.forecasts.dated = "within"', "2027-08-02", ("2027-08-01", "2027-09-01")),
        ('bucket = "week"\nread.forecasts.dated = "last_day"', "2027-06-13", ("2027-06-07", "2027-06-14")),
        ('bucket = "week"\nread.forecasts.labels = "week"', 202801, ("2028-01-03", "2028-01-10")),
        ('read.forecasts.labels = "month"', "2028-01", ("2028-01-01", "2028-02-01")),
    ],
)
def test_a_forecast_and_its_delete_are_dated_as_the_policy_says(settings, start, bucket):
    feed, row = Feed(settings), JUNE | {"start": start}
    assert feed.send("forecasts", row) == []
    assert feed.rows("net_forecast", "start", "end") == [bucket]
    assert feed.send("forecasts", None, key={"item": "pump", "start": start}) == []
    assert feed.rows("net_forecast", "start") == []


def test_a_negative_forecast_is_refused_with_its_cure():
    assert '[read.forecasts] negative = "zero"' in Feed("").send("forecasts", JUNE | {"quantity": -1})[0]
    feed = Feed('read.forecasts.negative = "zero"')
    feed.send("forecasts", JUNE | {"quantity": -1})
    assert feed.rows("net_forecast", "gross") == [(0,)]


def test_the_newest_version_of_a_whole_order_has_all_its_lines():
    feed = Feed(DOCUMENTS)
    assert feed.send("orders", document(1, 2, 3, version=1), document(4, 5, version=3)) == []
    feed.send("orders", document(6, 7, 8, 9, version=2))
    assert feed.open() == [("1", 4), ("2", 5)]
    feed.send("orders", document(version=4), document(1, version=3))
    assert feed.open() == []
    feed.send("orders", document(1, 2, 3, version=5))
    assert feed.open() == [("1", 1), ("2", 2), ("3", 3)]
    assert feed.send("orders", None, key=b"1") == []
    assert feed.open() == []


def test_a_whole_order_with_one_bad_line_changes_nothing():
    feed = Feed(DOCUMENTS)
    (reason,) = feed.send("orders", document(1, 2), document(3, "many"))
    assert reason.startswith("entry 2 of 'positions': quantity")
    assert feed.open() == [("1", 1), ("2", 2)]


def test_a_line_waits_for_its_header_and_again_when_that_is_deleted():
    feed = Feed('wait_for_header = true\n[columns.order_headers]\norder_id = "no"\ndue = "ship_by"')
    header = {"no": 1, "ship_by": "2027-06-21", "status": "quote", "customer": "Ash"}
    feed.send("orders", LINE | {"due": None}, LINE | {"line": 2, "customer": "Elm", "status": "open"})
    assert (feed.open(), feed.rows("alerts", "kind", "item")) == ([], [("no_header", "pump")])
    feed.send("order_headers", header)
    assert feed.open("due", "status", "customer") == [("2027-06-21", "quote", "Ash"), ("2027-06-20", "open", "Elm")]
    assert feed.rows("alerts", "kind") == []
    feed.send("order_headers", header | {"status": "cancelled"})
    assert feed.open() == []
    feed.send("order_headers", header | {"status": None, "customer": None})
    assert feed.open("status", "customer") == [("open", ""), ("open", "Elm")]
    feed.send("order_headers", envelope("d", header))
    assert (feed.open(), feed.rows("alerts", "kind")) == ([], [("no_header",)])


def test_a_line_with_no_due_date_is_refused_unless_it_may_wait():
    assert "wait_for_header = true" in Feed("").send("orders", LINE | {"due": None})[0]


def test_a_header_is_forgotten_with_the_last_of_its_lines():
    settings = "keep_days = 0\nundo_days = 0\n"
    feed = Feed(settings)
    feed.send("orders", LINE | {"status": "closed"}, LINE | {"line": 2, "due": "2028-06-01"})
    feed.send("order_headers", {"order_id": 1, "status": "closed"})

    def headers_on(day):
        feed.solo.run(policy(f"today = {day}\n{settings}"))
        feed.solo.restart()
        return sum(key.startswith(b'["header"') for records in feed.solo.changelogs.values() for key, _ in records)

    assert (headers_on("2028-01-01"), headers_on("2030-01-01")) == (1, 0)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('values.orders.status.A = "opne"', "values.orders.status.A: .*opne"),
        ('values.orders.status = {A = "open", a = "closed"}', "given twice"),
        ("where.orders.type = []", "lists no value"),
        ('where.orders.order.type = ["sale"]', "put a path in quotes"),
        ("columns.orders.due = []", "one or more column names"),
        ('read.orders.dated = "within"', "forecasts, overrides"),
        ('defaults.orders.due = "soon"', "defaults.orders.due: .*soon"),
    ],
)
def test_a_mapping_that_would_refuse_every_row_is_itself_refused(text, words):
    with pytest.raises(BadInput, match=words):
        read_policy(text)
