"""The one sentence of an incident."""

import logging
import re

import pytest

from qadstream.outputs.notices import IncidentLog
from tests.incidents.shop import DEAD, SLOW, Load, Shop


def figures(sentence):
    found = re.search(r": (\d+)% of requests are slow, now ([\d.]+) s where ([\d.]+) ms is usual\.", sentence)
    return list(map(float, found.groups()))


@pytest.mark.parametrize(("load", "share"), [(SLOW, 100), (Load(2000, 100), 100), (Load(slow_pod="1"), 25)])
def test_the_first_sentence_says_how_slow_the_slow_requests_are_now(load, share):
    shop = Shop()
    shop.run(2, load)
    assert re.match(r"shop route=. and 2 more: ", shop.sentences[0])
    assert figures(shop.incidents[0]["first_summary"]) == pytest.approx([share, 2, 200], rel=0.2)


def test_it_follows_a_worsening_within_two_minutes_and_the_record_keeps_the_worst():
    shop = Shop("a", suspects="pod")
    shop.run(5, Load(slow_pod="2"))
    (named,) = shop.incidents[0]["suspects"]
    assert (named["value"], named["slow_share"]) == ("2", 1)
    shop.run(3, Load(9000))
    assert figures(shop.sentences[-1])[:2] == pytest.approx([100, 9], rel=0.2)
    assert "Suspect" not in shop.sentences[-1]
    shop.run(3, SLOW)
    shop.run(20)
    (incident,) = shop.incidents
    assert figures(incident["summary"])[1] == pytest.approx(9, rel=0.2)
    assert incident["worst"]["degraded"]["slow_median"] == pytest.approx(9, rel=0.1)
    assert incident["suspects"] == [named]


def test_no_sentence_contradicts_the_page_and_the_suspect_outlasts_the_alarm():
    shop = Shop(suspects="pod")
    shop.run(10, Load(slow_pod="3"))
    shop.run(20)
    suspect = " Suspect: pod=3, with 100% of the slow requests."
    assert all(each.endswith(suspect) and ": 0%" not in each for each in shop.sentences)
    assert re.fullmatch(r"shop route=. and 2 more: recovering\." + suspect, shop.sentences[-1])
    assert shop.incidents[0]["summary"] in shop.sentences


def test_an_outage_is_worse_news_than_slowness_and_is_told_at_once():
    shop = Shop()
    shop.run(60, SLOW, a=Load(2000, 90))
    shop.run(1.5, SLOW, c=DEAD)
    assert re.fullmatch(
        r"shop route=c and 2 more: \d+% of requests fail \(usually 0%\)\.", shop.sentences[-1]
    )
    assert shop.incidents[0]["summary"] == shop.sentences[-1]


def test_it_names_the_series_with_far_more_bad_requests_and_the_speaker_stays():
    shop = Shop("ab")
    shop.run(1.5, a=SLOW)
    assert shop.run(6, a=Load(2000, 10), b=Load(2000, 80)) == ["a"]
    assert shop.sentences[-1].startswith("shop route=b and 1 more: 100% of requests are slow")


def test_an_outage_that_becomes_total_says_so():
    shop = Shop("ab", labels=lambda _: {"route": "both"})
    shop.run(5, a=Load(0.5, 34, 502), b=Load(count=6))
    assert "route=both: 85% of requests fail" in shop.sentences[-1]
    shop.run(5, DEAD)
    assert re.search(r"route=both: (9[5-9]|100)% of requests fail", shop.sentences[-1])


def test_steady_trouble_has_one_sentence_and_erratic_trouble_few():
    shop = Shop("a")
    shop.run(60, SLOW)
    assert len(shop.sentences) == 1
    for _ in range(60):
        shop.run(1, Load(shop.random.choice([1000, 5000, 30_000])))
    assert 5 < len(shop.sentences) <= 14


@pytest.mark.parametrize("label", ["summary", "incident"])
def test_a_series_may_have_the_labels_of_the_info_itself(label):
    shop = Shop("a", by=label, labels=lambda _: {label: 'x"\\\n'})
    shop.run(2, SLOW)
    (info,), (incident,) = shop.scrape().all("incident_info"), shop.incidents
    assert shop.scrape().get("incident", **{label: 'x"\\\n'}) == 1
    own = {"incident": incident["id"], "summary": incident["summary"]}
    assert info.labels == {"monitor": "shop", f"series_{label}": 'x"\\\n'} | own


def test_the_log_has_each_sentence_and_counts_what_it_has_no_room_for(caplog):
    caplog.set_level(logging.INFO)
    shop, log = Shop("a"), IncidentLog()
    for load in [SLOW] * 12 + [Load()] * 80:
        shop.run(1 / 6, load)
        log.log_changes(shop.snapshot)
    (incident,) = shop.incidents
    *lines, last = caplog.messages
    assert lines == [f"incident {incident['id']}: {each}" for each in shop.sentences]
    assert re.fullmatch(rf"incident \w+ is over after 1\dm\w* \(recovered\): {incident['summary']}", last)
    storm = shop.snapshot.incidents._replace(events=shop.events[:1] * 500)
    log.log_changes(shop.snapshot._replace(incidents=storm, time=shop.now + 60))
    assert "no room for 380 lines about incidents" in caplog.messages[-1]
