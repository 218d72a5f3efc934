"""The manual leaves out no alert and no command."""

import json
import re

from netforecast.cli import COMMANDS
from tests.manual.pages import ROOT, rows_of, sections, text_of


def first_table(text):
    return rows_of(re.search(r"(?m)(^\|.*\n)+", text)[0])


def test_every_planning_alert_has_a_section():
    fields = json.loads((ROOT / "schemas/alerts.avsc").read_text(encoding="utf-8"))["fields"]
    (kinds,) = (field["doc"] for field in fields if field["name"] == "kind")
    added_since = {"no_header"}  # A released output schema never changes.
    assert set(sections("planning/alerts.md")) == set(re.findall(r"\w+", kinds)) - {"or"} | added_since


def test_every_prometheus_alert_says_what_to_do():
    rules = (ROOT / "deploy/prometheus/alerts.yml").read_text(encoding="utf-8")
    rows = first_table(sections("how-to/monitor.md")["Respond to an alert"])
    assert {row["alert"].strip("`") for row in rows if row["do this"]} == set(re.findall(r"- alert: (\w+)", rules))


def test_every_command_is_listed():
    rows = first_table(text_of("docs/reference/commands.md"))
    assert {name for row in rows for name in re.findall(r"`([\w-]+)`", row["command"])} == set(COMMANDS)


def test_the_mapping_that_the_page_shows_is_the_one_that_its_commands_use():
    mappings = re.findall(r"```toml\n([^`]*)```", text_of("docs/how-to/load-files.md"))
    for mapping, folder in zip(mappings, ("erp", "export"), strict=True):
        assert mapping in text_of(f"examples/{folder}/policy.toml")
