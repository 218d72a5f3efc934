import pytest

from tests.rules.examples import Plan, customer, forecast, item, location, order, override


def family(*quantities):
    """Items a, b, c and so on, under Total."""
    names = "abcdef"[: len(quantities)]
    rows = [forecast("01-01", quantity, item=name) for name, quantity in zip(names, quantities, strict=True)]
    return *rows, *(item(name, parent="Total") for name in names)


def suspended(plan):
    return [name for kind, name in plan("alerts", "kind", "item") if kind == "override_suspended"]


def test_orders_consume_the_gross_and_not_the_statistical_forecast():
    plan = Plan(*family(10, 30), override("Total", 80), order("01-10", 15, item="a"))
    assert plan.buckets("statistical", "gross", "net") == [(10, 20, 5), (30, 60, 60)]


def test_a_unit_left_over_goes_to_the_largest_remainder():
    assert Plan(*family(1, 2, 4), override("Total", 10), policy="decimals = 0").buckets("gross") == [1, 3, 6]


def test_on_a_tie_the_first_name_gets_the_unit():
    assert Plan(*family(5, 5, 5), override("Total", 1)).buckets("gross") == [0.34, 0.33, 0.33]


def test_rows_without_a_forecast_share_equally():
    assert Plan(*family(0, 0), override("Total", 9)).buckets("gross") == [4.5, 4.5]


def test_an_override_is_rounded_with_halves_away_from_zero():
    assert Plan(*family(1), override("a", 2.5), policy="decimals = 0").buckets("gross") == [3]


def test_of_two_overrides_on_the_same_rows_the_deeper_holds():
    plan = Plan(*family(1), override("Total", 7), override("a", 5))
    assert (plan.buckets("gross"), suspended(plan)) == ([5], ["Total"])


def test_a_total_that_its_locked_rows_meet_exactly_is_in_force():
    assert suspended(Plan(*family(1, 1), override("a", 5), override("b", 2), override("Total", 7))) == []


def test_an_override_that_covers_no_row_is_suspended():
    plan = Plan(*family(1), override("Total", 7, start="01-02"))
    assert (plan.buckets("gross"), suspended(plan)) == ([1], ["Total"])


def test_weeks_and_months_do_not_add_up():
    plan = Plan(*family(1, 1), forecast("01-01", 1, end="01-08", item="b"), override("Total", 7))
    assert (plan.buckets("gross"), suspended(plan)) == ([1, 1], ["Total"])


def test_a_bucket_that_is_only_cut_short_still_takes_its_share():
    plan = Plan(*family(1, 1), forecast("01-08", 1, item="b"), override("Total", 8))
    assert plan.buckets("gross") == [4, 4, 1]


@pytest.mark.parametrize(
    ("allowed", "gross", "held"), [("false", [9, 1, 2], ["Total"]), ("true", [9, -1.33, -2.67], [])]
)
def test_rows_go_below_zero_only_where_the_policy_allows(allowed, gross, held):
    plan = Plan(
        *family(1, 1, 2), override("a", 9), override("Total", 5), policy=f"overrides.allow_negative = {allowed}"
    )
    assert (plan.buckets("gross"), suspended(plan)) == (gross, held)


def test_a_negative_gross_offers_nothing_and_is_dropped():
    plan = Plan(*family(1), override("a", -4), order("01-10", 3, item="a"), policy="overrides.allow_negative = true")
    assert plan.buckets("consumed", "net", "dropped", "excess") == [(0, 0, -4, 3)]


def test_a_suspended_override_locks_nothing():
    plan = Plan(*family(1, 1), override("a", -4), override("Total", 10))
    assert (plan.buckets("gross"), suspended(plan)) == ([5, 5], ["a"])


def test_lifting_an_override_brings_the_statistical_forecast_back():
    assert Plan(*family(3), override("a", 9), override("a", None)).buckets("gross") == [3]


def test_an_override_reaches_down_the_location_and_customer_trees():
    rows = [forecast("01-01", 1, location=at, customer=whose) for at in ("Bath", "Leeds") for whose in ("Ash", "Elm")]
    trees = location("Leeds", "North"), customer("Ash", "Trade")
    plan = Plan(*rows, *trees, override("desk", 9, location="North", customer="Trade"))
    assert plan.buckets("gross") == [1, 1, 9, 1]


def test_all_customers_covers_every_customer():
    rows = [forecast("01-01", 1, customer=whose) for whose in ("", "Ash")]
    assert Plan(*rows, override("desk", 8, customer="All customers")).buckets("gross") == [4, 4]


def test_a_parent_on_a_locations_row_does_not_count():
    plan = Plan(forecast("01-01", 1, location="Leeds"), item(location="Leeds", parent="Total"), override("Total", 8))
    assert (plan.buckets("gross"), suspended(plan)) == ([1], ["Total"])
