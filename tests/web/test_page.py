"""The page in real Chromium, over made-up facts."""

import threading
from datetime import date
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

import netforecast as nf
from netforecast.web.overview import Panel
from tests.web import scene
from tests.web.scene import MARKUP


def open_item(page, site, item, **more):
    page.goto(f"{site.url}#{urlencode({'item': item, **more})}")
    expect(page.locator("#bucket-chart .bars").first).to_be_attached()


def row(page, label):
    return page.locator("#planner tr").filter(has=page.get_by_role("rowheader", name=label, exact=True)).locator("td")


def traces(page, chart):
    return {each["name"]: each for each in page.evaluate("id => document.getElementById(id).data", chart)}


def test_the_overview_shows_every_figure_and_follows_them(page, site):
    page.goto(site.url)
    expect(page.locator("#connection")).to_have_text("Live")
    expect(page.locator(".figure")).to_have_text(["12", "34", "2", "1"])
    expect(page.locator("#lag")).to_contain_text("feeds 30 · planning 4")
    expect(page.locator("#planning-date")).to_contain_text("10 Mar 2027")
    expect(page.locator("#outliers")).to_contain_text("SO-20/1")
    expect(page.locator("#alerts")).to_contain_text("overconsumed")
    expect(page.locator("#dead-letters")).to_contain_text("netforecast-orders, partition 2, offset 7")
    expect(page.locator("#changes tr", has_text="garden chair").first).to_contain_text("125\N{MINUS SIGN}175")

    gone = {"time": 0, "item": "lamp", "location": "", "customer": "", "start": "2027-04-01", "gone": True}
    site.board.status, site.board.changes = scene.status([2500]), Panel(0, [gone], True, "an unknown schema")
    expect(page.locator("#rate .figure")).to_have_text("2,500")
    expect(page.locator("#changes tbody tr")).to_contain_text(["1 Apr 2027removed"])
    expect(page.locator("#changes")).to_contain_text("A record cannot be read: an unknown schema")


def test_a_link_stays_under_the_pointer(page, site):
    page.goto(site.url)
    page.locator("#changes a", has_text="garden chair").first.hover()
    site.board.changes = Panel(complete=True)
    expect(page.locator("#changes h2")).to_contain_text("held")
    page.locator("#changes a", has_text="garden chair").first.click()
    expect(page.locator("#bucket h3")).to_contain_text("Apr 2027")


def test_loading_empty_and_disconnected_each_look_like_what_they_are(page, site):
    board = site.board
    board.clear()
    board.status = None
    page.goto(site.url)
    expect(page.locator("#connection")).to_have_text("Connecting")
    expect(page.locator("#changes .loading")).to_be_visible()

    board.clear(complete=True)
    board.status, board.waiting = scene.status(workers=0), "There is no topic yet."
    expect(page.get_by_role("alert")).to_have_text("There is no topic yet.")
    expect(page.locator("#changes")).to_contain_text("No changes yet")
    expect(page.locator("#workers")).to_contain_text("None runs")

    board.waiting, board.problems["cluster"] = None, "cannot reach Kafka"
    expect(page.locator("#connection")).to_have_text("Disconnected")
    expect(page.get_by_role("alert")).to_contain_text("Cannot reach Kafka.")

    board.problems.clear()
    expect(page.locator("#connection")).to_have_text("Live")
    site.stop()
    expect(page.get_by_role("alert")).to_contain_text("The monitor does not answer. These figures are from")
    site.start()
    expect(page.locator("#connection")).to_have_text("Live")
    expect(page.locator("#banner")).to_be_hidden()


def test_the_chart_stacks_orders_on_net_against_gross_in_three_regions(page, site):
    open_item(page, site, "garden chair")
    drawn = traces(page, "bucket-chart")
    assert list(drawn) == ["Net forecast", "Open orders", "Gross forecast"]
    assert drawn["Net forecast"]["y"][:5] == [0, 0, 125, 233, 480]
    assert drawn["Open orders"]["y"][:5] == [0, 114, 175, 127, 0]
    assert drawn["Gross forecast"]["y"][:10:2] == [300, 300, 300, 360, 480]
    layout = page.evaluate("document.getElementById('bucket-chart').layout")
    assert layout["barmode"] == "stack"
    assert [(shape["x0"], shape["x1"]) for shape in layout["shapes"]] == [
        ("2027-02-01", "2027-04-01"),
        ("2027-04-01", "2027-06-01"),
        ("2027-06-01", "2027-12-01"),
        ("2027-03-10", "2027-03-10"),
        ("2027-04-01", "2027-04-01"),
    ]
    labels = ["Orders only", "Both", "Forecast only", "Today", "Fence"]
    expect(page.locator("#bucket-chart .annotation-text")).to_have_text(labels)

    history = traces(page, "history-chart")
    assert len(history["Outlier"]["y"]) == 1
    assert sum(history["Raw"]["y"]) - sum(history["Filtered"]["y"]) == pytest.approx(400 - 71.4)


def test_the_planners_table_holds_what_plan_gives(page, site):
    open_item(page, site, "garden chair")
    page.get_by_label("All of the past").check()
    results = nf.plan(**site.facts, policy=scene.POLICY)
    rows = [each for each in results.net_forecast if each.item == "garden chair"]
    expect(page.locator("#planner button")).to_have_text([f"{each.start:%b %Y}" for each in rows])
    for label in ("Statistical", "Gross", "Consumed", "Dropped", "Net"):
        expect(row(page, label)).to_have_text([str(getattr(each, label.lower())) for each in rows])
    early = {each.demand_start: each.quantity for each in results.anticipated_demand}
    assert early
    expect(row(page, "Anticipated")).to_have_text([str(early.get(each.start, 0)) for each in rows])


def test_the_keyboard_reaches_an_item_a_bucket_and_an_order(page, site):
    page.goto(site.url)
    expect(page.locator("#connection")).to_have_text("Live")
    page.keyboard.press("/")
    page.keyboard.type("CHAIR gar")
    expect(page.get_by_role("option")).to_have_text(["garden chair"])
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    expect(page.locator("#item h1")).to_be_focused()
    expect(page.locator("#planner button").first).to_be_visible()
    for key in ("Tab", "Tab", "ArrowRight", "ArrowRight", "Enter"):
        page.keyboard.press(key)
    expect(page.get_by_role("button", name="May 2027", expanded=True)).to_be_focused()
    expect(page.locator("#bucket")).to_contain_text("0 was locked by narrower ones and 360 was unlocked")
    expect(page.locator("#bucket tbody a")).to_have_text(["SO-10/1", "SO-11/1", "SO-12/1", "SO-13/1"])
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="Order SO-10")).to_be_focused()
    expect(page.locator("#order tbody td")).to_have_text(["1 May 2027", "factory", "40"])


def test_a_click_on_a_bar_opens_its_bucket(page, site):
    open_item(page, site, "garden chair")
    page.locator("#bucket-chart .bars").nth(1).locator(".point").nth(1).click(force=True)
    expect(page.locator("#bucket")).to_contain_text("inside the demand fence")


def test_an_item_follows_its_results_and_keeps_the_focus(page, site):
    open_item(page, site, "garden chair")
    page.get_by_role("button", name="Jun 2027").press("Enter")
    expect(page.locator("#bucket")).to_contain_text("No order has consumed it.")
    order = nf.Order(order_id="NEW", item="garden chair", location="factory", due=date(2027, 6, 20), quantity=30.25)
    site.facts["orders"].append(order)
    site.board.items.note(b'["garden chair"]', gone=False)
    expect(page.locator("#bucket")).to_contain_text("net 449.75")
    expect(page.get_by_role("button", name="Jun 2027")).to_be_focused()


def test_series_add_up_only_if_their_buckets_do_and_no_order_is_left_out(page, site):
    open_item(page, site, "bench")
    expect(row(page, "Gross")).to_have_text(["80", "\N{EN DASH}"])
    expect(row(page, "Open orders")).to_have_text(["55", "7"])
    page.get_by_label("Series").select_option(label="north")
    expect(row(page, "Gross")).to_have_text(["40"])

    open_item(page, site, "stool")
    expect(page.locator("#series option")).to_have_text(["north", "south"])
    open_item(page, site, "lamp")
    expect(row(page, "Open orders")).to_have_text(["3"])


def test_an_item_says_when_it_is_loading_unanswered_or_unknown(page, site):
    answer, asked = site.ask, threading.Event()

    def fail(item, order):
        asked.wait()
        raise nf.Unavailable("Kafka is down")

    site.ask = fail
    page.goto(f"{site.url}#item=sofa")
    expect(page.locator("#item-state .loading")).to_be_visible()
    asked.set()
    expect(page.locator("#item-state")).to_have_text("No answer: Kafka is down. Trying again.")
    site.ask = answer
    expect(page.locator("#item-state")).to_contain_text("Nothing is planned for this item")


def test_names_stay_text_on_the_page_and_in_charts(page, site):
    page.goto(site.url)
    page.get_by_role("combobox", name="Find an item").fill("<b>")
    expect(page.locator("#changes a").first).to_have_text(MARKUP)
    expect(page.locator("#dead-letters")).to_contain_text(MARKUP)
    page.get_by_role("option", name=MARKUP).click()
    page.get_by_role("button", name="May 2027").click()
    page.locator("#bucket a").first.click()
    expect(page.locator("#order h2")).to_have_text(f"Order {MARKUP}-10")
    page.locator("#history-chart .scatterlayer .point").hover(force=True)
    expect(page.locator("#history-chart .hovertext")).to_contain_text(f"{MARKUP}-20/1: 400")
    assert page.locator("main b, main img, svg a, a[href='#p']").count() == 0
    assert page.title() == f"{MARKUP} · netforecast"


def test_nothing_spills_over_a_narrow_screen(page, site):
    def fits():
        return page.evaluate("document.documentElement.scrollWidth") <= 360

    long = "W" * 256
    site.facts["forecasts"] += [
        nf.Forecast(item=long, location=place, start=date(2027, 5, 1), quantity=999_999_999.25) for place in (long, "b")
    ]
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(site.url)
    expect(page.locator("#changes table")).to_be_visible()
    assert fits()
    for item in ("garden chair", long):
        open_item(page, site, item, bucket="2027-05-01")
        expect(page.locator("#item h1")).to_have_text(item)
        expect(page.locator("#bucket h3").first).to_be_visible()
        assert fits()
