"""Which alarms share a page, and which must not."""

import pytest

from benchmarks.alerts.causes import HALVES
from benchmarks.alerts.events import synthetic_calm
from benchmarks.alerts.storms import STORMS, storm_service
from benchmarks.alerts.trial import incidents_by_service
from qadstream.config.document import ConfigError
from tests.harness import config_of
from tests.incidents.shop import CALM, DEAD, SLOW, Load, Shop

RECORDINGS = [synthetic_calm(0), synthetic_calm(1)]


def routes_of(shop):
    return ["".join(sorted(x["labels"]["route"] for x in each["series"])) for each in shop.incidents]


def test_each_storm_gets_the_pages_that_it_is_owed():
    services = [storm_service(name, RECORDINGS, 1) for name in STORMS]
    found = zip(services, incidents_by_service(services), strict=True)
    assert [(each.owed.name, pages) for each, pages in found if each.delays(pages) is None] == []


@pytest.mark.parametrize("half", HALVES)
def test_one_cause_is_one_page_and_two_are_two(half):
    services, verdicts = zip(*(HALVES[half](RECORDINGS, seed) for seed in range(10)), strict=True)
    held = [verdict(own) for verdict, own in zip(verdicts, incidents_by_service(services), strict=True)]
    assert (False in held, held.count(True) > 7) == (False, True)


def test_the_most_harmed_series_speaks_within_ten_seconds_of_the_first_alarm():
    shop = Shop()
    while not shop.scrape().sum("anomaly"):
        shop.run(1 / 6, SLOW, b=Load(2000, 90))
    # The rules take an alarm that is in no incident for an older agent's, and would page on it.
    assert shop.scrape().sum("in_incident") == shop.scrape().sum("anomaly")
    assert shop.scrape().all("incident") == []
    assert shop.run(1 / 6, SLOW) == ["b"]


@pytest.mark.parametrize(("later", "owed"), [(0, ["ab"]), (2, ["ab"]), (5, ["a", "b"]), (30, ["a", "b"])])
@pytest.mark.parametrize("trouble", [SLOW, DEAD])
def test_a_start_long_after_is_another_incident(later, owed, trouble):
    shop = Shop(suspects="status")
    shop.run(later, a=trouble)
    shop.run(3, a=trouble, b=trouble)
    assert routes_of(shop) == owed


def test_a_series_with_a_request_a_minute_joins_many_minutes_late():
    shop, rare = Shop(), Load(count=1 / 6)
    shop.run(200, c=rare)
    assert shop.run(30, SLOW, c=rare._replace(median=5000))[1:] in (["a"], ["b"])
    assert routes_of(shop) == ["abc"]
    assert shop.sentences[0].count(" and 1 more: ") == shop.sentences[-1].count(" and 2 more: ") == 1


@pytest.mark.parametrize(("pod", "owed"), [("2", ["ab"]), ("3", ["a", "b"])])
@pytest.mark.parametrize("later", [0, 20])
def test_a_shared_suspect_joins_at_any_time_and_another_never_does(pod, owed, later):
    shop = Shop(suspects="pod")
    shop.run(later, a=Load(slow_pod="2"))
    shop.run(4, a=Load(slow_pod="2"), b=Load(slow_pod=pod))
    assert sorted(routes_of(shop)) == owed


def test_a_series_whose_suspect_is_found_after_it_joined_gets_its_own_page():
    shop = Shop(suspects="pod")
    shop.run(3, a=Load(count=90, slow_pod="2"), b=Load(2000, 10))
    assert routes_of(shop) == ["ab"]
    shop.run(6, a=Load(count=90, slow_pod="2"), b=Load(slow_pod="3"))
    assert sorted(each["suspects"][0]["value"] for each in shop.incidents) == ["2", "3"]
    assert sorted(routes_of(shop)) == ["a", "b"]


def test_a_series_that_has_been_well_for_long_gets_a_new_page_unless_it_is_the_speaker():
    shop = Shop()
    assert shop.run(5, SLOW, a=Load(2000, 90)) == ["", "a"]
    shop.run(20, c=SLOW)
    assert shop.run(5, a=SLOW, c=SLOW) == ["a"]
    assert shop.run(5, SLOW) == ["a", "ab"]


@pytest.mark.parametrize(
    ("by", "incidents", "owed"),
    [
        ("team", {}, ["ab", "c"]),
        ("team as owner", {}, ["ab", "c"]),
        ("service.name", {}, ["ab", "c"]),
        ("zone", {}, ["abc"]),
        ("zone", {"by": "zone"}, ["ab", "c"]),
        ("team", {"by": []}, ["abc"]),
        ("team", {"by": ["route"]}, ["a", "b", "c"]),
    ],
)
def test_series_that_differ_in_some_labels_share_no_incident(by, incidents, owed):
    label = by.split()[0].replace(".", "_")
    labels = lambda route: {"route": route, label: str(route == "c")}  # noqa: E731
    shop = Shop(labels=labels, by=["route", by], incidents=incidents, suspects="pod")
    shop.run(4, Load(slow_pod="1"))
    assert sorted(routes_of(shop)) == owed


@pytest.mark.parametrize(("keys", "owed"), [({}, ["ab", "ab"]), ({"incidents": {"group": "g"}}, ["aabb"])])
def test_monitors_share_incidents_only_in_a_group(keys, owed):
    shop = Shop("abc", {"name": "edge"}, {"name": "app"}, **keys)
    shop.run(3, SLOW, c=CALM)
    assert routes_of(shop) == owed


def test_a_label_that_no_series_has_is_refused():
    with pytest.raises(ConfigError, match=r"incidents.*'rute' is not in the monitor's 'by'.*'route'"):
        config_of({"by": "route", "incidents": {"by": "rute"}})
