"""`accept` and `maintenance`, from the command to the detectors."""

import json
import time
from contextlib import nullcontext

import pytest
import trustme
from aiohttp import web
from aiohttp.test_utils import make_mocked_request

from qadstream.base.steps import finish
from qadstream.daemon.origins import check_origin
from qadstream.engine import controls
from tests.detect.service import ALL, Service, changes, paging
from tests.detect.test_failing import calm, failed, ok
from tests.harness import Bench, config_of, fetch, invoke, send_until

JSON = {"Content-Type": "application/json"}
MONITORS = [{"name": "api", "by": "route", "window": "3s"}]


def everyone(service):
    return finish(controls.pick(service.bench.engine, [], expired_too=True))


def accept(service):
    finish(controls.accept(service.bench.engine, everyone(service), service.now))


def maintain(service, minutes):
    finish(
        controls.set_maintenance(
            service.bench.engine, everyone(service), service.now + 60 * minutes, service.now
        )
    )


@pytest.mark.parametrize(
    ("words", "routes"),
    [
        ("/r1", ["/r1"]),
        ("ROUTE=/R1 m0", ["/r1"]),
        ("r1", ["/r1", "/r10"]),
        ("cart m0", ["/a cart"]),
        ("cart /r1", []),
        *((word, []) for word in ("monitor", "degraded", "{", '"', ".*")),
    ],
)
def test_words_match_only_the_monitor_and_the_labels(words, routes):
    (bench := Bench({"by": "route"})).send(
        "\n".join(f"t:1|ms|#route:{each}" for each in ("/r1", "/r10", "/a cart"))
    )
    picked = finish(controls.pick(bench.engine, words.split(), expired_too=False))
    assert [each.labels[0][1] for each in picked] == routes


@pytest.mark.parametrize(("tick", "count", "minutes"), [(10, 50, 1.5), (10, 50, 20), (60, 1, 12)])
def test_an_accepted_slowdown_is_normal_at_once_and_a_further_one_pages(tick, count, minutes):
    service = Service(tick=tick)
    service.skip(40 * tick / 10, count=count)
    assert "degraded" in service.run(minutes, median=900, count=count)[-1]
    accept(service)
    service.restart()
    assert service.scrape().get("usual_median_seconds") == pytest.approx(0.9, rel=0.2)
    assert changes(service.run(60, median=900, count=count)) == [()]
    assert paging(service.run(minutes, median=9000, count=count)) == [False, True]


@pytest.mark.parametrize(("slow", "count"), [(10, 50), (4, 200)])
def test_accepted_time_outs_do_not_page_again(slow, count):
    service, groups = calm(ok(count)), (ok(count - slow), ok(slow, 30_000))
    assert "degraded" in service.serve(8, *groups)[-1]
    accept(service)
    assert paging(service.serve(40, *groups)) == [False]


def test_accepted_failures_are_normal_until_they_stop():
    service = calm()
    assert service.serve(1.5, ok(15), failed(35))[-1] == ("failing",)
    accept(service)
    assert changes(service.serve(30, ok(15), failed(35)) + service.serve(40, ok())) == [()]
    assert service.serve(2, ok(35), failed(15))[-1] == ("failing",)


@pytest.mark.parametrize("trouble", [ok(median=900), ok(median=1), failed()])
def test_a_maintenance_neither_pages_nor_learns(trouble):
    service = calm()
    assert service.serve(5, ok(25, 900), ok(25, 300))[-1] == ALL
    maintain(service, 120)
    seen = service.serve(60, trouble)
    service.restart()
    assert changes(seen + service.serve(60, trouble)) == [()]
    assert set(service.exported().values()) == {0}
    assert changes(service.serve(20, ok())) == [()]
    assert service.scrape().get("usual_median_seconds") == pytest.approx(0.1, rel=0.05)
    assert service.serve(5, ok(25, 900), ok(25, 300))[-1] == ALL


@pytest.mark.parametrize(("ends", "pages"), [(False, [False]), (True, [False, True])])
def test_a_maintenance_covers_a_series_that_expires_meanwhile(ends, pages):
    service = Service()
    service.skip(40)
    maintain(service, 120)
    assert service.run(20, count=0)[-1] is None
    if ends:
        maintain(service, 0)
    assert paging(service.run(5, median=900)) == pages


def tell(agent, command, *arguments):
    return invoke(command, "-c", agent.file, "--listen", agent.url.partition("//")[2], *arguments)


def rows(agent):
    return {
        each["labels"]["route"]: each for each in json.loads(fetch(f"{agent.url}/api/status")[2])["series"]
    }


def serve_until(agent, ms, condition):
    def step():
        agent.send(
            "\n".join(f"t:{value}|ms|#route:{route}" for route, value in ms.items() for _ in range(20))
        )
        found = rows(agent)
        return found.keys() >= ms.keys() and condition(found)

    send_until(step)


def test_the_commands_work_on_a_running_agent_and_outlive_a_kill(start, tmp_path):
    agent, slow = (
        start(controls="on", state_dir=str(tmp_path / "state"), monitors=MONITORS),
        {"/a": 900, "/b": 900},
    )
    serve_until(
        agent, {"/a": 10, "/b": 10}, lambda found: all(each["usual_median"] for each in found.values())
    )
    serve_until(agent, slow, lambda found: all(each["paging"] for each in found.values()))

    result = tell(agent, "accept", "/a")
    assert (result.exit_code, result.stdout) == (0, "api route=/a\n")
    assert [rows(agent)[each]["paging"] for each in slow] == [None, "degraded"]
    assert tell(agent, "maintenance", "--for", "2h").stdout == "api route=/a\napi route=/b\n"
    assert "accepted the present as normal for 1 series: api route=/a" in agent.log
    assert "began a maintenance of 2h for 2 series" in agent.log

    agent.kill()
    agent.start()
    serve_until(agent, slow | {"/later": 1}, bool)
    found = rows(agent)
    assert [each["maintenance_until"] for each in found.values()] == [
        pytest.approx(time.time() + 7200, abs=90)
    ] * 3
    assert (found["/a"]["usual_median"], agent.scrape().sum("anomaly")) == (pytest.approx(0.9), 0)

    assert "maintenance is over" in tell(agent, "maintenance", "--for", "0s").stderr
    serve_until(agent, slow, lambda found: found["/b"]["paging"])
    assert not rows(agent)["/a"]["paging"]


def test_what_is_refused_says_why_and_changes_nothing(start):
    agent = start(monitors=MONITORS, reload={"http": True})
    serve_until(agent, {"/a": 10}, bool)
    assert "set 'controls: on'" in tell(agent, "accept", "api").stderr
    agent.reload(monitors=MONITORS, controls="on")
    for arguments, cure in [
        (["accept", "nothing"], "no series has 'nothing'"),
        (["accept", " "], "words"),
        (["accept"], "give words"),
        (["maintenance", "--for", "1h", "monitor"], "no series has 'monitor'"),
        (["maintenance", "--for", "2"], "has no unit"),
        (["maintenance", "--for", "400d"], "31d at most"),
    ]:
        result = tell(agent, *arguments)
        assert (result.exit_code, cure in result.stderr) == (2, True), result.stderr
    body = b'{"for": "1h"}'
    for data, headers, status in [
        (body, JSON | {"Origin": "https://elsewhere.example"}, 403),
        (body, JSON | {"Sec-Fetch-Site": "cross-site"}, 403),
        (body, {"Content-Type": "text/plain"}, 415),
        (None, JSON, 405),
        (b'{"for": "1h", "series": ""}', JSON, 404),
        (b'{"for": "1h", "incident": ""}', JSON, 404),
        *((each, JSON, 400) for each in (b"", b"[]", b"{}", b"\xff", b'{"for": "1h", "word": ["a"]}')),
    ]:
        assert fetch(f"{agent.url}/api/maintenance", data, headers)[0] == status, (data, headers)
    assert rows(agent)["/a"]["maintenance_until"] is None
    assert "no state_dir" in tell(agent, "maintenance", "--for", "1h").stderr
    agent.stop()
    assert "check that it runs" in tell(agent, "accept", "api").stderr


@pytest.mark.parametrize(
    ("origin", "host", "site", "keys", "is_allowed"),
    [
        ("http://127.0.0.1:1", "127.0.0.1:1", "same-origin", {}, True),
        ("http://192.0.2.1:1", "192.0.2.1:1", None, {}, True),
        ("http://[2001:db8::1]:1", "[2001:db8::1]:1", None, {}, True),
        ("http://web-1:1", "web-1:1", None, {}, True),
        (
            "https://status.example",
            "127.0.0.1:1",
            None,
            {"external_url": "https://Status.example/shop"},
            True,
        ),
        ("https://status.example", "127.0.0.1:1", "same-origin", {"auth": {"bearer_token_file": "t"}}, True),
        ("http://127.0.0.1:2", "127.0.0.1:1", "same-site", {}, False),
        ("http://192.0.2.2", "192.0.2.1:1", None, {}, False),
        ("null", "127.0.0.1:1", None, {}, False),
        (
            "https://status.example",
            "127.0.0.1:1",
            None,
            {"external_url": "https://status.example.com"},
            False,
        ),
        ("https://other.example", "127.0.0.1:1", "cross-site", {"auth": {"bearer_token_file": "t"}}, False),
        # These names now point to the agent.
        ("http://rebound.example:1", "rebound.example:1", None, {}, False),
        ("http://127.0.0.1.example:1", "127.0.0.1.example:1", "same-origin", {}, False),
    ],
)
def test_of_all_web_pages_only_the_status_page_may_use_the_controls(origin, host, site, keys, is_allowed):
    headers = {"Origin": origin, "Host": host} | ({"Sec-Fetch-Site": site} if site else {})
    with nullcontext() if is_allowed else pytest.raises(web.HTTPForbidden):
        check_origin(make_mocked_request("POST", "/api/accept", headers), config_of(**keys))


@pytest.mark.parametrize("key", ["bearer_token_file", "password_file"])
def test_the_routes_obey_auth_and_the_command_brings_it(start, tmp_path, key):
    (secret := tmp_path / "secret").write_text("s3cret\n")
    agent = start(
        controls="on", auth={key: str(secret)} | ({"username": "me"} if key == "password_file" else {})
    )
    assert fetch(f"{agent.url}/api/maintenance", b'{"for": "1h"}', JSON)[0] == 401
    assert tell(agent, "maintenance", "--for", "1h").exit_code == 0


def test_the_command_trusts_the_configs_own_certificate_and_no_other(start, tmp_path):
    def issue():
        trustme.CA().issue_cert("agent.example").private_key_and_cert_chain_pem.write_to_path(pem)

    pem = str(tmp_path / "agent.pem")
    issue()
    agent = start(controls="on", tls={"cert_file": pem, "key_file": pem})
    assert tell(agent, "maintenance", "--for", "1h").exit_code == 0
    issue()
    assert "certificate verify failed" in tell(agent, "maintenance", "--for", "1h").stderr
