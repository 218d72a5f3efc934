import json
import subprocess
import sys
from pathlib import Path

import pytest

from netforecast.formats.memo import Memo
from tests.sources.hostile import CASES, CHAIN, SCHEMAS, array, changed, with_extra, with_raw
from tests.sources.record_samples import accepted, refusal


@pytest.fixture(scope="module")
def reasons():
    command = [sys.executable, "-m", "tests.sources.hostile"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[2])
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("name", CASES)
def test_a_hostile_record_is_refused_by_name_under_caps_on_memory_and_time(name, reasons):
    (reason,) = reasons[name]
    assert CASES[name][2] in reason
    assert reason.isprintable()
    assert len(reason) < 300


AT_A_LIMIT = {
    "size": changed(note="x" * (65_536 - len(changed(note="")))),
    "name": changed(item="é" * 256),
    "quantity": changed(quantity=-(10**9), shipped_quantity=10**9),
    "years": changed(due="2199-12-31", ordered_on="1900-01-01"),
    "version": changed(version=2**63 - 1),
    "nesting": with_raw("extra", "[" * 31 + "]" * 31),
    "brackets in text": changed(note="[{" * 100),
    "avro nesting": with_extra(CHAIN, b"\x02" * 30 + b"\x00"),
    "a sized block": with_extra(array("int"), b"\x03\x04\x02\x02\x00"),
}


@pytest.mark.parametrize("name", AT_A_LIMIT)
def test_a_record_at_a_limit_is_accepted(name):
    assert accepted(AT_A_LIMIT[name], registry=SCHEMAS).order_id == "SO-7"


def test_framed_avro_without_a_registry_names_the_option():
    assert "--schema-registry" in refusal(AT_A_LIMIT["avro nesting"])


def test_a_memo_does_not_grow_without_end():
    memo = Memo(str)
    assert all(memo[number] == str(number) for number in range(100_000))
    assert len(memo) < 50_000
