from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

import netforecast
from netforecast.errors import BadInput
from netforecast.model.facts import PolicyText
from netforecast.model.policy import ProfileAssignment
from netforecast.model.policy_file import policy_of, read_policy
from netforecast.model.values import BLANKS, clean_name, to_name
from tests.naive.facts import cleaned
from tests.sources.record_samples import seeded


@seeded(300)
@given(st.text(BLANKS + "Ae\u0301\u212b!") | st.text(" \t\x00\x1a\x01A") | st.text())
def test_cleaning_is_as_the_rules_say_and_is_needed_only_once(text):
    assert clean_name(text) == cleaned(text) == clean_name(clean_name(text))


def test_the_limit_applies_to_the_cleaned_name():
    assert to_name("e\u0301" * 256 + " " * 5000) == "é" * 256
    for name in ("\u0958" * 129, "e" + "\u0301\u0316" * 100_000):
        with pytest.raises(BadInput, match="limit of 256"):
            to_name(name)


def test_the_python_api_cleans_names():
    day = date(2027, 6, 1)
    forecast = netforecast.Forecast(item="e\u0301 ", start=day, quantity=100)
    order = netforecast.Order(order_id="1", item="é", location=" ", due=day, quantity=30)
    (row,) = netforecast.plan(orders=[order], forecasts=[forecast], today=day).net_forecast
    assert (row.item, row.net) == ("é", 70)


def test_a_policy_names_groups_and_profiles_as_items_do():
    policy = read_policy(
        '[groups."e\u0301 "]\n[coverage.profiles."a\u00a0b"]\n'
        '[[coverage.assign]]\nprofile = " a b"\nitem = "e\u0301*"\nlocation = " "'
    )
    assert (list(policy.groups), list(policy.profiles)) == (["é"], ["a b"])
    assert policy.assignments == (ProfileAssignment("a b", "é*", ""),)


def test_no_name_makes_a_stored_policy_unreadable():
    sections = {"A": 1, "A ": 2, " B": 3, "B ": 4, " ": 5, "x" * 300: 6}
    text = "".join(f'[groups."{name}".netting]\nfence_days = {days}\n' for name, days in sections.items())
    longer_in_nfc = "\u0958" * 256
    policy = policy_of(PolicyText(f'{text}[[coverage.assign]]\nprofile = " "\nitem = "{longer_in_nfc}"'))
    fences = {name: group.netting.fence_days for name, group in policy.groups.items()}
    assert fences == {"A": 1, "B": 4, " ": 5, "x" * 300: 6}
