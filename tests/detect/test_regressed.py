"""`regressed`, through the engine on a stepped clock."""

import logging
import re

import numpy as np
import pytest

from benchmarks.compare import releases
from qadstream.detect.releases.history import KEPT, History, Release
from qadstream.detect.sections import pack
from qadstream.outputs.notices import AlarmLog
from tests.daemon.test_controls import accept
from tests.detect.service import Service, paging
from tests.harness import real_file


@pytest.mark.parametrize("case", releases.CASES)
def test_a_release_is_warned_of_in_time_only_if_it_is_worse(case):
    delays = releases.warned_after(case, range(6))
    longest = 1800 if "warm-up" in case else 1200  # A verdict waits for as long as latency still falls.
    assert [each <= longest for each in delays] == [True] * 6 * bool(releases.CASES[case].change)


def test_at_most_one_in_fifty_harmless_releases_over_real_calm_raises_it():
    case, data = "like the old, over up to 10 minutes", real_file("boutique-faults.csv.gz")
    assert len(releases.warned_after(case, range(50), data)) <= 1


def version(name, median=100, count=40, **labels):
    return count, median, {"version": name} | labels


def regressed(seen):
    return paging(seen, "regressed")


def words(service):
    (info,) = service.scrape().all("regression_info")
    return info.labels["qadstream_regression"]


def after_a_calm(**keys):
    service = Service(tick=30, release="version", **keys)
    service.serve(40, version("1.4.1"))
    return service


@pytest.fixture
def service():
    """Its second release has just been found slower."""
    service = after_a_calm()
    assert regressed(service.serve(20, version("1.4.2", 141))) == [False, True]
    return service


def saved(service):
    return service.bench.engine.monitors[0].store.detectors.save(0)["regressed"]


def test_it_is_a_warning_with_both_releases_and_the_change(service):
    assert re.fullmatch(
        r"m0: 1.4.2 against 1.4.1: median \+(39|4\d)%, SQAD \N{MULTIPLICATION SIGN}1\.[345]\.", words(service)
    )
    assert service.exported()["regressed"] == 1
    assert service.bench.engine.incidents.listed() == []


def test_it_holds_for_a_day_through_restarts_and_an_idle_night(service):
    said, service.tick = words(service), 300
    service.restart(minutes=5)
    assert regressed(service.serve(60, version("1.4.2", 141))) == [True]
    service.run(600, count=0)
    assert regressed(service.serve(760, version("1.4.2", 141))) == [True]
    assert words(service) == said
    assert regressed(service.serve(30, version("1.4.2", 141))) == [True, False]


def test_a_restart_between_the_releases_or_before_the_verdict_loses_nothing():
    service = after_a_calm()
    for _ in range(3):
        service.restart(minutes=1)
        seen = service.serve(6, version("1.4.2", 141))
    assert regressed(seen) == [False, True]


def test_a_release_after_a_night_with_no_requests_is_judged():
    service = after_a_calm(expire_after="1d")
    service.skip(600, count=0)
    assert regressed(service.serve(20, version("1.4.2", 141))) == [False, True]


def test_a_rollback_ends_it_and_a_second_try_is_judged_afresh(service):
    assert regressed(service.serve(4, version("1.4.1"))) == [True, False]
    assert regressed(service.serve(20, version("1.4.1"))) == [False]
    assert regressed(service.serve(20, version("1.4.2", 141))) == [False, True]


def test_a_canary_with_few_requests_is_not_taken_for_rolled_back():
    service, seen = after_a_calm(), []
    for _ in range(60):
        seen += service.serve(0.5, version("1.4.1"), version("1.4.2", 200, count=2))
        seen += service.serve(1.5, version("1.4.1"))
    assert regressed(seen) == [False, True]
    assert regressed(service.serve(15, version("1.4.1"))) == [True, False]


def test_releases_whose_hosts_flush_in_turn_are_judged_in_time():
    service, seen = after_a_calm(), []
    service.tick = 10
    for _ in range(20):
        seen += service.serve(1 / 6, version("1.4.2", 125)) + service.serve(5 / 6, version("1.4.1"))
    assert regressed(seen) == [False, True]
    assert len(History.load(saved(service)).releases["1.4.2"].values()) > 600


def test_accept_ends_it_and_the_next_release_is_held_against_the_accepted_one(service):
    accept(service)
    assert regressed(service.serve(30, version("1.4.2", 141)) + service.serve(40, version("1.4.3", 141))) == [
        False
    ]


def test_a_later_release_ends_it_only_if_it_mends_the_fault(service, caplog):
    service.bench.followers.append(AlarmLog().log_changes)
    with caplog.at_level(logging.INFO):
        assert regressed(service.serve(40, version("1.4.3", 141))) == [True]
    assert "1.4.3 against 1.4.1" in words(service)
    assert "regressed: 1.4.3 against 1.4.1: median" in caplog.text
    assert regressed(service.serve(20, version("1.4.4"))) == [True, False]


def test_each_release_is_held_against_the_one_before_it():
    service = after_a_calm()
    for number, median in enumerate([70, 70, 50, 50, 50]):
        assert regressed(service.serve(35, version(f"2.{number}", median))) == [False]
    service.serve(20, version("3.0", 70))
    assert "3.0 against 2.4" in words(service)


def test_a_drift_over_many_releases_is_blamed_on_none():
    service = after_a_calm()
    for number in range(8):
        assert regressed(service.serve(20, version(f"2.{number}", 100 * 1.09 ** (number + 1)))) == [False]


def test_a_short_window_by_size_does_not_hurry_the_verdict():
    service = after_a_calm(window={"size": 80})
    assert regressed(service.serve(5, version("1.4.2", 150)) + service.serve(30, version("1.4.2"))) == [False]


def test_quick_failures_and_404s_of_the_old_release_make_no_regression():
    service = Service(tick=30, release="version")
    service.serve(
        40, version("1", status="200"), version("1", 1, 8, status="404"), version("1", 1, 8, status="502")
    )
    assert regressed(service.serve(40, version("2", count=56, status="200"))) == [False]


def test_releases_that_are_there_from_the_start_have_no_order():
    service = Service(tick=30, release="version")
    assert regressed(service.serve(60, version("a"), version("b", 200))) == [False]


@pytest.mark.parametrize("keys", [{"floor": "100ms"}, {"anomalies": {"ignore_below": "500ms"}}])
def test_a_rise_that_the_config_calls_harmless_is_none(keys):
    assert regressed(after_a_calm(**keys).serve(30, version("1.4.2", 141))) == [False]


@pytest.mark.parametrize(
    ("keys", "is_on"),
    [
        ({}, False),
        ({"release": "version"}, True),
        ({"release": "version", "anomalies": "off"}, False),
        ({"release": "version", "anomalies": {"regressed": "off"}}, False),
        ({"release": "version", "anomalies": {"degraded": "off"}}, True),
    ],
)
def test_it_is_exported_only_where_it_applies(keys, is_on):
    (service := Service(**keys)).serve(1, version("1"))
    assert ("regressed" in service.exported()) == is_on


def test_memory_is_bounded_whatever_the_label_holds():
    service = after_a_calm()
    for tick in range(200):
        service.serve(0.5, *(version(f"{tick // 30 if at < 6 else tick}.{at}") for at in range(30)))
    assert len(pack({"": saved(service)})) < 4 * 4 * KEPT + 2000


@pytest.mark.parametrize(
    "history",
    [
        History({"a": Release(against="b")}),
        History({"a": Release(bytearray(b"\xff" * 4))}),
        History({"a": Release(bytearray(3))}),
    ],
)
def test_an_impossible_history_is_refused(history):
    with pytest.raises(ValueError, match=r"impossible|size"):
        History.load(history.save())


def test_a_damaged_history_is_refused_or_harmless(service):
    data, random, refused = saved(service)["history"], np.random.default_rng(0), 0
    for _ in range(300):
        (damaged := data.copy())[random.choice([1, -1]) * random.integers(200)] = random.integers(256)
        try:
            History.load({"history": damaged}).count({"1.4.2": 5, "new": 1}, 0.1)
        except ValueError:
            refused += 1
    assert refused > 30
