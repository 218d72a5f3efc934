"""Takes, and resumes, the snapshots in `stored/`."""

import json
from collections import defaultdict
from pathlib import Path

from netforecast.engine.engine import Engine
from netforecast.engine.routing import partition_of
from netforecast.engine.state.formats import FORMAT, to_changelog, to_inbox
from netforecast.engine.state.messages import Renamed, Unsent
from netforecast.model.facts import OrderDocument
from netforecast.model.results import Change
from netforecast.model.tables import OUTPUTS
from netforecast.model.values import DAY_SECONDS, to_when
from tests.engine.histories import facts_of
from tests.engine.ledger import Ledger
from tests.engine.plain import to_fact
from tests.engine.solo import policy
from tests.engine.work import run
from tests.naive import calculate, differences
from tests.rules.examples import customer, forecast, item, location, order, override

PARTITIONS = 2
_NOW = to_when("2027-06-02T12:00:00Z")
_POLICY = """keep_days = 40
undo_days = 1
filter = {enabled = true, average_days = 14, min_population = 2, auto_activate = true, consume = "capped"}
coverage.profiles.early.period = "month"
"""
_NAMES = ["desk", "lamp", "Stühle", "bench"]
_BATCHES = [
    [
        policy(f"today = 2027-04-20\n{_POLICY}"),
        customer("Ash", "Trade"),
        location("Leeds", "North"),
        *(item(name, parent="Total") for name in _NAMES),
        item(parent="Total", statistical_forecast="track", forecast_model="seasonal", coverage_profile="early"),
        *(forecast(start, size, item=name) for name in _NAMES for start, size in [("05-01", 210), ("06-01", 330)]),
        forecast("2027-07-01T08:00:00+02:00", 12.5, item="lamp", customer="Trade", end="07-15"),
        override("Total", 1400, start="06-01"),
        override("Nothing", 1, start="06-01"),
        *(order(f"01-1{n}", 5, order_id=f"old-{n}", status="closed") for n in range(4)),
        *(order(f"05-2{n}", 5 + n, order_id=f"SO-{n}") for n in range(3)),
        *(order("06-09", 7, order_id=f"SO-{n}", item="lamp", customer="Ash", version=2) for n in range(3, 8)),
        order("06-20", 4, order_id="SO-8"),
        *(("orders", {"order_id": f"H-{n}", "item": _NAMES[n % 4], "quantity": n}) for n in range(1, 13)),
        *(("order_headers", {"order_id": f"H-{n}", "due": "2027-06-11", "customer": "Ash"}) for n in (1, 2)),
    ],
    [policy(f"today = 2027-06-02\n{_POLICY}"), order("06-01", 90, order_id="freak", shipped_quantity=1)],
]
_IN_FLIGHT = [
    *(("orders", {"order_id": f"SO-{n}", "line": "1", "deleted": True}) for n in (3, 7)),
    *(order("06-09", 7, order_id=f"SO-{n}", item="bench", version=3) for n in (6, 8)),
    *(order("06-09", 99, order_id=f"SO-{n}", item="lamp", version=1) for n in range(3, 7)),
    forecast("06-01", 660, item="bench"),
    forecast("07-01", 10, item="Stühle"),
    customer("Elm", "Trade"),
    *(("order_headers", {"order_id": f"H-{n}", "due": "2027-06-12", "status": "quote"}) for n in range(2, 12)),
]
_RENAMED = order("06-21", 3, order_id="SO-9")
_IN_A_DOCUMENT = order("06-22", 2, order_id="SO-10")


class _System:
    def __init__(self):
        self.engines = [Engine(PARTITIONS, [at]) for at in range(PARTITIONS)]
        self.now = _NOW
        self.ledger, self.changelogs, self.mail, self.sent = Ledger(), [], defaultdict(list), []

    def run(self, at, records=(), settle=True):
        mail = {address: self.mail.pop(address) for address in list(self.mail) if address[1] == at}
        work = run(self.engines[at], [to_fact(*record) for record in records], mail, self.now, settle)
        for (table, partition), changes in work.changes.items():
            for change in changes:
                self.ledger.apply(table, partition, change)
                fields = [getattr(change.row, field.name) for field in OUTPUTS[table].fields]
                self.sent.append([table, partition, fields, change.gone, change.previous_net, change.sequence])
        for address, records in work.saved.items():
            self.changelogs += [[*address, key.decode(), value and value.decode()] for key, value in records]
        for address, values in work.mail.items():
            self.mail[address] += values

    def drain(self):
        while True:
            for at in range(PARTITIONS):
                self.run(at)
            if not self.mail:
                return self.ledger.results()


def resume(sample):
    """The results once its mail is read. The chains of `previous_net` and `sequence` must go on unbroken."""
    system = _System()
    for table, partition, fields, gone, previous_net, sequence in sample["changes sent"]:
        change = Change(OUTPUTS[table].record(*fields), gone, previous_net, "stored", sequence)
        system.ledger.apply(table, partition, change)
    for stage, at, key, value in sample["changelogs"]:
        system.engines[at].restore(stage, at, [(key.encode(), value and value.encode())])
    for stage, at, value in sample["mail"]:
        system.mail[stage, at].append(value.encode())
    return system.drain()


def take():
    system = _System()
    for records, days_ago in zip((*_BATCHES, []), (2, 1, 0), strict=True):
        system.now = _NOW - days_ago * DAY_SECONDS
        system.run(0, records)
        system.drain()
    system.run(0, _IN_FLIGHT, settle=False)
    # Only an upgrade, a feed of whole orders and a restore write these three.
    system.mail["intake", partition_of("SO-9", PARTITIONS)] += to_inbox([Renamed(to_fact(*_RENAMED), False)])
    document = OrderDocument("SO-10", [to_fact(*_IN_A_DOCUMENT)])
    system.mail["intake", partition_of("SO-10", PARTITIONS)] += to_inbox([document])
    [(key, value)] = to_changelog([Unsent("gone")])
    system.changelogs.append(["planning", partition_of("gone", PARTITIONS), key.decode(), value.decode()])
    sample = {
        "changelogs": list(system.changelogs),
        "mail": [[*address, value.decode()] for address, values in system.mail.items() for value in values],
        "changes sent": list(system.sent),
    }
    results = system.drain()
    tables, text = facts_of(
        [each for records in (*_BATCHES, _IN_FLIGHT, [_RENAMED, _IN_A_DOCUMENT]) for each in records]
    )
    wanted = calculate(tables | {"anticipated_demand": results["anticipated_demand"]}, text)
    wanted = {table: wanted[table] for table in results}
    assert all(wanted.values())
    assert differences(results, wanted) == []
    return sample | {"results after": wanted}


def _text(value):
    """One record a line."""
    if isinstance(value, dict) and all(isinstance(each, list | dict) for each in value.values()):
        return "{\n" + ",\n".join(f"{json.dumps(key)}: {_text(each)}" for key, each in value.items()) + "\n}"
    lines = (json.dumps(each, ensure_ascii=False, default=_plain) for each in value)
    return "[\n" + ",\n".join(lines) + "\n]"


def _plain(value):
    return value.isoformat() if hasattr(value, "isoformat") else float(value)


if __name__ == "__main__":
    text = _text(take())
    with open(Path(__file__).parent / "stored" / f"format-{FORMAT}.json", "x", encoding="utf-8") as file:
        print(text, file=file)
