import pytest

from tests.rules.examples import Plan, customer, forecast, item, months, order

WIDE = "netting.backward_days = 60\nnetting.forward_days = 60\n"


@pytest.mark.parametrize(
    ("fields", "consumed", "still_open"),
    [
        ({"status": "open", "shipped_quantity": 4}, 10, [6]),
        ({"status": "open", "shipped_quantity": 12}, 10, []),
        ({"status": "quote"}, 10, [10]),
        ({"status": "closed"}, 10, []),
        ({"status": "closed", "shipped_quantity": 0}, 0, []),
        ({"status": "closed", "shipped_quantity": 12}, 12, []),
        ({"status": "cancelled"}, 0, []),
        ({"status": "cancelled", "shipped_quantity": 4}, 4, []),
        ({"status": "inquiry"}, 0, []),
        ({"consumes": False}, 0, [10]),
    ],
)
def test_status_and_shipments_decide_what_a_line_consumes_and_what_is_open(fields, consumed, still_open):
    plan = Plan(*months(100), order("01-10", 10, **fields))
    assert plan.buckets("consumed") == [consumed]
    assert plan("open_orders", "open_quantity") == still_open


def test_a_return_gives_no_forecast_back():
    assert Plan(*months(100), order("01-10", 30), order("01-11", -20)).buckets("net") == [70]


def test_tenths_add_up_without_float_noise():
    assert Plan(*months(0.3), order("01-10", 0.1), order("01-11", 0.2)).buckets("net", "excess") == [(0, 0)]


@pytest.mark.parametrize(
    ("search", "due", "net"),
    [
        ("backward_first", "02-20", [5, 0, 10]),
        ("forward_first", "02-05", [10, 0, 5]),
        ("nearest", "02-05", [5, 0, 10]),
        ("nearest", "02-20", [10, 0, 5]),
        ("earliest", "02-20", [0, 5, 10]),
    ],
)
def test_search_decides_which_bucket_is_next(search, due, net):
    assert Plan(*months(10, 10, 10), order(due, 15), policy=f"{WIDE}netting.search = '{search}'").buckets("net") == net


def test_the_earlier_of_two_equally_near_buckets_goes_first():
    plan = Plan(*months(10, 10, 0, 10), order("03-16", 4), policy=f"{WIDE}netting.search = 'nearest'")
    assert plan.buckets("net") == [10, 6, 0, 10]


@pytest.mark.parametrize(("days", "net"), [(9, [10, 0]), (10, [5, 0])])
def test_a_window_reaches_a_bucket_by_its_last_day(days, net):
    assert Plan(*months(10, 10), order("02-10", 15), policy=f"netting.backward_days = {days}").buckets("net") == net


@pytest.mark.parametrize(("holidays", "net"), [("[]", [10, 0]), ("[2027-02-01]", [5, 0])])
def test_a_window_of_working_days_steps_over_weekends_and_holidays(holidays, net):
    policy = f"netting.backward_days = 1\nnetting.day_unit = 'work'\ncalendar.holidays = {holidays}"
    assert Plan(*months(10, 10), order("02-02", 15), policy=policy).buckets("net") == net


@pytest.mark.parametrize(("region", "net"), [("", [10, 0]), ("calendar.subdivision = 'BY'", [0, 0])])
def test_epiphany_is_a_holiday_in_bavaria_but_not_in_all_of_germany(region, net):
    policy = f"bucket = 'day'\nnetting.backward_days = 1\nnetting.day_unit = 'work'\ncalendar.country = 'DE'\n{region}"
    assert Plan(forecast("01-05", 10), forecast("01-07", 10), order("01-07", 20), policy=policy).buckets("net") == net


def test_a_boundary_keeps_an_order_in_its_quarter():
    plan = Plan(*months(10, 10, 10, 10), order("03-20", 100), policy=f"{WIDE}netting.boundary = 'quarter'")
    assert plan.buckets("net", "excess") == [(0, 0), (0, 0), (0, 70), (10, 0)]


def test_one_order_takes_at_most_its_percentage_of_each_bucket():
    plan = Plan(*months(100, 50), order("01-10", 90), policy=f"{WIDE}netting.max_percent_per_order = 40")
    assert plan.buckets("consumed", "excess") == [(40, 30), (20, 0)]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({"priority": 99}, {"status": "quote", "priority": 1}),
        ({"priority": 1, "due": "01-20"}, {"due": "01-05"}),
        ({"due": "01-05", "quantity": 30}, {"due": "01-06"}),
        ({"quantity": 10}, {"quantity": 11}),
        ({"order_id": "10"}, {"order_id": "9"}),
    ],
)
def test_turns_go_by_firmness_priority_due_date_size_and_id_as_text(first, second):
    first, second = {"order_id": "B"} | first, {"order_id": "A"} | second
    lines = [order(**{"due": "01-10", "quantity": 20} | each) for each in (second, first)]
    assert Plan(*months(10), *lines)("pegging", "order_id") == [first["order_id"]]


SERIES = [("Leeds", "Ash"), ("Leeds", "Trade"), ("Leeds", "All customers"), ("Leeds", ""), ("", "Ash"), ("", "")]


@pytest.mark.parametrize("nearest", range(len(SERIES)))
def test_an_order_uses_the_nearest_series_and_no_other(nearest):
    forecasts = [forecast("01-01", 5, location=at, customer=whose) for at, whose in SERIES[nearest:]]
    plan = Plan(*forecasts, customer("Ash", "Trade"), order("01-10", 8, location="Leeds", customer="Ash"))
    assert plan("pegging", "location", "customer", "quantity") == [(*SERIES[nearest], 5)]


def test_an_empty_bucket_still_claims_its_customers_orders():
    plan = Plan(*months(0, customer="Ash"), *months(50), order("01-10", 8, customer="Ash"))
    assert plan.buckets("customer", "net", "excess") == [("", 50, 0), ("Ash", 0, 8)]
    assert plan("alerts", "kind", "customer", "start") == [("overconsumed", "Ash", "01-01")]


def test_a_series_with_no_bucket_in_the_window_is_passed_over():
    plan = Plan(forecast("03-01", 9, customer="Ash"), *months(50), order("01-10", 8, customer="Ash"))
    assert plan.buckets("net") == [42, 9]


def test_a_locations_group_wins_over_the_enterprises_key_by_key():
    policy = "netting.forward_days = 30\ngroups.far.netting.backward_days = 30\ngroups.near.netting.forward_days = 0"
    places = [each for at in "AB" for each in [*months(10, 10, 10, location=at), order("02-10", 25, location=at)]]
    plan = Plan(*places, item(group="near"), item(location="B", group="far"), policy=policy)
    assert plan.buckets("net") == [10, 0, 10, 0, 0, 5]


def test_when_a_month_ends_what_later_orders_took_from_it_moves_on():
    records = *months(10, 10, 10), order("02-10", 15)
    assert Plan(*records, today="01-31", policy=WIDE).buckets("consumed") == [5, 10, 0]
    assert Plan(*records, today="02-01", policy=WIDE).buckets("consumed", "dropped") == [(0, 10), (10, 0), (5, 0)]


def test_keeping_the_past_leaves_consumption_where_it_was():
    plan = Plan(*months(10, 10, 10), order("02-10", 15), today="02-01", policy=f"{WIDE}netting.past = 'keep'")
    assert plan.buckets("consumed", "dropped") == [(5, 5), (10, 0), (0, 0)]


def test_an_order_due_before_the_running_bucket_stays_out_but_stays_open():
    plan = Plan(*months(10, 10), order("01-31", 3), order("02-01", 4), today="02-15", policy=WIDE)
    assert plan.buckets("consumed", "excess") == [(0, 0), (4, 0)]
    assert plan("open_orders", "open_quantity") == [3, 4]


def test_inside_the_fence_only_orders_are_planned():
    plan = Plan(*months(10, 10, 10), order("01-20", 3), policy="netting.fence_days = 40")
    assert plan.buckets("net", "dropped", "due") == [(0, 7, "01-01"), (10, 0, "02-10"), (10, 0, "03-01")]


@pytest.mark.parametrize(("ordered", "net"), [(100, 150), (200, 100)])
def test_prorating_caps_the_net_at_the_share_of_days_left(ordered, net):
    plan = Plan(forecast("04-01", 300), order("04-20", ordered), today="04-16", policy="netting.prorate = true")
    assert plan.buckets("net") == [net]


@pytest.mark.parametrize(("start", "end"), [("01-15", "02-15"), ("01-30", "02-28"), ("02-28", "03-31")])
def test_a_month_ends_on_the_same_day_or_on_the_last(start, end):
    assert Plan(forecast(start, 1)).buckets("end") == [end]


def test_a_bucket_stops_where_the_next_starts_unless_that_is_withdrawn():
    rows = forecast("01-01", 1, end="03-01"), forecast("01-20", 1)
    assert Plan(*rows).buckets("end") == ["01-20", "02-20"]
    assert Plan(*rows, forecast("01-20", None)).buckets("end") == ["03-01"]


def test_the_highest_version_wins_and_of_equals_the_later():
    lines = [order("01-10", quantity, order_id="A", version=version) for quantity, version in [(1, 2), (2, 2), (3, 1)]]
    assert Plan(*lines)("open_orders", "open_quantity") == [2]


def test_only_a_timestamp_with_an_offset_moves_to_the_policys_zone():
    plan = Plan(order("2027-01-31T23:30:00Z", 1), order("2027-01-31T23:30:00", 1), policy="timezone = 'Europe/Berlin'")
    assert plan("open_orders", "due") == ["02-01", "01-31"]


def test_buckets_past_the_horizon_are_left_out_and_open_orders_stay():
    plan = Plan(*months(1, 1, 1), order("01-05", 2), today="03-01", policy="keep_days = 28")
    assert plan.buckets("start") == ["02-01", "03-01"]
    assert plan("open_orders", "due") == ["01-05"]


def test_each_name_on_a_loop_of_parents_is_reported_and_the_walk_stops():
    tree = customer("Ash", "Birch"), customer("Birch", "Ash"), customer("Cedar", "Ash")
    plan = Plan(*tree, *months(10), order("01-10", 4, customer="Cedar"))
    assert plan("alerts", "kind", "customer") == [("cycle", "Ash"), ("cycle", "Birch")]
    assert plan.buckets("net") == [6]


def test_mrp_sees_open_orders_and_the_net_forecast_from_today():
    plan = Plan(*months(10), order("01-05", 3), order("01-20", 2, status="quote"), today="01-15")
    assert plan("demand", "kind", "date", "end", "quantity") == [
        ("forecast", "01-15", "02-01", 5),
        ("order", "01-05", None, 3),
        ("quote", "01-20", None, 2),
    ]
