import re
from datetime import date
from fractions import Fraction

import pytest

from netforecast.errors import BadInput
from netforecast.model.facts import PolicyText
from netforecast.model.policy import Policy
from netforecast.model.policy_file import accept_policy, pin_today, policy_of, read_policy


def test_an_empty_policy_is_the_defaults():
    assert read_policy("") == Policy()


def test_a_group_is_laid_over_the_defaults_key_by_key():
    policy = read_policy("[filter]\nz_limit = 2.1\nmin_orders = 5\n[groups.spares.filter]\nmin_orders = 1")
    spares = policy.groups["spares"].filter
    assert (spares.z_limit, spares.min_orders, policy.defaults.filter.min_orders) == (Fraction(21, 10), 1, 5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[netting]\nbackward_day = 1", "netting.backward_day is an unknown key; did you mean backward_days?"),
        ("[groups.a.coverage]", "groups.a.coverage is an unknown key"),
        ("[groups.a.netting]\nfence_days = 3651", "groups.a.netting.fence_days is 3651, out of the range 0 to 3,650"),
        ("decimals = 7", "decimals is 7, out of the range 0 to 6"),
        ("keep_days = -1", "keep_days is -1"),
        ("keep_days = true", "keep_days is True, not a number"),
        ("keep_days = 1.5", "not a whole number"),
        ("[filter]\nz_limit = nan", "filter.z_limit is NaN, not a number"),
        ("[filter]\naverage_days = 0", "filter.average_days must be above 0"),
        ("[filter]\nenabled = 1", "filter.enabled is 1, not true or false"),
        ("[coverage.profiles.a]\nscaling_factor = 1e-999999999", "scaling_factor must be above 0"),
        ("[[coverage.assign]]\nitem = 'a*'", "coverage.assign[1].profile is missing"),
        ("bucket = 'year'", "bucket is 'year', not one of day, week, month"),
        ("timezone = 'Mars/Olympus'", "not a time zone"),
        ("timezone = '../../etc/passwd'", "not a time zone"),
        ("today = 2300-01-01", "1900 to 2199"),
        ("today = 2027-01-01T10:00:00", "not a date"),
        ("netting = 3", "netting must be a section"),
        ("[calendar]\nworkdays = []", "a calendar needs a working day"),
        ("[calendar]\nworkdays = ['monday']", "calendar.workdays has 'monday'"),
        ("[calendar]\nholidays = 2027-01-01", "calendar.holidays must be a list"),
        ("[calendar]\ncountry = 'Atlantis'", "calendar.country is 'Atlantis'"),
        ("[calendar]\ncountry = 'DE'\nsubdivision = 'XX'", "calendar.subdivision is 'XX'; those of DE are BB"),
        ("[calendar]\nsubdivision = 'BY'", "needs calendar.country"),
        ("[columns.orders]\nordr_id = 'Invoice'", "columns.orders.ordr_id is an unknown key"),
        ("[columns.orders]\nitem = 'A'\nB = 'item'", "columns.orders.item is mapped twice"),
        ("today = ", "not valid TOML"),
        pytest.param("a" + ".a" * 100_000 + " = 1", "32 levels of nesting", id="a long dotted key"),
        pytest.param("a = " + "[" * 100_000, "32 levels of nesting", id="deep lists"),
        pytest.param("#" * (1 << 20) + "\n", "limit of 1 MiB", id="too large"),
    ],
)
def test_a_bad_policy_is_refused_by_name(text, message):
    with pytest.raises(BadInput, match=re.escape(message)):
        read_policy(text)


def test_a_subdivision_adds_its_own_public_holidays():
    epiphany, christmas = date(2027, 1, 6).toordinal(), date(2027, 12, 25).toordinal()
    germany = read_policy("[calendar]\ncountry = 'DE'").public_holidays
    bavaria = read_policy("[calendar]\ncountry = 'DE'\nsubdivision = 'BY'").public_holidays
    assert (christmas in germany, epiphany in germany, epiphany in bavaria) == (True, False, True)


def test_a_stored_policy_keeps_the_public_holidays_that_it_arrived_with():
    text = "[calendar]\ncountry = 'DE'"
    assert accept_policy(text).public_holidays
    assert policy_of(PolicyText(text, 0, (740_000,))).public_holidays == (740_000,)


@pytest.mark.parametrize(
    "text", ["[netting]\nfence_days = 3", "today = 2019-01-01  # pinned\n[netting]\nfence_days = 3"]
)
def test_pinning_today_changes_nothing_else(text):
    policy = read_policy(pin_today(text, date(2027, 6, 20).toordinal()))
    assert (date.fromordinal(policy.today), policy.defaults.netting.fence_days) == (date(2027, 6, 20), 3)
