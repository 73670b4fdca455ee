"""What the page says of incidents and series, while they last and afterwards."""

import re

import pytest

from qadstream.incidents import record
from tests.harness import wait_for
from tests.outputs.status.stepped_agent import CALM, DEAD, SILENT, SLOW, Load, local

ONE_POD = Load(slow_pod="p3")


@pytest.mark.parametrize("link", ["incident", "series", "id", "none"])
def test_what_how_bad_since_when_and_who_are_on_the_first_screen(stepped, page, link):
    agent = stepped(controls="on")
    agent.run(12, ONE_POD)
    (incident,) = agent.get("incidents")
    places = {"incident": incident["id"], "series": "shop route=/b", "id": 'monitor="shop",route="/b"'}
    page.open(agent.link(**{key: value for key, value in places.items() if key == link}), "article")
    lasted = f"{(agent.time - incident['start']) // 60:.0f} min"
    for text in ("Slow", "% of requests are slow", local(incident["start"]), lasted, "pod=p3"):
        assert page.is_on_screen(text), text
    assert page.texts("article a[href^='#series']") == [
        f"shop route={x['labels']['route']}" for x in incident["series"]
    ]
    assert page.texts("article code") == incident["examples"] != []
    assert all(re.fullmatch(r"[\d-]{10} [\d:]{8} GMT\+5:30", each) for each in page.texts("time"))
    assert re.search("Asia/(Kolkata|Calcutta)", page.text("footer"))
    page.element("canvas")
    page.assert_sound()


def test_past_incidents_keep_their_own_stories_and_charts_through_a_restart(stepped, page):
    agent = stepped()
    agent.run(6, loads={"/a": ONE_POD})
    agent.run(40)
    agent.run(5, loads={"/a": SLOW})
    agent.run(5, loads={"/a": DEAD})
    agent.run(80)
    agent.restart()
    page.open(agent.url)
    wait_for(lambda: page.texts("figcaption b") == ["Failures", "Latency"])
    newer, older = page.texts("article")
    assert ("pod=p3" in older, "pod=p3" in newer, "Slow, then failing" in newer) == (True, False, True)
    assert page.text("h2").startswith("No open incident Past incidents")
    page.assert_sound()

    page.click("article h3 a")
    story = page.shows("The page resolved", ".story")
    worst = r"worst \(slow: 100% of requests, at [\d.]+ s\).*worst \(failing\)"
    assert re.search(f"began.*It paged: .*slow.*{worst}.*last alarm ended", story), story
    assert page.texts("figcaption b") == ["Failures", "Latency", "Spread"]
    page.assert_sound()


def test_a_series_shows_latency_failures_releases_spread_and_estimators(stepped, page):
    agent = stepped(["/a"], monitor={"thresholds": {"sqad": "50ms", "p99": "1s"}})
    agent.run(25)
    released = agent.time + 10
    agent.run(20, Load(version="v2", sigma=0.35))
    page.open(agent.link(series="shop route=/a"), "#estimators")
    assert page.texts("figcaption b") == ["Latency", "Failures", "Spread", "Histogram", "QAD"]
    assert {"usual median", "p99 limit", "SQAD baseline", "SQAD limit", "failed"} <= {*page.texts(".u-label")}
    assert f"{local(released)} GMT+5:30 Release v2 began to serve." in page.texts(".story li")
    assert re.search(r"SQAD is [\d.]+ ms, over its limit of 50 ms", page.text("#state"))
    assert re.search("STHDME .*OQAD .*Use ", page.text("#estimators"))
    page.assert_sound()


@pytest.mark.parametrize(("unit", "value", "shown"), [("bytes", 5.2e6, "5.2 MB"), ("none", 1e18, "1.0e+18")])
def test_large_values_are_short_and_nothing_is_called_usual_before_it_is_learned(
    stepped, phone, unit, value, shown
):
    agent = stepped(["/a"], monitor={"unit": unit, "anomalies": "off"})
    agent.run(6, Load(value, sigma=0))
    assert f"p99 {shown}" in phone.open(agent.link(series="shop route=/a"), "#state")
    assert not re.search("usual|calm|baseline", phone.text())
    phone.assert_sound()


def test_a_series_is_not_cleared_of_an_incident_that_is_too_large_to_list_it(stepped, phone, monkeypatch):
    monkeypatch.setattr(record, "MOST_SERIES_KEPT", 1)
    agent = stepped()
    agent.run(3, SLOW)
    agent.run(20)
    ((listed,),) = (each["series"] for each in agent.get("incidents"))
    phone.open(agent.link(series=f"shop route={'/b' if listed['labels']['route'] == '/a' else '/a'}"))
    phone.shows("one was too large to list all of its series")


def test_a_new_release_is_dated_in_the_readers_zone(stepped, phone):
    agent = stepped(["/a"])
    agent.run(20)
    agent.run(5, Load(2000, version="v2"))
    (suspect,) = agent.get("incidents")[0]["suspects"]
    phone.open(agent.link_to_the_latest())
    assert set(re.findall(r"new since (.{19})", phone.text(), re.IGNORECASE)) == {local(suspect["new_since"])}


def test_a_link_to_an_expired_or_unknown_series_says_so_and_gives_its_incidents(stepped, page):
    agent = stepped(monitor={"expire_after": "10m"})
    agent.run(5, loads={"/a": ONE_POD})
    agent.run(15, loads={"/a": SILENT})
    assert "pod=p3" in page.open(agent.link(series="shop route=/a"), "article")
    assert "No such series" in page.text()
    page.assert_sound()
    page.open(agent.link(series="shop route=/never"))
    assert "No such series" in page.shows("It has none on record.")
    for unknown in ("0123456789", "../status", "."):
        assert "no incident" in page.open(agent.link(incident=unknown), "main .card")


@pytest.mark.parametrize("trouble", [ONE_POD, DEAD], ids=["slow", "failing"])
def test_to_its_last_second_an_incident_agrees_with_its_series_and_keeps_its_suspect(stepped, page, trouble):
    def share(text):
        found = re.search(r"([\d.]+)% of requests", text)
        return float(found[1]) if found else 0

    agent = stepped(["/a"], monitor={"anomalies": {"for": "3m"}})
    agent.run(40, trouble)
    page.open(agent.link(series="shop route=/a"), "article")
    shares = []
    while (status := agent.get("status"))["incidents"][0]["state"] == "firing":
        series, (incident,) = agent.get("series", name="shop route=/a"), status["incidents"]
        shares.append(share(incident["current_summary"]))
        assert share(str(series["state"])) == pytest.approx(shares[-1], abs=11)
        if trouble is ONE_POD:
            assert (series["next_step"], "pod=p3" in str(series["notes"])) == ("Start with pod=p3.", True)
        agent.catch_up(page)
        assert not re.search(r"\b0% of requests", page.text())
        assert ("stands out" in page.text()) != (trouble is ONE_POD) == ("pod=p3" in page.text())
        agent.run(1 / 6, CALM)
    assert len(shares) > 10
    card = page.open(agent.link(incident=incident["id"]))
    assert re.match(r"Recovering.*No alarm for .*At its worst: .*% of requests", card)


def test_when_its_traffic_stops_an_incident_says_so_and_its_figures_are_past(stepped, page):
    agent = stepped(["/a"])
    agent.run(6, ONE_POD)
    agent.run(6, SILENT)
    for link in (agent.link(series="shop route=/a"), agent.link_to_the_latest(), agent.url):
        card = page.open(link, "article")
        assert re.search("Its requests have stopped.*At its worst: .*pod=p3", card)
        assert "%" not in page.text("#state, #series")
        page.assert_sound()
    assert "no requests" in page.text("#series")


def test_an_incident_that_a_restart_forgets_leaves_the_page(stepped, phone):
    agent = stepped(["/a"])
    agent.run(3, SLOW)
    phone.open(agent.url)
    agent.stop()
    (agent.config.state_dir / "state").unlink()
    agent.start()
    wait_for(lambda: phone.refresh() or not phone.texts("article"))
    assert "No samples have come yet." in phone.text()


def test_every_one_of_many_open_incidents_can_be_reached(stepped, phone):
    agent = stepped([f"/r{each}" for each in range(25)], monitor={"incidents": {"by": "route"}})
    agent.run(3, SLOW)
    phone.open(agent.url)
    phone.click("button", "Show more (5 left)")
    wait_for(lambda: len(phone.texts("article.firing")) == 25)
    agent.run(5)
    wait_for(lambda: phone.refresh() or len(phone.texts("article.recovering")) == 25)


def test_it_follows_the_readers_colour_scheme(stepped, phone):
    agent = stepped(["/a"])
    phone.open(agent.link(series="shop route=/a"), "canvas")
    look = "return [getComputedStyle(document.body).color, document.querySelector('canvas').toDataURL()]"
    light = wait_for(lambda: len((found := phone.run(look))[1]) > 5000 and {*found})
    phone.emulate("Emulation.setEmulatedMedia", features=[{"name": "prefers-color-scheme", "value": "dark"}])
    wait_for(lambda: light.isdisjoint(phone.run(look)))
