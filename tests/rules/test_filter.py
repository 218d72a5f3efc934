import pytest

from tests.rules.examples import Plan, forecast, item, order

# A mean of 10 and a deviation of 2, and 25 a week over 14 days.
USUAL = [order(f"03-{day:02}", quantity) for day, quantity in [(1, 8), (3, 12), (5, 10), (9, 8), (11, 12)]]


def judged(*records, today="03-16", **settings):
    settings = {"enabled": "true", "average_days": 14, "min_population": 4} | settings
    return Plan(*records, today=today, policy="".join(f"filter.{key} = {value}\n" for key, value in settings.items()))


@pytest.mark.parametrize(("quantity", "z"), [(16, []), (16.000002, [3.000001])])
def test_a_z_equal_to_the_limit_is_no_outlier(quantity, z):
    assert judged(*USUAL, order("03-15", quantity))("outliers", "z") == z


@pytest.mark.parametrize(
    ("setting", "passes", "fails"), [("min_population", 4, 5), ("min_orders", 5, 6), ("min_quantity", 90, 90.5)]
)
def test_each_minimum_holds_at_its_edge(setting, passes, fails):
    assert judged(*USUAL, order("03-15", 90), **{setting: passes})("outliers", "quantity") == [90]
    assert judged(*USUAL, order("03-15", 90), **{setting: fails})("outliers", "quantity") == []


def test_an_order_is_not_in_the_sample_of_its_own_day():
    assert judged(*USUAL, order("03-15", 90), order("03-15", 90))("outliers", "population") == [5, 5]


def test_an_outlier_stays_whole_in_later_samples():
    assert judged(*USUAL, order("03-14", 90), order("03-15", 90))("outliers", "date") == ["03-14"]


def test_after_identical_orders_any_larger_one_is_an_outlier_without_a_z():
    steady = [order(f"03-0{day}", 10) for day in range(1, 6)]
    assert judged(*steady, order("03-08", 11))("outliers", "stdev", "z") == [(0, None)]


@pytest.mark.parametrize(("percent", "filtered"), [(50, 12.5), (1000, 90)])
def test_the_limit_is_a_share_of_average_demand_and_never_raises_an_order(percent, filtered):
    assert judged(*USUAL, order("03-15", 90), limit_percent=percent)("outliers", "filtered") == [filtered]


@pytest.mark.parametrize(("consume", "consumed"), [("full", 140), ("capped", 75), ("none", 50)])
def test_the_policy_says_what_an_outlier_consumes_and_mrp_gets_all_of_it(consume, consumed):
    plan = judged(*USUAL, order("03-15", 90), forecast("03-01", 200), consume=f"'{consume}'")
    assert plan.buckets("consumed") == [consumed]
    assert plan("open_orders", "open_quantity")[-1] == 90


@pytest.mark.parametrize("status", ["quote", "inquiry", "cancelled"])
def test_what_was_never_sold_is_not_demand(status):
    plan = judged(*USUAL, order("03-15", 90, status=status))
    assert (plan("outliers", "z"), plan("demand_history", "raw")) == ([], [30, 20])


def test_each_location_has_its_own_sample():
    assert judged(*USUAL, order("03-15", 90, location="Leeds"))("outliers", "z") == []


@pytest.mark.parametrize(("source", "week"), [("orders", ("03-01", 10)), ("shipments", ("03-08", 4))])
def test_demand_is_orders_as_entered_or_shipments_as_shipped(source, week):
    line = order("03-20", 10, ordered_on="2027-03-02", shipped_quantity=4, shipped_on="2027-03-09")
    assert judged(line, item(demand_source=source), today="03-10")("demand_history", "start", "raw") == [week]


@pytest.mark.parametrize(("today", "records"), [("03-21", [1, 0]), ("03-22", [1, 0, 0])])
def test_a_period_without_demand_gets_a_proxy_once_it_has_ended(today, records):
    assert judged(order("03-03", 5), today=today)("demand_history", "records") == records


def test_a_group_can_switch_the_filter_off():
    policy = "filter.enabled = true\ngroups.raw.filter.enabled = false"
    assert Plan(*USUAL, item(group="raw"), policy=policy)("demand_history", "raw") == []


@pytest.mark.parametrize(
    ("flag", "automatic", "today", "net", "activated"),
    [
        ("track", "true", "03-14", 0, []),
        ("track", "true", "03-15", 40, ["03-15"]),
        ("track", "true", "04-20", 40, ["03-15"]),
        ("track", "false", "03-15", 0, []),
        ("no", "true", "03-15", 0, []),
        ("yes", "true", "03-14", 40, []),
    ],
)
def test_a_tracked_forecast_is_released_once_a_period_starts_with_a_large_sample(
    flag, automatic, today, net, activated
):
    plan = judged(*USUAL, forecast("04-01", 40), item(statistical_forecast=flag), today=today, auto_activate=automatic)
    assert (plan.buckets("net"), plan("alerts", "start")) == ([net], activated)
