"""The status page in headless Chromium, at a phone's size and a desktop's."""

import os

import pytest
from selenium import webdriver
from selenium.common.exceptions import StaleElementReferenceException

from tests.harness import need, wait_for

SIZES = {"phone": (360, 640), "desktop": (1280, 800)}
ZONE = "Asia/Kolkata"

_PAST_THE_EDGE = """
return [...document.querySelectorAll("#page *")]
  .filter((node) => !node.closest(".u-over") && node.getBoundingClientRect().right > arguments[0] + 0.5)
  .map((node) => node.outerHTML.slice(0, 100))"""
_BOX_OF_TEXT = """
const [text, root] = [arguments[0], document.querySelector(arguments[1])];
const nodes = document.createTreeWalker(root, NodeFilter.SHOW_TEXT);
while (nodes.nextNode()) {
  const [range, at] = [new Range(), nodes.currentNode.data.indexOf(text)];
  if (at < 0) continue;
  range.setStart(nodes.currentNode, at);
  range.setEnd(nodes.currentNode, at + text.length);
  return range.getBoundingClientRect().toJSON();
}"""


class Page:
    def __init__(self, driver, size):
        self.driver, self.is_phone, (self.width, self.height) = driver, size == "phone", SIZES[size]
        metrics = {
            "width": self.width,
            "height": self.height,
            "deviceScaleFactor": 1,
            "mobile": self.is_phone,
        }
        self.emulate("Emulation.setDeviceMetricsOverride", **metrics)
        self.emulate("Emulation.setTouchEmulationEnabled", enabled=self.is_phone)
        self.emulate("Emulation.setEmulatedMedia", features=[])
        self.delay_replies(0)

    def emulate(self, command, **parameters):
        self.driver.execute_cdp_cmd(command, parameters)

    def delay_replies(self, seconds):
        limits = {"offline": False, "downloadThroughput": -1, "uploadThroughput": -1}
        self.emulate("Network.emulateNetworkConditions", latency=1000 * seconds, **limits)

    def run(self, script, *arguments):
        return self.driver.execute_script(script, *arguments)

    def open(self, url, then="article, #name"):
        """Returns the text of the first element that it waits for."""
        self.driver.get("about:blank")
        self.driver.get_log("browser")
        self.driver.get(url)
        return wait_for(lambda: self.texts(then))[0]

    def texts(self, selector):
        return self.run(
            "return [...document.querySelectorAll(arguments[0])].map((x) => x.textContent)", selector
        )

    def text(self, selector="main"):
        return " ".join(self.texts(selector))

    def shows(self, text, selector="main"):
        """Waits for the text, and returns all of those elements'."""
        return wait_for(lambda: text in (found := self.text(selector)) and found)

    def refresh(self):
        """Has the page ask now, as it does when it comes back into view."""
        self.run("document.dispatchEvent(new Event('visibilitychange'))")

    def element(self, selector, text=""):
        def found():
            try:
                return next(
                    (x for x in self.driver.find_elements("css selector", selector) if text in x.text), None
                )
            except StaleElementReferenceException:
                return None

        return wait_for(found)

    def click(self, selector, text=""):
        element = self.element(selector, text)
        self.run("arguments[0].scrollIntoView({block: 'center'})", element)
        element.click()

    def type_filter(self, text):
        script = "filter.value = arguments[0]; filter.dispatchEvent(new Event('input'))"
        self.run(script, text)

    def box(self, text, within="main"):
        """Where the text first is on the screen."""
        return self.run(_BOX_OF_TEXT, text, within)

    def is_on_screen(self, text, within="main"):
        box = self.box(text, within)
        return box["top"] >= 0 and box["bottom"] <= self.height and box["right"] <= self.width

    def assert_sound(self):
        """Nothing passes the edge, users' text has not become markup, and the script has had no error."""
        assert self.run(_PAST_THE_EDGE, self.width) == []
        assert self.run("return document.documentElement.scrollWidth") <= self.width
        assert self.texts("img") == []
        assert [each for each in self.driver.get_log("browser") if each["source"] != "network"] == []
        shown = self.text("#page")
        assert not [
            each for each in ("undefined", "NaN", "null", "[object", "_up", "degraded") if each in shown
        ]


@pytest.fixture(scope="session")
def chromium():
    options = webdriver.ChromeOptions()
    options.binary_location = need("chromium")
    # Only loopback resolves, so neither the page nor the browser can reach out.
    no_network = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    as_root = ["--no-sandbox"] * (os.geteuid() == 0)
    for flag in ("--headless=new", "--disable-dev-shm-usage", no_network, *as_root):
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(need("chromedriver"))) as driver:
        driver.execute_cdp_cmd("Emulation.setTimezoneOverride", {"timezoneId": ZONE})
        driver.execute_cdp_cmd("Network.enable", {})
        yield driver


@pytest.fixture(params=SIZES)
def page(chromium, request):
    yield Page(chromium, request.param)
    chromium.get("about:blank")


@pytest.fixture
def phone(chromium):
    yield Page(chromium, "phone")
    chromium.get("about:blank")
