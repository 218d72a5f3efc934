import json
import random
import time
from types import SimpleNamespace

from netforecast.errors import BadInput
from netforecast.web.counts import Newest, Standing, Unsettled
from netforecast.web.overview import SILENT_SECONDS, ClusterStatus, Items, Overview


def record(offset, key=b"k", value=b"v", partition=0):
    return SimpleNamespace(partition=partition, offset=offset, timestamp=offset, key=key, value=value)


def offset_of(record):
    return {"offset": record.offset}


def shown(tally):
    return [row["offset"] for row in tally.panel(True).newest]


def test_search_ranks_the_very_name_first_and_gives_a_page_of_ten_thousand():
    items = Items()
    for name in [*(f"Bolt M{number}" for number in range(10_000)), "anchor bolt", "bolt", 'a","b']:
        items.note(json.dumps([name, "factory"]).encode(), gone=False)
    found = items.search("bolt")
    assert (found["count"], len(found["names"]), found["names"][:2]) == (10_002, 20, ["bolt", "Bolt M0"])
    assert items.search("m9999 BOLT")["names"] == ["Bolt M9999"]
    assert items.search('",')["names"] == ['a","b']


def test_a_removal_or_a_foreign_key_adds_no_item():
    items = Items()
    items.note(b'["withdrawn"]', gone=True)
    for key in (None, b"text", b"[]", b"{}", b"7", b"[7]", b"[[]]"):
        items.note(key, gone=False)
    assert items.search("")["count"] == 0


def test_a_broker_that_has_gone_silent_is_not_shown_as_live():
    board = Overview()
    board.status = ClusterStatus([], {}, 1, taken=time.monotonic() - SILENT_SECONDS - 1)
    assert board.as_json(None)["state"] == "disconnected"


def test_only_what_is_shown_is_decoded_and_only_once():
    decoded = []
    newest = Newest(3, lambda each: decoded.append(each.offset) or offset_of(each))
    newest.take(map(record, range(5000)))
    assert shown(newest) == [4999, 4998, 4997]
    newest.take(map(record, range(4990, 5001)))
    assert shown(newest) == [5000, 4999, 4998]
    assert decoded == [4999, 4998, 4997, 5000]


def test_a_record_that_cannot_be_read_is_owned_up_to():
    def decode(each):
        if each.value == b"junk":
            raise BadInput("not Avro")
        return offset_of(each)

    newest = Newest(3, decode)
    newest.take([record(0), record(1, value=b"junk")])
    assert (shown(newest), newest.panel(True).unreadable) == ([0], "not Avro")


def test_standing_rows_equal_the_compacted_topic_however_few_are_held(monkeypatch):
    monkeypatch.setattr(Standing, "HELD", 4)
    chance, topic, standing, refills = random.Random(1), [], Standing(3, offset_of), 0
    for _ in range(300):
        new = [record(len(topic) + n, b"%d" % chance.randrange(20), chance.choice([b"v", None])) for n in range(5)]
        topic += new
        standing.take(new)
        if standing.runs_short:
            standing.refill(topic)
            refills += 1
        live = sorted((each.offset for each in {each.key: each for each in topic}.values() if each.value), reverse=True)
        assert (standing.panel(True).count, shown(standing)) == (len(live), live[:3])
    assert refills


def test_dead_letters_are_counted_until_they_have_a_receipt_or_expire():
    letters = Unsettled(2, offset_of)
    letters.settle([record(0, key=b"read before its letter")])
    letters.take([*(record(at, key=b"%d" % at) for at in (0, 2, 4, 5)), record(6, key=b"read before its letter")])
    assert (letters.panel(True).count, shown(letters)) == (4, [5, 4])
    letters.settle([record(1, key=b"5")])
    letters.expire(1)
    assert (letters.panel(True).count, shown(letters)) == (2, [4, 2])
