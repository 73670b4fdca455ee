"""The status page and the report, in headless Chromium."""

import json
import re

import numpy as np
import pytest
from selenium import webdriver

from tests.harness import fetch, invoke, need, wait_for
from tests.traffic import QUICK, Traffic

HOSTILE = "</script><img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def browser():
    options = webdriver.ChromeOptions()
    options.binary_location = need("chromium")
    # Only loopback resolves, so neither the page nor the browser can reach out.
    no_network = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    for flag in ("--headless=new", "--no-sandbox", "--disable-dev-shm-usage", no_network):
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(need("chromedriver"))) as driver:
        yield driver


def texts(browser, selector):
    script = "return [...document.querySelectorAll(arguments[0])].map((node) => node.textContent)"
    return browser.execute_script(script, selector)


def assert_sound(browser):
    assert (len(texts(browser, "canvas")), texts(browser, "img")) == (3, [])
    assert browser.get_log("browser") == []


def test_the_status_page_puts_concerns_first_and_explains_them(start, browser):
    daemon = start(monitors=[{"name": "api", "match": "rt", "by": "route"} | QUICK])
    daemon.send("typo:1|ms")
    with Traffic(daemon, "/calm"), Traffic(daemon, HOSTILE) as traffic:
        daemon.scrape_when(lambda scrape: scrape.sum("baseline_ready") == 2)
        traffic.sigma = 0.8
        daemon.scrape_when(lambda scrape: scrape.sum("anomaly"))
        browser.get(daemon.url)
        assert wait_for(lambda: texts(browser, "#series a")) == [f"api route={HOSTILE}", "api route=/calm"]
        assert "typo (1)" in texts(browser, "#sources td")
        assert_sound(browser)
        browser.find_element("id", "filter").send_keys("route=/CALM")
        wait_for(lambda: texts(browser, "#name") == texts(browser, "#series a") == ["api route=/calm"])

    backgrounds = set()
    for scheme in ("light", "dark"):
        features = [{"name": "prefers-color-scheme", "value": scheme}]
        browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": features})
        backgrounds.add(browser.find_element("tag name", "body").value_of_css_property("background-color"))
    assert len(backgrounds) == 2
    browser.get("about:blank")


@pytest.mark.parametrize("link", ["series=api+metric%3Drt", "incident={id}"])
def test_an_alerts_link_opens_on_its_incident_with_the_suspect_and_the_usual_latency(start, browser, link):
    monitors = [
        {"name": "api", "by": "metric", "suspects": "route"} | QUICK,
        {"name": "api 2", "by": "route"} | QUICK,
    ]
    daemon = start(monitors=monitors)
    with Traffic(daemon, "/calm"), Traffic(daemon, HOSTILE) as traffic:
        daemon.scrape_when(lambda scrape: len(scrape.all("usual_median_seconds")) == 3)
        traffic.median = 3000
        daemon.scrape_when(lambda scrape: scrape.all("suspect") and scrape.all("incident", monitor="api"))
        incidents = json.loads(fetch(f"{daemon.url}/api/incidents")[2])
        (own,) = (each for each in incidents if each["series"][0]["monitor"] == "api")
        browser.get(f"{daemon.url}/#{link.format(id=own['id'])}")
        assert wait_for(lambda: texts(browser, "#suspects .alarm")) == [f"route={HOSTILE}"]
        assert texts(browser, "#name") == ["api metric=rt"]
        assert re.match(
            rf"\d+% of requests are slow, .* Suspect: route={re.escape(HOSTILE)}, ",
            texts(browser, "#advice li")[0],
        )
        assert "estimator" not in texts(browser, "#detail")[0].lower()
        assert texts(browser, "#detail .u-label") == [
            *("time (UTC)", "median", "p90", "p99", "usual median"),
            *("latency", "usual", "now"),
        ]
        assert_sound(browser)
        row = json.loads(fetch(f"{daemon.url}/api/series?name=api+metric%3Drt")[2])
        assert (
            row["usual"]["percentiles"][-1] < 0.2 < 2 < min(row["percentiles"][-1], row["history"]["p99"][-1])
        )
        browser.get("about:blank")


def test_the_log_and_the_page_say_when_a_series_can_page(start, browser):
    daemon = start(monitors=[{"name": "api", "by": "route"}, {"name": "quick", "match": "rt"} | QUICK])
    assert "monitor api: each series can page after about 8m and 90 requests\n" in daemon.log
    with Traffic(daemon):
        daemon.logged("monitor quick: 1 of 1 series can page now")
        browser.get(f"{daemon.url}/#series=api+route%3D%2Fcart")
        assert wait_for(lambda: texts(browser, "#series .soft")) == ["can page in about 8m"]
        assert texts(browser, "#latency")[0].startswith("It can page in about 8m. ")
        assert texts(browser, "#summary")[0].startswith("2 series, 1 can page")
        browser.get("about:blank")


def test_a_source_that_rejects_everything_is_shown_as_down_with_a_line(start, browser):
    daemon = start()
    daemon.send(HOSTILE)
    daemon.scrape_when(lambda scrape: scrape.get("source_up") == 0)
    browser.get(daemon.url)
    assert HOSTILE in wait_for(lambda: texts(browser, "#trouble p"))[0]
    assert (texts(browser, "#sources .alarm"), texts(browser, "img")) == (["down"], [])
    browser.get("about:blank")


def test_ten_thousand_series_make_a_small_answer(start):
    daemon = start(monitors=[{"name": "all", "by": "metric"}], interval="1s")
    for first in range(0, 10_000, 1000):
        daemon.send("\n".join(f"n{index}:1|ms" for index in range(first, first + 1000)))
        daemon.scrape_when(lambda scrape, sent=first + 1000: scrape.get("accepted_total") == sent)
    daemon.scrape_at(10_000)
    status = json.loads(fetch(f"{daemon.url}/api/status")[2])
    assert (status["total"], len(status["series"])) == (10_000, 100)
    assert json.loads(fetch(f"{daemon.url}/api/status?filter=n9999")[2])["matching"] == 1
    assert [fetch(f"{daemon.url}/api/{query}")[0] for query in ("series?id=x", "status?limit=x")] == [
        404,
        400,
    ]


def test_the_report_is_one_file_with_the_times_of_alerts(tmp_path, browser):
    seconds = np.arange(0, 7200, 0.2)
    values = 80 * np.random.default_rng(0).lognormal(0, np.where(abs(seconds - 4500) < 900, 0.7, 0.1))
    rows = "".join(
        f"{1771070400 + at},{HOSTILE},{value}\n" for at, value in zip(seconds, values, strict=True)
    )
    result = invoke(
        "replay", "--by", "route", "--report", tmp_path / "out.html", stdin="time,route,ms\n" + rows
    )
    assert result.exit_code == 0, result.stderr
    browser.get_log("browser")
    browser.get((tmp_path / "out.html").as_uri())
    episodes = sorted(wait_for(lambda: texts(browser, "#episodes li")))
    for kind, episode in zip(("degraded", "dispersion_up"), episodes, strict=True):
        assert episode.startswith(f"{kind} from 2026-02-14 13:0")
        assert " to 2026-02-14 13:3" in episode
    assert "requests are slow" in texts(browser, "#advice li")[0]
    assert "over the calm one at 2026-02-14 12:" in texts(browser, "#histogram-caption")[0]
    assert "1 alert" in texts(browser, "#series .alarm")
    assert_sound(browser)
