"""An outage pages whichever way its requests come in."""

import json
import time
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np
import pytest
import yaml
from prometheus_client import CollectorRegistry

from qadstream.collector import RobustSummary
from tests.detect.service import changes
from tests.harness import ANY_PORT, fetch, invoke

START = int(time.time()) - 5400


def haproxy(when, failed):
    timers = "0/-1/-1/-1/0 503" if failed else "0/0/1/29/30 200"
    rest = '9 - - ---- 1/1/0/0/0 0/0 "GET / HTTP/1.1"'
    return f"192.0.2.1:1 [{when:%d/%b/%Y:%H:%M:%S}.000] in app/a {timers} {rest}"


def alb(when, failed):
    timers = "- -1 -1 -1 503 -" if failed else "192.0.2.2:80 0.000 0.030 0.000 200 200"
    rest = '1 1 "GET http://a:80/ HTTP/1.1" "-" - -'
    return f"http {when:%Y-%m-%dT%H:%M:%S}.000000Z app/a/1 192.0.2.1:1 {timers} {rest}"


def as_json(when, failed):
    return json.dumps(
        {"time": when.isoformat(), "ms": 1 if failed else 30, "statusCode": 500 if failed else 200}
    )


def as_csv(when, failed):
    return f"{when.isoformat()};{'' if failed else 30};{'502 Bad Gateway' if failed else '200 OK'}"


LOGS = {
    "haproxy": (haproxy, "", {"format": "haproxy", "value": "Tr"}),
    "alb": (alb, "", {"format": "alb"}),
    "json": (as_json, "", {"format": "json", "value": "ms"}),
    "csv": (as_csv, "Time;ms;STATUS\n", {"format": "csv", "value": "ms", "separator": ";"}),
}


def write(folder, name, seconds=5400, start=START, **top):
    """The second half hour is an outage, which outlasts an idle series."""
    line, header, keys = LOGS[name]
    lines = (line(datetime.fromtimestamp(start + at, UTC), 1800 <= at < 3600) for at in range(seconds))
    (log := folder / "log").write_text(header + "".join(f"{each}\n" for each in lines))
    unit = {"unit": "ms"} if "ms" in keys.values() else {}
    config = {
        "sources": {"log": {"type": "file", "path": str(log)} | keys},
        "monitors": [{"name": "m"} | unit],
    }
    (file := folder / "config.yaml").write_text(yaml.safe_dump(config | top))
    return log, file, config


@pytest.mark.parametrize("flags", [[], ["--sort"]])
@pytest.mark.parametrize("name", LOGS)
def test_replay(tmp_path, name, flags):
    log, config, _ = write(tmp_path, name)
    result = invoke("replay", "-c", config, log, "--output", "jsonl", *flags)
    rows = list(map(json.loads, result.stdout.splitlines()))
    assert changes([row["anomalies"] for row in rows]) == [[], ["failing"], []]
    assert next(row for row in rows if row["time"] >= START + 3000)["samples"] == (
        300 if name == "json" else 0
    )
    assert ("1,800 rows had no value" in result.stderr) == (name != "json")


def test_replay_needs_no_config_and_its_report_has_the_page(tmp_path):
    log, *_ = write(tmp_path, "alb")
    assert "failing" in invoke("replay", log, "--report", tmp_path / "out.html").stdout
    assert "100% of requests fail (usually 0%)" in (tmp_path / "out.html").read_text()


def test_learn(tmp_path):
    log, config, _ = write(tmp_path, "alb", state_dir=str(tmp_path / "state"))
    result = invoke("learn", "-c", config, log)
    assert result.output.count("% of requests fail (usually 0%).") == 1


def test_requests_with_no_time_are_counted_by_the_agent_and_saved(start, tmp_path):
    *_, config = write(tmp_path, "alb", seconds=1900, start=time.time() - 1900)
    config["sources"]["log"]["start_at"] = "beginning"
    config["monitors"].append({"name": "other", "failed": {"status": "418"}})
    agent = start(state_dir=str(tmp_path / "state"), **config)
    for _ in range(2):
        scrape = agent.scrape_at(100, "failed_total")
        assert [each.value for each in scrape.all("samples_total")] == [1800, 1800]
        assert (scrape.sum("accepted_total"), scrape.sum("ignored_total"), scrape.sum("rejected_total")) == (
            1800,
            100,
            0,
        )
        agent.stop()
        agent.start()


def test_spans_and_pushed_samples(start):
    pytest.importorskip("opentelemetry.proto")
    sources = {"traces": {"type": "otlp", "listen": ANY_PORT}, "push": {"type": "http", "listen": ANY_PORT}}
    agent = start(sources=sources, monitors=[{"name": name, "source": name} for name in sources])
    times = {"name": "GET", "startTimeUnixNano": "1", "endTimeUnixNano": "9"}
    code = {"attributes": [{"key": "http.status_code", "value": {"intValue": 503}}]}
    spans = [times, times | {"status": {"code": 2}}, times | code]
    bodies = {
        "traces": {"resourceSpans": [{}, {"scopeSpans": [{"spans": spans}]}, {}]},
        "push": [{"name": "a", "value": 1, "labels": {"status": each}} for each in (200, 500)],
    }
    for name, body in bodies.items():
        url = agent.logged(rf"source {name}: listening on (\S+)")[1]
        assert fetch(url, json.dumps(body).encode(), {"Content-Type": "application/json"})[0] == 200
    assert [each.value for each in agent.scrape_at(5).all("failed_total")] == [2, 1]


def test_a_block_that_raises_has_failed():
    registry, now, seen = CollectorRegistry(), 0, []
    summary = RobustSummary("api", registry=registry, clock=lambda: now, anomalies={"ignore_below": "1s"})
    for now in range(3600):
        with suppress(KeyError), summary.time():
            {}["missing"] if 1200 <= now < 2400 else None
        if now % 60 == 0:
            seen.append(registry.get_sample_value("qadstream_anomaly", {"monitor": "api", "kind": "failing"}))
    assert changes(seen) == [0, 1, 0]
    assert registry.get_sample_value("qadstream_failed_total", {"monitor": "api"}) == 1200


@pytest.mark.parametrize("keys", [{"suspects": "status"}, {"failed": {"status": "5xx"}}])
def test_a_summarys_status_label_tells_too(keys):
    summary = RobustSummary("api", labelnames=["status"], registry=(registry := CollectorRegistry()), **keys)
    for status in np.repeat([200, 503], [5, 2]):
        summary.labels(status).observe(0.1)
    assert registry.get_sample_value("qadstream_failed_total", {"monitor": "api"}) == 2
