"""The buttons behind `controls`."""

from tests.harness import wait_for
from tests.outputs.status.stepped_agent import DEAD, SLOW, local


def paging(agent):
    return sorted(each["labels"]["route"] for each in agent.get("status")["series"] if each["paging"])


def test_the_new_normal_asks_first_and_takes_only_the_incidents_series(stepped, page):
    agent = stepped(["/a", "/b", "/A"], controls="on")
    agent.run(6, loads={"/a": SLOW, "/b": SLOW})
    link = agent.link_to_the_latest()
    agent.run(3, SLOW, loads={"/A": DEAD})
    page.open(link)
    page.click("button", "This is the new normal")
    assert "and 1 more" in page.shows("Is this the new normal?", "dialog")
    page.assert_sound()
    page.click("dialog button", "Cancel")
    wait_for(lambda: not page.texts("dialog"))
    assert paging(agent) == ["/A", "/a", "/b"]

    page.click("button", "This is the new normal")
    agent.run(1, SLOW, loads={"/A": DEAD})
    agent.catch_up(page)
    page.click("dialog .primary")
    page.shows("Done for 2 series.", "dialog")
    page.shows("It was accepted as the new normal.")
    assert paging(agent) == ["/A"]


def test_a_maintenance_of_one_series_begins_and_ends(stepped, page):
    agent = stepped(["/a", "/A"], controls="on")
    agent.run(3, DEAD)
    page.open(agent.link(series="shop route=/a"))
    page.click("button", "Maintenance")
    page.click("option", "2 hours")
    page.click("dialog .primary")
    page.shows(f"Done for 1 series, until {local(agent.time + 7200)}", "dialog")
    page.click("dialog button", "Close")
    page.shows(f"It is in maintenance until {local(agent.time + 7200)}")
    assert ("100% failed" in page.text("#state"), paging(agent)) == (True, ["/A"])
    page.shows("but 1 in maintenance", "#totals")
    page.click("button", "End the maintenance")
    page.click("dialog .primary")
    wait_for(lambda: page.refresh() or "in maintenance" not in page.text("#state"))


def test_a_refusal_is_shown_and_without_controls_there_are_no_buttons(stepped, phone):
    agent = stepped(["/a"], controls="on")
    agent.run(3, SLOW)
    phone.open(agent.link_to_the_latest())
    phone.click("button", "This is the new normal")
    agent.run(20)
    phone.click("dialog .primary")
    phone.shows("the incident has ended, so nothing was done", "dialog")

    plain = stepped(["/a"])
    plain.run(3, SLOW)
    phone.open(plain.link(series="shop route=/a"), "article")
    assert phone.texts(".buttons") == []
