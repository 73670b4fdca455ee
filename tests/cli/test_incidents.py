"""The record of incidents, from the running agent, from its state, and from old logs."""

import json
import re

import numpy as np
import pytest

from tests.harness import fetch, invoke, wait_for
from tests.traffic import Traffic

MONITORS = [{"name": "api", "by": "route", "window": "3s", "incidents": {"hold": "3s"}}]


def listed(agent, *flags):
    result = invoke("incidents", "-c", agent.file, "--output", "json", *flags)
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def test_an_open_incident_outlives_a_kill_and_is_listed_whether_or_not_the_agent_runs(start, tmp_path):
    agent = start(monitors=MONITORS, state_dir=str(tmp_path / "state"))
    assert "no incidents are on record" in invoke("incidents", "-c", agent.file).stderr
    with Traffic(agent, "/a\x1b[2J") as traffic:
        agent.scrape_when(lambda scrape: scrape.get("usual_median_seconds"))
        traffic.median = 900
        (saved,) = wait_for(lambda: listed(agent))
    agent.kill()
    table = invoke("incidents", "-c", agent.file)
    assert "as it saved them at" in table.stderr
    # The share depends on when the agent saved, since its newest requests may span the onset.
    assert re.search(r"  firing {8}api route=/a\\x1b\[2J: \d+% of requests are slow, now ", table.stdout)

    agent.start()
    assert agent.scrape().get("incident_info", incident=saved["id"]) == 1
    with Traffic(agent, "/a\x1b[2J"):
        agent.logged(f"incident {saved['id']} is over")
    (ended,) = listed(agent, "--listen", agent.url.partition("//")[2])
    assert (ended["start"], ended["ending"]) == (saved["start"], "recovered")
    assert json.loads(fetch(f"{agent.url}/api/incidents/{saved['id']}")[2]) == ended
    assert fetch(f"{agent.url}/api/incidents/0")[0] == 404
    agent.stop()
    assert listed(agent) == [ended]


@pytest.mark.parametrize(
    ("state", "words"),
    [(None, "give it a state_dir"), (b"junk", "be read: it does not start like a state file")],
)
def test_with_no_agent_and_no_state_it_says_what_is_missing(tmp_path, state, words):
    config = "listen: 127.0.0.1:0\nsources: {app: {type: statsd, udp: 0}}\nmonitors: [{name: a}]\n"
    (tmp_path / "state").write_bytes(state or b"")
    (tmp_path / "q.yaml").write_text(config + f"state_dir: {tmp_path}\n" * bool(state))
    result = invoke("incidents", "-c", tmp_path / "q.yaml")
    assert (result.exit_code, words in result.stderr) == (2, True)


def test_replay_and_learn_tell_the_same_incidents_in_the_order_of_their_pages(tmp_path):
    random, start = np.random.default_rng(0), 1_760_000_000
    slow = {"/a": (20, 70), "/b": (20, 30), "/c": (35, 40), "/d": (88, 90)}
    with (log := tmp_path / "access.log").open("w") as file:
        for second in range(90 * 60):
            for route, (first, end) in slow.items():
                ms = random.lognormal(3, 0.1) * (10 if first <= second / 60 < end else 1)
                print(json.dumps({"time": start + second, "route": route, "ms": ms}), file=file)
    source = {"type": "file", "format": "json", "path": str(log), "value": "ms", "time": "time"}
    config = {"state_dir": str(tmp_path / "state"), "sources": {"web": source}}
    (file := tmp_path / "q.yaml").write_text(
        json.dumps(config | {"monitors": [{"name": "web", "by": "route", "unit": "ms"}]})
    )
    found = list(
        map(json.loads, invoke("replay", "-c", file, "--output", "incidents", log).stdout.splitlines())
    )
    assert [sorted(x["labels"]["route"] for x in each["series"]) for each in found] == [
        ["/a", "/b"],
        ["/c"],
        ["/d"],
    ]
    assert [each["start"] - start for each in found] == pytest.approx([1200, 2100, 5280], abs=15)
    assert [each["end"] is None for each in found] == [False, False, True]
    lines = invoke("learn", "-c", file, log).stdout.splitlines()
    assert [line.rpartition("  ")[2] for line in lines] == [each["summary"] for each in found]
