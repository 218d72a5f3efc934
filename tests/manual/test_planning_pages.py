"""The planner's pages say what the product does."""

import re
import tomllib
from dataclasses import fields
from typing import Literal, get_args, get_origin, get_type_hints

import pytest

from netforecast.errors import BadInput
from netforecast.model.policy import Filter, Netting, Policy, Profile, ProfileAssignment
from netforecast.model.policy_file import read_policy
from netforecast.model.tables import FILE_INPUTS, RESULTS
from netforecast.model.values import quantity_text
from tests.engine.plain import planned
from tests.manual.pages import DOCS, rows_of, sections

# A policy; a table, after a sentence that names it; or a result that is said to be empty.
STEP = re.compile(
    r"```toml\n(?P<policy>[^`]*)```"
    r"|`(?P<name>\w+)`[^`\n]*:\n\n(?P<table>(?:\|.*\n)+)"
    r"|Nothing is left in `(?P<empty>\w+)`"
)


def as_printed(value):
    return str(value) if not hasattr(value, "denominator") else quantity_text(int(value * 10**6))


@pytest.mark.parametrize(
    ("page", "heading", "results_shown"),
    [
        ("planning/netting.md", "An example", 3),
        ("planning/filter.md", "An example", 3),
        ("planning/filter.md", "Slow movers", 2),
        ("planning/overrides.md", "Locked and unlocked volume", 4),
        ("planning/coverage.md", "An example", 1),
        ("planning/coverage.md", "Working days that look like a season", 3),
    ],
)
def test_a_worked_example_gives_the_figures_it_shows(page, heading, results_shown):
    policy, tables, checked = "", {}, 0
    for step in STEP.finditer(sections(page)[heading]):
        name, rows = step["name"] or step["empty"], rows_of(step["table"]) if step["table"] else []
        if step["policy"]:
            policy = step["policy"]
        elif name in RESULTS:
            columns = rows[0] if rows else ["item"]
            assert [{each: as_printed(row[each]) for each in columns} for row in planned(tables, policy)[name]] == rows
            checked += 1
        else:
            tables.setdefault(name, []).extend({"item": "desk"} | row for row in rows)
    assert checked == results_shown


def documented(heading):
    table = re.search(r"(?m)(^\|.*\n)+", sections("reference/policy.md")[heading])[0]
    return {row["key"].strip("`"): row for row in rows_of(table)}


SETTINGS = {
    "Top level": ("", Policy),
    "`[calendar]`": ("[calendar]", Policy),
    "`[netting]`": ("[netting]", Netting),
    "`[filter]`": ("[filter]", Filter),
    "`[overrides]`": ("[overrides]", Policy),
    "`[coverage]`": ("[coverage]", Policy),
    "`[coverage.profiles.NAME]`": ("[coverage.profiles.any]", Profile),
    "`[[coverage.assign]]`": ('[[coverage.assign]]\nprofile = "any"', ProfileAssignment),
}


@pytest.mark.parametrize("heading", SETTINGS)
def test_the_policy_page_lists_the_keys_that_a_section_takes(heading):
    with pytest.raises(BadInput, match="the keys here are") as refusal:
        read_policy(f"{SETTINGS[heading][0]}\nzzzz = 1")
    taken = set(str(refusal.value).split("the keys here are ")[1].split(", "))
    page = (DOCS / "reference/policy.md").read_text(encoding="utf-8")
    subsections = {key for key in taken if re.search(rf"(?m)^## `\[+(coverage\.)?{key}\b|`\[{key}\.TABLE", page)}
    assert taken - subsections == set(documented(heading))


@pytest.mark.parametrize("heading", SETTINGS)
def test_the_policy_page_gives_each_default_and_each_choice(heading):
    header, settings = SETTINGS[heading]
    defaults, kinds = {each.name: each.default for each in fields(settings)}, get_type_hints(settings)
    for key, row in documented(heading).items():
        if row["default"] == "none":
            assert defaults.get(key) is None
        elif row["default"] != "required":
            stated, silent = read_policy(f"{header}\n{key} = {row['default'].strip('`')}"), read_policy(header)
            assert str(stated.timezone) == str(silent.timezone)
            assert vars(stated) | {"timezone": None} == vars(silent) | {"timezone": None}
        if get_origin(kinds.get(key)) is Literal:
            assert set(re.findall(r"`(\w+)`", row["meaning"])) >= set(get_args(kinds[key]))


def test_the_policy_page_names_every_table_whose_columns_can_be_mapped():
    assert set(re.findall(r"`(\w+)`", sections("reference/policy.md")["The mapping"])) == set(FILE_INPUTS)


def test_the_example_on_the_policy_page_is_a_good_policy():
    text = STEP.search((DOCS / "reference/policy.md").read_text(encoding="utf-8"))["policy"]
    policy = read_policy(text)
    assert {table: each.columns for table, each in policy.mappings.items() if each.columns} == tomllib.loads(text)[
        "columns"
    ]
    assert policy.groups["spares"].netting == Netting(backward_days=10, day_unit="work", search="nearest")


def test_the_examples_on_the_mapping_page_are_good_policies():
    examples = re.findall(r"```toml\n(.*?)```", (DOCS / "reference/mapping.md").read_text(encoding="utf-8"), re.DOTALL)
    assert [policy for policy in map(read_policy, examples) if not (policy.mappings or policy.wait_for_header)] == []
    assert len(examples) > 3
