"""What a release has written to Kafka, every later release must read.

`stored/format-N.json` is a snapshot of a system in mid-stream: its changelogs, its unread mail, its results so far, and
its results once that mail is read. Never edit one. For a new format, add one with `python -m tests.engine.snapshot`.
"""

import json
from pathlib import Path
from typing import get_args

import pytest

from netforecast.engine.engine import Engine
from netforecast.engine.state.formats import FORMAT, Unreadable, from_changelog, from_inbox
from netforecast.engine.state.messages import Message
from netforecast.model.results import AnticipatedDemand
from tests.engine.snapshot import resume
from tests.engine.work import run
from tests.naive import differences

SAMPLES = {path.stem: json.loads(path.read_text("utf-8")) for path in Path(__file__).parent.glob("stored/*.json")}


@pytest.mark.parametrize("name", SAMPLES)
def test_a_stored_system_carries_on_from_where_it_was(name):
    assert differences(resume(SAMPLES[name]), SAMPLES[name]["results after"]) == []


def test_the_sample_of_todays_format_has_every_kind_of_record():
    sample, kinds = SAMPLES[f"format-{FORMAT}"], set()
    for _, _, key, value in sample["changelogs"]:
        [record] = from_changelog([(key.encode(), value and value.encode())])
        kinds.add(type(record))
    for _, _, value in sample["mail"]:
        for message in from_inbox(value.encode()):
            kinds.add(type(message))
    assert kinds == {*get_args(Message), tuple} - {AnticipatedDemand}  # That is in format 1 alone.


@pytest.mark.parametrize(
    ("value", "reason"),
    [
        (b'[%d,{"anything":1}]' % (FORMAT + 1), f"format version {FORMAT + 1}, from a newer release"),
        (b"some other program's record", "not written by netforecast"),
    ],
)
def test_a_newer_or_foreign_record_is_refused_by_name(value, reason):
    with pytest.raises(Unreadable, match=reason):
        Engine(1, [0]).restore("planning", 0, [(b'["policy"]', value)])
    with pytest.raises(Unreadable, match=reason):
        run(Engine(1, [0]), [], {("planning", 0): [value]}, 740_000)
