"""`init`, from a log to a config that reads it."""

import json
import os
import time

import pytest
import yaml

from qadstream.config.load import parse_config
from tests.access_logs import BACK_ENDS, append, line, traffic
from tests.harness import ANY_PORT, invoke
from tests.inputs.logs.reading import LOGS

NOW = int(time.time())


@pytest.fixture(autouse=True)
def own_state_home(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))


@pytest.fixture
def log(tmp_path):
    return tmp_path / "access.log"


@pytest.fixture
def drafted(tmp_path):
    """The config's keys and what was said, once it has passed `check` with no warning."""

    def drafted(*arguments):
        result = invoke("init", *arguments)
        assert result.exit_code == 0, result.stderr
        (file := tmp_path / "drafted.yaml").write_bytes(result.stdout_bytes)
        checked = invoke("check", file)
        assert (checked.exit_code, checked.stderr) == (0, "")
        assert len(result.stdout.splitlines()) < 50
        return yaml.safe_load(result.stdout), result.stderr

    return drafted


def shop(number):
    return "".join(
        [
            line(NOW, f"/users/{number}?tab=1", back_end=BACK_ENDS[number % 4]),
            line(NOW, "/cart"),
            line(NOW, f"/static/app{number}.css"),
            line(NOW, "/healthz"),
            line(NOW, "/lb", agent="ELB-HealthChecker/2.0"),
            line(NOW, "/wp-login.php", status=404),
        ]
    )


def test_an_agent_runs_on_the_config_for_an_nginx_log(log, drafted, start):
    log.write_text("".join(map(shop, range(40))))
    config, said = drafted(log)
    assert config["sources"]["nginx"]["routes"] == ["/healthz", "/lb", "/cart", "/users/{id}", "/static/*"]
    (monitor,) = config["monitors"]
    assert monitor == {
        "name": "nginx",
        "unit": "s",
        "by": ["route"],
        "unless": {"route": ["/healthz", "/lb"]},
        "suspects": ["upstream_addr", "status_class"],
        "floor": "1ms",
        "anomalies": {"ignore_below": "50ms"},
    }
    for choice in ("format nginx", "unit s", "3 routes", "/healthz, /lb", config["state_dir"]):
        assert choice in said
    assert f"Next: qadstream learn -c qadstream.yaml {log}*\n" in said

    daemon = start(**config | {"listen": ANY_PORT})
    append(log, shop(977))
    scrape = daemon.scrape_at(4)
    routes = {each.labels["route"] for each in scrape.all("samples_total")}
    assert routes == {"/cart", "/users/{id}", "/static/*", "other"}
    assert scrape.get("state_last_save_successful") == 1
    assert "warning" not in daemon.log


def test_with_no_file_an_agent_takes_statsd(drafted, start):
    config, said = drafted()
    assert "Next: qadstream run -c qadstream.yaml" in said
    config["sources"]["statsd"]["udp"] = ANY_PORT
    daemon = start(**config | {"listen": ANY_PORT})
    daemon.send("checkout:12|ms|#host:a\nsize:5|h\nhits:1|c")
    found = daemon.scrape_at(2).all("samples_total")
    assert [(each.labels["monitor"], each.labels["metric"]) for each in found] == [
        ("timers", "checkout"),
        ("histograms", "size"),
    ]


@pytest.mark.parametrize("timed", [1, 2, 3, 30, 300])
def test_a_stock_log_that_has_just_gained_latencies_lends_its_routes(log, drafted, timed):
    log.write_text(line(NOW, "/orders/7", seconds=None) * 2000)
    refusal = invoke("init", log)
    assert (refusal.exit_code, refusal.stdout, "rt=$request_time" in refusal.stderr) == (2, "", True)
    append(log, traffic(NOW - timed, NOW))
    config, _ = drafted(log)
    assert "/orders/{id}" in config["sources"]["nginx"]["routes"]
    assert "upstream_addr" in config["monitors"][0]["suspects"]


def test_a_log_that_was_just_rotated_is_known_by_its_old_files(log, drafted):
    log.touch()
    assert "make a few requests" in invoke("init", log).stderr
    (old := log.with_name("access.log.1")).write_text(traffic(NOW - 50, NOW))
    assert drafted(log)[0] == drafted(log, old)[0] == drafted(old)[0]
    assert drafted(old)[0]["sources"]["nginx"]["path"] == str(log)


@pytest.mark.parametrize(
    "path", ["/a:b", "/it's", "/a,b]", "/&x", "/$HOME", "/!!python", "/caf\u00e9", '/a"b', "/a\\n", "/no:"]
)
def test_text_from_the_log_stays_text(tmp_path, drafted, path):
    log = tmp_path / "${HOME} 'x': #1.log"
    rows = ({"time": NOW, "path": path, "took: #ms\n_ms": 5 + number} for number in range(30))
    log.write_text("".join(json.dumps(row) + "\n" for row in rows))
    config, _ = drafted(log, "--value", "took: #ms\n_ms")
    assert config.keys() == {"state_dir", "listen", "controls", "sources", "monitors"}
    (source,) = parse_config((tmp_path / "drafted.yaml").read_bytes(), "drafted").sources.values()
    assert list(source.path) == [str(log)]
    replayed = invoke("replay", "-c", tmp_path / "drafted.yaml", log, "--output", "jsonl").stdout
    assert [(row["labels"], row["samples"]) for row in map(json.loads, replayed.splitlines())] == [
        ({"route": path}, 30)
    ]


@pytest.mark.parametrize("name", sorted(each.name for each in LOGS.iterdir()))
def test_each_log_that_stats_reads_gets_a_config_that_reads_it(tmp_path, drafted, name):
    if invoke("stats", LOGS / name).exit_code:
        assert (invoke("init", LOGS / name).exit_code, invoke("init", LOGS / name).stdout) == (2, "")
    elif "cannot use this log" not in drafted(LOGS / name)[1]:
        assert invoke("replay", "-c", tmp_path / "drafted.yaml", LOGS / name, "--output", "jsonl").stdout


@pytest.mark.parametrize(
    ("name", "followed"),
    [
        ("app-2026-01-01.log", "app-????-??-??.log"),
        ("app-20260101-7.log", "app-????????*.log"),
        ("2026/01/01/app.log", "????/??/??/app.log"),
        ("2026-01-01/app.log", "????-??-??/app.log"),
        ("pods/shop_cart-7d9c8b6f5d-x2k4q_0a1b/app/0.log", "pods/shop_cart-*_*/app/*.log"),
        ("pods/shop_db-0_0a1b/app/0.log", "pods/shop_db-*_*/app/*.log"),
        ("pods/shop_my-proxy_0a1b/app/0.log", "pods/shop_my-proxy_*/app/*.log"),
        ("containers/cart-x2k4q_shop_app-0a1b.log", "containers/cart-*_shop_app-*.log"),
    ],
)
def test_the_path_outlives_the_file(tmp_path, drafted, name, followed):
    (log := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
    log.write_text(traffic(NOW - 50, NOW))
    config, said = drafted(log)
    assert [each["path"] for each in config["sources"].values()] == [str(tmp_path / followed)]
    assert f"qadstream.yaml {tmp_path / followed}*\n" in said


def test_a_glob_that_takes_in_another_workload_is_pointed_out(tmp_path, drafted):
    logs = [tmp_path / f"shop_{pod}_0a/app/0.log" for pod in ("web-x2k4q", "web-b7xzp", "web-admin-x2k4q")]
    for log in logs:
        log.parent.mkdir(parents=True)
        log.write_text(traffic(NOW - 50, NOW))
    config, said = drafted(logs[0])
    assert (config["monitors"][0]["name"], f"also fits {logs[2]}" in said) == ("web", True)


def test_probes_of_an_ordinary_path_and_websockets_do_not_drown_its_visitors(tmp_path, log, drafted):
    probe, visit = line(NOW, "/", 0.001, agent="ELB-HealthChecker/2.0"), line(NOW, "/", 0.03)
    log.write_text((probe * 30 + visit + line(NOW, "/", 900, status=101)) * 20)
    drafted(log)
    row = json.loads(invoke("replay", "-c", tmp_path / "drafted.yaml", log, "--output", "jsonl").stdout)
    assert (row["samples"], row["median"]) == (20, 0.03)


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        (json.dumps({"time": NOW, "request_time": "0.025"}), []),
        (json.dumps({"time": NOW, "event": {"duration": 25_000_000}}), []),
        (json.dumps({"time": NOW, "responseTime": 25}), []),
        (line(NOW, seconds=None).rstrip() + " 25000", ["--unit", "us"]),
    ],
    ids=["nginx", "ECS", "pino", "Apache"],
)
def test_the_unit_is_right(tmp_path, log, drafted, text, flags):
    log.write_text(f"{text}\n" * 30)
    drafted(log, *flags)
    row = json.loads(invoke("replay", "-c", tmp_path / "drafted.yaml", log, "--output", "jsonl").stdout)
    assert row["median"] == 0.025


@pytest.mark.parametrize("flags", [["--by", "status"], ["--where", "status_class=2xx"]])
def test_a_choice_that_would_hide_an_outage_gets_a_warning(log, flags):
    log.write_text(traffic(NOW - 50, NOW))
    assert "list it under 'suspects' instead" in invoke("init", log, *flags).stderr


def test_two_logs_get_a_source_each_and_a_state_of_their_own(log, drafted):
    for each in (log, other := log.with_name("api.log")):
        each.write_text(traffic(NOW - 50, NOW))
    both, _ = drafted(log, other)
    assert [(each["name"], each["source"]) for each in both["monitors"]] == [("access",) * 2, ("api",) * 2]
    assert len({both["state_dir"], drafted(log)[0]["state_dir"], drafted(other)[0]["state_dir"]}) == 3


def test_the_state_goes_to_the_home_of_a_user_who_cannot_write_var_lib(tmp_path, drafted, monkeypatch):
    monkeypatch.delenv("XDG_STATE_HOME")
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setattr(os, "access", lambda path, _: not str(path).startswith("/var/lib"))
    assert drafted()[0]["state_dir"] == str(tmp_path / ".local/state/qadstream/statsd")


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_a_log_that_cannot_be_tailed_is_refused(log, encoding):
    log.write_text(traffic(NOW - 50, NOW), encoding)
    assert "have it written as UTF-8" in invoke("init", log).stderr


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        ("time,ms\r1,5\r2,6\r", "end in LF"),
        ('[\n {"duration_ms": 5}\n]\n', "one object written on each line"),
    ],
)
def test_a_file_that_is_not_in_lines_is_refused(log, text, cure):
    log.write_bytes(text.encode())
    assert cure in invoke("init", log).stderr


def test_a_stream_of_events_is_left_out_but_not_a_route_that_times_out(log, drafted):
    slow = line(NOW, "/events", 60.5) + line(NOW, "/report", 60.001, status=504)
    log.write_text((line(NOW) * 9 + line(NOW, "/") * 9 + slow) * 20)
    config, said = drafted(log)
    assert config["monitors"][0]["unless"] == {"route": ["/events"]}
    assert "/events: left out as a stream of events" in said


def test_the_names_that_caddy_gives_its_rolled_logs_are_known(log, drafted):
    for each in (log, old := log.with_name("access-2026-12-26T10-41-16.324-size.log")):
        each.write_text(traffic(NOW - 50, NOW))
    config, said = drafted(old)
    assert config["sources"]["nginx"]["path"] == str(log)
    assert f"{log}* {log.parent}/access-20*.log*\n" in said
