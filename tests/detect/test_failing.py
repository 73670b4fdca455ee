"""Failed requests page, and never pass for quick ones."""

import math
import re

import pytest

from qadstream.outputs.advice import describe_alarm
from tests.detect.service import ALL, Service, changes, paging
from tests.harness import Bench


def ok(count=50, median=100, **labels):
    return count, median, {"status": "200"} | labels


def failed(count=50, median=0.1, **labels):
    return count, median, {"status": "502"} | labels


def refused(count=450, median=0.1):
    return count, median, {"status": "404"}


def calm(*groups, minutes=40, **monitor):
    service = Service(**monitor)
    assert changes(service.serve(minutes, *(groups or [ok()]))) == [()]
    return service


def words(service):
    return f"m0: {describe_alarm(service.reading.page, service.bench.config.monitors[0], service.reading)}."


def test_an_outage_is_one_page_and_leaves_every_baseline_as_it_was():
    service = calm(ok(999), failed(1))
    assert service.serve(90, failed()) == [()] * 5 + [("failing",)] * 535
    assert words(service) == "m0: 100% of requests fail (usually 0.1%)."
    assert service.scrape().get("median_seconds") == pytest.approx(0.0001, rel=0.05)
    assert changes(service.serve(30, ok())) == [("failing",), ()]
    assert service.scrape().get("usual_median_seconds") == pytest.approx(0.1, rel=0.05)


@pytest.mark.parametrize("median", [0.1, math.nan])
@pytest.mark.parametrize("failing", ["on", "off"])
def test_a_slowdown_that_turns_into_an_outage_ends_no_alarm(failing, median):
    service = calm(anomalies={"failing": failing})
    assert service.serve(5, ok(25, 900), ok(25, 300))[-1] == ALL
    assert all(set(ALL) <= set(each) for each in service.serve(30, failed(median=median)))
    service.restart()
    assert paging(service.serve(10, failed(median=median))) == [True]
    assert service.serve(20, ok())[-1] == ()


def test_the_slow_requests_failing_instead_is_no_recovery():
    service = calm(anomalies={"failing": "off"})
    assert paging(service.serve(5, ok(45), ok(5, 3000))) == [False, True]
    assert paging(service.serve(20, ok(45), failed(5))) == [True]
    assert paging(service.serve(10, ok())) == [True, False]


def test_stalls_that_turn_into_outages_hold_the_page_as_long_as_stalls_would():
    def page(last_stalls):
        service, seen = calm(), []
        for stall in [ok(median=9000)] * 6 + [last_stalls] * 4:
            seen += service.serve(1 / 3, stall) + service.serve(5 / 3, ok())
        return [
            "degraded" in each for each in seen + service.serve(1.5, last_stalls) + service.serve(10, ok())
        ]

    assert page(failed()) == page(ok(median=9000))


@pytest.mark.parametrize("slow", [failed(20, 800), refused(20, 800)])
def test_a_slow_failure_still_counts_as_slow(slow):
    service = calm(anomalies={"failing": "off"})
    assert paging(service.serve(1.5, ok(30), slow)) == [False, True]
    service.serve(1, ok(30), slow)
    assert re.match("m0: (3[5-9]|40)% of requests are slow", words(service))


@pytest.mark.parametrize("median", [0.1, 100])
def test_a_flood_of_4xx_neither_pages_nor_teaches_nor_hides(median):
    service = calm()
    assert changes(service.serve(60, ok(), refused(median=median)) + service.serve(10, ok())) == [()]
    assert paging(service.serve(1.5, ok(median=500), refused(median=median))) == [False, True]


def test_4xx_do_not_hide_stalls_that_keep_coming():
    service, seen = calm(), []
    for _ in range(6):
        seen += service.serve(1 / 3, ok(median=9000), refused()) + service.serve(5 / 3, ok(), refused())
    assert paging(seen) == [False, True]


@pytest.mark.parametrize("median", [0.1, 100, 30_000])
@pytest.mark.parametrize("count", [2, 15])
def test_failures_at_their_usual_rate_are_no_page_however_slow(count, median):
    service = Service()
    seen = service.serve(60, ok(50 - count), failed(count, median))
    assert paging(seen) == paging(seen, "failing") == [False]
    assert paging(service.serve(3, ok(20), failed(30, median)), "failing") == [False, True]


def test_ignore_below_and_floor_do_not_apply():
    service = calm(floor="10s", anomalies={"ignore_below": "10s"})
    assert service.serve(2, failed())[-1] == ("failing",)


def test_time_alone_never_makes_an_outage_normal():
    service = calm(tick=300, anomalies={"accept_after": "1h"})
    assert changes(service.serve(3 * 24 * 60, ok(10), failed(40))) == [("failing",)]
    assert changes(service.serve(180, ok())) == [("failing",), ()]


def test_a_series_that_is_born_in_an_outage_pages_and_then_learns_its_calm():
    service = Service()
    assert changes(service.serve(30, failed())) == [(), ("failing",)]
    assert words(service) == "m0: 100% of requests fail."
    assert changes(service.serve(40, ok())) == [("failing",), ()]
    assert service.serve(2, ok(40), failed(10))[-1] == ("failing",)
    assert words(service) == "m0: 20% of requests fail (usually 0%)."


def test_an_outage_that_begins_in_the_warm_up_is_not_called_usual():
    service = calm(minutes=6)
    assert service.serve(3, failed())[-1] == ("failing",)
    assert words(service).endswith("(usually 0%).")


def test_a_sender_that_tags_only_its_failures_needs_no_second_warm_up():
    service = calm((50, 100, {}), failed={"error": "true"})
    assert "failing" not in service.exported()
    assert service.serve(1.5, (25, 100, {}), (25, 1, {"error": "True"}))[-1] == ("failing",)


def test_a_sender_that_begins_to_tell_statuses_is_not_taken_to_have_had_no_failures():
    assert changes(calm((50, 100, {})).serve(30, ok(45), failed(5, 100))) == [()]


def test_the_pod_that_fails_is_named_and_its_status_is_not():
    pods = [ok(10, pod=f"web-{each}") for each in range(6)]
    service = calm(*pods, suspects=["pod", "status"])
    service.serve(2, *pods[1:], failed(10, pod="web-0"))
    assert words(service) == (
        "m0: 17% of requests fail (usually 0%). Suspect: pod=web-0, with 100% of the failed requests."
    )
    assert service.scrape().get("suspect", suspect="pod=web-0") == 1


def test_a_firing_alarm_and_its_count_outlive_a_restart():
    service = calm()
    service.serve(5, failed())
    service.restart()
    assert (service.exported()["failing"], service.scrape().get("failed_total")) == (1, 1500)
    assert changes(service.serve(5, failed()) + service.serve(5, ok())) == [("failing",), ()]


def test_dispersion_still_stands_in_where_only_failing_is_on():
    service = calm(anomalies={"degraded": "off", "failing": "on"})
    service.serve(4, ok(25), ok(25, 900))
    assert (service.reading.page.kind, service.scrape().all("usual_median_seconds")) == ("dispersion_up", [])


@pytest.mark.parametrize("keys", [{"by": "status"}, {"where": {"status": "502"}}, {"failed": {}}])
def test_a_series_of_nothing_but_failures_is_watched_for_its_latency(keys):
    service = calm(failed(median=100), **keys)
    assert "failing" not in service.exported()
    assert paging(service.serve(2, failed(median=900))) == [False, True]


@pytest.mark.parametrize(
    ("tags", "keys", "failures"),
    [
        *(
            (f"{tag}:503", {}, 1)
            for tag in ("status", "Status_Code", "http.status_code", "http.response.status_code", "code")
        ),
        ("status_class:5xx", {}, 1),
        ("span_status:ERROR", {}, 1),
        ("status:404", {}, 0),
        ("status:fine", {}, None),
        ("host:500", {}, None),
        ("status:429", {"failed": {"status": [429, "5xx"]}}, 1),
        ("status:500", {"failed": {"grpc.code": "UNAVAILABLE"}}, 0),
        ("grpc.code:unavailable", {"failed": {"grpc.code": "UNAVAILABLE"}}, 1),
    ],
)
@pytest.mark.parametrize("lines", [1, 200])
def test_which_tags_tell_a_failure(tags, keys, failures, lines):
    (bench := Bench(keys)).send(f"rt:5|ms|#{tags}\n" * lines)
    assert bench.scrape().get("failed_total") == (failures and failures * lines)
