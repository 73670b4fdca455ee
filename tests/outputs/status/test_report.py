"""`replay --report`."""

import json
import re

import numpy as np

from tests.harness import invoke, wait_for
from tests.outputs.status.stepped_agent import EPOCH, local

HOSTILE = "</script><img src=x onerror=alert(1)>"


def report_of(folder, seconds, slow_pods):
    """`slow_pods` has the time from which each is slow for a quarter of an hour."""
    random = np.random.default_rng(0)
    pods, values = random.integers(4, size=len(seconds)), 80 * random.lognormal(0, 0.1, len(seconds))
    for pod, start in slow_pods.items():
        values[(pods == pod) & (seconds > start) & (seconds < start + 900)] *= 10
    rows = (
        f"{EPOCH + at},{HOSTILE},web-{pod},{ms}\n" for at, pod, ms in zip(seconds, pods, values, strict=True)
    )
    flags = "--by", "route", "--suspect", "pod", "--output", "incidents", "--report", folder / "out.html"
    result = invoke("replay", *flags, stdin="time,route,pod,ms\n" + "".join(rows))
    assert result.exit_code == 0, result.stderr
    return (folder / "out.html").as_uri(), list(map(json.loads, result.stdout.splitlines()))


def test_two_incidents_on_one_route_each_have_their_own_suspect_and_chart(tmp_path, page):
    url, (first, _) = report_of(tmp_path, np.arange(0, 7500, 0.4), {1: 2000, 2: 5000})

    def suspects():
        return [{*re.findall(r"web-\d", each)} for each in page.texts("article")]

    page.open(url, "canvas")
    assert (suspects(), local(first["start"]) in page.texts("article")[1]) == ([{"web-2"}, {"web-1"}], True)
    assert "2 incidents" in page.text("#series")
    page.assert_sound()
    page.type_filter("web-1")
    wait_for(lambda: suspects() == [{"web-1"}] and page.texts("#series td a"))
    page.click("#series td a")
    assert "web-" not in page.shows("during an alarm", "#state")
    wait_for(lambda: suspects() == [{"web-2"}, {"web-1"}])
    page.assert_sound()
    page.open(f"{url}#incident={first['id']}", "canvas")
    assert (suspects(), "The page resolved" in page.text()) == ([{"web-1"}], True)
    page.assert_sound()
    assert page.run("return performance.getEntriesByType('resource').length") == 0


def test_a_long_replay_keeps_its_oldest_incident_and_one_that_outlasts_it(tmp_path, phone):
    later = 40 * 86_400
    seconds = np.append(np.arange(0, 4500, 0.5), later + np.arange(0, 2400, 0.5))
    url, _ = report_of(tmp_path, seconds, {1: 2000, 2: later + 2000})
    phone.open(url)
    wait_for(lambda: len(phone.texts("canvas")) == 2)
    assert (phone.texts("article .state"), "when the log ends" in phone.text()) == (["Open", "Ended"], True)
    phone.assert_sound()
