"""The data of the charts, and the routes' answers."""

import gzip
import json

import numpy as np
import pytest

from qadstream.incidents import record
from qadstream.outputs.status.history import History
from qadstream.outputs.status.incident_charts import MOST_POINTS, IncidentCharts
from tests.harness import Bench, fetch
from tests.outputs.status.stepped_agent import DEAD, SLOW, Load


def chart_of(agent, which=-1):
    return agent.get(f"incidents/{agent.get('incidents')[which]['id']}/detail")["chart"]


def marks(agent):
    return [(each["name"], each["time"]) for each in agent.get("series", name="shop route=/a")["releases"]]


def test_a_long_incidents_chart_is_bounded_and_keeps_its_start_its_peak_and_its_present(stepped):
    agent = stepped(["/a"])
    agent.run(10)
    began = agent.time
    agent.run(100, SLOW)
    agent.run(1, DEAD)
    agent.restart()
    agent.run(200, SLOW)
    history = chart_of(agent)["history"]
    assert MOST_POINTS / 2 <= len(history["time"]) <= MOST_POINTS
    assert history["time"] == sorted({*history["time"]})
    assert (history["time"][0] < began - 600, history["time"][-1] > agent.time - 30) == (True, True)
    assert (history["median"][0], history["median"][-1]) == pytest.approx((0.2, 2), rel=0.05)
    assert max(filter(None, history["failed"])) == 1


def test_the_chart_is_of_the_series_that_the_summary_names(stepped):
    agent = stepped(["/a", "/b"])
    agent.run(4, loads={"/a": Load(2000, count=80), "/b": SLOW})
    assert chart_of(agent)["labels"] == {"route": "/a"}
    agent.run(4, loads={"/a": SLOW, "/b": DEAD})
    assert agent.get("incidents")[0]["summary"].startswith("shop route=/b")
    assert (chart_of(agent)["labels"], chart_of(agent)["history"]["failed"][-1]) == ({"route": "/b"}, 1)


def test_a_chart_goes_with_its_incident(stepped, monkeypatch):
    monkeypatch.setattr(record, "MOST_INCIDENTS", 1)
    agent = stepped(["/a"])
    for _ in range(2):
        agent.run(3, SLOW)
        dropped = agent.get("incidents")[0]["id"]
        agent.run(30)
    assert dropped.encode() not in agent.agent._charts.save()
    assert chart_of(agent)["history"]["time"]


@pytest.mark.parametrize(
    "saved", [b"\xc1", b"\x81\xa1a\x83\xa6series\x92\xa1m\x90\xa4unit\xa1s\xa5times\xc4\x01x"]
)
def test_charts_that_make_no_sense_cost_only_themselves(saved, caplog):
    assert IncidentCharts(Bench().engine, History(), saved).as_json("a") is None
    assert "charts of incidents are left out" in caplog.text


@pytest.mark.parametrize("step", [-3600, 3600])
def test_times_follow_a_step_of_the_wall_clock(stepped, step):
    agent = stepped(["/a"])
    agent.offset = step
    agent.run(3, SLOW)
    shown = agent.get("series", name="shop route=/a")
    assert shown["time"] == agent.time + step == pytest.approx(agent.get("incidents")[0]["start"], abs=200)
    for times in (shown["history"]["time"], chart_of(agent)["history"]["time"]):
        assert (times == sorted(times), times[-1]) == (True, pytest.approx(shown["time"], abs=30))


@pytest.mark.parametrize(("successes", "share"), [(30, 0.25), (0, 1)])
def test_failures_without_a_duration_count_in_the_share(stepped, successes, share):
    agent = stepped(["/a"])
    for _ in range(40):
        agent._serve("/a", Load(np.nan, 10, 502))
        agent.run(1 / 6, Load(count=successes))
    shown = agent.get("series", name="shop route=/a")
    assert (shown["history"]["failed"][-1], shown["history"]["time"][-1] > agent.time - 30) == (share, True)
    assert "No requests" not in str(shown["state"])


@pytest.mark.parametrize("anomalies", [{}, "off"])
def test_a_release_and_its_rollback_are_marked_even_in_a_maintenance(stepped, anomalies):
    agent = stepped(["/a"], monitor={"anomalies": anomalies}, controls="on")
    assert (
        fetch(f"{agent.url}/api/maintenance", b'{"for": "1h"}', {"Content-Type": "application/json"})[0]
        == 200
    )
    released = agent.time + 10
    agent.run(5, Load(version="v2"))
    agent.run(5)
    assert marks(agent) == [("v2", released), ("v1", released + 300)]
    agent.restart()
    agent.run(5)
    assert marks(agent) == []


def test_a_thin_canary_is_marked_once(stepped):
    agent, random = stepped(["/a"]), np.random.default_rng(0)
    agent._serve("/a", Load(count=1, version="canary"))
    for _ in range(400):
        agent._serve("/a", Load(count=random.poisson(0.05), version="canary"))
        agent.run(1 / 6)
    assert [name for name, _ in marks(agent)] == ["canary"]


def test_ten_thousand_series_make_a_small_answer(start):
    daemon = start(monitors=[{"name": "all", "by": "metric"}], interval="1s")
    for first in range(0, 10_000, 1000):
        daemon.send("\n".join(f"n{index}:1|ms" for index in range(first, first + 1000)))
        daemon.scrape_when(lambda scrape, sent=first + 1000: scrape.get("accepted_total") == sent)
    daemon.scrape_at(10_000)
    body = fetch(f"{daemon.url}/api/status", headers={"Accept-Encoding": "gzip"})[2]
    status = json.loads(gzip.decompress(body))
    assert (status["total"], len(status["series"]), len(body) < 10_000) == (10_000, 100, True)
    assert json.loads(fetch(f"{daemon.url}/api/status?filter=n9999")[2])["matching"] == 1
    assert [fetch(f"{daemon.url}/api/{query}")[0] for query in ("series?id=x", "status?limit=x")] == [
        404,
        400,
    ]
