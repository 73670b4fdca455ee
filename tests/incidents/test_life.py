"""An incident from its page to its end, through whatever happens to the agent meanwhile."""

import json

import pytest

from qadstream.base.steps import finish
from qadstream.engine import controls
from qadstream.engine.series import Shard
from qadstream.incidents import record
from qadstream.outputs.prometheus.exposition import render_fleet_series
from tests.harness import Scrape
from tests.incidents.shop import CALM, DEAD, SILENT, SLOW, Load, Shop

BUSY = Load(2000, 50)


def paged_shop(**keys):
    shop = Shop(**keys)
    assert shop.run(4, SLOW, a=BUSY) == ["", "a"]
    return shop


def minutes_to_resolve(shop):
    """They count from the end of its last alarm."""
    while shop.scrape().sum("anomaly"):
        shop.run(1 / 6)
    quiet_at = shop.now
    assert shop.incidents[-1]["state"] == "recovering"
    assert shop.run(70) == ["a", ""]
    return (shop.incidents[-1]["end"] - quiet_at) / 60


@pytest.mark.parametrize(
    ("keys", "minutes"), [({}, 10), ({"window": "2m"}, 4), ({"incidents": {"hold": "1m"}}, 1)]
)
def test_it_ends_once_all_have_been_quiet_for_the_hold(keys, minutes):
    shop = paged_shop(**keys)
    assert minutes_to_resolve(shop) == minutes
    assert shop.incidents[0]["ending"] == "recovered"


@pytest.mark.parametrize(("lulls", "least", "most"), [([6], 18, 22), ([10, 25, 55], 60, 60)])
def test_relapses_lengthen_the_hold_to_six_times_at_most(lulls, least, most):
    shop = paged_shop()
    for lull in lulls:
        assert shop.run(lull) + shop.run(3, SLOW) == ["a", "a"]
    assert least <= minutes_to_resolve(shop) <= most


def test_the_end_is_exported_for_a_while_and_then_nothing_is():
    shop = paged_shop(metrics="alerts")
    scrape, (incident,) = shop.scrape(), shop.incidents
    assert [(each.labels, each.value) for each in scrape.all("incident")] == [
        ({"monitor": "shop", "route": "a"}, 1)
    ]
    assert scrape.get("incident_info", route="a", incident=incident["id"], summary=incident["summary"]) == 1
    assert shop.run(13) == ["a", ""]
    assert [(x.name, x.value) for x in shop.scrape().samples if "incident" in x.name] == [
        ("qadstream_incident", 0)
    ]
    shop.run(5)
    assert "incident" not in shop.scrape().text


@pytest.mark.parametrize("speaker", [CALM, SILENT], ids=["recovers", "expires"])
def test_the_speaker_keeps_its_labels_and_the_sentence_follows_who_is_still_slow(speaker):
    shop = paged_shop()
    assert shop.run(40, SLOW, a=speaker) == ["a"]
    assert shop.scrape().get("incident", route="a") == 1
    assert shop.sentences[-1].startswith(("shop route=b and 2 more: 100%", "shop route=c and 2 more: 100%"))


def test_a_hosts_incident_still_gives_way_to_the_fleet_once_its_speaker_has_expired():
    shop = paged_shop()
    shop.run(20, SLOW, a=SILENT)
    links = Scrape("".join(render_fleet_series(shop.snapshot, "f", lambda *_: True, is_worker=False)))
    ids = {each.labels["route"]: each.labels["qadstream_id"] for each in links.samples}
    assert ids["a"] in (ids["b"], ids["c"])


def test_a_silent_series_holds_it_until_it_expires():
    shop = paged_shop()
    silent_at = shop.now
    assert shop.run(20, b=SILENT) == ["a", ""]
    assert shop.incidents[0]["end"] - silent_at == pytest.approx(900, abs=10)
    assert shop.incidents[0]["ending"] == "no traffic"


@pytest.mark.parametrize("while_recovering", [False, True])
@pytest.mark.parametrize("ending", ["accepted", "maintenance", "no longer watched"])
def test_a_person_ends_it_at_once(ending, while_recovering):
    shop = paged_shop()
    shop.run(4 * while_recovering)
    if ending == "accepted":
        finish(controls.accept(shop.bench.engine, shop.picked(), shop.now))
    elif ending == "maintenance":
        finish(controls.set_maintenance(shop.bench.engine, shop.picked(), shop.now + 600, shop.now))
    else:
        shop.reload(valid=())
    assert shop.run(5, CALM if while_recovering else SLOW) == [""]
    assert [each["ending"] for each in shop.incidents] == [ending]


def test_to_accept_the_speaker_leaves_the_page_of_the_others():
    shop = paged_shop()
    finish(controls.accept(shop.bench.engine, shop.picked("route=a"), shop.now))
    assert shop.run(20, SLOW) == ["a"]
    assert {each.labels["route"] for each in shop.scrape().all("in_incident")} == {"b", "c"}


def test_a_change_that_becomes_normal_by_itself_is_accepted_and_has_not_recovered():
    shop = paged_shop(anomalies={"accept_after": "10m"})
    assert shop.run(15, SLOW) == ["a", ""]
    assert shop.incidents[0]["ending"] == "accepted"


def test_dispersion_up_opens_an_incident_where_it_stands_in_as_the_page():
    shop = Shop(anomalies={"degraded": "off", "warm_up": "5m"})
    assert len(shop.run(8, Load(sigma=1))) == 2
    (incident,) = shop.incidents
    assert (incident["kinds"], len(incident["series"])) == (["dispersion_up"], 3)
    assert " and 2 more: Latency is erratic: " in incident["summary"]


@pytest.mark.parametrize("upset", [Shop.reload, Shop.restart, lambda shop: shop.restart(5)])
@pytest.mark.parametrize("lull", [0, 4])
def test_a_reload_or_a_restart_changes_nothing(upset, lull):
    shop = paged_shop()
    shop.run(lull)
    before = shop.incidents
    upset(shop)
    assert shop.incidents == before
    assert shop.run(4, DEAD) + shop.run(70) == ["a", "a", ""]
    (incident,) = shop.incidents
    assert [incident[key] for key in ("id", "start", "paged")] == [
        before[0][key] for key in ("id", "start", "paged")
    ]
    assert incident["kinds"] == ["degraded", "failing"]
    shop.restart()
    assert shop.incidents == [incident]


def test_series_that_joined_after_the_last_save_join_again_after_a_kill():
    shop, sparse = Shop(), Load(count=1)
    shop.run(40, c=sparse)
    while not shop.incidents:
        shop.run(1 / 6, SLOW, c=sparse)
    state, slow = shop.saved(), sparse._replace(median=2000)
    shop.run(1, SLOW, c=slow)
    shop.restart(10, state)
    assert len(shop.run(10, SLOW, c=slow)) == 1
    assert [each["series_count"] for each in shop.incidents] == [3]


def test_an_incident_that_was_over_while_the_agent_was_down_does_not_page_again():
    shop = paged_shop()
    shop.run(4)
    stopped_at = shop.now
    shop.restart(60)
    assert shop.run(1) == [""]
    assert shop.incidents[0]["end"] < stopped_at + 600


def test_a_worker_that_gives_up_an_incident_does_not_resolve_its_alert():
    shop, shard = paged_shop(), Shard(ready=True)
    for series in shop.bench.engine.monitors[0].series.values():
        series.shard = shard
    shop.bench.engine.release([shard])
    shop.run(1, SILENT)
    assert (shop.scrape().all("incident"), shop.incidents[0]["ending"]) == ([], "moved to another worker")


def test_the_record_keeps_30_days():
    shop = paged_shop()
    shop.run(15)
    for days, kept in ((29.9, 1), (0.2, 0)):
        shop.restart(days * 1440)
        shop.run(1 / 6)
        assert len(shop.incidents) == kept


@pytest.mark.parametrize(("series", "count"), [(1, record.MOST_INCIDENTS + 5), (5000, 30)])
def test_the_record_is_bounded_and_counts_what_it_drops(series, count):
    kept = record.Record()
    for number in range(count):
        kept.add({"id": str(number), "end": 0, "series": ["x" * 1000] * series})
    assert sum(len(each.text) for each in kept.past.values()) <= record.MOST_BYTES
    assert 0 < kept.dropped == count - len(kept.past)
    assert len(json.loads(kept.past[str(count - 1)].text)["series"]) == min(series, 200)
