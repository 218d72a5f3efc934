import pytest

from tests.rules.examples import Plan, day, forecast, item, location, order, override

SEASONAL = item(forecast_model="seasonal", coverage_profile="early")


def season(**fields):
    """10 a working day in May and 15 in June."""
    return forecast("05-01", 210, **fields), forecast("06-01", 330, **fields)


def covered(*records, today="04-20", policy="", **profile):
    lines = "".join(f"{key} = {value}\n" for key, value in ({"period": "'month'"} | profile).items())
    return Plan(*records, today=today, policy=f"{policy}\n[coverage.profiles.early]\n{lines}")


def moved(plan):
    return plan("anticipated_demand", "demand_start", "receipt_start", "quantity")


def earlier(demand_start, demand_end, receipt_start, receipt_end, quantity):
    dates = {name: day(value) for name, value in locals().items() if name != "quantity"}
    return "anticipated_demand", {"item": "desk", "quantity": quantity} | dates


def test_a_percentage_of_the_rise_moves_back_by_the_profiles_periods():
    assert moved(covered(SEASONAL, *season(), percent=50, periods=2)) == [("04-01", "06-01", 55)]


def test_only_working_days_give_up_demand():
    rows = forecast("05-03", 50, end="05-10"), forecast("05-10", 60, end="05-17")
    plan = covered(SEASONAL, *rows, period="'day'", policy="calendar.holidays = [2027-05-12]")
    assert plan("anticipated_demand", "receipt_start", "quantity") == [(f"05-{n}", 5) for n in (10, 11, 13, 14)]


@pytest.mark.parametrize(("threshold", "rows"), [(4.99, 1), (5, 0)])
def test_a_rise_must_be_above_the_threshold(threshold, rows):
    assert len(moved(covered(SEASONAL, *season(), threshold=threshold))) == rows


@pytest.mark.parametrize(("days", "rows"), [(42, 1), (41, 0)])
def test_a_rise_must_start_within_the_horizon(days, rows):
    assert len(moved(covered(SEASONAL, *season(), policy=f"coverage.horizon_days = {days}"))) == rows


def test_a_bucket_after_a_gap_is_no_rise():
    assert moved(covered(SEASONAL, forecast("05-01", 10), forecast("07-01", 900))) == []


def test_customers_forecasts_add_up():
    assert moved(covered(SEASONAL, *season(), forecast("06-01", 22, customer="Ash"))) == [("05-01", "06-01", 132)]


def test_overrides_count_and_orders_do_not():
    plan = covered(SEASONAL, *season(), override("desk", 440, start="06-01"), order("06-10", 400))
    assert moved(plan) == [("05-01", "06-01", 220)]


@pytest.mark.parametrize(
    "fields", [{"forecast_model": "trend"}, {"coverage_profile": ""}, {"statistical_forecast": "track"}]
)
def test_an_item_must_be_seasonal_and_released_and_have_a_profile(fields):
    plan = covered(item(**SEASONAL[1] | fields), *season())
    assert (moved(plan), plan("alerts", "kind")) == ([], [])


@pytest.mark.parametrize(("model", "place"), [("seasonal", "Leeds"), ("trend", "North")])
def test_a_season_is_covered_at_the_lowest_location_that_has_it(model, place):
    tree = location("Leeds", "Yorkshire"), location("Yorkshire", "North"), item(location="Leeds", forecast_model=model)
    plan = covered(SEASONAL, *tree, *season(location="North"), *season(location="Leeds"))
    assert plan("anticipated_demand", "location") == [place]


def test_the_first_assignment_whose_conditions_all_hold_gives_the_profile():
    rows = "{item = 'D*', profile = 'x'}, {item = 'd*', group = '?*', profile = 'x'}, {group = '', profile = 'early'}"
    plan = covered(item(forecast_model="seasonal"), *season(), policy=f"coverage.assign = [{rows}, {{profile = 'x'}}]")
    assert moved(plan) == [("05-01", "06-01", 110)]


def test_a_profile_that_is_not_defined_raises_an_alert():
    plan = covered(item(forecast_model="seasonal", coverage_profile="late"), *season())
    assert plan("alerts", "kind", "item") == [("unknown_profile", "desk")]


def test_no_new_demand_goes_into_a_period_that_has_ended():
    assert moved(covered(SEASONAL, *season(), today="06-01")) == []


def test_an_overdue_demand_stays_as_it_was_and_its_source_is_not_covered_again():
    plan = covered(SEASONAL, *season(), earlier("04-05", "04-12", "06-07", "06-14", 7))
    assert moved(plan) == [("04-05", "06-07", 7)]


def test_an_earlier_row_that_is_not_overdue_is_worked_out_afresh():
    plan = covered(SEASONAL, *season(), earlier("05-01", "06-01", "06-01", "07-01", 7))
    assert moved(plan) == [("05-01", "06-01", 110)]


def test_mrp_sees_an_overdue_demand_today_until_its_receipts_period_ends():
    row = earlier("04-05", "04-12", "06-07", "06-14", 7)
    assert covered(row, today="06-13")("demand", "kind", "date", "end", "quantity") == [
        ("anticipated", "06-13", None, 7),
        ("coverage", "06-13", "06-14", -7),
    ]
    assert covered(row, today="06-14")("demand", "kind") == []
