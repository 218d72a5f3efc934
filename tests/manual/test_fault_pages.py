"""The testing page names only tests that exist and leaves out no fault. The guarantees page leaves out no step."""

import re

from tests.manual.pages import ROOT, text_of
from tests.soak.faults import FAULTS
from tests.system.launcher import STEPS

NAMED = set(re.findall(r"`(\w+)`", text_of("docs/contributing/testing.md")))


def test_every_test_that_the_page_names_exists():
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "tests").rglob("test_*.py"))
    named = {name for name in NAMED if name.startswith("test_")}
    assert named
    assert named <= set(re.findall(r"def (test_\w+)", source))


def test_the_pages_have_every_fault_and_every_step_of_the_commit():
    commit = (ROOT / "streams" / "netforecast" / "kafka" / "transactions.py").read_text(encoding="utf-8")
    assert tuple(re.findall(r"await (\w+)\(.*  # \d", commit)) == STEPS
    assert set(STEPS) <= set(re.findall(r"`(\w+)`", text_of("docs/reference/guarantees.md")))
    assert {re.sub(r"_after_\w+", "_after_STEP", name) for name in FAULTS} <= NAMED
