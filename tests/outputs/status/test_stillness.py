"""The page holds still under its reader, and goes on updating."""

from selenium.webdriver import ActionChains, Keys

from tests.harness import wait_for
from tests.outputs.status.stepped_agent import DEAD, SLOW, Load, local

PICTURE = "return document.querySelector('canvas').toDataURL()"


def test_updates_and_the_warning_go_on_under_a_finger_or_a_mouse(stepped, page):
    agent = stepped(["/a"])
    page.open(agent.link(series="shop route=/a"), "canvas")
    chart, before = page.element(".u-over"), page.run(PICTURE)
    page.run("arguments[0].scrollIntoView({block: 'center'})", chart)
    if page.is_phone:
        box = page.run("return arguments[0].getBoundingClientRect().toJSON()", chart)
        page.emulate(
            "Input.dispatchTouchEvent", type="touchStart", touchPoints=[{"x": 200, "y": box["y"] + 50}]
        )
        page.emulate("Input.dispatchTouchEvent", type="touchEnd", touchPoints=[])
    else:
        ActionChains(page.driver).move_to_element(chart).perform()
    page.shows(" ms", ".u-value")
    agent.run(3, SLOW)
    page.shows("are slow", "#state")
    page.shows(local(agent.time), "#totals")
    assert page.run(PICTURE) != before
    agent.stop()
    page.shows("The agent does not answer.", "#stale")


def test_a_selection_the_focus_and_a_hidden_line_outlast_updates(stepped, page):
    agent = stepped(["/a"])
    agent.run(3, Load(1400))
    page.open(agent.link_to_the_latest(), "canvas")
    page.click(".u-label", "p99")
    page.element(".u-series th", "p90").send_keys(Keys.ENTER)
    page.run("document.querySelector('dd a').focus()")
    page.run("getSelection().selectAllChildren(document.querySelector('.sentence'))")
    selected = page.run("return `${getSelection()}`")
    agent.run(8, Load(30_000))  # The axis turns logarithmic, which takes a new chart.
    agent.catch_up(page)
    page.shows("for 11 min", ".when")
    assert page.run("return [`${getSelection()}`, document.activeElement.textContent]") == [
        selected,
        "shop route=/a",
    ]
    assert (page.texts(".u-series.u-off .u-label"), "not updated" in page.text("aside")) == (
        ["p90", "p99"],
        True,
    )
    page.run("getSelection().empty()")
    wait_for(lambda: page.refresh() or page.text(".sentence") != selected)


def test_rows_and_cards_keep_their_places_until_the_reader_sorts_again(stepped, page):
    routes = [f"/r{each}" for each in range(70)]
    agent = stepped(routes)
    agent.run(5, loads={"/r60": Load(slow_pod="p1")})
    page.open(agent.url)
    rows = page.texts("#series td a")
    assert (len(rows), rows[0]) == (50, "shop route=/r60")

    agent.run(6, loads={"/r60": Load(slow_pod="p1"), "/r69": DEAD})
    agent.catch_up(page)
    assert page.texts("#series td a") == [*rows, "shop route=/r69"]
    assert page.texts("article dd a") == ["shop route=/r60", "shop route=/r69"]

    agent.run(20, loads={"/r69": DEAD})
    agent.catch_up(page)
    wait_for(lambda: page.texts("article .state") == ["Ended", "Open"])
    assert page.texts("#series td a") == [*rows, "shop route=/r69"]
    page.click("button", "Sort by concern")
    wait_for(lambda: page.texts("#series td a")[0] == "shop route=/r69")
    page.click("#series .more")
    wait_for(lambda: len(page.texts("#series td a")) == 70)
    page.assert_sound()
